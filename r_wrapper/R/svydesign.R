#' An estimate's sample, for the survey package
#'
#' Makes the two-phase design of an estimate, with the same probabilities and the same raking, so
#' that the labels can serve other analyses. On it, `survey::svyglm()` and `survey::svycoxph()`
#' give the coefficients of the estimate.
#'
#' Their standard errors have the same two parts as ours, but no correction for leverage. With 200
#' labels on `flchain`, ours are about a tenth larger for the focus, and up to 40% for other terms.
#' Their intervals also have more degrees of freedom.
#'
#' The weights are raked for the estimate's own model. For any other, [ast_refit()] is more precise.
#' A term that learns from the data, such as a spline, sees only the labelled rows in `survey`.
#'
#' These are **not valid** on the design or its fits, since they treat the weighted rows as a plain
#' sample: `survival::cox.zph()`, `survival::survdiff()`, the intervals of `survival::survfit()`,
#' `survival::concordance()`'s standard error, `logLik()`, and anything that takes only the rows and
#' their weights. Use [ast_check_hazards()], [ast_survival()] and [anova()][anova.ast_estimate].
#'
#' @param x A result of [ast_estimate()], or such a study.
#' @param data The cohort, with any other variables, matched by id or row name. By default it is the
#'   estimate's own; a study keeps only the variables of its formula, and none of its recruits'.
#' @return A calibrated `survey::twophase()` design. The costly variable holds the labels bought; an
#'   ordinal one as its level's number. The model's other variables are as the estimate had them:
#'   trimmed, and with any gaps filled.
#' @examplesIf ast_config()$ready && requireNamespace("survey", quietly = TRUE)
#' fit <- ast_estimate(rel ~ histol + age, wilms, 200, "histol", auxiliary = ~instit, seed = 1)
#' design <- ast_svydesign(fit)
#' survey::svyglm(rel ~ histol + age, design, family = quasibinomial)
#' @export
ast_svydesign <- function(x, data = NULL) {
  x <- as_result(x)
  if (!is.null(details(x)[["refit"]])) abort("Give the first estimate, and not a refit.")
  if (!inherits(x, "ast_estimate")) {
    abort("`x` must be an estimate. A test buys extreme rows, which no weights make a sample.")
  }
  if (!requireNamespace("survey", quietly = TRUE)) abort("This needs the package survey.")
  phases <- engine("two_phases", result = result_request(x, "x"))
  cohort <- as_fitted(with_labels(cohort_rows(x, data, phases), phases), x, phases)
  cohort$.bought <- !is.na(phases$bought$weight)
  cohort$.probability <- ifelse(cohort$.bought, phases$bought$probability, 1)
  raked <- if (any(cohort$.probability < 1)) paste0(".raked", seq_len(ncol(phases$raking)))
  if (length(raked)) cohort[raked] <- phases$raking
  design <- survey::twophase(
    list(~1, ~1),
    probs = list(NULL, ~.probability), subset = ~.bought, data = cohort, method = "approx"
  )
  if (length(raked)) {
    design <- survey::calibrate(
      design,
      phase = 2, formula = stats::reformulate(raked, intercept = FALSE), calfun = "raking",
      epsilon = 1e-10
    )
  }
  design$call <- match.call()
  design
}

with_labels <- function(cohort, phases) {
  label <- phases$bought$label
  values <- unlist(phases$costly$two_values)
  if (!is.null(phases$threshold)) {
    label <- measurements(cohort[[phases$costly$name]], phases)
  } else if (is.character(values)) {
    label <- factor(label, values)
  }
  with_costly(cohort, phases$costly$name, label)
}

