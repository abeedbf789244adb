# A table as every formula and subset sees it. docs/data.md has the rules.

# Without value labels; and in the columns `names` with text trimmed, and blanks missing. A dot
# stands for all columns. Those `kept` are left as they are.
cleaned <- function(data, names, kept = NULL) {
  data <- all_unlabelled(data)
  is_text <- vapply(data, function(x) is.null(dim(x)) && (is.character(x) || is.factor(x)), NA)
  places <- which(is_text & (names(data) %in% names | "." %in% names) & !names(data) %in% kept)
  if (!length(places)) {
    return(data)
  }
  factors <- lapply(places, function(j) {
    if (is.factor(data[[j]])) with_na_level(data[[j]]) else factor(utf8(data[[j]]))
  })
  trimmed <- engine("trim",
    names = names_column(names(data)[places]),
    levels = unname(lapply(factors, function(x) names_column(levels(x))))
  )
  for (k in seq_along(places)) {
    own <- factors[[k]]
    if (!identical(levels(own), as.character(trimmed[[k]]))) {
      attr(own, "contrasts") <- NULL
      levels(own) <- as.character(trimmed[[k]])
    }
    data[[places[k]]] <- if (is.factor(data[[places[k]]])) own else as.character(own)
  }
  data
}

# A level from addNA() is a group like any other.
with_na_level <- function(x) {
  if (is.factor(x) && anyNA(levels(x))) attr(x, "levels")[is.na(levels(x))] <- "NA"
  x
}

# These columns for the engine, with the rows' names and the value labels that were `given`.
table_request <- function(data, names, given = data) {
  frame <- plain_columns(data)
  sent <- names(frame) %in% names
  list(
    frame = stats::setNames(frame[sent], names(frame)[sent]), row_names = column(row_names(data)),
    meanings = all_meanings(given)
  )
}

# A column may be named in quotes, or after a tilde.
column_names <- function(given) {
  if (inherits(given, "formula") && length(given) == 2L) {
    return(vapply(operands(given[[2L]], "+"), name_of, ""))
  }
  if (is.list(given)) lapply(given, column_names) else given
}
