# Columns from SPSS, Stata and SAS, as haven and foreign give them. Only attributes are read,
# so neither package need be installed.

is_labelled <- function(x) {
  declared <- any(c("labels", "value.labels", "na_values", "na_range") %in% names(attributes(x)))
  is.atomic(x) && !is.factor(x) && (declared || inherits(x, "haven_labelled"))
}

# A plain vector, with NA for every declared missing code.
unlabelled <- function(x) {
  if (!is_labelled(x)) {
    return(x)
  }
  values <- stats::setNames(as.vector(unclass(x)), names(x))
  range <- attr(x, "na_range")
  within <- if (is.null(range)) FALSE else values >= range[1L] & values <= range[2L]
  replace(values, which(values %in% attr(x, "na_values") | within), NA)
}

# By code, its value label.
meanings <- function(x) {
  labels <- attr(x, "labels", exact = TRUE) %||% attr(x, "value.labels", exact = TRUE)
  labels <- labels[!is.na(labels)]
  if (length(names(labels))) {
    as.list(stats::setNames(names(labels), in_full(as.character(unclass(labels)))))
  }
}

all_meanings <- function(data) Filter(length, lapply(data, meanings))

all_unlabelled <- function(data) {
  for (j in which(vapply(data, is_labelled, NA))) data[[j]] <- unlabelled(data[[j]])
  data
}

# Plain columns, with the value labels that they had in `given`.
with_meanings <- function(data, given) {
  for (name in intersect(names(all_meanings(given)), names(data))) {
    words <- unlist(meanings(given[[name]]))
    attr(data[[name]], "labels") <- stats::setNames(names(words), words)
  }
  data
}
