# The design matrix, by R's own rules, with a row for each row of the data.

# The tested terms and any adjusters, each coded on their own.
code_both <- function(terms, data, na.action = NULL) {
  designs <- lapply(terms, code_features, data, na.action)
  requests <- Map(function(design, terms) {
    names <- list(columns = design$columns, terms = design$terms, variables = term_variables(terms))
    c(list(x = design$x), lapply(names, column))
  }, designs, terms)
  both <- list(
    request = requests$tested, coding = designs$tested$coding, data = designs$tested$data
  )
  if (!is.null(designs$adjust)) {
    both$request$adjust <- requests$adjust
    both$request$variables <- column(unique(unlist(lapply(terms, term_variables))))
    both$coding$adjust <- designs$adjust$coding
    both$data[names(designs$adjust$data)] <- designs$adjust$data
  }
  both
}

code_features <- function(terms, data, na.action = NULL) {
  variables <- intersect(term_variables(terms), names(data))
  bare <- vapply(as.list(attr(terms, "variables"))[-1L], name_of, character(1))
  data <- clean_variables(data[variables], bare)
  empty <- variables[vapply(data, function(x) is.na(x[1L]) && all(is.na(x)), NA)]
  if (length(empty)) {
    uses_empty <- function(label) any(all.vars(str2lang(label)) %in% empty)
    terms <- keep_terms(terms, !vapply(attr(terms, "term.labels"), uses_empty, NA))
  }
  frame <- in_formula(evaluate_terms(terms, data))
  terms <- attr(frame, "terms")
  check_terms(terms, frame, empty)
  rows <- seq_len(nrow(frame))
  if (!is.null(na.action)) {
    kept <- in_formula(na.action(frame))
    rows <- match(rownames(kept), rownames(frame))
    frame <- structure(kept, terms = terms)
  }
  design <- in_formula(design_matrix(terms, frame))
  if (!is.null(na.action)) design$x <- design$x[match(seq_len(nrow(data)), rows), , drop = FALSE]
  design$coding <- list(
    terms = terms, levels = stats::.getXlevels(terms, frame), contrasts = design$contrasts,
    variables = intersect(term_variables(terms), variables), units = lapply(data, time_unit),
    factors = lapply(Filter(is.factor, data), `[`, 0L)
  )
  design$data <- data
  design
}

evaluate_terms <- function(terms, data) {
  evaluate <- function(terms, data) {
    stats::model.frame(terms, data, na.action = stats::na.pass, drop.unused.levels = TRUE)
  }
  # poly() refuses missing values, but can be applied to them once fitted on the rest.
  tryCatch(evaluate(terms, data), error = function(error) {
    if (!anyNA(data)) stop(error)
    used <- data[intersect(term_variables(terms), names(data))]
    evaluate(attr(evaluate(terms, stats::na.omit(used)), "terms"), data)
  })
}

check_terms <- function(terms, frame, empty) {
  factors <- Filter(function(x) is.factor(x) || is.character(x), frame)
  levels <- lapply(factors, function(x) levels(as.factor(x)))
  widths <- vapply(frame, NCOL, numeric(1))
  widths[names(levels)] <- lengths(levels)
  engine("check_terms",
    rows = nrow(frame), factors = lapply(levels, column), empty = column(empty),
    widths = as.list(apply(attr(terms, "factors") > 0, 2L, function(used) prod(widths[used])))
  )
}

design_matrix <- function(terms, frame, contrasts = NULL) {
  # A factor of one level has no contrasts. As a constant, the engine leaves it out.
  single <- vapply(frame, function(x) !is.numeric(x) && is_single(x), NA)
  frame[single] <- lapply(frame[single], function(x) ifelse(is.na(x), NA_real_, 1))
  x <- stats::model.matrix(terms, frame, contrasts)
  term <- attr(x, "assign")
  design <- list(
    columns = unquote(colnames(x)[term > 0]), contrasts = attr(x, "contrasts"),
    terms = unquote(attr(terms, "term.labels")[term])
  )
  dimnames(x) <- NULL
  c(design, list(x = x[, term > 0, drop = FALSE]))
}

is_single <- function(x) (is.factor(x) || is.character(x)) && nlevels(as.factor(x)) < 2L

unquote <- function(names) gsub("`", "", names, fixed = TRUE)

# model.matrix() counts a Date in days and a POSIXct in seconds, and says nothing.
time_unit <- function(x) {
  if (inherits(x, "difftime")) {
    return(paste("a difftime in", units(x)))
  }
  if (inherits(x, c("Date", "POSIXct"))) paste("a", class(x)[1L]) else "no times"
}

# A term such as as.numeric(grade) needs all of the first data's levels, in their order.
with_levels <- function(x, first) {
  if (is.factor(x)) factor(x, union(levels(first), levels(x))) else x
}

# New data, coded as the test's were.
code_new_data <- function(coding, data) {
  for (name in coding$variables) {
    if (time_unit(data_column(data, name, "in the formula")) != coding$units[[name]]) {
      abort(sprintf("Convert column '%s': in the test it held %s.", name, coding$units[[name]]))
    }
  }
  classes <- attr(coding$terms, "dataClasses")
  x <- in_formula({
    variables <- clean_variables(data[coding$variables], names(which(classes == "numeric")))
    for (name in names(coding$factors)) {
      variables[[name]] <- with_levels(variables[[name]], coding$factors[[name]])
    }
    frame <- stats::model.frame(
      coding$terms, variables,
      na.action = stats::na.pass, xlev = coding$levels
    )
    # A column of nothing but NA is logical, whatever it stands for.
    blank <- vapply(frame, function(x) is.logical(x) && all(is.na(x)), NA) & classes == "numeric"
    frame[blank] <- NA_real_
    stats::.checkMFClasses(classes[!classes %in% c("ordered", "factor", "character")], frame)
    design_matrix(coding$terms, frame, coding$contrasts)$x
  })
  cbind(x, if (!is.null(coding$adjust)) code_new_data(coding$adjust, data))
}
