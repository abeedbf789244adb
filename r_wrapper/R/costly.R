# An estimate's formula and data as the request that the engine makes a pool from. The design
# matrix is built at a few probes of the costly variables, so the engine evaluates no formula.

# `options` are from estimate_options(). A plan's `assumed` values, or a result to `resume`, may
# tell the types. Only a study has `carried` columns, if it be none.
build_estimate <- function(formula, data, env, options, subset = NULL, na.action = "drop",
                           id = NULL, auxiliary = NULL, carried = NULL, assumed = NULL,
                           resume = NULL) {
  names <- variables_to_buy(options$costly)
  in_arguments(list(id, carried))
  sides <- estimate_sides(formula, auxiliary, env)
  strata <- sampling_terms(options[["sampling_strata"]], env)
  codes <- c(id, options[["subject"]], options[["cluster"]], sides$parts$clusters)
  roles <- c(codes, options[["probability"]], unlist(options[["proxy"]], use.names = FALSE))
  used <- c(response(sides$parts), sides$parts$features, sides$aux$features, strata)
  wanted <- c(unlist(lapply(used, all.vars)), all.vars(subset))
  given <- as_data(data, c(wanted, roles, carried, names),
    verbatim = setdiff(c(codes, carried), wanted), factors = factor_names(sides), measured = names,
    outcomes = all.vars(sides$parts$label)
  )
  data <- cleaned(given, wanted, names)
  lapply(Filter(length, sides), check_formula, data)
  if (!is.null(id)) data_column(data, id, "the `id`")
  for (name in intersect(names, in_extras(sides$parts))) engine("refuse_estimate", costly = name)
  terms <- estimate_terms(sides, data, names, roles)
  for (side in terms) {
    data[setdiff(term_variables(side), names)] <- outside_too(data, names, side)
  }
  whole <- data
  rows <- subset_rows(subset, data, env)
  if (!is.null(rows)) data <- data[rows, , drop = FALSE]
  if (!nrow(data)) abort("The pool is empty: the data have no rows, or `subset` keeps none.")
  missing <- missing_policy(na.action)
  if (!is.null(missing$action)) abort("Here `na.action` is `na.omit`, `na.fail` or \"impute\".")

  sent <- c(names, roles, beside_costly(sides$parts, names))
  if (!all(roles %in% names(data))) sent <- names(data) # So that the engine can suggest one.
  found <- c(
    table_request(data, sent, given), costly_uses(sides, terms, data, names),
    list(assumed = assumed, for_study = !is.null(carried))
  )
  costly <- engine("probes",
    found = found, options = options_request(options),
    resume = if (!is.null(resume)) result_request(resume, "resume")
  )
  coded <- code_estimate(sides$parts, terms, data, costly)
  request <- c(coded$request, list(
    costly = found, left = name_of(sides$parts$label), formula = sides$parts$text,
    row_names = found$row_names, id_column = id, cheap = names_column(names(coded$variables)),
    clusters = names_column(sides$parts$clusters),
    sampling_strata = if (!is.null(strata)) columns_of(strata, data, env),
    whole = if (!is.null(rows)) whole_outcome(sides$parts, whole, names)
  ))
  list(
    request = request, parts = sides$parts, data = data, variables = coded$variables,
    coding = coded$coding, missing = missing$name, rows_of = rows_for_oracle(data, given, rows),
    kept = with_meanings(data, given), absent = setdiff(costly_names(costly), names(data))
  )
}

