#' Predictions and curves from an estimate
#'
#' `predict()` gives the model's values for new rows. A Cox model's are against the cohort's mean of
#' each term. `ast_curve()` gives the effect of one numeric variable against a reference value, as
#' for a spline, from its 1st to its 99th percentile. In an interaction, the other variables are at
#' their medians or commonest levels there; `predict()` takes any others.
#'
#' @param object,x A result of [ast_estimate()] or [ast_refit()].
#' @param newdata A data frame with the model's variables, the costly one too.
#' @param type `"link"`, or `"response"` for a probability, a mean, a rate or a ratio. For a Cox
#'   model these are also called `"lp"` and `"risk"`.
#' @param interval `"confidence"` for the intervals.
#' @param level Their coverage.
#' @param se.fit Whether to give the standard errors too, on the scale of the link.
#' @param reference For `predict()`, values by variable, such as `list(kappa = 1)`. Each row is then
#'   compared with the same row at those values. For `ast_curve()`, one number; by default the
#'   cohort's median.
#' @param variable The name of a numeric variable of the model.
#' @param ... Unused.
#' @return `predict()` gives a vector, or with intervals a matrix of `fit`, `lwr` and `upr`.
#'   `ast_curve()` gives a [table][format.ast_table], to `plot()`.
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(death ~ log(kappa) + age, flchain, 300, costly = "kappa", seed = 1)
#' predict(fit, data.frame(kappa = 1:3, age = 70), "response", interval = "confidence")
#' plot(ast_curve(ast_refit(fit, death ~ splines::ns(kappa, 3) + age), "kappa", reference = 1))
#' @export
predict.ast_estimate <- function(object, newdata, type = c("link", "response", "lp", "risk"),
                                 interval = c("none", "confidence"), level = 1 - object$alpha,
                                 se.fit = FALSE, # nolint: object_name_linter.
                                 reference = NULL, ...) {
  require_arguments(c(newdata = missing(newdata)))
  newdata <- all_unlabelled(as_data(newdata))
  found <- predictions(object, newdata, reference, 1 - check_level(level))
  table <- if (match.arg(type) %in% c("link", "lp")) found$link else found$response
  fit <- as.matrix(table)
  dimnames(fit) <- list(rownames(newdata), c("fit", "lwr", "upr"))
  if (match.arg(interval) == "none") fit <- stats::setNames(table$estimate, rownames(newdata))
  if (!se.fit) {
    return(fit)
  }
  if (!identical(table, found$link)) abort("Standard errors are for the link. Use `interval`.")
  list(fit = fit, se.fit = stats::setNames(found$errors, rownames(newdata)))
}

#' @export
predict.ast_study <- function(object, ...) stats::predict(ast_result(object), ...)

#' @rdname predict.ast_estimate
#' @param data For `ast_curve()` on a study: the cohort.
#' @export
ast_curve <- function(x, variable, reference = NULL, data = NULL) {
  require_arguments(c(x = missing(x), variable = missing(variable)))
  x <- with_rows(as_result(x), data)
  cohort <- details(x)$completed[details(x)$coding$model$variables]
  values <- data_column(cohort, variable, "a variable of the model")
  if (!is.numeric(values) || length(unique(values)) < 3L) {
    engine("refuse_prediction", curve = variable)
  }
  ends <- stats::quantile(values, c(0.01, 0.99), names = FALSE)
  rows <- list2DF(lapply(cohort, function(own) rep(typical_value(own), 99L)))
  rows[[variable]] <- seq(ends[1L], ends[2L], length.out = nrow(rows))
  reference <- reference %||% stats::median(values)
  found <- predictions(x, rows, stats::setNames(list(reference), variable), x$alpha)
  table <- cbind(rows[variable], found$response)
  figure <- engine("curve_figure",
    table = table, reference = reference, measure = found$measure, alpha = x$alpha
  )
  shown <- lapply(table[seq(1L, 99L, 14L), ], function(own) as.character(signif(own, 3L)))
  section <- list(
    title = sprintf("The %s against %s = %.3g", found$measure, variable, reference),
    header = names(table), rows = do.call(Map, c(c, unname(shown))), numeric = rep(TRUE, 4L)
  )
  new_table(list(
    table = table, figure = figure, report = list(sections = list(section)),
    methods_text = details(x)$methods_text, format = details(x)$format, figures = NULL
  ))
}

typical_value <- function(values) {
  if (is.numeric(values)) {
    return(stats::median(values))
  }
  values[which.max(tabulate(match(values, values)))]
}

predictions <- function(x, newdata, reference, alpha) {
  coding <- details(x)$coding %||% abort("Open the study with its `formula` for this.")
  cohort <- details(x)$completed %||% own_data(x)
  if (!identical(unname(stats::coef(x)), details(x)$effects$coef)) {
    abort(paste(
      "The coefficients were changed, as marginaleffects does, and predictions cannot follow them.",
      "For mean predictions and their contrasts, use `ast_marginal()`."
    ))
  }
  by_all <- coding$model
  if (!is.null(coding[["costlies"]])) by_all <- coding[c("costlies", "model", "env")]
  if (!is.null(coding$model) && length(terms_by_all_rows(by_all, cohort))) {
    engine("refuse_prediction")
  }
  offset <- rep(0, nrow(newdata))
  if (is.null(reference)) {
    offsets <- Filter(function(call) is_call_to(call, "offset"), coding$specials)
    offset <- rowSums(cbind(offset, columns_of(lapply(offsets, `[[`, 2L), newdata, coding$env)))
  } else {
    if (is.null(names(reference)) || !all(names(reference) %in% coding$model$variables)) {
      abort(sprintf("`reference` must name variables from %s.", toString(coding$model$variables)))
    }
    reference <- new_rows(x, replace(newdata, names(reference), as.list(reference)))
  }
  engine("predict_estimate",
    result = result_request(x, "object"), x = new_rows(x, newdata), offset = column(offset),
    reference = reference, alpha = alpha
  )
}

# The design matrix. The first model takes its costly variables as it took the labels.
new_rows <- function(x, data) {
  coding <- details(x)$coding
  data <- as_in_refit(x, data)
  for (costly in Filter(function(own) own$role == "exposure", coding[["costlies"]])) {
    if (costly$as_factor || costly$type == "ordinal") {
      given <- data_column(cleaned(data, costly$name), costly$name, "in the formula")
      places <- match(as.character(given), as.character(unlist(costly$levels)))
      if (anyNA(places[!is.na(given)])) {
        abort(sprintf("'%s' must be one of %s.", costly$name, toString(unlist(costly$levels))))
      }
      data[[costly$name]] <- if (costly$as_factor) costly_values(costly, places - 1L) else places
    }
  }
  cbind(
    matrix(1, nrow(data), details(x)$intercept),
    if (!is.null(coding$model)) code_new_data(coding$model, data)
  )
}

# A refit counts grades as 1, 2, 3, and has classes as factors, even if they are numbers.
as_in_refit <- function(x, data) {
  coding <- details(x)$coding
  for (name in intersect(coding[["costly_variables"]], names(data))) {
    if (is.factor(details(x)$completed[[name]])) data[[name]] <- as.character(data[[name]])
  }
  grade_numbers(data, coding[["graded"]])
}
