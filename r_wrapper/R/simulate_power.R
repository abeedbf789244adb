#' The power of the test that will really be run
#'
#' Simulates whole tests. Each run goes once to the largest budget, which gives the whole curve.
#'
#' @param scenario A [scenario][ast_scenario_gaussian_shift], or a function of no arguments that
#'   draws a list of the features `x`, the labels `y`, and optionally `strata`.
#' @param budgets The budgets to report, start-up labels included.
#' @param methods The methods to compare. All meet the same pools.
#' @param n_sim Runs for each method.
#' @param n_jobs Worker processes; -1 uses every core. The result does not depend on it. A
#'   scenario or learner written in R runs in this process alone.
#' @param seed A whole number; by default one is drawn, so [set.seed()] works too.
#' @param ... `alpha`, `batch_size`, `learner` and `n_init`, as in [ast_test()]; and `cells`, a
#'   number of k-means cells, for the partition method.
#' @return A list with `print()`, `plot()`, `autoplot()`, `tidy()` and `as.data.frame()` methods.
#' \item{table}{by `method` and `budget`: `power`, its exact 95% interval, and the mean and
#'   quartiles of the labels bought, a run that does not reject counted at its budget}
#' \item{stopping_times}{by run and method; `Inf` where it did not reject}
#' \item{measure}{"power", or "assurance" for a pilot}
#' `ast_budget_for()` gives the smallest budget that reached a power, or `NA` with a warning.
#' @examplesIf ast_config()$ready
#' shift <- ast_scenario_gaussian_shift(auc = 0.7)
#' plan <- ast_simulate_power(shift, c(20, 40, 60), "adaptive", n_sim = 100, seed = 1)
#' plan
#' ast_budget_for(plan, 0.8)
#' @export
ast_simulate_power <- function(scenario, budgets, methods = c("adaptive", "passive"), n_sim = 1000,
                               n_jobs = NULL, seed = NULL, ...) {
  require_arguments(c(scenario = missing(scenario), budgets = missing(budgets)))
  options <- list(...)
  options$learner <- as_learner(options$learner)
  progress <- progress_handler(n_sim)
  on.exit(progress$close())
  reply <- engine("simulate",
    scenario = scenario_request(scenario), budgets = budgets, methods = methods, n_sim = n_sim,
    n_jobs = n_jobs, seed = draw_seed(seed), options = options_request(options),
    handlers = c(
      learner_handlers(options$learner),
      draw = draw_handler(scenario), progress = progress$update
    )
  )
  new_simulation(reply)
}

new_simulation <- function(reply) new_reported(reply, "ast_power_simulation", "bound")

#' @rdname ast_simulate_power
#' @param simulation A result of `ast_simulate_power()`.
#' @param power The power to reach.
#' @param method Which method; by default the first.
#' @export
ast_budget_for <- function(simulation, power = 0.8, method = NULL) {
  if (!inherits(simulation, "ast_power_simulation")) {
    abort("`simulation` must be the result of `ast_simulate_power()`.")
  }
  times <- simulation$stopping_times
  engine("budget_for", times = times, power = power, method = method) %||% NA_integer_
}

#' @export
print.ast_power_simulation <- function(x, ...) print_report(x)

#' @export
as.data.frame.ast_power_simulation <- function(x, ...) x$table

#' @exportS3Method generics::tidy
tidy.ast_power_simulation <- function(x, ...) tidied(x$table) # nolint: object_name_linter.
