#' The regression that measuring everyone would give
#'
#' Estimates a logistic, linear, Poisson or Cox regression, a prevalence or a mean, where some
#' variables are costly. [ast_refit()] fits any other model to the same labels.
#'
#' Rows are drawn at random, each as likely as its label is expected to matter. The
#' weighted fit estimates what the same model on everyone would give, whether or not that model is
#' true. Its intervals rest on large samples, and hold at the end or at a stop for `width`.
#'
#' @inheritParams ast_test
#' @param formula `y ~ terms`; `Surv(time, status) ~ terms` for a Cox model; or `y ~ 1` for a
#'   prevalence, a mean or the shares of classes. It may have `offset()` and `cluster()`, and for
#'   Cox `strata()` and `Surv(start, stop, status)`.
#' @param data The whole cohort, as a data frame or the path of a file.
#' @param budget The most labels to buy, failed ones too. With 0, a sample that exists is analysed
#'   as it is.
#' @param costly The names of up to ten variables that are bought together, on either side of the
#'   formula. A number may be plain, under `log`, `log2`, `log10`, `log1p` or `sqrt`, or have a
#'   threshold, as in `I(crp > 3)`. Classes may be in any form.
#' @param oracle A function that takes rows of `data` and returns the plain variable for each, as
#'   in [ast_test()]. For several variables it returns a data frame. Without an oracle the column
#'   is replayed: it is revealed only where bought.
#' @param proxy The column of a cheap reading of the costly variable itself: the same classes, the
#'   event's probability, a number on the same scale, or a column of probabilities for each class.
#'   It steers from the first plate on. A wrong proxy costs precision only.
#' @param probability For labels that exist already: the column of each row's chance of having been
#'   measured.
#' @param sampling_strata Or else the groups that those labels were drawn within, at random: `~rel`
#'   for a case-cohort study, `~1` for a simple random sample. With neither option, labels that
#'   exist stand for themselves alone.
#' @param subject The column whose rows share one label, such as `~patient`. Subjects are then what
#'   is bought and counted, and an oracle gets the first row of each.
#' @param cluster The column whose rows, or subjects, are not independent, such as `~centre`.
#' @param auxiliary Cheap terms that predict the costly variable and stay out of the model, such as
#'   `~ instit`. A gap in one is always filled.
#' @param family `"binomial"`, `"gaussian"`, `"poisson"` or `"cox"`; by default it goes by the
#'   outcome. One with 3 to 9 values needs it. Poisson gives rate ratios, or for a yes/no outcome
#'   with no offset, risk ratios.
#' @param focus The term to make precise, or several; by default the costly term, or else the first.
#' @param width Stop once the focus's interval in [ast_effects()] is this narrow: its upper end over
#'   its lower for a ratio, else their difference.
#' @param label_type `"binary"`, `"ordinal"`, `"numeric"` or `"nominal"`; needed where neither the
#'   data, `levels` nor the formula tell. With several costly variables, this, `levels` and `proxy`
#'   are lists named by variable.
#' @param alpha One less the intervals' coverage.
#' @param batch_size Rows per plate; by default an eighth of the budget, and at least 10.
#' @param na.action For rows with missing terms: `na.omit`, `na.fail` or `"impute"`.
#' @param seed A whole number; by default one is drawn, so [set.seed()] works too.
#' @return A list of class `ast_estimate`; see [its methods][summary.ast_estimate]. Until there is
#'   an estimate, its figures are `NA`.
#' \item{coefficients, df}{as from [glm()]; and Satterthwaite's degrees of freedom for each}
#' \item{worth}{the size of a random sample that would be as precise for the focus}
#' \item{stop_reason}{"narrow enough", "budget", "pool exhausted" or "still running"}
#' \item{n_labels, trajectory}{labels bought, failed ones too; and a row for each}
#' \item{design, family, focus, alpha, budget, label_type, levels, seed}{as used}
#' \item{unread}{by id, answers of the oracle that were not understood}
#' @references Breslow, N. E. and others (2009). Using the whole cohort in the analysis of
#'   case-cohort data. *American Journal of Epidemiology* 169, 1398-1405.
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(rel ~ histol + stage + age, wilms, 200,
#'   costly = "histol", proxy = ~instit, seed = 1
#' )
#' fit
#'
#' # A prevalence
#' ast_estimate(histol ~ 1, wilms, 200, "histol", proxy = ~instit, auxiliary = ~rel, seed = 1)
#'
#' # A case-control sample that exists
#' cohort <- transform(wilms, histol = ifelse(rel == 1 | seqno %% 6 == 0, histol, NA))
#' ast_estimate(rel ~ histol + age, cohort, 0, "histol", sampling_strata = ~rel)
#' @export
ast_estimate <- function(formula, data, budget, costly, oracle = NULL, ..., auxiliary = NULL,
                         family = NULL, focus = NULL, width = NULL, label_type = NULL, alpha = 0.05,
                         batch_size = NULL, id = NULL, levels = NULL, resume = NULL, subset = NULL,
                         na.action = getOption("na.action", "na.omit"), seed = NULL,
                         proxy = NULL, probability = NULL, sampling_strata = NULL, subject = NULL,
                         cluster = NULL) {
  if (!missing(formula)) check_order(formula, "ast_estimate")
  require_arguments(c(
    formula = missing(formula), data = missing(data), budget = missing(budget),
    costly = missing(costly)
  ))
  options <- estimate_options(list(
    ...,
    costly = costly, family = family, focus = focus, width = width, label_type = label_type,
    alpha = alpha, batch_size = batch_size, levels = levels, proxy = proxy,
    probability = probability, sampling_strata = sampling_strata, subject = subject,
    cluster = cluster
  ))
  if (isTRUE(budget == 0)) seed <- seed %||% 0L # Nothing is drawn, so the analysis should repeat.
  model <- build_estimate(
    formula, data, parent.frame(), options, substitute(subset),
    options[["missing"]] %||% na.action, id, auxiliary,
    resume = resume
  )
  buy(model, budget, options, oracle, seed, resume, NULL, match.call())
}

# A family may be given as glm() takes it.
estimate_options <- function(options) {
  options <- in_arguments(options)
  family <- if (is.function(options$family)) options$family() else options$family
  if (inherits(family, "family")) {
    name <- sub("^quasi(.)", "\\1", family$family) # The variance is robust anyway.
    usual <- family$link %in% c(binomial = "logit", gaussian = "identity", poisson = "log")[name]
    options$family <- if (usual) name else sprintf("%s(%s)", family$family, family$link)
  }
  for (name in intersect(names(options), c("proxy", "probability", "subject", "cluster"))) {
    options[name] <- list(column_names(options[[name]]))
  }
  options$costly <- column_names(options$costly)
  for (name in intersect(names(options), c("proxy", "label_type"))) {
    options[name] <- list(by_variable(options[[name]]))
  }
  strata <- options[["sampling_strata"]]
  if (inherits(strata, "formula")) strata <- deparse1(strata[[length(strata)]])
  if (!is.null(strata)) options$sampling_strata <- paste(sub("^\\s*~", "", strata), collapse = "+")
  if (!is.null(options[["adjust"]])) options$adjust <- TRUE # The engine says why not.
  options
}

# A named vector would lose its names on the way to the engine.
by_variable <- function(given) if (is.null(names(given))) given else as.list(given)
