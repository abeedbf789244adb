#' An estimate's precision, and its power for an effect
#'
#' Simulates [ast_estimate()] on your own cohort, beside a random sample with the usual interval.
#'
#' @inheritParams ast_estimate
#' @inheritParams ast_simulate_power
#' @param budgets The budgets to report. Each run goes through all of them. With a sample that
#'   exists they count new labels, and are set against more of its own design.
#' @param mean,sd Of the costly variable, before any log; for several, named by variable. With no
#'   `sd`, the mean is its prevalence, or its classes' shares. With neither, the data must hold it,
#'   and are replayed. A sample that exists needs neither: its labels predict the rest.
#' @param r_squared The share of its variance that its `proxy` explains, or else `auxiliary`.
#' @param effect_size The focus's true odds, hazard or rate ratio, or its difference. It needs
#'   `mean`. By default the costly variable is drawn with no effect of its own.
#' @param per What that effect is per, as in [ast_effects()]: by default one SD.
#' @param n_sim The number of runs.
#' @param n_jobs Worker processes; -1 uses every core. The result does not depend on it.
#' @param ... Other options of [ast_estimate()], but for `oracle`, `width` and `resume`.
#' @return A list with `print()`, `plot()`, `autoplot()`, `tidy()` and `as.data.frame()` methods.
#'   Its `table` has, by `budget`: the median `width` of the focus's interval, as `width` means it
#'   in [ast_estimate()]; that of a `random` sample; and the share of runs with `no_estimate`.
#'   With an `effect_size`, it has the `power` and the `random_power` too. [ast_budget_for()] gives
#'   the budget for a `width` or a `power`.
#' @examplesIf ast_config()$ready
#' plan <- ast_plan_estimate(rel ~ marker + stage, wilms, c(100, 200),
#'   costly = "marker", mean = 0.3, n_sim = 20, seed = 1
#' )
#' plan
#' plot(plan)
#' ast_budget_for(plan, width = 5)
#' @export
ast_plan_estimate <- function(formula, data, budgets, costly, mean = NULL, sd = NULL, r_squared = 0,
                              n_sim = 200, n_jobs = NULL, seed = NULL, ..., auxiliary = NULL,
                              id = NULL, subset = NULL,
                              na.action = getOption("na.action", "na.omit"), effect_size = NULL,
                              per = NULL) {
  require_arguments(c(
    formula = missing(formula), data = missing(data), budgets = missing(budgets),
    costly = missing(costly)
  ))
  options <- estimate_options(list(..., costly = costly))
  assumed <- lapply(list(mean = mean, sd = sd, r_squared = r_squared), function(own) {
    if (any(names(own) %in% options$costly)) as.list(own) else own
  })
  model <- build_estimate(
    formula, data, parent.frame(), options, substitute(subset), na.action, id, auxiliary,
    assumed = assumed
  )
  if (!is.null(names(per))) per <- as.list(per)
  progress <- progress_handler(n_sim)
  on.exit(progress$close())
  new_estimate_plan(engine("plan",
    model = model$request, budgets = budgets, options = options_request(options, model),
    assumed = c(assumed, list(effect_size = effect_size, per = per)),
    n_sim = n_sim, n_jobs = n_jobs,
    seed = draw_seed(seed), handlers = list(progress = progress$update)
  ))
}

new_estimate_plan <- function(reply) {
  new_reported(reply, "ast_estimate_plan", c("runs", "cohort_power"))
}

#' @export
print.ast_estimate_plan <- function(x, ...) print_report(x)

#' @export
as.data.frame.ast_estimate_plan <- function(x, ...) x$table

#' @exportS3Method generics::tidy
tidy.ast_estimate_plan <- function(x, ...) tidied(x$table) # nolint: object_name_linter.
