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
  special <- vapply(terms, is_call_to, NA, c("strata", "offset"))
  if (any(special)) {
    parts$specials <- terms[special]
    parts$features <- Reduce(function(a, b) call("+", a, b), terms[!special]) %||% 1
  }
  parts
}

# `outcome` is the known outcome; for Surv(), the time and the status. `extras` are the rest.
response_columns <- function(label, specials, data, env) {
  arguments <- function(name) {
    calls <- Filter(function(x) is_call_to(x, name), specials)
    columns_of(unlist(lapply(calls, function(x) as.list(x)[-1L])), data, env)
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

outcome_columns <- function(label, data, env) {
  if (is.name(label) && inherits(data_column(data, name_of(label), "the outcome"), "Surv")) {
    parts <- unclass(data[[name_of(label)]])
    if (!attr(parts, "type") %in% c("right", "counting")) {
      engine("refuse_estimate", censored = name_of(label))
    }
    return(as.data.frame(parts[, seq_len(ncol(parts))]))
  }
  if (!is_call_to(label, "Surv")) {
    return(columns_of(if (!is.null(label)) list(label), data, env))
  }
  arguments <- as.list(label)[-1L]
  places <- engine("survival_places",
    label = name_of(label), names = column(names(arguments) %||% rep("", length(arguments))),
    values = column(vapply(arguments, name_of, ""))
  )
  columns <- columns_of(unname(arguments[places]), data, env)
  if (length(columns) == 1L) columns <- list2DF(c(columns, list(rep(1, nrow(data)))))
  columns
}

columns_of <- function(calls, data, env) {
  for (call in Filter(is.name, calls)) data_column(data, name_of(call), "in the formula")
  columns <- lapply(calls, evaluate_column, data, env)
  list2DF(stats::setNames(columns, vapply(calls, name_of, "")), nrow(data))
}
