#' A study whose labels take days or months
#'
#' A study is a test kept in one file: ask for rows with [ast_ask()], close R, and come back
#' with their labels. Whatever a call has recorded is on the disk when it returns, and a call
#' that fails records nothing. The same file works from Python.
#'
#' @inheritParams ast_test
#' @param path The study's file. `ast_study_create()` never overwrites one.
#' @param formula,adjust As in [ast_test()]. On opening they are optional: no stored formula is
#'   ever evaluated, so [predict()] needs them again to code factors and transforms.
#' @param ... Other options of [ast_test()], except `oracle` and `resume`. Labels already in
#'   `data` are pilot labels. Give `levels` unless the labels will be 0 and 1.
#' @param columns What the laboratory needs to see beside the ids. Leave out the features, so
#'   that whoever labels stays blind.
#' @param cells As in [ast_test()].
#' @param learner As in [ast_test()]. An [ast_learner()] is not stored, and must be handed over
#'   again on opening; `FALSE` opens without it, for all but new blocks and predictions.
#' @return An `ast_study`. Printing it shows its state and the next step, and
#'   `as.data.frame()` gives its whole ledger.
#' @examplesIf ast_config()$ready
#' path <- tempfile(fileext = ".study")
#' pool <- wilms[names(wilms) != "histol"]
#' ast_study_create(path, histol ~ age + stage, pool, budget = 200, id = "seqno", levels = 1:2)
#' ast_study_open(path)
#' @export
ast_study_create <- function(path, formula, data, budget, ..., columns = character(), id = NULL,
                             adjust = NULL, learner = NULL, cells = NULL, subset = NULL,
                             na.action = getOption("na.action", "na.omit"), seed = NULL) {
  require_arguments(c(
    path = missing(path), formula = missing(formula), data = missing(data), budget = missing(budget)
  ))
  learner <- as_learner(learner)
  options <- in_arguments(list(..., learner = learner))
  model <- build_model(
    formula, data, parent.frame(), substitute(subset), options[["missing"]] %||% na.action, id,
    cells, columns,
    adjust = adjust
  )
  for (name in columns) data_column(model$data, name, "in `columns`")
  engine("study_create",
    path = file_path(path), model = model$request, budget = budget,
    options = options_request(options, model), seed = draw_seed(seed),
    sheet = model$data[setdiff(columns, id)], columns = column(names(model$data)),
    variables = Filter(function(x) NCOL(x) == 1L, model$variables)
  )
  study <- ast_study_open(path, learner)
  study$coding <- model$coding
  study
}

#' @rdname ast_study_create
#' @export
ast_study_open <- function(path, learner = NULL, formula = NULL, adjust = NULL) {
  study <- list(path = file_path(path), learner = as_learner(learner))
  class(study) <- "ast_study"
  opened <- on_study("study_open", study, variables = !is.null(formula))
  study$path <- opened$path
  if (!is.null(formula)) {
    parts <- split_formula(formula, FALSE, parent.frame())
    adjust <- split_adjust(adjust, parent.frame())
    terms <- both_terms(parts, adjust, opened$variables, opened$label)
    design <- suppressWarnings(code_both(terms, opened$variables))
    on_study("study_check_design", study, x = cbind(design$request$x, design$request$adjust$x))
    study$coding <- design$coding
  }
  study
}

file_path <- function(path) if (is.character(path)) path.expand(path) else path

as_study <- function(study) {
  if (is.character(study)) study <- ast_study_open(study)
  if (!inherits(study, "ast_study")) {
    abort("`study` must come from `ast_study_create()` or `ast_study_open()`, or be its path.")
  }
  study
}

on_study <- function(op, study, ...) {
  request <- list(path = study$path, learner = learner_request(study$learner))
  engine(op, study = request, ..., handlers = learner_handlers(study$learner))
}

