# Formulas that R would read as something that the user did not mean, or never finish reading.

# The engine words these, and is asked only if something here could be amiss.
check_formula <- function(parts, data) {
  terms <- operands(parts$features, c(crossing, "-"))
  powers <- Filter(function(x) is_call_to(x, "^"), terms)
  single <- Filter(function(x) !is_call_to(x[[2L]], "(") && name_of(x[[2L]]) != ".", powers)
  terms <- c(terms, unlist(lapply(powers, function(x) operands(x[[2L]]))))
  special <- Filter(function(x) is_call_to(x, special_calls), terms)
  counts <- count_terms(parts$features, ncol(data) - 1)
  odd <- any(make.names(names(data)) != names(data))
  if (odd || length(single) || length(special) || counts[1L] > counts[2L]) {
    engine("check_formula",
      text = parts$text, known = column(names(data)), interactions = counts[1L] - counts[2L],
      special = column(vapply(special, name_of, "")),
      powers = lapply(single, function(x) lapply(as.list(x)[-1L], name_of))
    )
  }
}

special_calls <- c("strata", "cluster", "frailty", "offset", "Error", "Surv")

# At most how many terms an expression makes, and from how many columns.
count_terms <- function(x, dot) {
  rowSums(vapply(operands(x, c("+", "-", "(")), function(term) {
    if (!is_call_to(term, c(crossing, "^"))) {
      return(rep(if (identical(term, quote(.))) dot else 1, 2L))
    }
    a <- count_terms(term[[2L]], dot)
    b <- count_terms(term[[3L]], dot)
    power <- if (is.numeric(term[[3L]])) min(term[[3L]], 20) else 1
    made <- switch(name_of(term[[1L]]),
      `:` = a[1L] * b[1L],
      `*` = a[1L] + b[1L] + a[1L] * b[1L],
      `^` = sum(choose(a[1L], seq_len(power))),
      a[1L] + b[1L]
    )
    c(min(made, 1e15), a[2L] + b[2L])
  }, numeric(2)))
}
