# What a refit and the tables share: the cohort, matched to the sample, as a completed data frame
# and its copies. The engine's _twophase/copies.py says what those are.

# `calls` are all that will be evaluated, and `text` is how they were written. `given` has the
# arguments that every reanalysis takes, and any `clusters` of the formula or `setting`.
reanalysis <- function(x, data, calls, text, env, given, in_model = FALSE) {
  costly <- column_names(in_arguments(given)$costly)
  if (!is.null(costly) && !is.character(costly)) abort("`costly` must be names, in quotes.")
  result <- result_request(x, "x")
  auxiliary <- split_adjust(given$auxiliary, env, "auxiliary")
  first <- engine("first_columns",
    result = result, costly = names_column(costly), subset = names_column(all.vars(given$subset)),
    auxiliary = names_column(all.vars(auxiliary$features))
  )
  roles <- roles_of(given, first)
  codes <- c(first$id_column, unlist(roles, use.names = FALSE), given[["clusters"]])
  others <- c(all.vars(given$subset), all.vars(auxiliary$features))
  table <- cohort_data(x, data, first, calls, costly, codes, others, env)
  data <- table$data
  variables <- intersect(unlist(lapply(calls, all.vars)), names(data))
  sent <- c(variables, costly, codes, first$variables, all.vars(auxiliary$features))
  if (first$has_failures || !all(codes %in% names(data))) sent <- names(data)
  request <- c(table_request(data, sent, table$given), roles, list(
    text = text, variables = names_column(intersect(variables, names(plain_columns(data)))),
    costly = names_column(costly), auxiliary = auxiliary_request(auxiliary, data, first, costly),
    subset = subset_request(given$subset, data, env), clusters = names_column(given[["clusters"]]),
    in_model = in_model, other_rows = took_subset(x), by_order = names_column(NULL),
    setting = given[["setting"]], labels = table_request(all_unlabelled(table$given), first$costly)
  ))
  copies <- engine("cohort_copies", result = result, request = request)
  cheap <- data[copies$positions, variables, drop = FALSE]
  with_columns <- function(columns) replace(cheap, names(columns), columns)
  frames <- lapply(copies$columns, with_columns)
  parts <- unlist(lapply(calls, function(x) {
    if (is_call_to(x, "Surv")) as.list(x)[-1L] else operands(x, c(crossing, "-", "^", "offset"))
  }))
  request$by_order <- names_column(by_order(parts, frames[[1L]], env))
  list(
    result = result, request = request, frames = frames, ids = copies$ids,
    graded = lapply(copies$graded, unlist), behind = copies$behind,
    settings = lapply(copies$settings, with_columns), costly = c(first$costly, costly),
    whole = if (nrow(cheap) < nrow(data)) data
  )
}

# A refit hands on the subject and the cluster that it added, unless the call names others.
roles_of <- function(given, first) {
  cluster <- column_names(given[["cluster"]])
  if (is.null(cluster) && !length(given[["clusters"]])) cluster <- first[["cluster"]]
  list(subject = column_names(given[["subject"]]) %||% first[["subject"]], cluster = cluster)
}

# Those in this function's frame. `subset` stays an expression.
common_arguments <- function(frame) {
  given <- in_arguments(mget(c("costly", "auxiliary", "subject", "cluster"), frame))
  c(given, list(subset = eval(quote(substitute(subset)), frame)))
}

names_column <- function(names) column(as.character(names))

took_subset <- function(x) details(x)[["took_subset"]] %||% !is.null(stats::getCall(x)$subset)

# The table as `given`, and as `data`, in which what was bought is blank. As in lm(), a variable may
# come from the formula's environment.
cohort_data <- function(x, data, first, calls, costly, codes, others, env) {
  used <- unique(unlist(lapply(calls, all.vars)))
  bare <- vapply(unlist(lapply(calls, operands)), name_of, "")
  is_new <- !is.null(data)
  data <- data %||% details(x)[["data"]]
  if (is.null(data) || inherits(data, "ast_study")) abort("Give the whole cohort as `data`.")
  given <- as_data(data, c(used, others, codes, costly, first$variables, "."),
    verbatim = setdiff(codes, used), measured = costly
  )
  if (is_new) check_not_sorted(x, given, first$id_column)
  data <- cleaned(given, c(used, others, first$variables), first$costly)
  if (!nrow(data)) abort("`data` has no rows. Give the whole cohort.")
  for (name in setdiff(used, c(names(data), first$costly, "."))) {
    value <- outside_value(name, env, name %in% bare) %||% data_column(data, name, "in the formula")
    if (NROW(value) == nrow(data) && !is.atomic(value)) {
      abort(sprintf("Name the columns of `data` alone, without `%s`.", name))
    }
    if (NROW(value) == nrow(data)) data[[name]] <- unlabelled(value)
  }
  list(data = with_costly(data, first$costly, NA_real_), given = given)
}

# Sorting a tibble numbers its rows anew. The engine knows only the first model's variables, but
# the result may still hold the whole of the first table.
check_not_sorted <- function(x, data, id) {
  first <- details(x)[["data"]]
  if (!is.null(id) || !is.data.frame(first)) {
    return()
  }
  rows <- match(row_names(first), row_names(data))
  shared <- intersect(names(plain_columns(first)), names(plain_columns(data)))
  old <- lapply(all_unlabelled(first[shared]), as.vector)
  new <- lapply(all_unlabelled(data[rows, shared, drop = FALSE]), as.vector)
  sorted <- function(columns) {
    lapply(columns, `[`, do.call(order, c(unname(columns), method = "radix")))
  }
  if (!anyNA(rows) && !identical(old, new) && identical(sorted(old), sorted(new))) {
    abort(paste(
      "`data` has the first table's rows in another order, and numbered anew, so the labels would",
      "go to the wrong rows. Give it in its first order, or leave `data` out. An estimate with an",
      "`id` takes its rows in any order."
    ))
  }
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
