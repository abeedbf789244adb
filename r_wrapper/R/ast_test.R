#' Active sequential two-sample test
#'
#' Tests whether cheap features tell anything about a costly label, and can estimate
#' adjusted odds ratios. It picks the rows to label, and stops as soon as the evidence suffices.
#' By default the p-value and the intervals are valid however often they are looked at. The
#' other designs hold at planned looks, and need fewer labels.
#'
#' The null is that the label does not depend on the tested terms, given any strata and
#' adjusters. The test needs one row per subject. Terms are tested jointly: `y ~ memory + age`
#' is not adjusted for age, but `y ~ memory` with `adjust = ~ age` is.
#'
#' If the oracle fails or is interrupted, no label is lost: see [ast_last_result()].
#'
#' @param formula `label ~ terms`, or `label ~ terms | strata`.
#' @param data A data frame with a row for each subject, or the path of a file: CSV, Excel,
#'   SPSS, Stata, SAS or Parquet.
#' @param budget The most labels to buy, start-up and failed ones too.
#' @param oracle A function that takes rows of `data` and returns a label for each, `NA` where
#'   the measurement failed: in the rows' order, or named by id or row name, or as a table with
#'   the id and label columns. Labels already in `data` then only train the learner. Without an
#'   oracle the test is a replay: the label column is revealed only where queried.
#' @param ... Only `missing`, the Python spelling of `na.action`. What follows must be named.
#' @param design `"anytime"` may be looked at and extended at any time. `"planned"` tests one effect
#'   at planned looks, and rests on large samples. `"staged"` tests any dependence at planned looks;
#'   it is exact, strong even on one plate, and takes strata but no `adjust`. A design that cannot
#'   take the other options is refused. By default it is `"anytime"`; but with `spending` it is
#'   `"planned"`, or `"staged"` if there are several tested columns or `effect = "any"`.
#' @param adjust Terms to adjust for, such as `~ age + sex`. A dot in `formula` leaves them out.
#' @param effect `"any"` looks for a dependence of any shape. `"odds_ratio"` assumes linear log
#'   odds and estimates them, for up to ten columns. That is the default in the planned design, and
#'   with `adjust`, `margin` or a one-sided `alternative`. `"slope"` takes its place for a number or
#'   a grade, in the planned design only.
#' @param alternative `"two.sided"`, or for one tested column `"greater"` or `"less"`.
#' @param margin An odds ratio above 1, per SD or between two values. The test also stops once
#'   effects that large are ruled out. It needs one tested column.
#' @param spending How the planned and the staged design spend alpha over their looks.
#'   `"obrien-fleming"`, their default, needs the smaller budget; `"pocock"` stops sooner in a large
#'   one.
#' @param looks At most so many planned looks, evenly spread; or the labels bought at each,
#'   as in `c(24, 48, 96)`. By default ten for one effect. The staged test has one for each plate of
#'   16 or more, and else four, of at least 16 labels each.
#' @param futility With planned looks: from half the budget on, stop once the conditional power is
#'   below this, such as 0.1. You may still go on, with `resume`.
#' @param label_type `"binary"`, `"ordinal"`, `"numeric"` or `"nominal"`. By default numeric under
#'   `log` and its kin, or for a column of ten or more values that are not all whole; else binary.
#'   Only the staged test takes `"nominal"`, for k groups.
#' @param alpha The level of the test.
#' @param method `"adaptive"`, or one of the paper's: `"bimodal"`, `"passive"`, `"partition"`.
#' @param learner `"mixture"`, `"logistic"`, `"svm"`, `"knn"` or an [ast_learner()]. By default
#'   `"mixture"` for the adaptive method, else `"logistic"`.
#' @param batch_size Rows per block, such as the wells of a plate. The adaptive method needs at
#'   least 2, its default; the others default to 1. The staged test's default is a whole stage.
#' @param n_init Random start-up labels: by default 0 for the adaptive method, else 10.
#' @param id The name of the column of ids; by default the row names.
#' @param levels The label's two values, the event last; by default a factor's order, or sorted.
#'   Needed for a binary label with no column, unless it is 0 and 1 or logical. For an
#'   ordinal label, its grades, lowest first.
#' @param stop_on_reject `FALSE` spends the whole budget, for a smaller p-value and a narrower
#'   interval.
#' @param resume A result on the same data to go on from, with its evidence and its seed.
#' @param cells,rates For `"partition"`: a column's name, a cell for each row, or a number of
#'   k-means cells; and each cell's event rate, only if it is truly known.
#' @param subset Which rows to use, as in [lm()].
#' @param na.action For rows with missing features: `na.omit`, `na.fail`, `"impute"`, or a
#'   function like the first two. It never sees the label.
#' @param seed A whole number; by default one is drawn, so [set.seed()] works too. Fix it in
#'   advance: if you try several and report the smallest p-value, it is no longer valid.
#' @param subject,cluster A test refuses both, and says what to do instead. [ast_estimate()] takes
#'   them.
#' @return A list of class `c("ast_test", "htest")`; see [its methods][summary.ast_test].
#' \item{p.value, pvalues}{the p-value: final, and label by label}
#' \item{evalue, statistic, w}{`evalue` and `statistic` are the same number, and `w`, the paper's
#'   statistic, is 1 / `evalue`. With `spending` there is no e-value, and the statistic is z}
#' \item{looks}{with `spending`: `labels`, `z`, `boundary`, `alpha_spent` and `conditional_power`,
#'   for the looks to come too. The staged test adds `stage_pvalue`}
#' \item{conditional_power}{with `spending`: the chance of rejecting by the end, under the effect
#'   for which the design has 80% power}
#' \item{reject, stop_reason}{the decision; and "rejected", "within margin", "futile",
#'   "budget", "pool exhausted" or "still running"}
#' \item{within_margin}{whether effects as large as the margin are ruled out}
#' \item{estimate, conf.int, null.value, alternative}{as in [fisher.test()], where there are odds
#'   ratios; see [ast_effects()]}
#' \item{n_labels, stopping_time}{labels bought; and those up to the rejection, else `NA`}
#' \item{trajectory}{a row for each label: `id`, `label`, `phase`, `block`, `prob` (of the event,
#'   as written before the label), `log_evalue` and `pvalue`; and where they apply `pair`, `bet`
#'   and `stratum`}
#' \item{seed}{what reproduces the run under the same version and kind of processor}
#' \item{design, alpha, budget, label_type, levels}{as used; the design is "anytime", "planned"
#'   or "staged"}
#' \item{unread}{by id, answers of the oracle that were not understood}
#' @references Li and others (2024). Active sequential two-sample testing. *Transactions on
#'   Machine Learning Research*.
#' @examplesIf ast_config()$ready
#' result <- ast_test(histol ~ age + stage + rel, wilms, budget = 200, seed = 1)
#' result
#'
#' # The staged test, on one plate
#' ast_test(histol ~ age + stage + rel, wilms, 24, design = "staged", seed = 1)
#'
#' # An adjusted odds ratio
#' ast_test(rel ~ age, wilms, budget = 300, adjust = ~ factor(stage), seed = 1)
#'
#' # The same with planned looks
#' ast_test(rel ~ age, wilms, 100, adjust = ~ factor(stage), design = "planned", seed = 1)
#'
#' # With an oracle, within each study, in plates of 8
#' pool <- wilms[names(wilms) != "histol"]
#' ast_test(histol ~ age + stage + rel | study, pool, budget = 200,
#'   oracle = function(rows) wilms[rownames(rows), "histol"],
#'   levels = 1:2, batch_size = 8, seed = 1
#' )
#' @export
ast_test <- function(formula, data, budget, oracle = NULL, ..., adjust = NULL, effect = NULL,
                     alternative = "two.sided", margin = NULL, alpha = 0.05, method = "adaptive",
                     learner = NULL, batch_size = NULL, n_init = NULL, id = NULL, levels = NULL,
                     stop_on_reject = TRUE, resume = NULL, cells = NULL, rates = NULL,
                     subset = NULL, na.action = getOption("na.action", "na.omit"), seed = NULL,
                     spending = NULL, looks = NULL, label_type = NULL, futility = NULL,
                     design = NULL, subject = NULL, cluster = NULL) {
  if (!missing(formula)) check_order(formula, "ast_test")
  require_arguments(c(formula = missing(formula), data = missing(data), budget = missing(budget)))
  learner <- as_learner(learner)
  # Every argument is an option for the engine, but those that R handles itself.
  own <- c(
    "formula", "data", "budget", "oracle", "...", "id", "resume", "cells", "subset", "na.action",
    "seed", "adjust"
  )
  here <- environment()
  named <- setdiff(names(formals()), own)
  options <- in_arguments(c(list(...), mget(named, here)))
  model <- build_model(
    formula, data, parent.frame(), substitute(subset), options[["missing"]] %||% na.action, id,
    cells,
    adjust = adjust, by_level = has_odds_ratios(options, adjust) && !kept_contrasts(resume)
  )
  buy(model, budget, options, oracle, seed, resume, learner, match.call())
}
