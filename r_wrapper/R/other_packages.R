# An estimate for other packages. The methods of emmeans, insight and parameters are registered
# when those are loaded.

# As for survey::svyglm(), the frame has the labelled rows and their weights. With these three,
# gtsummary tells a factor's levels from other terms.
#' @importFrom stats model.frame model.matrix terms
#' @export
model.frame.ast_estimate <- function(formula, ...) details(with_rows(formula))$labelled

#' @export
terms.ast_estimate <- function(x, ...) details(x)$coding$model$terms %||% stats::terms(~1)

#' @export
model.matrix.ast_estimate <- function(object, ...) {
  frame <- stats::model.frame(object)
  x <- stats::model.matrix(stats::terms(object), frame, details(object)$coding$model$contrasts)
  kept <- attr(x, "assign") > 0 | details(object)$intercept
  structure(
    x[, kept, drop = FALSE],
    assign = attr(x, "assign")[kept], contrasts = attr(x, "contrasts")
  )
}

#' @exportS3Method insight::get_data
get_data.ast_estimate <- function(x, ...) { # nolint: object_name_linter.
  abort(paste(
    "An estimate has no table of complete rows to average over: most lack the costly variable, and",
    "the rest need their weights. For mean predictions and their contrasts, use `ast_marginal()`."
  ))
}

#' @exportS3Method emmeans::recover_data
recover_data.ast_estimate <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  coding <- details(object)$coding %||% abort("Open the study with its `formula` for this.")
  costly <- c(costly_names(coding), coding$costly_variables)
  costly <- intersect(costly, coding$model$variables)
  asked <- grid_arguments()
  if (length(costly) && needs_rows(asked, costly)) {
    # emmeans stops with a text that it is given, and would put its own in place of an error's.
    return(sprintf(paste(
      "This needs each row's own value of %s, which most rows lack. For the cohort's mean",
      "predictions, use `ast_marginal()`."
    ), toString(costly)))
  }
  if (length(costly) && !is.null(asked$cov.reduce)) object <- with_rows(object)
  cohort <- list(data = data %||% details(object)$completed)
  if (is.null(cohort$data)) cohort <- filled_cohort(object, costly)
  if (is.null(asked$cov.reduce) && is.null(asked$cov.keep)) {
    cohort$data <- at_mean_grades(cohort$data, graded_in(details(object)$coding))
  }
  recovered(object, cohort$data, cohort$weights, ...)
}

filled_cohort <- function(object, costly) {
  phases <- two_phases(object, NULL)
  data <- phases$cohort
  known <- replace(phases$bought$weight, !phases$labelled, 0)
  weights <- NULL
  for (own in phases$costlies) {
    data[[own$name]] <- filled_in(data[[own$name]], known)
    # Only the labelled rows can tell how many of the cohort are in each costly group.
    if (own$name %in% costly && own$type %in% c("binary", "nominal")) weights <- known
  }
  list(data = as_grades(data, graded_in(details(object)$coding)), weights = weights)
}

recovered <- function(object, cohort, cohort_weights, ...) {
  # emmeans reads a transformed outcome, such as log(y + 1), off the formula in the call.
  call <- call("ast_estimate")
  formula <- stats::formula(object)
  if (details(object)$link == "identity" && !is_call_to(formula[[2L]], "scale")) {
    call$formula <- formula
  }
  terms <- with_offsets(object)
  frame <- NULL
  if (!is.null(attr(terms, "offset"))) { # As for glm(), emmeans takes the offsets from a frame.
    cohort <- cohort[stats::complete.cases(cohort[all.vars(terms)]), , drop = FALSE]
    frame <- stats::model.frame(terms, cohort)
  }
  data <- emmeans::recover_data(call, terms, NULL, data = cohort, frame = frame, ...)
  if (is.data.frame(data) && length(cohort_weights) == nrow(data)) {
    data[["(weights)"]] <- cohort_weights
  }
  data
}

# emmeans does not hand these on to a method, so they are read from its own call.
grid_arguments <- function() {
  for (k in rev(seq_len(sys.nframe()))) {
    if (identical(sys.function(k), emmeans::ref_grid)) {
      frame <- sys.frame(k)
      names <- c("counterfactuals", "cov.reduce", "cov.keep")
      names <- intersect(names, names(formals(emmeans::ref_grid)))
      return(mget(Filter(function(name) !eval(call("missing", name), frame), names), frame))
    }
  }
}

needs_rows <- function(asked, costly) {
  by_row <- any(vapply(c(asked$cov.reduce), inherits, NA, "formula"))
  by_row || (!is.null(asked$counterfactuals) && !all(costly %in% asked$counterfactuals))
}

with_offsets <- function(object) {
  terms <- stats::terms(object)
  offsets <- Filter(function(call) is_call_to(call, "offset"), details(object)$coding$specials)
  if (!length(offsets)) {
    return(terms)
  }
  inner <- vapply(offsets, function(call) deparse1(call[[2L]]), "")
  labels <- c(attr(terms, "term.labels"), sprintf("offset(%s)", inner))
  found <- stats::terms(stats::reformulate(labels, env = details(object)$coding$env))
  # A polynomial or a spline must keep the cohort's basis.
  calls <- function(own, which) as.list(attr(own, which))[-1L]
  variables <- calls(found, "variables")
  places <- match(vapply(variables, name_of, ""), vapply(calls(terms, "variables"), name_of, ""))
  variables[!is.na(places)] <- calls(terms, "predvars")[stats::na.omit(places)]
  structure(found, predvars = as.call(c(quote(list), variables)))
}

