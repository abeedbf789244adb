#' Effects and their intervals
#'
#' An estimate has an effect for each term: an odds ratio, a hazard ratio or a difference, or else
#' its prevalence or mean. A test has
#' odds ratios if it was run with `adjust`, `margin`, a one-sided `alternative` or
#' `effect = "odds_ratio"`. The estimates are Firth's, from the pairs with exactly one event. The
#' intervals are valid however often one looks, and hold for all tested columns at once. An end
#' may be infinite. Only `per`, and a level other than a test's own, need the engine.
#'
#' @param x,object A result or a study; for `plot()`, the result of `ast_effects()`.
#' @param per Units of your own, by term, such as `c(age = 10)`.
#' @param parm The columns to give, by name or number; by default all.
#' @param level,conf.level The coverage; by default `1 - alpha` of the test.
#' @param exponentiate Whether to give odds ratios per unit, in place of their logs.
#' @param ... For `plot()`, graphical parameters; else unused.
#' @return `ast_effects()` gives a data frame for people: `term`, `per` (a standard deviation of the
#'   pool, or the step between a column's two values), the effect, `low` and `high`. The effect's
#'   column is `odds_ratio`, `hazard_ratio`, `difference`, `prevalence` or `mean`. Its `plot()` and
#'   `autoplot()` are a forest plot, and its `tidy()` has the usual names.
#'
#'   `coef()`, `confint()` and `tidy()` give log odds ratios per unit, as for a [glm()]. The p-value
#'   is of all columns together, so `tidy()` has it only where there is one.
#' @examplesIf ast_config()$ready
#' result <- ast_test(rel ~ age, wilms, 300, adjust = ~ factor(stage), margin = 2, seed = 1)
#' ast_effects(result)
#' plot(ast_effects(result))
#' cbind(coef(result), confint(result))
#' @export
ast_effects <- function(x, per = NULL) {
  x <- as_result(x)
  effects <- effects_of(x)
  table <- effects$table
  if (!is.null(per)) {
    per <- if (is.null(names(per))) per else as.list(per)
    table <- engine("effects", result = result_request(x, "x"), per = per)
  }
  structure(
    table,
    level = 1 - x$alpha, margins = effects$margins, forest = effects[c("table", "figure")],
    measure = effects$measure,
    class = c("ast_effects", "data.frame")
  )
}

effects_of <- function(x) {
  result_request(x, "x")
  is_binary <- identical(x$label_type %||% "binary", "binary")
  if (is.null(details(x)$effects) && (!is_binary || identical(x$design, "staged"))) {
    abort(paste(
      "This test has no effects, and its labels cannot give any. For an effect, buy with",
      "`ast_estimate()`, or test one column with `design = \"planned\"`."
    ))
  }
  details(x)$effects %||% abort(paste(
    "This test has no odds ratios: it was run with `effect = \"any\"`. They need",
    "`effect = \"odds_ratio\"`, which cannot be chosen afterwards."
  ))
}

# The members that make a result print like fisher.test().
htest_effects <- function(effects, alpha) {
  if (is.null(effects)) {
    return(NULL)
  }
  table <- effects$table
  ends <- cbind(low = table$low, high = table$high)
  rownames(ends) <- table$term
  measure <- effects$measure
  list(
    estimate = stats::setNames(table[[3L]], paste(measure, effects$names)),
    conf.int = structure(if (nrow(ends) == 1L) c(ends) else ends, conf.level = 1 - alpha),
    null.value = stats::setNames(effects$none, measure),
    alternative = sub("-", ".", effects$alternative)
  )
}

measure_column <- function(effects) {
  before_low <- names(effects)[match("low", names(effects)) - 1L]
  c(setdiff(c(before_low, names(effects)), c("term", "per", "low", "high", NA)), "effect")[1L]
}

# Such as "Odds ratio".
measure_of <- function(effects) {
  name <- attr(effects, "measure") %||% chartr("_", " ", measure_column(effects))
  paste0(toupper(substr(name, 1L, 1L)), substring(name, 2L))
}

#' @exportS3Method generics::tidy
tidy.ast_effects <- function(x, ...) { # nolint: object_name_linter.
  tidied(data.frame(
    term = x$term, per = x$per, estimate = x[[3L]], conf.low = x$low, conf.high = x$high
  ))
}

#' @export
print.ast_effects <- function(x, digits = 3L, ...) {
  level <- attr(x, "level")
  if (!is.null(level)) {
    measure <- sub("(ratio|difference)$", "\\1s", measure_of(x))
    cat(sprintf("%s, with %g%% intervals:\n", measure, 100 * level))
  }
  print(as.data.frame(x), digits = digits, row.names = FALSE, ...)
  invisible(x)
}

#' @rdname ast_effects
#' @export
coef.ast_test <- function(object, ...) {
  effects <- effects_of(object)
  stats::setNames(effects$coef, effects$table$term)
}

#' @rdname ast_effects
#' @export
confint.ast_test <- function(object, parm, level = 1 - object$alpha, ...) {
  effects <- effects_of(object)
  check_level(level)
  ends <- effects$confint
  if (abs(1 - level - object$alpha) > 1e-12) {
    ends <- engine("conf_int", result = result_request(object, "object"), alpha = 1 - level)
  }
  named_ends(ends, object, level, parm)
}

check_level <- function(level) {
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    abort("`level` must be a number between 0 and 1, such as 0.95.")
  }
  level
}

named_ends <- function(ends, x, level, parm) {
  percents <- format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3)
  dimnames(ends) <- list(details(x)$effects$columns, paste(percents, "%"))
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

#' @rdname ast_effects
#' @exportS3Method generics::tidy
tidy.ast_test <- function(x, exponentiate = FALSE, # nolint: object_name_linter.
                          conf.level = 1 - x$alpha, ...) { # nolint: object_name_linter.
  test <- data.frame(
    statistic = unname(x$statistic), p.value = x$p.value, n_labels = x$n_labels, method = x$method
  )
  if (is.null(details(x)$effects)) {
    return(tidied(test))
  }
  values <- cbind(stats::coef(x), stats::confint(x, level = conf.level))
  colnames(values) <- c("estimate", "conf.low", "conf.high")
  if (nrow(values) > 1L) test[c("statistic", "p.value")] <- NA_real_
  tidied(data.frame(
    term = rownames(values), if (exponentiate) exp(values) else values, test,
    alternative = x$alternative, per = "1 unit", row.names = NULL
  ))
}
