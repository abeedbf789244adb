# A result is a plain list. Only predict(), ast_diagnostics() and `resume` need the engine,
# and they hand it the state that the result carries.

new_result <- function(reply, coding = NULL, learner = NULL, data = NULL) {
  if (reply$kind == "estimate") {
    return(new_estimate(reply, coding, data))
  }
  trajectory <- reply$trajectory
  if (is.null(reply$id_column)) trajectory$id <- as.character(trajectory$id)
  whole <- c(if (reply$label_type %in% c("binary", "ordinal")) "label", "pair")
  for (name in intersect(whole, names(trajectory))) {
    trajectory[[name]] <- as.integer(trajectory[[name]])
  }
  result <- list(
    statistic = stats::setNames(reply$statistic, reply$statistic_name),
    parameter = c(labels = reply$n_labels),
    p.value = reply$pvalue, method = sprintf("%s (%s)", reply$title, reply$short_name),
    data.name = reply$formula, evalue = reply$evalue, w = reply$w, pvalues = trajectory$pvalue,
    reject = reply$reject, stop_reason = reply$stop_reason,
    stopping_time = reply$stopping_time %||% NA_integer_, n_labels = reply$n_labels,
    seed = reply$seed, alpha = reply$alpha, budget = reply$budget, levels = unlist(reply$levels),
    trajectory = trajectory, unread = unlist(reply$unread), within_margin = reply$within_margin,
    design = reply$design, label_type = reply$label_type
  )
  result <- c(result, htest_effects(reply$effects, reply$alpha))
  result$looks <- reply$looks
  result$conditional_power <- reply$conditional_power
  hidden <- reply[c(
    "format", "closing", "bound_design", "report", "drivers", "diagnostics", "state", "coded",
    "effects", "tables", "methods_text", "formula", "figure"
  )]
  hidden <- c(hidden, list(coding = coding, learner = if (is.list(learner)) learner))
  structure(result, details = hidden, class = c("ast_test", "htest"))
}

# A study, or its path, stands for its result.
as_result <- function(x) {
  if (is.character(x) || inherits(x, "ast_study")) ast_result(x) else x
}

result_request <- function(x, name) {
  if (!inherits(x, c("ast_test", "ast_estimate"))) {
    abort(sprintf("`%s` must be the result of `ast_test()`, `ast_estimate()` or a study.", name))
  }
  list(
    state = details(x)$state, learner = learner_request(details(x)$learner),
    refit = details(x)[["refit"]]
  )
}

#' Methods for a test's result
#'
#' All but `predict()` work without the engine, as on a result read by [readRDS()].
#'
#' @param object,x A result of [ast_test()] or [ast_result()].
#' @param newdata A data frame, or the path of a file, with the features.
#' @param ... For `plot()`, graphical parameters; else unused.
#' @return `summary()` prints what goes into a paper, and gives the data frames `overview`,
#'   `effects` (see [ast_effects()]), `drivers` (the terms that carry the learner's weight, which
#'   is no measure of their effects), `diagnostics`, `flow`, `compared` and `balance`, and the
#'   `notes`. `as.data.frame()` gives
#'   the trajectory, and `nobs()` the number of labels that came back. `glance()`, from broom or
#'   generics, gives one row. `predict()` gives the final learner's probability of the event,
#'   which is no validated risk model. `plot()` and ggplot2's `autoplot()` show the evidence
#'   against the labels bought.
#' @examplesIf ast_config()$ready
#' result <- ast_test(histol ~ age + stage + rel, wilms, budget = 200, seed = 1)
#' summary(result)
#' plot(result)
#' predict(result, head(wilms))
#' @export
summary.ast_test <- function(object, ...) {
  new_summary(object, details(object)[c("drivers", "diagnostics")], "summary.ast_test")
}

#' @export
print.ast_test <- function(x, ...) {
  if (length(x$estimate) > 1L) {
    test <- x[c("method", "data.name", "statistic", "parameter", "p.value")]
    print(structure(test, class = "htest"), ...)
    print(ast_effects(x), ...)
    cat("\n")
  } else {
    NextMethod()
  }
  print_closing(x)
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
  newdata <- as_data(newdata, c(coding$variables, coding$adjust$variables, columns))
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

#' @rdname summary.ast_test
#' @importFrom stats nobs
#' @export
nobs.ast_test <- function(object, ...) sum(!is.na(object$trajectory$label))

#' @exportS3Method generics::glance
glance.ast_test <- function(x, ...) { # nolint: object_name_linter.
  tidied(data.frame(x[c(
    "evalue", "p.value", "alpha", "reject", "stop_reason", "stopping_time", "n_labels", "budget",
    "seed"
  )], within_margin = isTRUE(x$within_margin)))
}

tidied <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
