# A formula's three parts: label ~ features | strata.

split_formula <- function(formula, need_label, env) {
  if (is.character(formula) && length(formula) == 1L) {
    formula <- tryCatch(stats::as.formula(formula, env), error = nothing)
  }
  if (!inherits(formula, "formula") || (need_label && length(formula) != 3L)) {
    abort("`formula` must be a formula with a label, such as `label ~ x1 + x2 | site`.")
  }
  features <- formula[[length(formula)]]
  strata <- list()
  if (is_call_to(features, "|")) {
    strata <- operands(features[[3L]])
    features <- features[[2L]]
  }
  check_operators(features, strata)
  list(
    label = if (length(formula) == 3L) formula[[2L]], features = features, strata = strata,
    env = environment(formula) %||% env, text = gsub("\\s+", " ", deparse1(formula))
  )
}

# The adjusters or the auxiliaries, from a one-sided formula or from text.
split_adjust <- function(adjust, env, role = "adjust") {
  adjust <- tryCatch(adjust, error = function(error) FALSE)
  if (is.null(adjust)) {
    return(NULL)
  }
  if (is.character(adjust)) {
    text <- paste("~", paste(sub("^\\s*~", "", adjust), collapse = " + "))
    adjust <- tryCatch(stats::as.formula(text, env), error = nothing)
  }
  if (!inherits(adjust, "formula") || length(adjust) != 2L || !length(all.vars(adjust))) {
    abort(sprintf("`%s` must be terms after a tilde, with no label, such as `~ age + sex`.", role))
  }
  parts <- split_formula(adjust, FALSE, env)
  if (length(parts$strata)) abort("Strata go in `formula`, after its bar, and not in `adjust`.")
  parts
}

# The terms of both. A dot on either side leaves out the variables of the other.
both_terms <- function(parts, adjust, data, reserved) {
  if (is.null(adjust)) {
    return(list(tested = feature_terms(parts, data, reserved)))
  }
  own <- lapply(list(parts, adjust), function(side) all.vars(side$features))
  if ("." %in% own[[1L]] && "." %in% own[[2L]]) {
    abort("Only one of `formula` and `adjust` can have a dot. Name the other's terms.")
  }
  adjust[c("label", "strata")] <- parts[c("label", "strata")]
  list(
    tested = feature_terms(parts, data, c(reserved, own[[2L]])),
    adjust = feature_terms(adjust, data, c(reserved, own[[1L]]))
  )
}

# Each of these would otherwise be evaluated as something that the user did not mean.
check_operators <- function(features, strata) {
  if (any(vapply(operands(features), is_call_to, NA, "|"))) {
    abort(paste(
      "Strata go after the formula's one bar, as in `label ~ x1 + x2 | site + sex`. There are no",
      "random effects: an estimate takes `subject` or `cluster`."
    ))
  }
  if (any(vapply(strata, is_call_to, NA, c("^", "-", "|")))) {
    abort("Strata can only be crossed, as in `| site + sex`. Wrap arithmetic in `I()`.")
  }
}

# The variables that stand in factor() and nowhere else.
factor_names <- function(sides) {
  terms <- unlist(lapply(sides, function(side) operands(side$features)))
  wrapped <- vapply(terms, function(x) {
    is_call_to(x, c("factor", "as.factor", "ordered")) && length(x) == 2L && is.name(x[[2L]])
  }, NA)
  setdiff(unlist(lapply(terms[wrapped], all.vars)), unlist(lapply(terms[!wrapped], all.vars)))
}

is_call_to <- function(x, names) {
  is.call(x) && sub("^\\w+::", "", deparse1(x[[1L]])) %in% names
}

crossing <- c("+", ":", "*", "/", "%in%", "(")

# By a loop, since a formula of a thousand terms nests too deeply to recurse.
operands <- function(x, operators = crossing) {
  found <- list()
  pending <- list(x)
  while (length(pending)) {
    x <- pending[[1L]]
    pending <- pending[-1L]
    if (is_call_to(x, operators)) {
      pending <- c(as.list(x)[-1L], pending)
    } else {
      found <- c(found, list(x))
    }
  }
  found
}

name_of <- function(expression) {
  if (is.name(expression)) as.character(expression) else deparse1(expression)
}

# The features' terms, with the dot expanded and whatever was subtracted gone.
feature_terms <- function(parts, data, reserved) {
  reserved <- c(reserved, all.vars(parts$label), unlist(lapply(parts$strata, all.vars)))
  free <- data[0L, !names(data) %in% reserved, drop = FALSE]
  if ("." %in% all.vars(parts$features) && !ncol(free)) no_features()
  formula <- stats::as.formula(call("~", parts$features), parts$env)
  terms <- in_formula(suppressWarnings(stats::terms(formula, data = free)))
  keep_terms(terms, TRUE)
}

keep_terms <- function(terms, keep) {
  labels <- attr(terms, "term.labels")
  if (!length(labels) || !any(keep)) no_features()
  if (all(keep) && all(rowSums(attr(terms, "factors")) > 0)) {
    return(terms)
  }
  stats::terms(stats::reformulate(
    labels[keep],
    intercept = attr(terms, "intercept") == 1L, env = environment(terms)
  ))
}

term_variables <- function(terms) all.vars(attr(terms, "variables"))

no_features <- function() abort("The formula has no features. Name at least one after the ~.")

in_formula <- function(code) {
  tryCatch(code, error = function(error) {
    if (inherits(error, "astats_error")) stop(error)
    abort(sprintf("Cannot evaluate the formula: %s.", conditionMessage(error)), parent = error)
  })
}
