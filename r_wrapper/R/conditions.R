abort <- function(message, kind = "input", ...) {
  class <- c(paste0("astats_", kind, "_error"), "astats_error", "error", "condition")
  if (kind == "interrupt") class <- c("interrupt", class)
  stop(structure(list(message = message, call = NULL, ...), class = class))
}

warn <- function(message) {
  warning(warningCondition(message, class = "astats_warning"))
}

# `finish` turns the partial result that an error may carry into an R object.
raise <- function(error, finish, parent) {
  if (is.null(error$result)) {
    if (error$kind == "interrupt") {
      signalCondition(structure(list(), class = c("interrupt", "condition")))
      invokeRestart("abort")
    }
    abort(error$message, error$kind, parent = parent$condition)
  }
  the$last_result <- finish(error$result)
  abort(
    error$message, error$kind,
    result = the$last_result, answer = parent$answer, parent = parent$condition
  )
}

#' The labels that an error left behind
#'
#' If an oracle fails or is interrupted, the error carries the test so far as its
#' `result`. Where nothing caught that error, this function gives the same.
#'
#' Errors have the class `astats_error`, and one of `astats_input_error`,
#' `astats_oracle_error`, `astats_interrupt_error`, `astats_study_error` and
#' `astats_engine_error`. Warnings have the class `astats_warning`.
#'
#' @return An [ast_test()] result to pass as `resume`, or `NULL`.
#' @examplesIf ast_config()$ready
#' pool <- wilms[c("age", "stage")]
#' try(ast_test(histol ~ age + stage, pool, 50, function(rows) stop("scanner down")))
#' ast_last_result()$stop_reason
#' @export
ast_last_result <- function() {
  the$last_result
}
