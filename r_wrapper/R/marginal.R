#' Absolute risks, rates and means
#'
#' The cohort's mean prediction from an estimate's model, with everyone set to each value of one
#' variable, and the differences and ratios of those. They are causal only if the model holds all
#' confounders. The intervals rest on large samples.
#'
#' For a Cox model they are risks by given times. If its status picks one of several events, as
#' `event == "relapse"` does, the others compete, and the risks are cumulative incidences.
#' Time-varying covariates are refused.
#'
#' @inheritParams ast_refit
#' @param variable The name of a variable of the model's terms, cheap or costly.
#' @param at Its values; by default its levels, or a number's quartiles.
#' @param times For a Cox model, by when the risks are; by default at a few round times.
#' @param subset A part of the cohort, as in [ast_refit()]. The model is fitted within it.
#' @return A [table][format.ast_table]. Its `table` has the `estimate`, `low` and `high` of each
#'   `value`, and for Cox of each `time`. `contrasts` has each value against the first, with the
#'   `measure` "difference" or "ratio". For Cox, `plot()` draws the adjusted curves.
#' @seealso [ast_incidence()]
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(rel ~ histol + age, wilms, 300, "histol", proxy = ~instit, seed = 1)
#' ast_marginal(fit, "histol")
#' plot(ast_marginal(ast_refit(fit, Surv(edrel, rel) ~ .), "histol", times = c(365, 1826)))
#' @export
ast_marginal <- function(x, variable, data = NULL, at = NULL, times = NULL, costly = NULL,
                         auxiliary = NULL, subset = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), variable = missing(variable)))
  x <- as_result(x)
  given <- common_arguments(environment())
  given$costly <- engine("costly_as_in_refit",
    result = result_request(x, "x"), costly = column(column_names(given$costly)),
    subset = if (!is.null(given$subset)) TRUE
  )
  if (is.null(details(x)$coding)) engine("check_stored_formula", formula = details(x)$formula)
  formula <- stats::as.formula(details(x)$formula, details(x)$coding$env %||% parent.frame())
  parts <- estimate_sides(formula, NULL, NULL)$parts
  variable <- column_names(in_arguments(variable))
  known <- c(setdiff(all.vars(parts$features), "."), details(x)$coding$model$variables)
  given$setting <- list(variable = variable, at = column(at), known = names_column(unique(known)))
  found <- model_reanalysis(x, data, parts, given)
  new_table(engine("marginal",
    result = found$result, request = found$request,
    coded = code_copies(parts, found, variable)$coded, times = times
  ))
}
