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
#'   own. A study needs it. What was bought is never read from it.
#' @param costly The names of further columns that were measured on the bought rows. They are read
#'   there only, and a gap there counts as a failed measurement.
#' @param auxiliary More cheap predictors, such as `~ creatinine`. The first model's variables
#'   always serve.
#' @param family As for [ast_estimate()]; by default the first model's, if the outcome is the same.
#' @param subset A part of the cohort, such as `age > 60`. It must not depend on a costly variable.
#'   Knots and quantiles are then the subset's. It is not handed on to a refit of this refit;
#'   [update()] keeps it.
#' @param subject,cluster By default those of `x`. With `subject`, `data` may be another table
#'   of the same subjects, such as their later visits. Its values are the first table's ids.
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
                      subset = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  x <- as_result(x)
  result_request(x, "x")
  env <- parent.frame()
  parts <- estimate_sides(with_dots_filled(x, formula, env), NULL, env)$parts
  found <- model_reanalysis(x, data, parts, common_arguments(environment()))
  model <- code_copies(parts, found)
  reply <- engine("refit",
    result = found$result, request = found$request, coded = model$coded,
    outcome = name_of(parts$label), family = estimate_options(list(family = family))$family
  )
  model$coding$graded <- found$graded
  model$coding$costly_variables <- found$costly
  result <- new_estimate(reply, model$coding, data %||% details(x)[["data"]])
  bought <- as.data.frame(result)
  weights <- bought$weight[match(in_full(found$ids), rownames(bought))]
  completed <- replace(found$frames[[1L]], names(found$behind), found$behind)
  more <- list(
    call = match.call(), env = parts$env, took_subset = took_subset(x),
    completed = as_grades(stats::na.omit(completed), found$graded),
    labelled = if (length(model$frame)) {
      replace(model$frame, "(weights)", list(weights))[which(weights > 0), ]
    }
  )
  attr(result, "details")[names(more)] <- more
  result
}

model_reanalysis <- function(x, data, parts, given) {
  calls <- c(response(parts), parts$features)
  if ("." %in% all.vars(parts$features)) {
    calls <- c(calls, lapply(term_variables(details(x)$coding$model$terms), as.name))
  }
  given$clusters <- parts$clusters
  reanalysis(x, data, calls, parts$text, parts$env, given, in_model = TRUE)
}

# Only a refit holds its rows. Refitting the first formula gives the same estimate.
with_rows <- function(x, data = NULL) {
  if (is.null(details(x)$completed)) ast_refit(x, stats::formula(x), data) else x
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

# The model's rows in the completed cohort, which fixes its knots and levels; in each copy; and with
# everyone at each value of any `variable`. `found` is from reanalysis().
code_copies <- function(parts, found, variable = NULL) {
  completed <- found$frames[[1L]]
  check_formula(parts, completed)
  terms <- estimate_terms(list(parts = parts), completed, NULL, NULL)
  design <- NULL
  if (!is.null(terms$model)) {
    with_variables(completed, list(), terms$model)
    design <- code_features(terms$model, completed, NULL, TRUE, FALSE)
  }
  coding <- list(model = design$coding, env = parts$env, specials = parts$specials)
  whole <- c(coding, list(
    outcome = parts$label, described = described(design, terms$model),
    intercept = has_intercept(parts, terms)
  ))
  x_of <- function(frame) {
    # The quantile groups of a ratio have other names in a copy.
    tryCatch(model_rows(coding, frame), astats_error = function(error) {
      x <- tryCatch(code_features(terms$model, frame, NULL, TRUE, FALSE)$x, error = nothing)
      if (identical(dim(x), dim(design$x))) x else refuse_frame(variable, error)
    })
  }
  coded <- code_frames(whole, c(found$frames, found$settings), c(found$costly, variable), x_of)
  if (!is.null(found$whole)) coded$whole <- whole_outcome(parts, found$whole, found$costly)
  list(
    coded = coded, coding = coding,
    frame = if (!is.null(design)) evaluate_terms(design$coding$terms, design$data)
  )
}

refuse_frame <- function(variable, error) {
  if (is.null(variable)) stop(error)
  engine("refuse_prediction", setting = variable)
}
