#' A study whose labels take days or months
#'
#' A study is a test or an estimate kept in one file: ask for rows with [ast_ask()], close R, and
#' come back with their labels. Whatever a call has recorded is on the disk when it returns, and a
#' call that fails records nothing. The same file works from Python.
#'
#' @inheritParams ast_test
#' @param path The study's file. `ast_study_create()` never overwrites one.
#' @param formula,adjust As in [ast_test()]. On opening they are optional: no stored formula is
#'   ever evaluated, so [predict()] needs them again to code factors and transforms.
#' @param ... Other options of [ast_test()], or with `costly` of [ast_estimate()], except `oracle`
#'   and `resume`. Labels already in `data` are pilot labels. Give `levels` or `label_type` unless
#'   it is a test whose labels will be 0 and 1.
#' @param columns What the laboratory needs to see beside the ids. Leave out the features, so
#'   that whoever labels stays blind.
#' @param costly,auxiliary With `costly` the study is an estimate, and takes the options of
#'   [ast_estimate()]. A costly variable that is not in the formula is recorded too, for a later
#'   refit, and no plate waits for it.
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
                             na.action = getOption("na.action", "na.omit"), seed = NULL,
                             costly = NULL, auxiliary = NULL) {
  require_arguments(c(
    path = missing(path), formula = missing(formula), data = missing(data), budget = missing(budget)
  ))
  learner <- as_learner(learner)
  options <- in_arguments(list(..., learner = learner, costly = costly))
  missing <- options[["missing"]] %||% na.action
  if (is.null(costly)) {
    if (!is.null(auxiliary)) options$auxiliary <- TRUE # The engine says why not.
    model <- build_model(
      formula, data, parent.frame(), substitute(subset), missing, id, cells, columns,
      adjust = adjust, by_level = has_odds_ratios(options, adjust)
    )
  } else {
    options <- estimate_options(c(options, list(adjust = adjust)))
    model <- build_estimate(
      formula, data, parent.frame(), options, substitute(subset), missing, id, auxiliary,
      as.character(columns)
    )
  }
  model$request$by_all_rows <- column(c(
    character(), terms_by_all_rows(model$coding, model$variables),
    strata_by_all_rows(model$parts, model$data)
  ))
  for (name in columns) data_column(model$data, name, "in `columns`")
  engine("study_create",
    path = file_path(path), model = model$request, budget = budget,
    options = options_request(options, model), seed = draw_seed(seed),
    sheet = model$data[setdiff(columns, id)], columns = column(names(model$data)),
    variables = Filter(function(x) NCOL(x) == 1L, model$variables)
  )
  study <- ast_study_open(path, learner)
  study$coding <- model$coding
  lines <- strsplit(on_study("study_read", study, what = "promise"), "\n")[[1L]]
  message(paste(c(strwrap(lines[1L]), lines[-1L]), collapse = "\n"))
  study
}

#' @rdname ast_study_create
#' @export
ast_study_open <- function(path, learner = NULL, formula = NULL, adjust = NULL, auxiliary = NULL) {
  study <- list(path = file_path(path), learner = as_learner(learner))
  class(study) <- "ast_study"
  study$path <- on_study("study_open", study, variables = FALSE)$path
  if (!is.null(formula)) {
    study$coding <- study_coding(study, formula, adjust %||% auxiliary, parent.frame())
  }
  study
}

