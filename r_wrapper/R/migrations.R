# What an object carries besides its public members, in today's format whichever version saved
# it. The engine upgrades a test's `state` itself, in its _storage/migrations.py.

format_version <- 5L

details <- function(x) {
  found <- attr(x, "details", exact = TRUE)
  version <- found[["format"]] %||% 1L
  if (version > format_version) {
    abort(sprintf(
      "This result is in format %d, from a newer astats; this one reads up to format %d. %s",
      version, format_version, "Upgrade astats."
    ))
  }
  if (version == 1L && inherits(x, "ast_power_simulation")) found$drawn <- curves_from_1(x$table)
  if (version <= 3L && inherits(x, "ast_test")) found <- upgraded_test(x, found, version)
  if (version <= 3L && inherits(x, "ast_estimate")) {
    found$link <- c(binomial = "logit", gaussian = "identity", cox = "log")[[x$family]]
  }
  if (version <= 4L && inherits(x, "ast_estimate")) {
    found$coding <- coding_from_4(found$coding, x$label_type, x$levels)
  }
  found
}

# Up to version 4, an estimate had one costly variable.
coding_from_4 <- function(coding, type = "binary", levels = NULL) {
  old <- coding[["costly"]]
  if (is.null(old)) {
    return(coding)
  }
  costly <- list(
    name = old$name, probe_values = old$two_values, as_factor = old$as_factor, type = type,
    role = if (old$exposure) "exposure" else "outcome", levels = levels
  )
  coding$outcome <- coding[["outcome"]] %||% as.name(old$name)
  c(coding[names(coding) != "costly"], list(costlies = list(costly), probes = list(0L, 1L)))
}

upgraded_test <- function(x, found, version) {
  if (version == 1L) found <- test_from_1(x, found)
  if (version <= 2L) {
    found$sampling <- found$design
    if (!is.null(found$effects)) found$effects$columns <- found$effects$table$term
  }
  found$bound_design <- found$sampling
  found
}

# Up to version 3, an object carried tables, and R worked out its plot from them.
figure_from_3 <- function(x) {
  old <- details(x)
  switch(class(x)[1L],
    ast_information = figure_of_tables("cell_information", x$by_cell, x$mi, x$mi_max),
    ast_diagnostics = figure_of_tables("label_worth", old$worth, x$evidence_per_label),
    ast_power_bound = figure_of_tables("bound_curves", old$curves, old$table),
    ast_estimate_plan = figure_of_tables("widths", x$table, old$label),
    ast_power_simulation = figure_of_tables(
      "power_curves", old$drawn, x$table, x$measure, !is.null(x$margin), old$bound
    ),
    engine("figure", result = result_request(x, "x"))
  )
}

# Version 1 drew a plan's curves through its table.
curves_from_1 <- function(table) {
  data.frame(
    table[c("method", "budget")],
    rejected = table$power, low = table$power_low, high = table$power_high
  )
}

# Version 1 had these only as printed text.
test_from_1 <- function(x, found) {
  facts <- section_cells(found$report$sections[[1L]])
  stopped <- switch(x$stop_reason,
    `pool exhausted` = "The pool was exhausted before the budget.",
    budget = "The budget is spent."
  )
  left_out <- sprintf("Left out: %s.", facts[facts[, 1L] == "Left out:", 2L])
  c(found, list(
    closing = list(c(paste(stopped, found$conclusion), left_out)),
    design = if (endsWith(x$method, "(passive)")) "passive" else "active"
  ))
}

# Version 2 coded the factors of odds ratios by their own contrasts.
kept_contrasts <- function(x) {
  coding <- if (inherits(x, "ast_test")) details(x)$coding
  !is.null(coding) && !isTRUE(coding$by_level)
}
