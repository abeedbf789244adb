#' Information in a pool
#'
#' `ast_information()` measures, in nats, what features tell about labels where the truth is
#' known or assumed. `ast_diagnostics()` does so for a test's pool and final learner, which
#' explains why it took as long as it did.
#'
#' @param p The true probability of the event for each row; or an [ast_scenario_gaussian_shift()]
#'   or [ast_scenario_pool()].
#' @param q A learner's probabilities for the same rows; by default `p`.
#' @param cells Each row's cell; by default the pool is one cell.
#' @return A list with `print()`, `plot()` and `as.data.frame()` methods.
#' \item{rate}{the event rate}
#' \item{mi, mi_gain, mi_max}{the information in a random label; what the best cell adds; and
#'   the most that any query reaches}
#' \item{variance, variance_max}{the relative entropy variance: the pool's, and the largest}
#' \item{kl, kl2_qp, kl2_pq, eps1, eps2}{the learner's error; how far it is off, as the squared
#'   log of `p / q`, averaged under `p` and under `q`; and the largest of these over the cells}
#' \item{by_cell}{a table of these}
#' Diagnostics add `exact`, a `table` with 95% intervals, `evidence_per_label` and `spending`.
#' @examplesIf ast_config()$ready
#' x <- qnorm(ppoints(1000))
#' ast_information(plogis(0.4 * x), plogis(0.3 * x), cells = abs(x) > 1.5)
#'
#' diagnostics <- ast_diagnostics(ast_test(histol ~ age + stage + rel, wilms, 200, seed = 1))
#' diagnostics
#' plot(diagnostics)
#' @export
ast_information <- function(p, q = NULL, cells = NULL) {
  require_arguments(c(p = missing(p)))
  reply <- if (inherits(p, "ast_scenario")) {
    if (!is.null(q) || !is.null(cells)) abort("`q` and `cells` do not apply to a scenario.")
    engine("measure_scenario", scenario = scenario_request(p))
  } else {
    engine("measure", p = column(p), q = column(q), cells = column(cells))
  }
  new_information(reply)
}

#' @rdname ast_information
#' @param result A result of [ast_test()] or [ast_result()].
#' @param truth The true probability for each row of the test's data (after any `subset`). With
#'   it the figures are exact; without, they are posterior medians.
#' @param partition A cell for each row, or a number of k-means cells. By default the test's
#'   own, or else the tenth of the pool that the learner finds most extreme against the rest.
#' @export
ast_diagnostics <- function(result, truth = NULL, partition = NULL) {
  reply <- engine("diagnostics",
    result = result_request(result, "result"), truth = column(truth), partition = partition,
    handlers = learner_handlers(details(result)$learner)
  )
  new_information(reply)
}

new_information <- function(reply) {
  if (is.null(reply$exact)) {
    return(new_reported(reply, "ast_information", "rows"))
  }
  new_reported(reply, c("ast_diagnostics", "ast_information"), "rows")
}

#' @export
print.ast_information <- function(x, ...) print_report(x)

#' @export
as.data.frame.ast_information <- function(x, ...) {
  values <- unlist(Filter(is.numeric, unclass(x)))
  x[["table"]] %||% data.frame(measure = names(values), value = unname(values))
}
