# The parts of an estimate's formula that get no coefficient: the outcome, strata() and offset().
# None of them needs the package survival.

is_survival <- function(label, data) {
  is_call_to(label, "Surv") || (is.name(label) && inherits(data[[name_of(label)]], "Surv"))
}

response <- function(parts) c(parts$label, parts$specials)

# A term may be the time of entry, such as age.
entry_name <- function(label) {
  if (is_call_to(label, "Surv") && length(label) > 3L) name_of(label[[2L]])
}

without_specials <- function(parts) {
  terms <- operands(parts$features, "+")
  special <- vapply(terms, is_call_to, NA, c("strata", "offset", "cluster"))
  if (any(special)) {
    clusters <- Filter(function(x) is_call_to(x, "cluster"), terms)
    parts$clusters <- vapply(clusters, function(x) name_of(x[[length(x)]]), "")
    parts$specials <- unique(Filter(function(x) !is_call_to(x, "cluster"), terms[special]))
    parts$features <- Reduce(function(a, b) call("+", a, b), terms[!special]) %||% 1
  }
  parts
}

# `outcome` is the known outcome; for Surv(), the time and the status. `extras` are the rest.
response_columns <- function(label, specials, data, env) {
  arguments <- function(name) {
    calls <- Filter(function(x) is_call_to(x, name), specials)
    found <- unlist(lapply(calls, special_columns, data, env), recursive = FALSE)
    list2DF(as.list(found), nrow(data))
  }
  outcome <- outcome_columns(label, data, env)
  extras <- list(offset = arguments("offset"), stratum = arguments("strata"))
  if (length(outcome) == 3L) {
    extras$entry <- outcome[1L]
    outcome <- outcome[-1L]
  }
  extras <- Filter(length, extras)
  list(outcome = outcome, extras = if (length(extras)) extras)
}

# Less the options of strata(). With `na.group`, a gap is a stratum of its own.
special_columns <- function(call, data, env) {
  arguments <- as.list(call)[-1L]
  is_option <- (names(arguments) %||% "") %in% c("na.group", "shortlabel", "sep")
  columns <- as.list(columns_of(unname(arguments[!is_option]), data, env))
  if (isTRUE(eval(arguments[["na.group"]], env))) {
    columns <- lapply(columns, function(x) replace(as.character(x), is.na(x), "NA"))
  }
  columns
}

# By their part: the outcome; or for Surv(), any entry, the time and any status.
surv_calls <- function(label) {
  if (!is_call_to(label, "Surv")) {
    return(list(outcome = label))
  }
  arguments <- as.list(label)[-1L]
  places <- engine("survival_places",
    label = name_of(label), names = column(names(arguments) %||% rep("", length(arguments))),
    values = column(vapply(arguments, name_of, ""))
  )
  parts <- list("time", c("time", "status"), c("entry", "time", "status"))[[length(places)]]
  stats::setNames(arguments[places], parts)
}

outcome_calls <- function(label) {
  calls <- surv_calls(label)
  calls[names(calls) != "entry"]
}

# The variables of the strata, the offsets and the time of entry.
in_extras <- function(parts) {
  unlist(lapply(c(parts$specials, surv_calls(parts$label)[["entry"]]), all.vars))
}

# A cheap outcome or status before any subset, which may hold only one of its values.
whole_outcome <- function(parts, data, costly) {
  if (!any(all.vars(parts$label) %in% costly)) {
    columns <- outcome_columns(parts$label, data, parts$env)
    column(columns[[length(columns)]])
  }
}

outcome_columns <- function(label, data, env) {
  if (is.name(label) && inherits(data_column(data, name_of(label), "the outcome"), "Surv")) {
    parts <- unclass(data[[name_of(label)]])
    if (!attr(parts, "type") %in% c("right", "counting", "mright", "mcounting")) {
      engine("refuse_estimate", censored = name_of(label))
    }
    columns <- as.data.frame(parts[, seq_len(ncol(parts))])
    if (!is.null(attr(parts, "states"))) {
      states <- c("censored", attr(parts, "states"))
      columns$status <- factor(states[columns$status + 1L], states)
    }
    return(columns)
  }
  columns <- columns_of(unname(surv_calls(label)), data, env)
  if (is_call_to(label, "Surv") && length(columns) == 1L) {
    columns <- list2DF(c(columns, list(rep(1, nrow(data)))))
  }
  columns
}

columns_of <- function(calls, data, env) {
  for (call in Filter(is.name, calls)) data_column(data, name_of(call), "in the formula")
  columns <- lapply(calls, function(call) with_na_level(evaluate_column(call, data, env)))
  list2DF(stats::setNames(columns, vapply(calls, name_of, "")), nrow(data))
}
