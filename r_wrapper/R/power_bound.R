#' The paper's lower bound on power
#'
#' Theorem 5.10 of Li and others (2024). Leave out `budget` or `power`, and it is solved for.
#' The bound is a normal approximation for a frozen learner and known rates, and says nothing
#' of the adaptive test: [ast_simulate_power()] gives the power of the test that will be run.
#'
#' @param budget Test labels, not counting the start-up.
#' @param power The power to reach.
#' @param mi,variance,mi_gain,eps1,eps2 Measures as from [ast_information()], where `variance`
#'   is its `variance_max`. These, `budget` and `power` may be vectors.
#' @param alpha The level: by default 0.05, or that of the test given as `information`.
#' @param design `"active"`, sampling in the best cell; `"passive"`, at random; or `"ends"`, the
#'   budget's worth of rows, half from each end of the ranking. That is nearest to what astats buys,
#'   and needs `information`. By default `"active"`, unless `information` is a passive test.
#' @param information In place of the measures: an [ast_information()], an [ast_diagnostics()],
#'   a scenario, or a test's result.
#' @return A `power.htest` with `budget` (also as `n`; `Inf` if the power is unreachable),
#'   `power`, `sig.level`, and `informative`, which is `FALSE` where the formula is no bound.
#'   With `information`, `by_design` has the three designs side by side.
#'   It has `plot()`, `autoplot()`, `tidy()` and `as.data.frame()` methods.
#' @examplesIf ast_config()$ready
#' ast_power_bound(power = 0.8, mi = 0.02, variance = 0.04, mi_gain = 0.05)
#'
#' hope <- ast_scenario_odds_ratio(1.5, prevalence = 0.2, pool_size = 2000)
#' bound <- ast_power_bound(power = 0.8, information = hope, design = "ends")
#' bound
#' plot(bound)
#' @export
ast_power_bound <- function(budget = NULL, power = NULL, mi, variance, mi_gain = 0, eps1 = 0,
                            eps2 = 0, alpha = NULL, design = NULL, information = NULL) {
  if (is.null(information)) {
    require_arguments(c(mi = missing(mi), variance = missing(variance)))
    measures <- list(mi = mi, variance = variance, mi_gain = mi_gain, eps1 = eps1, eps2 = eps2)
  } else {
    if (any(c("mi", "variance", "mi_gain", "eps1", "eps2") %in% names(match.call()))) {
      abort("Give either `information` or the measures themselves, not both.")
    }
    if (inherits(information, "ast_test")) {
      alpha <- alpha %||% information$alpha
      design <- design %||% details(information)$bound_design
    }
    information <- as_information(information)
    measures <- information[c("mi", "variance_max", "mi_gain", "eps1", "eps2")]
    names(measures)[2L] <- "variance"
  }
  settings <- list(
    budget = budget, power = power, alpha = alpha %||% 0.05, design = design %||% "active"
  )
  reply <- engine("bound",
    arguments = c(settings, measures), estimated = isFALSE(information$exact),
    rows = details(information)$rows
  )
  new_bound(reply, measures)
}

new_bound <- function(reply, measures = NULL) {
  table <- reply$table
  bound <- c(list(budget = table$budget, n = table$budget), measures, list(
    sig.level = reply$alpha, power = table$power, informative = table$informative,
    note = paste(reply$report$notes, collapse = " "),
    method = sprintf("Power bound (Theorem 5.10), %s design", reply$design)
  ))
  bound$by_design <- reply$by_design
  structure(bound, details = reply, class = c("ast_power_bound", "power.htest"))
}

as_information <- function(x) {
  if (inherits(x, "ast_test")) x <- ast_diagnostics(x)
  if (inherits(x, "ast_scenario")) x <- ast_information(x)
  if (!inherits(x, "ast_information")) {
    abort("`information` must come from `ast_information()`, a scenario or a test.")
  }
  x
}

#' @export
print.ast_power_bound <- function(x, ...) {
  if (length(x$budget) > 1L || !is.null(x$by_design) || is.infinite(x$budget)) {
    return(print_report(x))
  }
  shown <- unclass(x)[names(x) != "n"]
  shown$note <- paste(strwrap(x$note, 72, exdent = 6), collapse = "\n")
  print(structure(shown, class = "power.htest"), ...)
  invisible(x)
}

#' @export
as.data.frame.ast_power_bound <- function(x, ...) details(x)$table

#' @exportS3Method generics::tidy
tidy.ast_power_bound <- function(x, ...) tidied(as.data.frame(x)) # nolint: object_name_linter.
