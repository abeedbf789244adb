# An estimate's formula and data as the request that the engine makes a pool from. The design
# matrix is built twice, with the costly term at 0 and at 1, so the engine evaluates no formula.

# `options` has `costly`. A plan's `assumed` values, or a result to `resume`, may tell its type.
build_estimate <- function(formula, data, env, options, subset = NULL, na.action = "drop",
                           id = NULL, auxiliary = NULL, carried = NULL, assumed = NULL,
                           resume = NULL) {
  name <- options$costly
  if (!is.character(name) || length(name) != 1L) abort("`costly` must be one name, in quotes.")
  in_arguments(list(id, carried))
  sides <- estimate_sides(formula, auxiliary, env)
  used <- c(response(sides$parts), sides$parts$features, sides$aux$features)
  wanted <- unlist(lapply(used, all.vars))
  given <- as_data(data, c(wanted, id, carried),
    verbatim = c(id, setdiff(carried, wanted)), factors = factor_names(sides), measured = name,
    outcomes = all.vars(sides$parts$label)
  )
  data <- all_unlabelled(given)
  lapply(Filter(length, sides), check_formula, data)
  if (!is.null(id)) data_column(data, id, "the `id`")
  if (name %in% unlist(lapply(sides$parts$specials, all.vars))) {
    engine("refuse_estimate", costly = name)
  }
  terms <- estimate_terms(sides, data, name, id)
  for (side in terms) {
    data[setdiff(term_variables(side), name)] <- outside_too(data, name, side)
  }
  rows <- subset_rows(subset, data, env)
  if (!is.null(rows)) data <- data[rows, , drop = FALSE]
  if (!nrow(data)) abort("The pool is empty: the data have no rows, or `subset` keeps none.")
  missing <- missing_policy(na.action)
  if (!is.null(missing$action)) abort("Here `na.action` is `na.omit`, `na.fail` or \"impute\".")

  costly <- c(costly_request(sides, terms, data, name), list(
    meanings = meanings(given[[name]]), assumed = assumed,
    resume = if (!is.null(resume)) result_request(resume, "resume")$state,
    options = options[intersect(names(options), c("label_type", "levels", "family"))]
  ))
  coded <- code_estimate(sides$parts, terms, data, engine("costly", costly = costly))
  request <- c(coded$request, list(
    costly = costly, label = name, labels = costly$values, left = name_of(sides$parts$label),
    formula = sides$parts$text, strata = data[0L], row_names = column(row_names(data)),
    id_column = id, ids = if (!is.null(id)) column(data[[id]]), cells_column = NULL,
    meanings = all_meanings(given)
  ))
  list(
    request = request, parts = sides$parts, data = data, variables = coded$variables,
    coding = coded$coding, missing = missing$name, rows_of = rows_for_oracle(data, given, rows)
  )
}

estimate_sides <- function(formula, auxiliary, env) {
  parts <- split_formula(formula, TRUE, env)
  if (length(parts$strata)) engine("refuse_estimate")
  parts <- without_specials(parts)
  called <- setdiff(all.names(parts$features), all.vars(parts$features))
  for (name in intersect(called, c("pspline", "ridge", "tt"))) {
    abort(sprintf("An estimate cannot fit `%s()`. For a curve, use `splines::ns()`.", name))
  }
  list(parts = parts, aux = split_adjust(auxiliary, env, "auxiliary"))
}

with_costly <- function(data, name, values = 0) replace(data, name, list(values))

# The cheap variables of these terms, from the data or from the formula's environment.
outside_too <- function(data, name, terms) {
  found <- with_variables(with_costly(data, name), list(), terms)
  cheap <- setdiff(term_variables(terms), name)
  stats::setNames(lapply(cheap, function(variable) found[[variable]]), cheap)
}

# `y ~ 1` has no terms. A dot leaves out the variables of the other side.
estimate_terms <- function(sides, data, name, id) {
  if (!is.null(name)) data <- with_costly(data, name)
  own <- lapply(sides, function(side) all.vars(side$features))
  extra <- unlist(lapply(sides$parts$specials, all.vars))
  terms <- list()
  if (length(own$parts)) terms$model <- feature_terms(sides$parts, data, c(id, own$aux, extra))
  if (length(own$aux)) {
    terms$aux <- feature_terms(sides$aux, data, c(id, name, own$parts, all.vars(sides$parts$label)))
  }
  # The baseline hazard takes an intercept's place, so each factor has a reference level.
  if (!is.null(terms$model) && is_survival(sides$parts$label, data)) {
    attr(terms$model, "intercept") <- 1L
  }
  outcome <- setdiff(all.vars(sides$parts$label), c(name, entry_name(sides$parts$label)))
  leaked <- intersect(term_variables(terms$model), outcome)
  if (length(leaked)) refuse("label as feature", leaked[1L], data)
  terms
}

costly_request <- function(sides, terms, data, name) {
  has_it <- function(x) name %in% all.vars(x)
  left <- Filter(has_it, list(sides$parts$label))
  right <- Filter(has_it, as.list(attr(terms$model, "variables"))[-1L])
  term <- list(label = c(left, right, list(NULL))[[1L]], env = sides$parts$env)
  list(
    name = name, left = if (length(left)) name_of(left[[1L]]),
    right = column(vapply(right, name_of, "")), auxiliary = column(term_variables(terms$aux)),
    threshold = label_threshold(term, with_costly(data, name)),
    values = if (name %in% names(data)) column(data_column(data, name, "`costly`"))
  )
}

# `costly` is the engine's account of that variable.
code_estimate <- function(parts, terms, data, costly) {
  both <- with_costly(data, costly$name, costly_values(costly, seq_len(nrow(data)) %% 2L))
  designs <- lapply(terms, code_features, both, NULL, TRUE, FALSE)
  coding <- list(
    costly = costly, model = designs$model$coding, adjust = designs$aux$coding, env = parts$env,
    outcome = if (costly$exposure) parts$label, described = described(designs$model, terms$model),
    specials = parts$specials,
    intercept = if (is.null(terms$model)) identical(parts$features, 1) else has_intercept(terms)
  )
  request <- code_for_estimate(coding, data)
  request$auxiliary <- NULL
  if (!is.null(terms$aux)) request$adjust <- c(designs$aux["x"], described(designs$aux, terms$aux))
  known <- plain_columns(data[intersect(unlist(lapply(response(parts), all.vars)), names(data))])
  variables <- c(known, designs$model$data, designs$aux$data)
  variables <- variables[setdiff(names(variables), costly$name)]
  list(request = request, coding = coding, variables = framed(variables, nrow(data)))
}

has_intercept <- function(terms) attr(terms$model, "intercept") == 1L

framed <- function(columns, n) structure(columns, class = "data.frame", row.names = c(NA, -n))

costly_values <- function(costly, places) {
  values <- unlist(costly$two_values)
  if (costly$as_factor) values <- factor(values, values)
  values[places + 1L]
}

code_for_estimate <- function(coding, data) {
  at <- function(place) {
    if (is.null(coding$model)) {
      return(matrix(0, nrow(data), 0L))
    }
    values <- costly_values(coding$costly, rep(place, nrow(data)))
    code_new_data(coding$model, with_costly(data, coding$costly$name, values))
  }
  c(coding$described, list(
    x = at(0L), high = if (coding$costly$exposure) at(1L), intercept = coding$intercept,
    auxiliary = if (!is.null(coding$adjust)) code_new_data(coding$adjust, data)
  ), response_columns(coding$outcome, coding$specials, all_unlabelled(data), coding$env))
}
