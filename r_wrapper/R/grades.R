# A model counts an ordinal label as 1, 2, 3. Users, and other packages, give the grades themselves.
# `graded` has the levels of each such label, by name.

graded_in <- function(coding) {
  ordinal <- Filter(function(own) own$type == "ordinal", coding[["costlies"]])
  levels <- lapply(ordinal, function(own) utils::type.convert(unlist(own$levels), as.is = TRUE))
  coding[["graded"]] %||% stats::setNames(levels, costly_names(list(costlies = ordinal)))
}

grade_numbers <- function(data, graded) {
  for (name in intersect(names(graded), names(data))) {
    given <- cleaned(data, name)[[name]]
    data[[name]] <- numbers_of_grades(given, graded[[name]])
    if (anyNA(data[[name]][!is.na(given)])) {
      abort(sprintf("'%s' must be among its grades: %s.", name, toString(graded[[name]])))
    }
  }
  data
}

# A number may lie between two grades that are numbers. For grades in words, it is taken to be the
# grade's number already.
numbers_of_grades <- function(given, levels) {
  if (!is.numeric(given)) {
    return(match(as.character(given), as.character(levels)))
  }
  if (is.character(levels) || all(levels == seq_along(levels))) {
    return(given)
  }
  stats::approx(levels, seq_along(levels), given)$y
}

# The inverse of grade_numbers().
as_grades <- function(data, graded) {
  for (name in intersect(names(Filter(is.numeric, graded)), names(data))) {
    levels <- graded[[name]]
    data[[name]] <- stats::approx(seq_along(levels), levels, data[[name]], rule = 2L)$y
  }
  data
}

# emmeans takes a covariate's mean. For uneven grades, that must be the mean of 1, 2, 3.
at_mean_grades <- function(data, graded) {
  is_uneven <- function(levels) is.numeric(levels) && any(diff(levels, differences = 2L) != 0)
  graded <- Filter(is_uneven, graded[intersect(names(graded), names(data))])
  numbers <- grade_numbers(data, graded)[names(graded)]
  as_grades(replace(data, names(graded), lapply(numbers, mean, na.rm = TRUE)), graded)
}
