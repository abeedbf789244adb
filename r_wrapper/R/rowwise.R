# Which terms take a row's value from the other rows too, as a mean or a quantile does. Recruits
# cannot be coded by those. Each is tried on a few parts of the data.

terms_by_all_rows <- function(coding, data) {
  if (!is.null(coding[["costlies"]])) {
    data <- at_probe(coding, data, 0L)
    outcome <- if (!is_call_to(coding$outcome, "Surv")) c(list(), coding$outcome)
    return(c(
      by_all_rows(stats::setNames(c(list(), outcome), lapply(outcome, name_of)), data, coding$env),
      unlist(lapply(Filter(length, coding[c("model", "adjust")]), terms_by_all_rows, data))
    ))
  }
  calls <- as.list(attr(coding$terms, "predvars"))[-1L]
  names(calls) <- vapply(as.list(attr(coding$terms, "variables"))[-1L], name_of, "")
  c(
    by_all_rows(calls, data, environment(coding$terms)),
    if (!is.null(coding$adjust)) terms_by_all_rows(coding$adjust, data)
  )
}

strata_by_all_rows <- function(parts, data) {
  by_all_rows(stats::setNames(parts$strata, vapply(parts$strata, name_of, "")), data, parts$env)
}

by_all_rows <- function(calls, data, env) {
  changes <- function(call) {
    whole <- values_of(call, data, env)
    order <- order(whole[, 1L], na.last = NA)
    third <- length(order) %/% 3L + 1L
    ends <- list(utils::head, utils::tail)
    parts <- c(lapply(ends, function(end) end(order, 1L)), lapply(ends, \(end) end(order, third)))
    any(vapply(parts, function(rows) {
      rows <- c(rows, rows[1L]) # Some splines cannot take one row.
      # Recruits on which it fails would be refused anyway.
      alone <- tryCatch(values_of(call, data[rows, , drop = FALSE], env), error = nothing)
      !is.null(alone) && !isTRUE(all.equal(alone, whole[rows, , drop = FALSE], tolerance = 1e-9))
    }, NA))
  }
  as.character(names(Filter(changes, Filter(is.call, calls))))
}

values_of <- function(call, data, env) {
  values <- suppressWarnings(eval(call, data, env))
  matrix(if (is.numeric(values)) as.double(values) else as.character(values), NROW(values))
}

# The calls whose values change when the rows come in another order, as a cumulative sum's do.
by_order <- function(calls, data, env) {
  rows <- seq(1L, nrow(data), by = nrow(data) %/% 2000L + 1L)
  changes <- function(call) {
    both <- lapply(list(rows, rev(rows)), function(own) {
      tryCatch(values_of(call, data[own, , drop = FALSE], env), error = nothing)
    })
    is_by_row <- NROW(both[[1L]]) == length(rows) && NROW(both[[2L]]) == length(rows)
    is_by_row && !isTRUE(all.equal(both[[1L]], both[[2L]][rev(seq_along(rows)), , drop = FALSE]))
  }
  vapply(Filter(changes, Filter(is.call, calls)), name_of, "")
}
