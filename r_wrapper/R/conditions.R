abort <- function(message, kind = "input", ...) {
  class <- c(paste0("astats_", kind, "_error"), "astats_error", "error", "condition")
  if (kind == "interrupt") class <- c("interrupt", class)
  stop(structure(list(message = message, call = NULL, ...), class = class))
}

require_arguments <- function(absent) {
  if (any(absent)) abort(sprintf("`%s` is missing, with no default.", names(which(absent))[1L]))
}

in_arguments <- function(code) {
  tryCatch(code, error = function(error) {
    abort(sprintf("In the options: %s. Put a column's name in quotes.", conditionMessage(error)))
  })
}

as_warning <- function(message) warningCondition(message, class = "astats_warning")

# `last` holds the last answer and the last error of the user's own functions.
raise <- function(error, result, last) {
  if (error$kind == "interrupt" && is.null(result)) {
    signalCondition(structure(list(), class = c("interrupt", "condition")))
    invokeRestart("abort")
  }
  if (!is.null(result) && !is.null(last$answer) && error$kind == "oracle") {
    result$answer <- last$answer
    the$last_result <- result
  }
  abort(error$message, error$kind, result = result, answer = last$answer, parent = last$condition)
}

#' The labels that an error left behind
#'
#' If an oracle fails or is interrupted, the error carries the test so far as its
#' `result`. Where nothing caught that error, this function gives the same: it
#' holds the last test that had an oracle or was left unfinished.
#'
#' Errors have the class `astats_error`, and one of `astats_input_error`,
#' `astats_oracle_error`, `astats_interrupt_error`, `astats_study_error` and
#' `astats_engine_error`. Warnings have the class `astats_warning`.
#'
#' @return An [ast_test()] result to pass as `resume`, or `NULL`. If the oracle's last answer
#'   was refused, it is there too, as `answer`.
#' @examplesIf ast_config()$ready
#' pool <- wilms[c("age", "stage")]
#' try(ast_test(histol ~ age + stage, pool, 50, function(rows) stop("scanner down")))
#' ast_last_result()$stop_reason
#' @export
ast_last_result <- function() {
  the$last_result
}
