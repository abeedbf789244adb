# A result is a plain list. Only predict(), ast_diagnostics() and `resume` need the engine,
# and they hand it the state that the result carries.

new_result <- function(reply, coding = NULL, learner = NULL) {
  trajectory <- reply$trajectory
  if (is.null(reply$id_column)) trajectory$id <- as.character(trajectory$id)
  trajectory$label <- as.integer(trajectory$label)
  result <- list(
    statistic = c(`e-value` = reply$evalue), parameter = c(labels = reply$n_labels),
    p.value = reply$pvalue, method = sprintf("%s (%s)", reply$title, reply$method),
    data.name = reply$formula, evalue = reply$evalue, w = reply$w, pvalues = trajectory$pvalue,
    reject = reply$reject, stop_reason = reply$stop_reason,
    stopping_time = reply$stopping_time %||% NA_integer_, n_labels = reply$n_labels,
    seed = reply$seed, alpha = reply$alpha, budget = reply$budget, levels = unlist(reply$levels),
    trajectory = trajectory, unread = unlist(reply$unread)
  )
  hidden <- reply[c(
    "format", "closing", "design", "report", "drivers", "diagnostics", "state", "coded"
  )]
  hidden <- c(hidden, list(coding = coding, learner = if (is.list(learner)) learner))
  structure(result, details = hidden, class = c("ast_test", "htest"))
}

result_request <- function(x, name) {
  if (!inherits(x, "ast_test")) {
    abort(sprintf("`%s` must be the result of `ast_test()` or `ast_result()`.", name))
  }
  list(state = details(x)$state, learner = learner_request(details(x)$learner))
}

#' Methods for a test's result
#'
#' All but `predict()` work without the engine, as on a result read by [readRDS()].
#'
#' @param object,x A result of [ast_test()] or [ast_result()].
#' @param newdata A data frame, or the path of a file, with the features.
#' @param ... For `plot()`, graphical parameters; else unused.
#' @return `summary()` gives the data frames `overview`, `drivers` (the terms that carry the
#'   learner's weight) and `diagnostics`, and the `notes`. `as.data.frame()` gives the
#'   trajectory. `tidy()` and `glance()`, from broom or generics, give one row. `predict()`
#'   gives the final learner's probability of the event, which is no validated risk model.
#'   `plot()` and ggplot2's `autoplot()` show the evidence against the labels bought.
#' @examplesIf ast_config()$ready
#' result <- ast_test(histol ~ age + stage + rel, wilms, budget = 200, seed = 1)
#' summary(result)
#' plot(result)
#' predict(result, head(wilms))
#' @export
summary.ast_test <- function(object, ...) {
  report <- details(object)$report
  facts <- section_cells(report$sections[[1L]])
  tables <- list(
    overview = data.frame(item = sub(":$", "", facts[, 1L]), value = facts[, 2L]),
    drivers = details(object)$drivers, diagnostics = details(object)$diagnostics,
    notes = as.character(report$notes)
  )
  structure(tables, details = list(report = report), class = "summary.ast_test")
}

#' @export
print.summary.ast_test <- function(x, ...) print_report(x)

#' @export
as.data.frame.summary.ast_test <- function(x, ...) x$overview

#' @export
print.ast_test <- function(x, ...) {
  NextMethod()
  writeLines(c(strwrap(unlist(details(x)$closing)), ""))
  invisible(x)
}

#' @rdname summary.ast_test
#' @export
as.data.frame.ast_test <- function(x, ...) x$trajectory

#' @rdname summary.ast_test
#' @export
predict.ast_test <- function(object, newdata, ...) {
  require_arguments(c(newdata = missing(newdata)))
  coding <- details(object)$coding
  columns <- as.character(details(object)$coded)
  newdata <- as_data(newdata, c(coding$variables, columns))
  if (!is.null(coding)) {
    x <- code_new_data(coding, newdata)
  } else if (all(columns %in% names(Filter(is.numeric, newdata)))) {
    x <- as.matrix(newdata[columns])
  } else {
    abort(paste0(
      "`newdata` needs the numeric columns ", toString(columns, 200), ". If these come from a ",
      "study's formula, hand it over again to `ast_study_open()`, as `formula`."
    ))
  }
  probs <- engine("predict",
    result = result_request(object, "object"), x = x,
    handlers = learner_handlers(details(object)$learner)
  )
  stats::setNames(probs, rownames(newdata))
}

#' @exportS3Method generics::tidy
tidy.ast_test <- function(x, ...) { # nolint: object_name_linter.
  data.frame(statistic = x$evalue, p.value = x$p.value, n_labels = x$n_labels, method = x$method)
}

#' @exportS3Method generics::glance
glance.ast_test <- function(x, ...) { # nolint: object_name_linter.
  data.frame(x[c(
    "evalue", "p.value", "alpha", "reject", "stop_reason", "stopping_time", "n_labels", "budget",
    "seed"
  )])
}
