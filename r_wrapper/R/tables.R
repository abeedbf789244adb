#' Tables for the paper: Table 1, accuracy and survival
#'
#' Each estimates what the whole cohort would give, from the labels already bought. What is cheap
#' comes from everyone. The intervals rest on large samples.
#'
#' `ast_describe()` is Table 1. `ast_accuracy()` says how well scores tell a yes/no truth; the truth
#' may be costly, or a score may be. `ast_survival()` gives Kaplan and Meier's curves. Groups may be
#' costly. A group with fewer than five bought rows is missing, and a note says so.
#'
#' @inheritParams ast_refit
#' @param variables Names, or terms such as `~ age + factor(stage) + log(kappa)`.
#' @param by What makes the groups: a name, or terms such as `~ I(kappa > 2)`.
#' @param formula For accuracy, `truth ~ score1 + score2`, where a higher score stands for the
#'   event. For survival, `Surv(time, status) ~ group`, or `~ 1` for everyone.
#' @param threshold A score at or above it is called positive. Named values give one for each score.
#'   A yes/no score needs none.
#' @param times Where to give the survival; by default at a few round times.
#' @return A list of class `ast_table`; see [its methods][format.ast_table]. Its `table` has:
#' \item{ast_describe()}{for each `variable`, `level` and `group`: the `mean` or a level's share,
#'   `low`, `high`, `sd`, `q1`, `median`, `q3`, `n` and `n_bought`. The group "all" is everyone.}
#' \item{ast_accuracy()}{for each `score` and `measure`: the `estimate`, `low` and `high`. The
#'   measures are auc, and at a threshold sensitivity, specificity, ppv, npv and accuracy.
#'   `differences` compares the scores in pairs.}
#' \item{ast_survival()}{for each `group` and `time`: the `survival`, `low` and `high`.}
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(rel ~ histol + age, wilms, 300, "histol", auxiliary = ~instit, seed = 1)
#' ast_describe(fit, ~ age + factor(stage) + histol, by = "rel")
#' ast_accuracy(fit, histol ~ instit)
#' plot(ast_survival(fit, Surv(edrel, rel) ~ histol))
#' @export
ast_describe <- function(x, variables, data = NULL, by = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL) {
  require_arguments(c(x = missing(x), variables = missing(variables)))
  in_arguments(list(variables, by))
  env <- parent.frame()
  terms <- list(variables = table_terms(variables, "variables"), by = table_terms(by, "by"))
  calls <- c(terms$variables, terms$by)
  text <- paste(vapply(calls, name_of, ""), collapse = " + ")
  found <- reanalysis(as_result(x), data, calls, text, env, costly, auxiliary, substitute(subset))
  new_table(engine("describe",
    result = found$result, request = found$request,
    terms = in_frames(terms$variables, found, env), by = in_frames(terms$by, found, env)
  ))
}

#' @rdname ast_describe
#' @export
ast_accuracy <- function(x, formula, data = NULL, threshold = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  parts <- split_formula(formula, TRUE, parent.frame())
  calls <- c(parts$label, added_terms(parts$features), parts$strata)
  found <- reanalysis(
    as_result(x), data, calls, parts$text, parts$env, costly, auxiliary, substitute(subset)
  )
  new_table(engine("accuracy",
    result = found$result, request = found$request, terms = in_frames(calls, found, parts$env),
    threshold = if (is.null(names(threshold))) threshold else as.list(threshold)
  ))
}

#' @rdname ast_describe
#' @export
ast_survival <- function(x, formula, data = NULL, times = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  parts <- estimate_sides(formula, NULL, parent.frame())$parts
  calls <- added_terms(parts$features)
  found <- reanalysis(
    as_result(x), data, c(response(parts), calls), parts$text, parts$env, costly, auxiliary,
    substitute(subset)
  )
  coded <- lapply(found$frames, function(frame) {
    c(
      described(NULL, NULL), list(x = matrix(0, nrow(frame), 0L), high = NULL, intercept = FALSE),
      response_columns(parts$label, parts$specials, frame, parts$env)
    )
  })
  new_table(engine("survival",
    result = found$result, request = found$request, terms = in_frames(calls, found, parts$env),
    coded = coded, times = times
  ))
}

table_terms <- function(given, argument) {
  if (inherits(given, "formula") && length(given) == 2L) {
    return(added_terms(given[[2L]]))
  }
  if (!is.null(given) && !is.character(given)) {
    abort(sprintf("`%s` must be names in quotes, or terms after a tilde.", argument))
  }
  lapply(given, function(term) {
    parsed <- if (grepl("^[[:alnum:]._:]+\\(", term)) tryCatch(str2lang(term), error = nothing)
    parsed %||% as.name(term)
  })
}

# Elsewhere these signs make interactions. Here they would be taken for arithmetic.
added_terms <- function(features) {
  terms <- Filter(function(term) !identical(term, 1), operands(features, "+"))
  for (term in Filter(function(x) is_call_to(x, c("*", ":", "/", "-", "^", "|")), terms)) {
    abort(sprintf("A term must be one column, not `%s`. Wrap arithmetic in `I()`.", name_of(term)))
  }
  terms
}

in_frames <- function(calls, found, env) {
  lapply(found$frames, function(frame) {
    columns <- columns_of(calls, frame, env)
    names(columns) <- sub("^(as\\.)?factor\\(([^,()]*)\\)$", "\\2", names(columns))
    columns
  })
}
