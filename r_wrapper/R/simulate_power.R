#' The power of the test that will really be run
#'
#' Simulates whole tests. Each run goes once to the largest budget, which gives the whole curve.
#'
#' @param scenario A [scenario][ast_scenario_gaussian_shift], or a function of no arguments that
#'   draws a list of the features `x`, the labels `y`, and optionally `strata`.
#' @param budgets The budgets to report, start-up labels included.
#' @param methods Those of [ast_test()]; `"planned"` and `"staged"`, its two tests with `spending`,
#'   by default O'Brien-Fleming's; and three usual designs with one test at the end. These are
#'   `"fixed_random"`, a random sample; `"fixed_tails"`, the two tails of one tested column; and
#'   `"fixed_extremes"`, the most extreme rows over all columns. All meet the same pools.
#'
#'   By default `"fixed_random"` takes the place of `"passive"` where there are strata, adjusters or
#'   odds ratios, or the label is no yes or no. A plan for one odds ratio shows `"planned"` too. One
#'   for several columns, or on plates of 16 or more, shows `"staged"` and `"fixed_extremes"` too.
#'   With `spending`, that design comes first. The staged test is run for each budget.
#' @param n_sim Runs for each method.
#' @param n_jobs Worker processes; -1 uses every core. The result does not depend on it. A
#'   scenario or learner written in R runs in this process alone.
#' @param seed A whole number; by default one is drawn, so [set.seed()] works too.
#' @param ... `effect`, `alternative`, `margin`, `spending`, `looks`, `futility`, `label_type`,
#'   `alpha`, `batch_size`, `stop_on_reject`, `learner`
#'   and `n_init`, as in [ast_test()]; `failure_rate`, the share of measurements that fail; and
#'   `cells`, a number of k-means cells, for the partition method.
#' @param adjust Columns of the scenario to adjust for, such as `~ age + sex`. They are not tested.
#' @return A list with `print()`, `plot()`, `autoplot()`, `tidy()` and `as.data.frame()` methods.
#' \item{table}{by `method` and `budget`: `power`, its exact 95% interval, and the mean and
#'   quartiles of the labels bought, a run that does not stop counted at its budget. A plan for odds
#'   ratios adds `within_margin`, and the medians `interval_low` and `interval_high`}
#' \item{stopping_times}{by run and method; `Inf` where it did not reject}
#' \item{measure}{"power", or "assurance" for a pilot}
#' `ast_budget_for()` gives the smallest budget that reached a power, with a message of how unsure
#' that is; or `NA` with a warning.
#' @examplesIf ast_config()$ready
#' plan <- ast_simulate_power(ast_scenario_odds_ratio(1.8), c(24, 48, 72), n_sim = 100, seed = 1)
#' plan
#' plot(plan)
#' ast_budget_for(plan, 0.9)
#' @export
ast_simulate_power <- function(scenario, budgets, methods = c("adaptive", "passive"), n_sim = 1000,
                               n_jobs = NULL, seed = NULL, ..., adjust = NULL) {
  require_arguments(c(scenario = missing(scenario), budgets = missing(budgets)))
  options <- list(...)
  adjust <- adjust_request(split_adjust(adjust, parent.frame()), scenario)
  options$learner <- as_learner(options$learner)
  progress <- progress_handler(n_sim)
  on.exit(progress$close())
  reply <- engine("simulate",
    scenario = scenario_request(scenario), budgets = budgets, n_sim = n_sim, n_jobs = n_jobs,
    methods = if (!missing(methods)) methods, seed = draw_seed(seed),
    options = options_request(options), adjust = adjust,
    handlers = c(
      learner_handlers(options$learner),
      draw = draw_handler(scenario), progress = progress$update
    )
  )
  new_simulation(reply)
}

new_simulation <- function(reply) {
  new_reported(reply, "ast_power_simulation", c("shares", "with_bounds"))
}

#' @rdname ast_simulate_power
#' @param simulation A result of `ast_simulate_power()` or [ast_plan_estimate()].
#' @param width For the plan of an estimate, the width to reach.
#' @param power The power to reach. For the plan of an estimate with no `effect_size`, this is
#'   taken as the `width`.
#' @param method Which method; by default the first.
#' @param decision What counts as a success: `"rejected"`, `"within margin"` or `"either"`.
#' @export
ast_budget_for <- function(simulation, power = 0.8, method = NULL, decision = "rejected",
                           width = NULL) {
  if (inherits(simulation, "ast_estimate_plan")) {
    if (!is.null(simulation$effect_size) && is.null(width)) {
      return(budget_with_interval(engine("budget_for_effect",
        table = simulation$table, runs = details(simulation)$runs,
        cohort = details(simulation)$cohort_power, power = power
      )))
    }
    if (!is.null(simulation$effect_size) && !missing(power)) {
      abort("Give either `power` or `width`, not both.")
    }
    require_arguments(c(width = is.null(width) && missing(power)))
    plan <- simulation[c("table", "measure")]
    budget <- do.call(engine, c("budget_for_precision", plan, list(width = width %||% power)))
    return(budget %||% NA_integer_)
  }
  if (!inherits(simulation, "ast_power_simulation")) {
    abort("`simulation` must be the result of `ast_simulate_power()` or `ast_plan_estimate()`.")
  }
  plan <- list(
    shares = details(simulation)$shares, margin = simulation$margin,
    times = simulation$stopping_times, budgets = column(simulation$table$budget)
  )
  arguments <- list(power = power, method = method, decision = decision)
  budget_with_interval(engine("budget_for", plan = plan, arguments = arguments))
}

budget_with_interval <- function(found) {
  if (!is.null(found)) message("Its 95% Monte Carlo interval: ", found$interval, ".")
  found$budget %||% NA_integer_
}

#' @rdname ast_simulate_power
#' @param x A result of `ast_simulate_power()`.
#' @param bounds Whether to add the three curves of [ast_power_bound()].
#' @export
plot.ast_power_simulation <- function(x, ..., bounds = FALSE) {
  plot_figure(with_bounds(x, bounds), ...)
  invisible(x)
}

with_bounds <- function(x, bounds) {
  if (!isTRUE(bounds)) {
    return(x)
  }
  figure <- details(x)$with_bounds %||% "This plan was saved without its bounds. Simulate it again."
  if (is.character(figure)) abort(figure)
  attr(x, "details")$figure <- figure
  x
}

#' @export
print.ast_power_simulation <- function(x, ...) print_report(x)

#' @export
as.data.frame.ast_power_simulation <- function(x, ...) x$table

#' @exportS3Method generics::tidy
tidy.ast_power_simulation <- function(x, ...) tidied(x$table) # nolint: object_name_linter.