#' Ask for rows, and record their labels
#'
#' `ast_ask()` gives the same rows until they are answered, and none when the study is over.
#' `ast_tell()` takes a whole block or part of one, in any order, all or nothing. The same label
#' twice is harmless. Labels that come after the test has stopped, or for a failed row, are kept
#' as `late`, and are not evidence.
#'
#' @param study An [ast_study_create()] or [ast_study_open()], or a study's path.
#' @param more `TRUE` sends out one more block while earlier ones are still out, and returns it.
#' @param file A `.csv`, `.tsv` or `.xlsx` file to write the rows to as well.
#' @param labels A vector named by id, or a data frame or file with the id and label columns.
#'   `NA` or a blank means "not back yet", and the word "failed" that the measurement failed.
#' @param failed Ids whose measurement failed. They count against the budget.
#' @return `ast_ask()` gives a data frame of the ids, the chosen columns and a blank label column.
#'   `ast_tell()` gives the study, invisibly, and `ast_result()` an [ast_test()] result.
#' @examplesIf ast_config()$ready
#' pool <- wilms[names(wilms) != "histol"]
#' study <- ast_study_create(tempfile(), histol ~ age + stage, pool, 200, levels = 1:2, seed = 1)
#' rows <- ast_ask(study)
#' rows$histol <- wilms[rownames(rows), "histol"]
#' ast_tell(study, rows)
#' ast_result(study)
#' @export
ast_ask <- function(study, more = FALSE, file = NULL) {
  rows <- on_study("study_ask", as_study(study), more = more, file = file_path(file))
  rows[[ncol(rows)]] <- rep(NA, nrow(rows))
  rownames(rows) <- rows[[1L]]
  rows
}

#' @rdname ast_ask
#' @export
ast_tell <- function(study, labels = NULL, failed = NULL) {
  if (is.data.frame(labels)) {
    table <- Filter(function(x) is.atomic(x) && NCOL(x) == 1L, as.data.frame(labels))
    named <- .row_names_info(labels) > 0L
    labels <- list(table = table, ids = if (named) column(rownames(labels)))
  } else if (!is.null(names(labels))) {
    labels <- unlist(labels)
    labels <- list(values = column(labels), ids = column(names(labels)))
  } else if (is.character(labels) && length(labels) == 1L) {
    labels <- file_path(labels)
  } else {
    labels <- column(labels)
  }
  study <- as_study(study)
  on_study("study_tell", study, labels = labels, failed = column(failed))
  invisible(study)
}

#' @rdname ast_ask
#' @export
ast_result <- function(study) {
  study <- as_study(study)
  new_result(on_study("study_read", study, what = "result"), study$coding, study$learner)
}

#' Amend or check a study
#'
#' * `ast_correct()` changes a label. The old one stays in the ledger, and the summary gives the
#'   p-value both ways. Re-checking only the surprising labels inflates the evidence.
#' * `ast_extend()` raises the budget, which leaves the p-value valid.
#' * `ast_withdraw()` takes rows with no answer yet out of the pool, at no cost.
#' * `ast_verify()` looks for damaged or edited rows, and recomputes the p-value from the ledger.
#'
#' @inheritParams ast_ask
#' @param id,label,reason The row, its right label, and why it changes.
#' @param total The new budget, in all.
#' @param stop_on_reject `FALSE` goes on after a rejection, to narrow the interval.
#' @param ids The rows to take out.
#' @return The study, invisibly; `ast_verify()` gives a list of `ok`, `p.value` and `problems`.
#' @examplesIf ast_config()$ready
#' study <- ast_study_create(tempfile(), y ~ age + stage, wilms, budget = 2, seed = 1)
#' ids <- ast_ask(study)$id
#' ast_tell(study, setNames(c(0, 1), ids))
#' ast_correct(study, ids[1], 1, "the slides were swapped")
#' ast_extend(study, total = 100)
#' ast_withdraw(study, ast_ask(study)$id[1])
#' ast_verify(study)
#' @export
ast_correct <- function(study, id, label, reason) {
  require_arguments(c(id = missing(id), label = missing(label), reason = missing(reason)))
  change_study(study, "correct", list(id = id, label = label, reason = reason))
}

#' @rdname ast_correct
#' @export
ast_extend <- function(study, total, stop_on_reject = NULL) {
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

#' @export
print.ast_study <- function(x, ...) {
  writeLines(on_study("study_read", x, what = "status"))
  invisible(x)
}

#' @export
summary.ast_study <- function(object, ...) summary(ast_result(object))

#' @export
as.data.frame.ast_study <- function(x, ...) on_study("study_read", x, what = "ledger")
