# An estimate is a plain list, and its methods work without the engine.

new_estimate <- function(reply, coding, data) {
  named <- function(values) stats::setNames(values, reply$effects$columns)
  for (table in if (is.null(reply$id_column)) c("trajectory", "bought")) {
    reply[[table]]$id <- as.character(reply[[table]]$id)
  }
  rownames(reply$bought) <- in_full(reply$bought$id)
  dimnames(reply$vcov) <- rep(list(reply$effects$columns), 2L)
  shown <- c(
    "design", "family", "focus", "worth", "stop_reason", "n_labels", "trajectory", "alpha",
    "budget", "label_type", "seed"
  )
  result <- c(list(coefficients = named(reply$effects$coef), df = named(reply$df)), reply[shown])
  levels <- if (is.null(names(reply$levels))) unlist(reply$levels) else lapply(reply$levels, unlist)
  result <- c(result, list(levels = levels, unread = unlist(reply$unread)))
  hidden <- c(reply[setdiff(names(reply), shown)], list(coding = coding, data = data))
  structure(result, details = hidden, class = "ast_estimate")
}

#' Methods for an estimate
#'
#' They work without the engine, as on a result read by [readRDS()].
#'
#' @param object,x A result of [ast_estimate()], or of [ast_result()] for such a study.
#' @inheritParams ast_effects
#' @param conf.int Whether to give the intervals.
#' @return `summary()` prints what goes into a paper, and gives the data frames `overview`,
#'   `effects` and `flow`, the matrix `coefficients`, and the `notes`. `coef()`, `vcov()`,
#'   `confint()` and `tidy()` are per unit, as for a [glm()]; the intervals use Student's t.
#'   `glance()` gives one row. `plot()` and `autoplot()` show the focus plate by plate.
#'
#'   `as.data.frame()` gives the labelled rows: `id`, `label`, the `probability` of having a label,
#'   the raked `weight`, and the `plate`. Several costly variables have a column each, and with a
#'   sample that exists, `new` tells the new labels from the old. They are no plain sample, so use
#'   the weights, or [ast_svydesign()]. A label that the estimate does not use, as on a plate that
#'   is not complete, has weight 0.
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(death ~ log(kappa) + age, flchain, 200, costly = "kappa", seed = 1)
#' summary(fit)
#' confint(fit)
#' plot(fit)
#' @export
summary.ast_estimate <- function(object, ...) {
  errors <- details(object)$bse
  coefficients <- cbind(
    Estimate = stats::coef(object), `Std. Error` = errors, `t value` = stats::coef(object) / errors,
    `Pr(>|t|)` = details(object)$pvalues
  )
  new_summary(object, list(coefficients = coefficients), "summary.ast_estimate")
}

#' @export
print.ast_estimate <- function(x, ...) {
  title <- details(x)$report$sections[[1L]]$title
  writeLines(c("", paste0("\t", title), "", paste("data: ", details(x)$formula), ""))
  if (!all(is.na(x$coefficients))) {
    print(ast_effects(x), ...)
    cat("\n")
  }
  print_closing(x)
}

#' @rdname summary.ast_estimate
#' @importFrom stats vcov
#' @export
vcov.ast_estimate <- function(object, ...) details(object)$vcov

#' @rdname summary.ast_estimate
#' @export
confint.ast_estimate <- function(object, parm, level = 1 - object$alpha, ...) {
  half <- stats::qt((1 + check_level(level)) / 2, object$df) * details(object)$bse
  values <- stats::coef(object)
  ends <- values + cbind(-half, half)
  if (isTRUE(details(object)$positive)) ends <- values * exp(ends / values - 1)
  named_ends(ends, object, level, parm)
}

#' @rdname summary.ast_estimate
#' @export
nobs.ast_estimate <- function(object, ...) details(object)$nobs

#' @importFrom stats df.residual
#' @export
df.residual.ast_estimate <- function(object, ...) object$df[[object$focus]]

#' @rdname summary.ast_estimate
#' @export
as.data.frame.ast_estimate <- function(x, ...) details(x)$bought

#' @rdname summary.ast_estimate
#' @exportS3Method generics::tidy
tidy.ast_estimate <- function(x, conf.int = TRUE, # nolint: object_name_linter.
                              conf.level = 1 - x$alpha, # nolint: object_name_linter.
                              exponentiate = FALSE, ...) {
  scale <- if (exponentiate) exp else identity
  found <- summary(x)$coefficients
  table <- data.frame(
    term = rownames(found), estimate = scale(found[, 1L]), std.error = found[, 2L],
    statistic = found[, 3L], df = x$df, p.value = found[, 4L], row.names = NULL
  )
  if (conf.int) table[c("conf.low", "conf.high")] <- scale(stats::confint(x, level = conf.level))
  tidied(table)
}

#' @exportS3Method generics::glance
glance.ast_estimate <- function(x, ...) { # nolint: object_name_linter.
  tidied(data.frame(
    x[c("family", "focus", "n_labels", "budget", "worth", "stop_reason", "alpha", "seed")],
    max_weight = max(as.data.frame(x)$weight, 0), nobs = stats::nobs(x)
  ))
}
