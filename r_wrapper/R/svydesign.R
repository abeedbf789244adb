#' An estimate's sample, for the survey package
#'
#' Makes the two-phase design of an estimate, with the same probabilities and the same raking, so
#' that the labels can serve other analyses. On it, `survey::svyglm()` and `survey::svycoxph()`
#' give the coefficients of the estimate.
#'
#' Their standard errors have the same two parts as ours, but no correction for leverage. With 200
#' labels on `flchain`, ours are about a tenth larger for the focus, and up to 40% for other terms.
#' The gap is larger for a very skewed term. Their intervals also have more degrees of freedom.
#'
#' The design carries any subjects and clusters. With either, it takes the raked weights as given.
#' So its standard errors do not show what raking gained, and can be much larger than ours.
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
#' @return A calibrated `survey::twophase()` design; with subjects or clusters, a
#'   `survey::svydesign()` of the labelled rows. A costly variable holds the labels bought; an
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
  phases <- two_phases(x, data)
  cohort <- as_fitted(phases$cohort, x, phases)
  if (phases$has_subjects || !is.null(phases$clusters)) {
    groups <- phases$clusters %||% phases$units
    cohort[c(".cluster", ".weight")] <- list(match(groups, unique(groups)), phases$bought$weight)
    design <- survey::svydesign(~.cluster, weights = ~.weight, data = cohort[phases$labelled, ])
    design$call <- match.call()
    return(design)
  }
  cohort$.bought <- phases$labelled
  cohort$.probability <- ifelse(cohort$.bought, phases$bought$probability, 1)
  raked <- if (length(phases$raking)) paste0(".raked", seq_len(ncol(phases$raking)))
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

# The engine's account of the sample, with the `cohort`: its rows of `data`, with the labels bought.
two_phases <- function(x, data) {
  result <- result_request(x, "x")
  none <- names_column(NULL)
  first <- engine("first_columns", result = result, costly = none, subset = none, auxiliary = none)
  is_own <- is.null(data) && inherits(details(x)$data, "ast_study")
  given <- as_data(data %||% own_data(x))
  if (!is.null(data)) check_not_sorted(x, given, first$id_column)
  data <- cleaned(given, all.vars(stats::formula(x)), first$costly)
  phases <- engine("two_phases",
    result = result, other_rows = took_subset(x),
    table = if (!is_own) table_request(data, c(first$id_column, first$variables, first$costly))
  )
  phases$labelled <- !is.na(phases$bought$weight)
  phases$cohort <- data[phases$positions, , drop = FALSE]
  for (costly in phases$costlies) phases$cohort[[costly$name]] <- bought_values(costly, phases)
  phases
}

bought_values <- function(costly, phases) {
  is_one <- "label" %in% names(phases$bought)
  prefix <- if (is_one) "" else paste0(costly$name, "_")
  label <- phases$bought[[if (is_one) "label" else costly$name]]
  qualifier <- phases$bought[[paste0(prefix, "qualifier")]]
  if (!is.null(costly$threshold)) {
    measured <- phases$bought[[paste0(prefix, "measured")]] %||% rep(NA_real_, length(label))
    measured <- beyond_limits(measured, qualifier)
    return(measurements(costly, label, measured, phases$cohort[[costly$name]]))
  }
  if (costly$type == "numeric") {
    return(beyond_limits(label, qualifier))
  }
  levels <- unlist(costly$levels)
  if (costly$type == "ordinal") {
    return(match(label, levels))
  }
  if (is.character(levels) || costly$type == "nominal") factor(label, levels) else label
}

# A limit such as "<3" lies just beyond its number, and so on its own side of a cut-off at 3.
beyond_limits <- function(numbers, qualifier) {
  beyond <- match(qualifier %||% NA, c("<", NA, ">"), 2L) - 2L
  numbers + beyond * 1e-12 * pmax(abs(numbers), 1)
}

# The numbers behind a threshold's labels: from the ledger, or else as `given` in the data.
measurements <- function(costly, label, numbers, given) {
  labelled <- !is.na(label)
  lacking <- labelled & is.na(numbers)
  if (is.numeric(given)) numbers[lacking] <- given[lacking]
  events <- do.call(costly$threshold[[2L]], list(numbers, costly$threshold[[3L]]))
  if (!isTRUE(all((events == label)[labelled]))) {
    abort(sprintf(paste(
      "Some labels were recorded as `TRUE` or `FALSE`, so their values of `%s` are not known. Give",
      "the measured numbers in `data`."
    ), costly$name))
  }
  numbers
}

# The model's cheap variables with their text trimmed, and their gaps filled as the engine fills.
as_fitted <- function(cohort, x, phases) {
  features <- all.vars(stats::formula(x)[[3L]])
  coding <- details(x)$coding$model
  cheap <- setdiff(intersect(coding$variables %||% features, names(cohort)), costly_names(phases))
  cohort[cheap] <- clean_variables(cohort[cheap], cheap)
  labelled <- phases$labelled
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