# The numbers behind a threshold's labels: from the ledger, or else from the data.
measurements <- function(given, phases) {
  bought <- phases$bought
  labelled <- !is.na(bought$weight)
  numbers <- bought$measured %||% rep(NA_real_, nrow(bought))
  # A limit such as "<3" lies just beyond its number, and so on its own side of a cut-off at 3.
  beyond <- match(bought$qualifier %||% NA, c("<", NA, ">"), 2L) - 2L
  numbers <- numbers + beyond * 1e-12 * pmax(abs(numbers), 1)
  lacking <- labelled & is.na(numbers)
  if (is.numeric(given)) numbers[lacking] <- given[lacking]
  events <- do.call(phases$threshold[[2L]], list(numbers, phases$threshold[[3L]]))
  if (!isTRUE(all((events == bought$label)[labelled]))) {
    abort(sprintf(paste(
      "Some labels were recorded as `TRUE` or `FALSE`, so their values of `%s` are not known. Give",
      "the measured numbers in `data`."
    ), phases$costly$name))
  }
  numbers
}

# The model's cheap variables with their text trimmed, and their gaps filled as the engine fills.
as_fitted <- function(cohort, x, phases) {
  features <- all.vars(stats::formula(x)[[3L]])
  coding <- details(x)$coding$model
  cheap <- setdiff(intersect(coding$variables %||% features, names(cohort)), phases$costly$name)
  cohort[cheap] <- clean_variables(cohort[cheap], cheap)
  labelled <- !is.na(phases$bought$weight)
  gappy <- Filter(function(name) anyNA(cohort[[name]]), cheap)
  if (!length(gappy)) {
    return(cohort)
  }
  cohort[gappy] <- lapply(cohort[gappy], filled_variable, labelled)
  terms <- coding$terms %||% stats::delete.response(stats::terms(stats::formula(x)))
  theirs <- stats::model.matrix(terms, cohort[labelled, ])
  theirs <- theirs[, utils::tail(seq_len(ncol(theirs)), ncol(phases$x)), drop = FALSE]
  if (!isTRUE(all.equal(theirs, phases$x, 1e-4, check.attributes = FALSE))) {
    abort(sprintf(paste(
      "The estimate filled the gaps of %s term by term, which `survey` cannot repeat for this",
      "formula. Fill them in the data, before the estimate."
    ), toString(gappy)))
  }
  cohort
}

# A number gets its median. Two values, or a factor's indicators, get their means.
filled_variable <- function(values, labelled) {
  gaps <- is.na(values)
  if (!is.factor(values)) {
    typical <- if (length(unique(values[!gaps])) > 2L) stats::median else mean
    return(replace(values, gaps, typical(values[!gaps])))
  }
  if (!any(gaps & labelled)) {
    return(values)
  }
  columns <- stats::contrasts(values)
  columns <- rbind(columns, "(filled)" = colMeans(columns[values[!gaps], , drop = FALSE]))
  values <- factor(replace(as.character(values), gaps, "(filled)"), rownames(columns))
  stats::contrasts(values, ncol(columns)) <- columns
  values
}

# A study keeps the variables of its formula.
own_data <- function(x) {
  own <- details(x)$data
  if (inherits(own, "ast_study")) on_study("study_open", own, variables = TRUE)$variables else own
}

cohort_rows <- function(x, data, phases) {
  own <- own_data(x)
  own <- if (NROW(own) == phases$size) own[phases$positions, , drop = FALSE]
  if (is.null(data)) {
    return(own %||% abort("Give the whole cohort as `data`, with any recruits."))
  }
  data <- all_unlabelled(as_data(data))
  ids <- rownames(data)
  if (!is.null(phases$id_column)) ids <- in_full(data_column(data, phases$id_column, "the `id`"))
  rows <- match(phases$ids, ids)
  lacking <- phases$ids[is.na(rows)]
  if (length(lacking)) abort(sprintf("`data` lacks the rows %s.", toString(lacking, 60)))
  data <- data[rows, , drop = FALSE]
  numbers <- intersect(names(Filter(is.numeric, own)), names(Filter(is.numeric, data)))
  for (name in setdiff(intersect(numbers, all.vars(stats::formula(x))), phases$costly$name)) {
    if (!isTRUE(all.equal(as.vector(own[[name]]), as.vector(data[[name]])))) {
      abort(sprintf(
        "`%s` in `data` is not what the estimate had. Sorting or merging may have changed %s",
        name, "the row names: keep them, or give the estimate an `id`."
      ))
    }
  }
  data
}
