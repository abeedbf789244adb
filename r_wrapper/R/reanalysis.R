# What a refit and the tables share: the cohort, matched to the sample, as a completed data frame
# and its copies. The engine's _core/copies.py says what those are.

# `calls` are all that will be evaluated, and `text` is how they were written.
reanalysis <- function(x, data, calls, text, env, costly, auxiliary, subset, in_model = FALSE) {
  in_arguments(list(costly, auxiliary))
  if (!is.null(costly) && !is.character(costly)) abort("`costly` must be names, in quotes.")
  result <- result_request(x, "x")
  auxiliary <- split_adjust(auxiliary, env, "auxiliary")
  first <- engine("first_columns",
    result = result, costly = names_column(costly), subset = names_column(all.vars(subset)),
    auxiliary = names_column(all.vars(auxiliary$features))
  )
  data <- cohort_data(x, data, first, calls, costly, env)
  variables <- intersect(unlist(lapply(calls, all.vars)), names(data))
  sent <- c(variables, costly, first$variables, all.vars(auxiliary$features))
  request <- list(
    frame = plain_columns(data[intersect(sent, names(data))]), text = text,
    row_names = column(row_names(data)),
    ids = if (!is.null(first$id_column)) column(data_column(data, first$id_column, "the `id`")),
    variables = names_column(intersect(variables, names(plain_columns(data)))),
    costly = names_column(costly), auxiliary = auxiliary_request(auxiliary, data, first, costly),
    subset = subset_request(subset, data, env), in_model = in_model, other_rows = took_subset(x)
  )
  copies <- engine("cohort_copies", result = result, request = request)
  cheap <- data[copies$positions, variables, drop = FALSE]
  frames <- lapply(copies$columns, function(columns) replace(cheap, names(columns), columns))
  ids <- if (is.null(first$id_column)) rownames(data) else in_full(data[[first$id_column]])
  list(result = result, request = request, frames = frames, ids = ids[copies$positions])
}

names_column <- function(names) column(as.character(names))

took_subset <- function(x) details(x)[["took_subset"]] %||% !is.null(stats::getCall(x)$subset)

# The first costly variable is blank in it, whatever the data hold. As in lm(), a variable may come
# from the formula's environment.
cohort_data <- function(x, data, first, calls, costly, env) {
  used <- unique(unlist(lapply(calls, all.vars)))
  bare <- vapply(unlist(lapply(calls, operands)), name_of, "")
  data <- data %||% details(x)[["data"]]
  if (is.null(data) || inherits(data, "ast_study")) abort("Give the whole cohort as `data`.")
  data <- all_unlabelled(as_data(data, c(used, first$id_column, costly, "."),
    verbatim = first$id_column, measured = costly
  ))
  if (!nrow(data)) abort("`data` has no rows. Give the whole cohort.")
  for (name in setdiff(used, c(names(data), first$costly, "."))) {
    value <- outside_value(name, env, name %in% bare) %||% data_column(data, name, "in the formula")
    if (NROW(value) == nrow(data) && !is.atomic(value)) {
      abort(sprintf("Name the columns of `data` alone, without `%s`.", name))
    }
    if (NROW(value) == nrow(data)) data[[name]] <- unlabelled(value)
  }
  with_costly(data, first$costly, NA_real_)
}

auxiliary_request <- function(auxiliary, data, first, costly) {
  if (is.null(auxiliary)) {
    return(NULL)
  }
  terms <- feature_terms(auxiliary, data, c(first$id_column, first$costly, costly))
  design <- code_features(terms, with_variables(data, list(), terms), NULL, TRUE, FALSE)
  found <- c(design["x"], described(design, terms))
  found$variables <- names_column(intersect(all.vars(auxiliary$features), names(data)))
  found
}

# Only an expression in the data's own columns is known to be cheap.
subset_request <- function(subset, data, env) {
  rows <- subset_rows(subset, data, env)
  if (is.null(rows)) {
    return(NULL)
  }
  text <- if (any(all.vars(subset) %in% names(data))) deparse1(subset)
  list(mask = column(seq_len(nrow(data)) %in% rows), text = text)
}
