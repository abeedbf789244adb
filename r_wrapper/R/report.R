# Prints the tables and notes that an object carries.

print_report <- function(x) {
  report <- details(x)$report
  width <- min(getOption("width"), 80L) - 2L
  sections <- lapply(report$sections, function(section) {
    lines <- if (is.null(section$header)) fact_lines(section, width) else table_lines(section)
    c("", section$title, strrep("-", max(nchar(c(section$title, lines), "width"))), lines)
  })
  notes <- lapply(report$notes, function(note) c("", strwrap(note, width)))
  writeLines(trimws(unlist(c(sections, notes))[-1L], "right"))
  invisible(x)
}

section_cells <- function(section) {
  matrix(as.character(unlist(section$rows)), ncol = length(section$numeric), byrow = TRUE)
}

fact_lines <- function(section, width) {
  cells <- section_cells(section)
  names <- format(cells[, 1L])
  indent <- strrep(" ", nchar(names[1L], "width"))
  unlist(lapply(seq_along(names), function(i) {
    lines <- strwrap(cells[i, 2L], max(20L, width - nchar(indent) - 1L))
    paste(c(names[i], rep(indent, length(lines) - 1L)), lines, sep = "  ")
  }))
}

table_lines <- function(section) {
  cells <- rbind(as.character(section$header), section_cells(section))
  columns <- lapply(seq_len(ncol(cells)), function(j) {
    format(cells[, j], justify = if (section$numeric[[j]]) "right" else "left")
  })
  do.call(paste, c(columns, sep = "  "))
}

# An object whose members are public, and whose report and plotting data are not.
new_reported <- function(reply, class, hidden = character()) {
  hidden <- c("format", "report", "figure", hidden)
  structure(reply[setdiff(names(reply), hidden)], details = reply[hidden], class = class)
}