# The study's own coding, from its formulas as the user hands them over again.
study_coding <- function(study, formula, adjust, env) {
  opened <- on_study("study_open", study, variables = TRUE)
  if (!is.null(opened$costly)) {
    sides <- estimate_sides(formula, adjust, env)
    terms <- estimate_terms(sides, opened$variables, costly_names(opened$costly), opened$reserved)
    coded <- suppressWarnings(code_estimate(sides$parts, terms, opened$variables, opened$costly))
    x <- code_new_data(coded$coding, opened$variables)
    on_study("study_check_design", study, x = x, last = TRUE)
    return(c(coded$coding, list(by_all_rows = terms_by_all_rows(coded$coding, coded$variables))))
  }
  parts <- split_formula(formula, FALSE, env)
  terms <- both_terms(parts, split_adjust(adjust, env), opened$variables, opened$label)
  # Format 2 kept a factor's contrasts for odds ratios, and a staged test may have levels.
  for (by_level in c(opened$odds_ratios, !opened$odds_ratios)) {
    design <- suppressWarnings(code_both(terms, opened$variables, by_level = by_level))
    x <- cbind(design$request$x, design$request$adjust$x)
    if (on_study("study_check_design", study, x = x, last = by_level != opened$odds_ratios)) break
  }
  c(design$coding, list(by_all_rows = terms_by_all_rows(design$coding, design$data)))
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
#' as `late` with a warning, and are not evidence.
#'
#' @param study An [ast_study_create()] or [ast_study_open()], or a study's path.
#' @param more `TRUE` sends out one more block while earlier ones are still out, and returns it.
#' @param file A `.csv`, `.tsv` or `.xlsx` file to write the rows to as well.
#' @param labels A vector named by id, or a data frame or file with the id and label columns.
#'   `NA` or a blank means "not back yet", and the word "failed" that the measurement failed.
#'   Under a threshold, as in `I(crp > 3)`, give the measured numbers. Several costly variables
#'   have a column each, and may come back apart. `failed`, `label` and `recode` may then be lists
#'   named by variable.
#' @param failed Ids whose measurement failed, whatever remark the table has for them. They count
#'   against the budget.
#' @param id,label What the table calls these two columns, if not as the study does.
#' @param ignore Ids in the table that are not the study's, such as control wells.
#' @param sheet A workbook's sheet, by name or by position.
#' @param recode What words stand for, as in `c(Undetermined = ">40")`.
#' @param replicates `"mean"` or `"median"`, to combine several numbers for one id. Under a
#'   threshold, those that agree need no rule. The ledger keeps each.
#' @return `ast_ask()` gives a data frame of the ids, the chosen columns and a blank label column.
#'   `ast_tell()` gives the study, invisibly, and `ast_result()` the test or the estimate.
#' @examplesIf ast_config()$ready
#' pool <- wilms[names(wilms) != "histol"]
#' study <- ast_study_create(tempfile(), histol ~ age + stage, pool, 200, levels = 1:2, seed = 1)
#' rows <- ast_ask(study)
#' rows$histol <- wilms[rownames(rows), "histol"]
#' ast_tell(study, rows)
#' ast_result(study)
#' @export
ast_ask <- function(study, more = FALSE, file = NULL) {
  reply <- on_study("study_ask", as_study(study), more = more, file = file_path(file))
  rows <- reply$rows
  rows[reply$labels] <- list(rep(NA, nrow(rows)))
  rownames(rows) <- in_full(rows[[1L]])
  rows
}

#' @rdname ast_ask
#' @export
ast_tell <- function(study, labels = NULL, failed = NULL, id = NULL, label = NULL, ignore = NULL,
                     sheet = NULL, recode = NULL, replicates = NULL) {
  labels <- labels_request(labels)
  study <- as_study(study)
  failed <- if (is.vector(failed, "list")) lapply(failed, column) else column(failed)
  on_study("study_tell", study, labels = labels, options = list(
    failed = failed, id = id, label = by_variable(label), ignore = column(ignore),
    sheet = if (is.numeric(sheet)) sheet - 1L else sheet, replicates = replicates,
    recode = if (is.list(recode)) lapply(recode, by_variable) else by_variable(recode)
  ))
  invisible(study)
}

labels_request <- function(labels) {
  if (is.data.frame(labels)) {
    table <- plain_columns(as.data.frame(labels))
    ids <- if (.row_names_info(labels) > 0L) column(rownames(labels))
    list(table = table, ids = ids, meanings = all_meanings(table))
  } else if (is.list(labels) && length(labels) && all(lengths(lapply(labels, names)) > 0L)) {
    by_id <- function(x) stats::setNames(as.list(x), in_full(names(x)))
    list(by_variable = lapply(labels, by_id))
  } else if (!is.null(names(labels))) {
    labels <- unlist(labels)
    list(values = column(labels), ids = column(in_full(names(labels))), meanings = meanings(labels))
  } else if (is.character(labels) && length(labels) == 1L) {
    file_path(labels)
  } else {
    column(labels)
  }
}

#' @rdname ast_ask
#' @export
ast_result <- function(study) {
  study <- as_study(study)
  coding <- coding_from_4(study$coding)
  new_result(on_study("study_read", study, what = "result"), coding, study$learner, study)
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

#' @export
plot.ast_study <- function(x, ...) {
  result <- ast_result(x)
  both <- length(result[["estimate"]]) > 0L
  if (both && all(graphics::par("mfrow") == 1L)) { # A layout of the user's own is left as it is.
    saved <- graphics::par(mfrow = c(2L, 1L))
    on.exit(graphics::par(saved))
  }
  plot(result, ...)
  if (both) plot(ast_effects(result))
  invisible(x)
}

#' @export
coef.ast_study <- function(object, ...) stats::coef(ast_result(object))

#' @export
confint.ast_study <- function(object, ...) stats::confint(ast_result(object), ...)

#' @export
vcov.ast_study <- function(object, ...) stats::vcov(ast_result(object))

#' @exportS3Method generics::tidy
tidy.ast_study <- function(x, ...) generics::tidy(ast_result(x), ...) # nolint: object_name_linter.

#' @exportS3Method generics::glance
glance.ast_study <- function(x, ...) generics::glance(ast_result(x)) # nolint: object_name_linter.
