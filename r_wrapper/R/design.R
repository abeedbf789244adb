# The design matrix, by R's own rules, with a row for each row of the data.

# The tested terms and any adjusters, each coded on their own.
# `by_level` codes each tested factor against a reference, whatever its contrasts.
code_both <- function(terms, data, na.action = NULL, by_level = FALSE) {
  designs <- Map(function(terms, adjusters) {
    code_features(terms, data, na.action, adjusters, by_level && !adjusters)
  }, terms, names(terms) == "adjust")
  requests <- Map(function(design, terms) c(design["x"], described(design, terms)), designs, terms)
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

described <- function(design, terms) {
  names <- list(columns = design$columns, terms = design$terms, variables = term_variables(terms))
  c(lapply(names, function(x) column(as.character(x))), list(factors = design$factors))
}

code_features <- function(terms, data, na.action, adjusters, by_level) {
  variables <- intersect(term_variables(terms), names(data))
  bare <- vapply(as.list(attr(terms, "variables"))[-1L], name_of, character(1))
  data <- clean_variables(data[variables], bare)
  empty <- variables[vapply(data, function(x) is.na(x[1L]) && all(is.na(x)), NA)]
  if (length(empty)) {
    uses_empty <- function(label) any(all.vars(str2lang(label)) %in% empty)
    others <- !vapply(attr(terms, "term.labels"), uses_empty, NA)
    engine("check_empty", empty = column(empty), adjusters = adjusters, others = any(others))
    terms <- keep_terms(terms, others)
  }
  frame <- in_formula(evaluate_terms(terms, data))
  terms <- attr(frame, "terms")
  check_terms(terms, frame)
  rows <- seq_len(nrow(frame))
  if (!is.null(na.action)) {
    kept <- in_formula(na.action(frame))
    rows <- match(rownames(kept), rownames(frame))
    frame <- structure(kept, terms = terms)
  }
  design <- in_formula(design_matrix(terms, frame, if (by_level) against_reference(frame)))
  design$factors <- factor_columns(design, frame)
  if (!is.null(na.action)) design$x <- design$x[match(seq_len(nrow(data)), rows), , drop = FALSE]
  design$coding <- list(
    terms = terms, levels = stats::.getXlevels(terms, frame), contrasts = design$contrasts,
    variables = intersect(term_variables(terms), variables), units = lapply(data, time_unit),
    factors = lapply(Filter(is.factor, data), `[`, 0L), by_level = by_level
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

check_terms <- function(terms, frame) {
  for (name in names(Filter(\(x) inherits(x, "Surv"), frame))) refuse("censored", name, frame)
  factors <- Filter(function(x) is.factor(x) || is.character(x), frame)
  levels <- lapply(factors, function(x) levels(as.factor(x)))
  widths <- vapply(frame, NCOL, numeric(1))
  widths[names(levels)] <- lengths(levels)
  engine("check_terms",
    rows = nrow(frame), factors = lapply(levels, column),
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

is_factor <- function(x) !is.numeric(x) && (is.logical(x) || is.factor(x) || is.character(x))

# Treatment contrasts for every factor. One that has them keeps its own reference.
against_reference <- function(frame) {
  factors <- Filter(function(x) is_factor(x) && !is_single(x), frame)
  contrasts <- lapply(factors, function(x) {
    own <- attr(x, "contrasts")
    if (is.matrix(own) && all(own %in% 0:1, colSums(own) == 1)) own else "contr.treatment"
  })
  if (length(contrasts)) contrasts
}

# For each factor that is a term: its columns, and their values at each of its levels.
factor_columns <- function(design, frame) {
  factors <- Filter(is_factor, frame[unquote(names(frame)) %in% design$terms])
  unname(Map(function(name, x) {
    levels <- levels(factor(x))
    own <- design$terms == unquote(name)
    list(
      columns = column(design$columns[own]), levels = column(levels),
      x = design$x[match(levels, x), own, drop = FALSE]
    )
  }, names(factors), factors))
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
  if (!is.factor(x)) {
    return(x)
  }
  factor(x, union(levels(first), levels(x)), ordered = is.ordered(first))
}

# New data, coded as the test's were.
code_new_data <- function(coding, data) {
  if (!is.null(coding[["costlies"]])) {
    return(code_for_estimate(coding, data))
  }
  for (name in coding$variables) {
    if (time_unit(data_column(data, name, "in the formula")) != coding$units[[name]]) {
      abort(sprintf("Convert column '%s': the first data held %s.", name, coding$units[[name]]))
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
