# A formula and data as the request that the engine makes a pool from. `na.action` never sees
# the label.

build_model <- function(formula, data, env, subset = NULL, na.action = "drop", id = NULL,
                        cells = NULL, carried = NULL, need_label = TRUE, adjust = NULL,
                        by_level = FALSE) {
  parts <- split_formula(formula, need_label, env)
  adjust <- split_adjust(adjust, env)
  in_arguments(list(id, cells, carried))
  cells_column <- if (is.character(cells) && length(cells) == 1L) cells
  wanted <- unlist(lapply(c(parts$label, parts$features, adjust$features, parts$strata), all.vars))
  wanted <- c(wanted, all.vars(subset))
  given <- as_data(data, c(wanted, id, cells_column, carried),
    verbatim = c(id, codes(parts, adjust, carried)), factors = factor_names(list(parts, adjust)),
    measured = all.vars(parts$label)
  )
  data <- cleaned(given, wanted, c(id, if (is.name(parts$label)) name_of(parts$label)))
  lapply(Filter(length, list(parts, adjust)), check_formula, data)
  if (!is.null(id)) data_column(data, id, "the `id`")
  terms <- both_terms(parts, adjust, data, c(id, cells_column))
  for (side in terms) data <- with_variables(data, parts, side)
  if (!is.null(cells_column)) cells <- data_column(data, cells_column, "the `cells`")
  rows <- subset_rows(subset, data, env)
  if (!is.null(rows)) {
    if (length(cells) == nrow(data)) cells <- cells[rows]
    data <- data[rows, , drop = FALSE]
  }
  if (!nrow(data)) abort("The pool is empty: the data have no rows, or `subset` keeps none.")
  missing <- missing_policy(na.action)
  design <- code_both(terms, data, missing$action, by_level)
  request <- c(design$request, label_request(parts, data), list(
    formula = parts$text, strata = strata_values(parts, data),
    row_names = column(row_names(data)), id_column = id,
    ids = if (!is.null(id)) column(data[[id]]), cells_column = cells_column,
    meanings = all_meanings(given)
  ))
  list(
    request = request, parts = parts, data = data, variables = design$data, coding = design$coding,
    cells = cells, missing = missing$name, rows_of = rows_for_oracle(data, given, rows),
    absent = if (is.null(request$labels)) request$label
  )
}

# Columns that hold codes, which a file's reader must not make numbers of.
codes <- function(parts, adjust, carried) {
  features <- c(all.vars(parts$features), all.vars(adjust$features))
  plain <- vapply(parts$strata, is.name, NA)
  names <- c(vapply(parts$strata[plain], name_of, ""), if (!"." %in% features) carried)
  setdiff(names, c(features, unlist(lapply(parts$strata[!plain], all.vars))))
}

# As in lm(), a variable may come from the formula's environment. It joins the data, so
# that `subset` keeps it with its rows.
with_variables <- function(data, parts, terms) {
  label <- all.vars(parts$label)
  leaked <- intersect(term_variables(terms), label)
  if (length(leaked)) refuse("label as feature", leaked[1L], data)
  variables <- c(term_variables(terms), unlist(lapply(parts$strata, all.vars)))
  bare <- rownames(attr(terms, "factors"))
  for (name in unique(variables)) {
    value <- if (!name %in% names(data)) outside_value(name, environment(terms), name %in% bare)
    if (is.null(value)) {
      if (!name %in% names(data)) refuse("unknown term", name, data, c(label, "")[1L])
      data_column(data, name, "in the formula")
    } else if (is.atomic(value) && NROW(value) == nrow(data)) {
      data[[name]] <- unlabelled(value)
    }
  }
  data
}

# A term such as `time` or `df` means a column, not the function of that name.
outside_value <- function(name, env, bare) {
  value <- get0(name, env)
  if (!(bare && is.function(value))) value
}

# An oracle gets its rows with their text and value labels, as the user gave them.
rows_for_oracle <- function(data, given, subset) {
  labelled <- which(vapply(given, function(x) {
    is.character(x) || is.factor(x) || (is.object(x) && is_labelled(x))
  }, NA))
  subset <- subset %||% seq_len(nrow(given))
  function(rows) {
    shown <- data[rows, , drop = FALSE]
    for (j in labelled) shown[[j]] <- given[[j]][subset[rows]]
    shown
  }
}

strata_values <- function(parts, data) {
  strata <- lapply(parts$strata, evaluate_column, data, parts$env)
  list2DF(stats::setNames(strata, vapply(parts$strata, name_of, "")), nrow(data))
}

evaluate_column <- function(expression, data, env) {
  values <- in_formula(eval(expression, data, env))
  if (!is.atomic(values) || length(values) != nrow(data)) {
    abort(sprintf("'%s' must have one value for each row.", name_of(expression)))
  }
  values
}

missing_policy <- function(na.action) {
  known <- list(
    drop = list("drop", "na.omit", "na.exclude", stats::na.omit, stats::na.exclude),
    raise = list("raise", "na.fail", stats::na.fail),
    impute = list("impute")
  )
  for (name in names(known)) {
    if (any(vapply(known[[name]], identical, NA, na.action))) {
      return(list(name = name))
    }
  }
  if (!is.function(na.action) || identical(na.action, stats::na.pass)) {
    abort("`na.action` must be `na.omit`, `na.fail`, \"impute\", or a function like those two.")
  }
  list(name = "drop", action = na.action)
}

# Odds ratios are shown for each level against a reference, so their factors are coded that way.
has_odds_ratios <- function(options, adjust) {
  adjusted <- !is.null(split_adjust(adjust, baseenv()))
  engine("gives_effects", options = options_request(options), adjusted = adjusted)
}

# The options of a test, as the engine takes them.
options_request <- function(options, model = NULL) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    abort("Every option must be given by its name.")
  }
  if ("rng" %in% names(options)) abort("There is no option 'rng'. Use `seed`.")
  options$learner <- learner_request(options$learner)
  options <- lapply(options, function(own) if (inherits(own, "formula")) deparse1(own) else own)
  if (!is.null(names(options$rates))) options$rates <- as.list(options$rates)
  if (!is.null(model)) {
    options$cells <- model$cells
    options$missing <- model$missing
    if (!is.null(options$costly)) options$id <- model$request$id_column
  }
  stats::setNames(options, as.character(names(options)))
}
