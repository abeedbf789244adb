#' Amend or check a study
#'
#' * `ast_correct()` changes a label, or a failure recorded by mistake. The old answer stays in
#'   the ledger, and the summary gives the p-value both ways. Re-checking only the surprising
#'   labels inflates the evidence.
#' * `ast_void()` makes a label a failure, as when quality control fails later. It is disclosed
#'   in the same way.
#' * `ast_extend()` raises the budget, which leaves the p-value valid. The staged test enlarges
#'   the stages not yet asked for; with planned looks for one effect, the budget cannot change.
#'   After a stop for futility, `ast_extend(study)` goes on.
#' * `ast_withdraw()` takes rows with no answer yet out of the pool, at no cost.
#' * `ast_verify()` looks for damaged or edited rows, and recomputes the p-value from the ledger.
#'
#' @inheritParams ast_ask
#' @param id,label,reason The row, its right label, and why it changes.
#' @param variable With several costly variables, the one that changes. Without it, `ast_void()`
#'   voids all that are recorded.
#' @param total The new budget, in all. It may be left out with `stop_on_reject`.
#' @param stop_on_reject `FALSE` goes on after a rejection, to narrow the interval.
#' @param ids The rows to take out.
#' @return The study, invisibly; `ast_verify()` gives a list of `ok`, `p.value` and `problems`.
#' @examplesIf ast_config()$ready
#' study <- ast_study_create(tempfile(), y ~ age + stage, wilms, budget = 2, seed = 1)
#' ids <- ast_ask(study)$id
#' ast_tell(study, setNames(c(0, 1), ids))
#' ast_correct(study, ids[1], 1, "the slides were swapped")
#' ast_void(study, ids[2], "the control failed")
#' ast_extend(study, total = 100)
#' ast_withdraw(study, ast_ask(study)$id[1])
#' ast_verify(study)
#' @export
ast_correct <- function(study, id, label, reason, variable = NULL) {
  require_arguments(c(id = missing(id), label = missing(label), reason = missing(reason)))
  change_study(study, "correct", list(id = id, label = label, reason = reason, variable = variable))
}

#' @rdname ast_correct
#' @export
ast_void <- function(study, id, reason, variable = NULL) {
  require_arguments(c(id = missing(id), reason = missing(reason)))
  change_study(study, "void", list(id = id, reason = reason, variable = variable))
}

#' @rdname ast_correct
#' @export
ast_extend <- function(study, total, stop_on_reject = NULL) {
  if (missing(total)) total <- NULL
  change_study(study, "extend", list(total = total, stop_on_reject = stop_on_reject))
}

#' @rdname ast_correct
#' @export
ast_withdraw <- function(study, ids) change_study(study, "withdraw", list(ids = column(ids)))

change_study <- function(study, change, arguments) {
  study <- as_study(study)
  on_study("study_change", study, change = change, arguments = arguments)
  invisible(study)
}

#' @rdname ast_correct
#' @export
ast_verify <- function(study) {
  found <- on_study("study_read", as_study(study), what = "verify")
  list(ok = found$ok, p.value = found$pvalue %||% NA_real_, problems = as.character(found$problems))
}

#' Add recruits to a study
#'
#' New rows may join at any time, also once the pool is exhausted, and the evidence carries on.
#' With `spending`, they may join only until the last look's rows are chosen.
#' They are coded as the first rows were, with the same splines, levels and standard deviations.
#' A new stratum is fine. A known id, a new level of a term, or a row that comes with its label
#' is an error, and then nothing is added. The study's `subset` is not applied to them.
#'
#' @inheritParams ast_ask
#' @param data The new rows, as a data frame or the path of a file.
#' @param formula,adjust,auxiliary The study's own again. They are needed only where terms or strata
#'   are computed, as in `poly(age, 2)`, since no stored formula is ever evaluated.
#' @return The study, invisibly.
#' @examplesIf ast_config()$ready
#' pool <- wilms[names(wilms) != "histol"]
#' study <- ast_study_create(tempfile(), histol ~ age + stage, pool[1:500, ], 100, id = "seqno")
#' ast_add(study, pool[501:800, ])
#' @export
ast_add <- function(study, data, formula = NULL, adjust = NULL, auxiliary = NULL) {
  require_arguments(c(study = missing(study), data = missing(data)))
  study <- as_study(study)
  wanted <- on_study("study_columns", study)
  data <- as_data(data, wanted$names, verbatim = wanted$verbatim)
  coding <- coding_from_4(study$coding)
  strata <- fitted <- NULL
  if (!is.null(formula)) {
    coding <- study_coding(study, formula, adjust %||% auxiliary, parent.frame())
    parts <- split_formula(formula, FALSE, parent.frame())
    strata <- strata_values(parts, cleaned(data, unlist(lapply(parts$strata, all.vars))))
    fitted <- strata_by_all_rows(parts, all_unlabelled(data))
  }
  on_study("study_add", study,
    data = plain_columns(data), row_names = column(row_names(data)), strata = strata,
    x = if (wanted$computed && !is.null(coding) && nrow(data)) code_new_data(coding, data),
    meanings = all_meanings(data), by_all_rows = column(c(character(), coding$by_all_rows, fitted))
  )
  invisible(study)
}
