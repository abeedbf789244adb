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
as.data.frame.summary.ast_test <- function(x, ...) {
  effects <- x$effects
  if (is.null(effects)) {
    return(x$overview)
  }
  # With the effects, so that one table, as from knitr::kable(), has all that is reported.
  shown <- lapply(effects[3:5], figures, measure_of(effects))
  rows <- data.frame(
    item = paste0(measure_of(effects), ", ", effects$term, sub("^(.+)$", " (\\1)", effects$per)),
    value = sprintf(
      "%s (%g%% interval %s to %s)",
      shown[[1L]], 100 * attr(effects, "level"), shown$low, shown$high
    )
  )
  rbind(x$overview, rows)
}

#' @export
as.data.frame.summary.ast_estimate <- as.data.frame.summary.ast_test

print_closing <- function(x) {
  for (paragraph in details(x)$closing) writeLines(c(strwrap(paragraph), ""))
  invisible(x)
}

figures <- function(values, measure) {
  plain <- endsWith(measure, "ratio") & values >= 0.1 & values < 1000
  text <- ifelse(plain, sprintf("%.2f", values), as.character(signif(values, 3L)))
  replace(text, is.na(values), "none")
}