variables_to_buy <- function(costly) {
  if (!is.character(costly) || !length(costly)) abort("`costly` must be names, in quotes.")
  unique(costly)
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

# From the text of `sampling_strata`. A simple random sample has none.
sampling_terms <- function(text, env) {
  if (!is.null(text)) {
    features <- split_formula(paste("~", text), FALSE, env)$features
    Filter(function(term) !identical(term, 1), operands(features))
  }
}

# The variables of the terms that have a costly one, which may be compared with it.
beside_costly <- function(parts, names) {
  variables <- lapply(c(parts$label, operands(parts$features)), all.vars)
  unlist(Filter(function(own) any(names %in% own), variables))
}

with_costly <- function(data, names, values = 0) replace(data, names, list(values))

# The cheap variables of these terms, from the data or from the formula's environment.
outside_too <- function(data, names, terms) {
  found <- with_variables(with_costly(data, names), list(), terms)
  cheap <- setdiff(term_variables(terms), names)
  stats::setNames(lapply(cheap, function(variable) found[[variable]]), cheap)
}

# `y ~ 1` has no terms. A dot leaves out the variables of the other side, and those `reserved`.
estimate_terms <- function(sides, data, names, reserved) {
  data <- with_costly(data, names)
  own <- lapply(sides, function(side) all.vars(side$features))
  reserved <- c(setdiff(reserved, names), sides$parts$clusters)
  extra <- unlist(lapply(sides$parts$specials, all.vars))
  terms <- list()
  if (length(own$parts)) {
    terms$model <- feature_terms(sides$parts, data, c(reserved, own$aux, extra))
  }
  if (length(own$aux)) {
    others <- c(reserved, names, own$parts, all.vars(sides$parts$label))
    terms$aux <- feature_terms(sides$aux, data, others)
  }
  # The baseline hazard takes an intercept's place, so each factor has a reference level.
  if (!is.null(terms$model) && is_survival(sides$parts$label, data)) {
    attr(terms$model, "intercept") <- 1L
  }
  outcome <- setdiff(all.vars(sides$parts$label), entry_name(sides$parts$label))
  leaked <- intersect(term_variables(terms$model), outcome)
  if (length(leaked) && !any(names %in% outcome)) refuse("label as feature", leaked[1L], data)
  terms
}

# Where the formula has each costly variable.
costly_uses <- function(sides, terms, data, names) {
  outcome <- outcome_calls(sides$parts$label)
  variables <- as.list(attr(terms$model, "variables"))[-1L]
  uses <- lapply(names, function(name) {
    has_it <- function(x) name %in% all.vars(x)
    left <- Filter(has_it, outcome)
    right <- Filter(has_it, variables)
    term <- list(label = c(left, right, list(NULL))[[1L]], env = sides$parts$env)
    list(
      left = names_column(vapply(left, name_of, "")), part = c(names(left), "outcome")[1L],
      right = names_column(vapply(right, name_of, "")),
      threshold = label_threshold(term, with_costly(data, names))
    )
  })
  list(
    uses = stats::setNames(uses, names), auxiliary = names_column(term_variables(terms$aux)),
    terms = names_column(c(attr(terms$model, "term.labels"), vapply(outcome, name_of, "")))
  )
}

# `costly` is the engine's account of those variables, and of their probes.
code_estimate <- function(parts, terms, data, costly) {
  # Every class must be there for the coding to know it.
  turns <- lapply(costly$costlies, function(own) seq_len(nrow(data)) %% length(own$probe_values))
  designs <- lapply(terms, code_features, at_probe(costly, data, turns), NULL, TRUE, FALSE)
  coding <- c(costly, list(
    model = designs$model$coding, adjust = designs$aux$coding, env = parts$env,
    outcome = parts$label, described = described(designs$model, terms$model),
    specials = parts$specials, intercept = has_intercept(parts, terms)
  ))
  request <- code_for_estimate(coding, data)
  request$auxiliary <- NULL
  if (!is.null(terms$aux)) request$adjust <- c(designs$aux["x"], described(designs$aux, terms$aux))
  known <- plain_columns(data[intersect(unlist(lapply(response(parts), all.vars)), names(data))])
  variables <- c(known, designs$model$data, designs$aux$data)
  variables <- variables[setdiff(names(variables), costly_names(costly))]
  list(request = request, coding = coding, variables = framed(variables, nrow(data)))
}

has_intercept <- function(parts, terms) {
  if (is.null(terms$model)) identical(parts$features, 1) else attr(terms$model, "intercept") == 1L
}

framed <- function(columns, n) structure(columns, class = "data.frame", row.names = c(NA, -n))

costly_names <- function(coding) vapply(coding[["costlies"]], `[[`, "", "name")

costly_values <- function(costly, places) {
  values <- unlist(costly$probe_values)
  if (costly$as_factor) values <- factor(values, values)
  values[places + 1L]
}

# `places` has for each costly variable the number of its value, from 0.
at_probe <- function(coding, data, places) {
  values <- Map(function(costly, place) {
    costly_values(costly, rep_len(place, nrow(data)))
  }, coding$costlies, places)
  replace(data, costly_names(coding), values)
}

code_for_estimate <- function(coding, data) {
  data <- cleaned(data, unlist(lapply(c(coding$outcome, coding$specials), all.vars)))
  frames <- lapply(coding$probes, function(probe) at_probe(coding, data, probe))
  c(
    code_frames(coding, frames, costly_names(coding)),
    list(auxiliary = if (!is.null(coding$adjust)) code_new_data(coding$adjust, data))
  )
}

# The model's rows in the first frame, and what differs in each other one. The frames differ in the
# variables `varying`.
code_frames <- function(coding, frames, varying, x_of = function(own) model_rows(coding, own)) {
  response_of <- function(frame) {
    response_columns(coding$outcome, coding$specials, frame, coding$env)
  }
  x <- x_of(frames[[1L]])
  in_response <- any(varying %in% unlist(lapply(c(coding$outcome, coding$specials), all.vars)))
  others <- lapply(frames[-1L], function(frame) {
    own <- if (any(varying %in% coding$model$variables)) x_of(frame) else x
    places <- Filter(function(j) !identical(own[, j], x[, j]), seq_len(ncol(x)))
    changed <- list(places = column(places), x = own[, places, drop = FALSE])
    c(changed, if (in_response) response_of(frame))
  })
  rows <- list(x = x, intercept = coding$intercept, others = others)
  c(coding$described, rows, response_of(frames[[1L]]))
}

model_rows <- function(coding, frame) {
  if (is.null(coding$model)) matrix(0, nrow(frame), 0L) else code_new_data(coding$model, frame)
}
