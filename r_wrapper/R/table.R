# A table is a plain list, and its methods work without the engine.

new_table <- function(reply) new_reported(reply, "ast_table", c("methods_text", "figures"))

#' Methods for a table
#'
#' A table prints as text at the console, and as a formatted table in R Markdown and Quarto.
#'
#' @param x,object A result of [ast_describe()], [ast_accuracy()], [ast_survival()],
#'   [ast_incidence()], [ast_marginal()], [ast_check_hazards()] or [ast_curve()].
#' @param format `"text"`; or with the package knitr, `"html"`, `"latex"` or `"pipe"` (Markdown).
#' @param term For a check of hazards, the term to plot; by default the focus. For accuracy,
#'   `"roc"` or `"confusion"`.
#' @param ... For `plot()`, graphical parameters; else unused.
#' @return `format()` and `toLatex()` give the printed table, with its notes. `as.data.frame()`
#'   gives its figures, and `tidy()` the same with broom's names. `plot()` and `autoplot()` draw its
#'   curves, and [ast_methods_text()] says how it was made.
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(rel ~ histol + age, wilms, 300, "histol", auxiliary = ~instit, seed = 1)
#' as.data.frame(ast_describe(fit, c("age", "histol")))
#' @export
format.ast_table <- function(x, format = c("text", "html", "latex", "pipe"), ...) {
  format <- match.arg(format)
  if (format == "text") {
    return(utils::capture.output(print_report(x)))
  }
  if (!requireNamespace("knitr", quietly = TRUE)) abort("This needs the package knitr.")
  report <- details(x)$report
  tables <- vapply(report$sections, marked_up_table, "", format)
  notes <- escaped(as.character(report$notes), format)
  if (format == "html") notes <- sprintf("<p>%s</p>", notes)
  paste(c(tables, notes), collapse = "\n\n")
}

marked_up_table <- function(section, format) {
  cells <- section_cells(section)
  cells[] <- escaped(cells, format)
  table <- knitr::kable(
    cells, format,
    col.names = escaped(as.character(section$header), format), escape = FALSE,
    align = ifelse(unlist(section$numeric), "r", "l"), caption = escaped(section$title, format)
  )
  paste(table, collapse = "\n")
}

with_backslash <- function(marks) {
  marks <- strsplit(marks, "")[[1L]]
  stats::setNames(paste0("\\", marks), marks)
}

escaped <- function(text, format) {
  marks <- switch(format,
    html = c(`&` = "&amp;", `<` = "&lt;", `>` = "&gt;"),
    latex = c(
      with_backslash("&%$#_{}"),
      `\\` = "\\textbackslash{}", `~` = "\\textasciitilde{}", `^` = "\\textasciicircum{}",
      `<` = "\\textless{}", `>` = "\\textgreater{}", `|` = "\\textbar{}", `[` = "{[}"
    ),
    pipe = with_backslash("\\`*_~^$<>&[]#@")
  )
  vapply(strsplit(text, ""), function(own) {
    paste(ifelse(own %in% names(marks), marks[own], own), collapse = "")
  }, "")
}

#' @export
print.ast_table <- function(x, ...) print_report(x)

#' @export
summary.ast_table <- function(object, ...) object

#' @rdname format.ast_table
#' @importFrom utils toLatex
#' @export
toLatex.ast_table <- function(object, ...) structure(format(object, "latex"), class = "Latex")

#' @exportS3Method knitr::knit_print
knit_print.ast_table <- function(x, ...) { # nolint: object_name_linter.
  format <- "pipe"
  if (knitr::opts_knit$get("out.format") %in% c("latex", "sweave")) format <- "latex"
  knitr::asis_output(paste0("\n\n", format(x, format), "\n\n"))
}

#' @rdname format.ast_table
#' @export
as.data.frame.ast_table <- function(x, ...) x$table

#' @exportS3Method generics::tidy
tidy.ast_table <- function(x, ...) { # nolint: object_name_linter.
  usual <- c(
    mean = "estimate", survival = "estimate", incidence = "estimate", low = "conf.low",
    high = "conf.high", pvalue = "p.value"
  )
  own <- names(x$table)
  tidied(stats::setNames(x$table, ifelse(own %in% names(usual), usual[own], own)))
}

#' @rdname format.ast_table
#' @export
plot.ast_table <- function(x, ..., term = NULL) {
  plot_figure(with_figure(x, term), ...)
  invisible(x)
}

with_figure <- function(x, term) {
  if (is.null(details(x)[["figure"]])) abort("This table has no plot.")
  if (!is.null(term)) {
    figures <- details(x)$figures
    if (!isTRUE(term %in% names(figures))) {
      abort(sprintf("`term` must be one of this table's plots: %s.", toString(names(figures))))
    }
    attr(x, "details")$figure <- figures[[term]]
  }
  x
}