# The reference grid is at the cohort's means. So the gaps take values that give the weighted mean,
# or each class its share.
filled_in <- function(label, weights) {
  gaps <- is.na(label)
  values <- sort(unique(label))
  if (is.numeric(label) && length(values) > 2L) {
    total <- length(label) * stats::weighted.mean(label, weights, na.rm = TRUE)
    return(replace(label, gaps, (total - sum(label[!gaps])) / sum(gaps)))
  }
  places <- match(label[!gaps], values)
  owed <- length(label) * proportions(tapply(weights[!gaps], places, sum)) - tabulate(places)
  ends <- cumsum(proportions(pmax(owed, 1e-9))) * sum(gaps)
  replace(label, gaps, values[findInterval(seq_len(sum(gaps)) - 0.5, ends) + 1L])
}

#' @exportS3Method emmeans::emm_basis
emm_basis.ast_estimate <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  coding <- details(object)$coding$model
  logicals <- names(which(attr(coding$terms, "dataClasses") == "logical"))
  for (name in intersect(names(grid), logicals)) {
    grid[[name]] <- as.logical(grid[[name]])
  }
  grid <- grade_numbers(grid, graded_in(details(object)$coding))
  x <- if (length(coding)) code_new_data(with_times_as_numbers(coding, grid), grid)
  if (details(object)$intercept) x <- cbind(rep(1, nrow(grid)), x)
  known <- !is.na(stats::coef(object))
  covariance <- emmeans::.my.vcov(object, ...)
  if (nrow(covariance) == length(known)) covariance <- covariance[known, known, drop = FALSE]
  misc <- switch(details(object)$link,
    logit = list(tran = "logit", inv.lbl = "prob"),
    log = list(tran = "log", inv.lbl = if (details(object)$intercept) "rate" else "hazard"),
    scaled_outcome(object)
  )
  list(
    X = x, bhat = unname(stats::coef(object)), V = covariance,
    nbasis = if (all(known)) matrix(NA) else diag(length(known))[, !known, drop = FALSE],
    dffun = function(k, dfargs) min(dfargs$df[k != 0], Inf), dfargs = list(df = object$df[known]),
    misc = misc
  )
}

with_times_as_numbers <- function(coding, grid) {
  coding$units <- lapply(grid, time_unit)
  classes <- attr(coding$terms, "dataClasses")
  classes[classes == "other"] <- "numeric"
  coding$terms <- structure(coding$terms, dataClasses = classes)
  coding
}

scaled_outcome <- function(object) {
  formula <- stats::formula(object)
  if (!is_call_to(formula[[2L]], "scale")) {
    return(list())
  }
  data <- details(object)$completed %||% own_data(object)
  values <- eval(formula[[2L]], data, environment(formula))
  centre <- attr(values, "scaled:center") %||% 0
  spread <- attr(values, "scaled:scale") %||% 1
  list(tran = emmeans::make.tran("scale", y = 0, center = centre, scale = spread))
}

#' @importFrom stats sigma
#' @export
sigma.ast_estimate <- function(object, ...) details(object)$sigma %||% NA_real_

#' @exportS3Method parameters::model_parameters
model_parameters.ast_estimate <- function(model, ci = 1 - model$alpha, # nolint
                                          exponentiate = FALSE, p_adjust = NULL, keep = NULL,
                                          drop = NULL, ...) {
  asked <- names(Filter(function(x) !is.null(x) && !isFALSE(x), list(...)))
  for (name in intersect(asked, c("standardize", "bootstrap", "vcov"))) {
    abort(sprintf(
      "An estimate cannot take `%s`: most rows lack the costly variable. %s", name,
      "`ast_effects()` gives the effects per SD, and the intervals are robust already."
    ))
  }
  table <- as.data.frame(tidy.ast_estimate(model, TRUE, ci, isTRUE(exponentiate)))
  if (!is.null(p_adjust)) {
    if (!isTRUE(tolower(p_adjust) %in% tolower(stats::p.adjust.methods))) {
      abort(sprintf("`p_adjust` must be one of %s.", toString(stats::p.adjust.methods)))
    }
    method <- stats::p.adjust.methods[tolower(stats::p.adjust.methods) == tolower(p_adjust)]
    table$p.value <- stats::p.adjust(table$p.value, method)
  }
  matches <- function(patterns) grepl(paste(patterns, collapse = "|"), table$term, perl = TRUE)
  if (!is.null(keep)) table <- table[matches(keep), ]
  if (!is.null(drop)) table <- table[!matches(drop), ]
  # As parameters does, a ratio gets its standard error by the delta method.
  if (isTRUE(exponentiate)) table$std.error <- table$std.error * table$estimate
  structure(
    data.frame(
      Parameter = table$term, Coefficient = table$estimate, SE = table$std.error,
      CI = rep(ci, nrow(table)), CI_low = table$conf.low, CI_high = table$conf.high,
      t = table$statistic, df_error = table$df, p = table$p.value
    ),
    ci = ci, exponentiate = exponentiate, p_adjust = p_adjust,
    class = c("parameters_model", "data.frame")
  )
}
