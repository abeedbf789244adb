#' Tables for the paper: Table 1, accuracy, survival and cumulative incidence
#'
#' Each estimates what the whole cohort would give, from the labels already bought. What is cheap
#' comes from everyone. The intervals rest on large samples.
#'
#' `ast_describe()` is Table 1. `ast_accuracy()` says how well scores tell a truth of two or more
#' classes; either may be costly. `ast_survival()` gives Kaplan and Meier's curves, and
#' `ast_incidence()` Aalen and Johansen's, for competing events. Groups may be costly. A group with
#' fewer than five bought rows is missing, and a note says so.
#'
#' @inheritParams ast_refit
#' @param variables Names, or terms such as `~ age + factor(stage) + log(kappa)`.
#' @param by What makes the groups: a name, or terms such as `~ I(kappa > 2)`.
#' @param formula For accuracy, `truth ~ score1 + score2`, where a higher score stands for the
#'   event; with more than two classes, a score is the class that it calls. For survival,
#'   `Surv(time, status) ~ group`, or `~ 1` for everyone. For incidence, the status is a factor
#'   whose first level is censoring, or whole numbers with 0 for censoring.
#' @param threshold A score at or above it is called positive. Named values give one for each score.
#'   A yes/no score needs none.
#' @param times Where to give the curves' values; by default at a few round times.
#' @return A list of class `ast_table`; see [its methods][format.ast_table]. Its `table` has:
#' \item{ast_describe()}{for each `variable`, `level` and `group`: the `mean` or a level's share,
#'   `low`, `high`, `sd`, `q1`, `median`, `q3`, `n` and `n_bought`. The group "all" is everyone.}
#' \item{ast_accuracy()}{for each `score` and `measure`: the `estimate`, `low` and `high`. The
#'   measures are auc, and at a threshold sensitivity, specificity, ppv, npv, accuracy, f1 and
#'   kappa. More than two classes have accuracy, kappa and the macro f1, and by `class` sensitivity,
#'   ppv and f1. With `by` there is a `group`. `differences` compares the scores in pairs, and the
#'   groups. `confusion` has the cohort's estimated counts; `plot(x, term = "confusion")` draws it.}
#' \item{ast_survival()}{for each `group` and `time`: the `survival`, `low` and `high`.}
#' \item{ast_incidence()}{for each `group`, `cause` and `time`: the `incidence`, `low` and `high`.}
#' @seealso [ast_marginal()]
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(rel ~ histol + age, wilms, 300, "histol", auxiliary = ~instit, seed = 1)
#' ast_describe(fit, ~ age + factor(stage) + histol, by = "rel")
#' ast_accuracy(fit, histol ~ instit)
#' plot(ast_survival(fit, Surv(edrel, rel) ~ histol))
#' @export
ast_describe <- function(x, variables, data = NULL, by = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), variables = missing(variables)))
  in_arguments(list(variables, by))
  env <- parent.frame()
  terms <- list(variables = table_terms(variables, "variables"), by = table_terms(by, "by"))
  calls <- c(terms$variables, terms$by)
  text <- paste(vapply(calls, name_of, ""), collapse = ", ")
  found <- reanalysis(as_result(x), data, calls, text, env, common_arguments(environment()))
  new_table(engine("describe",
    result = found$result, request = found$request,
    terms = in_frames(terms$variables, found, env), by = in_frames(terms$by, found, env)
  ))
}

#' @rdname ast_describe
#' @export
ast_accuracy <- function(x, formula, data = NULL, threshold = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL, by = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  parts <- split_formula(formula, TRUE, parent.frame())
  calls <- c(parts$label, added_terms(parts$features), parts$strata)
  by <- table_terms(in_arguments(by), "by")
  text <- paste(c(parts$text, vapply(by, name_of, "")), collapse = ", ")
  given <- common_arguments(environment())
  found <- reanalysis(as_result(x), data, c(calls, by), text, parts$env, given)
  reply <- engine("accuracy",
    result = found$result, request = found$request, terms = in_frames(calls, found, parts$env),
    by = in_frames(by, found, parts$env), threshold = by_variable(threshold)
  )
  if (!is.null(reply$confusion)) dimnames(reply$confusion) <- reply$classes
  new_table(reply[names(reply) != "classes"])
}

#' @rdname ast_describe
#' @export
ast_survival <- function(x, formula, data = NULL, times = NULL, costly = NULL, auxiliary = NULL,
                         subset = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  over_time("survival", x, formula, data, times, common_arguments(environment()), parent.frame())
}

#' @rdname ast_describe
#' @export
ast_incidence <- function(x, formula, data = NULL, times = NULL, costly = NULL, auxiliary = NULL,
                          subset = NULL, subject = NULL, cluster = NULL) {
  require_arguments(c(x = missing(x), formula = missing(formula)))
  over_time("incidence", x, formula, data, times, common_arguments(environment()), parent.frame())
}

over_time <- function(what, x, formula, data, times, given, env) {
  parts <- estimate_sides(formula, NULL, env)$parts
  calls <- added_terms(parts$features)
  given$clusters <- parts$clusters
  found <- reanalysis(as_result(x), data, c(response(parts), calls), parts$text, parts$env, given)
  parts$features <- 1
  new_table(engine("over_time",
    result = found$result, request = found$request, terms = in_frames(calls, found, parts$env),
    coded = code_copies(parts, found)$coded, times = times, what = what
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

# All terms in the completed cohort; and in each copy those that may differ, named by their places.
in_frames <- function(calls, found, env) {
  columns <- columns_of(calls, found$frames[[1L]], env)
  names(columns) <- sub("^(as\\.)?factor\\(([^,()]*)\\)$", "\\2", names(columns))
  for (j in which(vapply(columns, inherits, NA, "difftime"))) {
    columns[[j]] <- as.double(columns[[j]], units = "days")
    names(columns)[j] <- paste0(names(columns)[j], ", days")
  }
  places <- which(vapply(calls, function(call) any(all.vars(call) %in% found$costly), NA))
  copies <- lapply(found$frames[-1L], function(frame) {
    stats::setNames(columns_of(calls[places], frame, env), places)
  })
  c(list(columns), copies)
}
