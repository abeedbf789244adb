# The user's data as a plain data frame. The engine reads files and judges text columns,
# so that both languages do it alike.

# For a file, `...` names its `verbatim`, `factors` and `measured` columns; see the engine's Wanted.
as_data <- function(data, wanted = NULL, ...) {
  if (is.character(data) && length(data) == 1L) {
    columns <- lapply(list(names = wanted, ...), function(names) column(as.character(names)))
    frame <- frame_from(engine("read", path = path.expand(data), columns = columns))
    return(structure(frame, astats_from_file = TRUE))
  }
  if (inherits(data, "grouped_df")) {
    warning(as_warning(paste(
      "`data` is grouped, and its groups are pooled. To test within groups, name them after a",
      "bar, as in `label ~ x | site`. Otherwise ungroup it."
    )))
  }
  if (is.data.frame(data) || is.matrix(data)) {
    frame <- as.data.frame(respelled(data, wanted))
    return(with_limits(check_no_total(frame), list(...)$measured))
  }
  if (!is.list(data) || length(unique(vapply(data, NROW, numeric(1)))) != 1L) {
    abort("`data` must be a data frame, a list of columns of one length, or the path of a file.")
  }
  as.data.frame(data, check.names = FALSE)
}

# A file's headers are matched to the names in use, and a refit may use more of them.
respelled <- function(data, wanted) {
  if (isTRUE(attr(data, "astats_from_file")) && length(wanted)) {
    names(data) <- engine("respelled", header = column(names(data)), wanted = names_column(wanted))
  }
  data
}

# A "<" in a column of its own may make a limit of a measurement. The engine decides.
with_limits <- function(data, measured) {
  signs <- function(x) {
    cells <- if (is.factor(x)) levels(x) else if (is.character(x)) unique(x)
    length(cells) <= 50L &&
      any(grepl("^\\s*[<>\u2264\u2265\uff1c\uff1e]=?\\s*$", utf8(paste(cells))))
  }
  for (name in intersect(measured, names(data))) {
    if (is.numeric(data[[name]]) && any(vapply(data, signs, NA))) {
      found <- engine("limits", frame = plain_columns(data), name = name)
      if (is.character(found)) data[[name]] <- found
    }
  }
  data
}

frame_from <- function(reply) {
  frame <- reply$frame
  for (name in names(reply$matrices)) frame[[name]] <- reply$matrices[[name]]
  for (name in names(reply$meanings)) {
    words <- unlist(reply$meanings[[name]])
    attr(frame[[name]], "labels") <- stats::setNames(names(words), words)
  }
  if (!is.null(reply$row_names)) rownames(frame) <- in_full(reply$row_names)
  frame
}

# A last row such as "Total" is no subject. The engine decides, from the names that equal the last.
check_no_total <- function(data) {
  naming <- c(list(attr(data, "row.names")), utils::head(unname(as.list(data)), 1L))
  texts <- lapply(Filter(function(x) is.character(x) || is.factor(x), naming), as.character)
  lasts <- lapply(texts, function(x) utils::head(x[which(x == x[length(x)])], 2L))
  lasts <- Filter(function(x) length(x) && all(validUTF8(x)), lasts)
  if (length(lasts)) engine("check_total", columns = lapply(lasts, column))
  data
}

# As a name, R writes the id 9000000000 as "9e+09".
in_full <- function(ids) {
  if (is.double(ids) && !is.object(ids) && isTRUE(all(ids %% 1 == 0))) ids <- sprintf("%.0f", ids)
  short <- if (is.character(ids)) grepl("^[1-9](\\.\\d+)?e\\+(0\\d|1[0-4])$", ids)
  if (any(short)) ids[short] <- sprintf("%.0f", as.double(ids[short]))
  ids
}

# The columns that can cross to the engine.
plain_columns <- function(data) {
  plain <- vapply(data, function(x) is.atomic(x) && NCOL(x) == 1L, NA)
  stats::setNames(data[plain], names(data)[plain]) # Subsetting would rename a repeated column.
}

subset_rows <- function(subset, data, env) {
  keep <- tryCatch(eval(subset, data, env), error = function(error) {
    abort(sprintf("Cannot evaluate `subset`: %s.", conditionMessage(error)))
  })
  if (is.null(keep)) {
    return(NULL)
  }
  rows <- if (is.character(keep)) {
    match(keep, rownames(data))
  } else if (is.numeric(keep)) {
    seq_len(nrow(data))[keep]
  } else if (is.logical(keep) && length(keep) == nrow(data)) {
    which(keep)
  }
  if (is.null(rows) || anyNA(rows) || anyDuplicated(rows)) {
    abort("`subset` must be `TRUE` or `FALSE` for each row, or name rows of `data`, each once.")
  }
  rows
}

data_column <- function(data, name, role) {
  if (!is.character(name) || length(name) != 1L) {
    abort(sprintf("Expected the name of one column (%s).", role))
  }
  matches <- sum(names(data) == name)
  if (matches == 0L) refuse("unknown column", name, data, role)
  if (matches > 1L) abort(sprintf("The data have several columns named '%s'. Rename one.", name))
  data[[name]]
}

refuse <- function(fault, name, data, role = NULL) {
  engine("refuse", fault = fault, name = name, known = column(names(data)), role = role)
}

# Integers where the names are 1, 2, ..., n, so that they index vectors as well as rows.
row_names <- function(data) {
  names <- attr(data, "row.names")
  if (identical(names, seq_len(nrow(data)))) names else as.character(names)
}

# Text as trimmed factors or as dates, embeddings as matrices, and 64-bit integers as numbers.
# `bare` columns stand in the formula as they are, so that their text would become dummies.
clean_variables <- function(data, bare) {
  long <- vapply(data, inherits, NA, "integer64")
  data[long] <- lapply(data[long], function(x) bit64::as.double.integer64(x))
  data <- all_unlabelled(data)
  for (j in which(vapply(data, is.list, NA))) data[[j]] <- as_embedding(data[[j]])
  text <- names(data)[vapply(data, function(x) is.character(x) || is.factor(x), NA)]
  if (!length(text)) {
    return(data)
  }
  factors <- lapply(data[text], function(x) factor(if (is.character(x)) utf8(x) else x))
  columns <- lapply(text, function(name) {
    list(
      name = name, levels = column(levels(factors[[name]])), rows = sum(!is.na(data[[name]])),
      factor = is.factor(data[[name]]), bare = name %in% bare
    )
  })
  data[text] <- Map(relevelled, data[text], factors, engine("clean_levels", columns = columns))
  data
}

# A list of vectors of one length, as a matrix.
as_embedding <- function(x) {
  sizes <- if (is.list(x) && !inherits(x, c("POSIXlt", "data.frame"))) unique(lengths(x))
  if (length(setdiff(sizes, 0:1)) != 1L || !is.numeric(unlist(x))) {
    return(x)
  }
  absent <- vapply(x, function(row) all(is.na(row)), NA)
  x <- replace(unclass(x), absent, list(rep(NA_real_, max(sizes))))
  if (all(lengths(x) == max(sizes))) do.call(rbind, unname(x)) else x
}

# `levels` are days since 1970 if the text was dates.
relevelled <- function(original, factor, levels) {
  if (is.double(levels)) {
    return(levels[as.integer(factor)])
  }
  levels <- as.character(levels)
  # An untouched factor keeps its contrasts.
  if (identical(levels, levels(original))) {
    return(original)
  }
  levels(factor) <- levels
  if (is.factor(original)) factor else factor(as.character(factor))
}
