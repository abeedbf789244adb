#' Any other model, from the labels already bought
#'
#' Fits another model to an estimate's sample. Nothing more is bought: the rows and their
#' probabilities stay, and the weights are raked again for the new model.
#'
#' The formula may have any function of a costly variable, such as `cut()`, `splines::ns()` or a
#' ratio. Knots and quantiles are the cohort's, as the weighted labels estimate them. Rows with a
#' gap in a cheap variable are left out.
#'
#' @param x A result of [ast_estimate()] or of `ast_refit()`, or such a study.
#' @param formula As for [ast_estimate()]. As in [update()], a dot stands for that side of the
#'   formula of `x`.
#' @param data The whole cohort, with the ids or row names that it had; by default the estimate's
#'   own. A study needs it. The first costly variable is never read from it.
#' @param costly The names of further columns that were measured on the bought rows. They are read
#'   there only, and a gap there counts as a failed measurement.
#' @param auxiliary More cheap predictors, such as `~ creatinine`. The first model's variables
#'   always serve.
#' @param family As for [ast_estimate()]; by default the first model's, if the outcome is the same.
#' @param subset A part of the cohort, such as `age > 60`. It must not depend on a costly variable.
#'   Knots and quantiles are then the subset's. It is not handed on to a refit of this refit;
#'   [update()] keeps it.
#' @return An estimate, with all of [its methods][summary.ast_estimate]. Its `plot()` shows the
#'   effects.
#' @seealso [anova()][anova.ast_estimate], [ast_check_hazards()], [ast_curve()], [ast_describe()]
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(death ~ log(kappa) + age, flchain, 300, costly = "kappa", seed = 1)
#' ast_refit(fit, . ~ . + sex)
#' ast_refit(fit, death ~ cut(kappa, quantile(kappa), include.lowest = TRUE) + age)
#' ast_refit(fit, death ~ log(kappa), subset = sex == "F", family = "poisson")
#' @export
ast_refit <- function(x, formula, data = NULL, costly = NULL, auxiliary = NULL, family = NULL,
                      subset = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  x <- as_result(x)
  result_request(x, "x")
  env <- parent.frame()
  parts <- estimate_sides(with_dots_filled(x, formula, env), NULL, env)$parts
  calls <- c(response(parts), parts$features)
  if ("." %in% all.vars(parts$features)) {
    calls <- c(calls, lapply(term_variables(details(x)$coding$model$terms), as.name))
  }
  found <- reanalysis(
    x, data, calls, parts$text, parts$env, costly, auxiliary, substitute(subset), TRUE
  )
  model <- code_copies(parts, found$frames)
  reply <- engine("refit",
    result = found$result, request = found$request, coded = model$coded,
    outcome = name_of(parts$label), family = estimate_options(list(family = family))$family
  )
  result <- new_estimate(reply, model$coding, data %||% details(x)[["data"]])
  bought <- as.data.frame(result)
  weights <- bought$weight[match(found$ids, rownames(bought))]
  more <- list(
    call = match.call(), env = parts$env, took_subset = took_subset(x),
    completed = stats::na.omit(found$frames[[1L]]),
    labelled = if (length(model$frame)) {
      replace(model$frame, "(weights)", list(weights))[which(weights > 0), ]
    }
  )
  attr(result, "details")[names(more)] <- more
  result
}

# Only a refit holds its rows. Refitting the first formula gives the same estimate.
with_rows <- function(x) {
  if (is.null(details(x)$completed)) ast_refit(x, stats::formula(x)) else x
}

with_dots_filled <- function(x, formula, env) {
  if (is.character(formula) && length(formula) == 1L) {
    formula <- tryCatch(stats::as.formula(formula, env), error = nothing)
  }
  if (!inherits(formula, "formula") || !"." %in% all.vars(formula)) {
    return(formula)
  }
  filled <- updated_formula(stats::formula(x), formula, details(x)$coding)
  environment(filled) <- environment(formula)
  filled
}

# The model's rows in the completed cohort, which fixes its knots and levels, and in each copy.
code_copies <- function(parts, frames) {
  completed <- frames[[1L]]
  check_formula(parts, completed)
  terms <- estimate_terms(list(parts = parts), completed, NULL, NULL)
  design <- NULL
  if (!is.null(terms$model)) {
    with_variables(completed, list(), terms$model)
    design <- code_features(terms$model, completed, NULL, TRUE, FALSE)
  }
  intercept <- if (is.null(design)) identical(parts$features, 1) else has_intercept(terms)
  x_of <- function(frame) {
    if (is.null(design)) {
      return(matrix(0, nrow(frame), 0L))
    }
    # The quantile groups of a ratio have other names in a copy.
    tryCatch(code_new_data(design$coding, frame), astats_error = function(error) {
      code_features(terms$model, frame, NULL, TRUE, FALSE)$x
    })
  }
  coded <- lapply(frames, function(frame) {
    c(
      described(design, terms$model), list(x = x_of(frame), high = NULL, intercept = intercept),
      response_columns(parts$label, parts$specials, frame, parts$env)
    )
  })
  list(
    coded = coded, frame = if (!is.null(design)) evaluate_terms(design$coding$terms, design$data),
    coding = list(model = design$coding, env = parts$env, specials = parts$specials)
  )
}
