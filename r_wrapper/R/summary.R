# What the summaries of tests and of estimates share.

new_summary <- function(x, own, class) {
  report <- details(x)$report
  facts <- section_cells(report$sections[[1L]])
  tables <- c(
    list(
      overview = data.frame(item = sub(":$", "", facts[, 1L]), value = facts[, 2L]),
      effects = if (!is.null(details(x)$effects)) ast_effects(x)
    ),
    own, details(x)$tables, list(notes = as.character(report$notes))
  )
  structure(tables, details = list(report = report), class = class)
}

#' @export
print.summary.ast_test <- function(x, ...) print_report(x)

#' @export
print.summary.ast_estimate <- print.summary.ast_test

#' @export
as.data.frame.summary.ast_test <- function(x, ...) x$overview

#' @export
as.data.frame.summary.ast_estimate <- as.data.frame.summary.ast_test

print_closing <- function(x) {
  for (paragraph in details(x)$closing) writeLines(c(strwrap(paragraph), ""))
  invisible(x)
}
