#' Scenarios to plan with
#'
#' What [ast_simulate_power()] draws its pools from.
#'
#' * `ast_scenario_odds_ratio()`: one normal column with an odds ratio, and normal adjusters. It
#'   needs no data. A plan tests for an odds ratio, and uses the adjusters unnamed.
#' * `ast_scenario_correlation()`: a normal label that rises with one column. It needs no data.
#' * `ast_scenario_gaussian_shift()`: normal features, of which one differs between the groups.
#' * `ast_scenario_pool()`: your own unlabelled rows, with labels from an assumed model.
#' * `ast_scenario_pilot()`: a labelled pilot. Each run draws its truth from a posterior with
#'   mass on no effect, so the result is assurance, not power. Rows with no label are the pool.
#'
#' @param effect_size,auc Give one: Cohen's d (twice the paper's delta), or that feature's AUC.
#' @param prevalence The share of rows with the event.
#' @param n_features All features; the others are noise.
#' @param pool_size Rows in the pool. A pilot's rows are resampled to this many; by default to
#'   2000, if all of them have a label.
#' @return An `ast_scenario`.
#' @examplesIf ast_config()$ready
#' ast_scenario_odds_ratio(1.5, n_adjusters = 2, r_squared = 0.25)
#' ast_scenario_gaussian_shift(auc = 0.65, prevalence = 0.3)
#' ast_scenario_pool(wilms, c(age = 1.5), prevalence = 0.1, formula = ~ age + stage)
#' ast_scenario_pilot(histol ~ age + stage + rel, wilms[1:100, ])
#' @export
ast_scenario_gaussian_shift <- function(effect_size = NULL, auc = NULL, prevalence = 0.5,
                                        n_features = 2, pool_size = 2000) {
  new_scenario("gaussian_shift", list(
    effect_size = effect_size, auc = auc, prevalence = prevalence, n_features = n_features,
    pool_size = pool_size
  ))
}

#' @rdname ast_scenario_gaussian_shift
#' @param n_adjusters Adjusters, which have no effect of their own on the label.
#' @param r_squared The share of the tested column's variance that the adjusters explain, as in
#'   Hsieh's formula for logistic regression.
#' @export
ast_scenario_odds_ratio <- function(odds_ratio, prevalence = 0.5, pool_size = 2000,
                                    n_adjusters = 0, r_squared = 0) {
  require_arguments(c(odds_ratio = missing(odds_ratio)))
  new_scenario("odds_ratio", list(
    odds_ratio = odds_ratio, prevalence = prevalence, pool_size = pool_size,
    n_adjusters = n_adjusters, r_squared = r_squared
  ))
}

#' @rdname ast_scenario_gaussian_shift
#' @param correlation,difference Give one: the label's correlation with a normal column; or, for a
#'   yes/no column, the difference between its two groups, in SDs within them (Cohen's d).
#' @param share With `difference`, the share of rows in the group whose labels are higher.
#' @export
ast_scenario_correlation <- function(correlation = NULL, difference = NULL, share = 0.5,
                                     n_features = 1, pool_size = 2000, n_adjusters = 0,
                                     r_squared = 0) {
  new_scenario("correlation", list(
    correlation = correlation, difference = difference, share = share, n_features = n_features,
    pool_size = pool_size, n_adjusters = n_adjusters, r_squared = r_squared
  ))
}

#' @rdname ast_scenario_gaussian_shift
#' @inheritParams ast_test
#' @param odds_ratio Per standard deviation, and between the two values of a two-valued column. For
#'   a pool, name them by tested column, adjuster or stratum variable; a factor's level is named as
#'   in [glm()]. In a plan with no odds ratios and no adjusters, a two-valued tested column too is
#'   per standard deviation.
#' @param prob In place of `odds_ratio` and `prevalence`, any model: the probability for each row.
#' @param formula As in [ast_test()], with any strata. A pool's label is ignored.
#' @export
ast_scenario_pool <- function(data, odds_ratio = NULL, prevalence = 0.5, prob = NULL,
                              formula = ~., id = NULL, na.action = "na.omit", adjust = NULL) {
  model <- build_model(
    formula, data, parent.frame(), NULL, na.action, id,
    need_label = FALSE, adjust = adjust
  )
  if (!is.null(names(odds_ratio))) odds_ratio <- as.list(odds_ratio)
  new_scenario("pool", model = model, list(
    odds_ratio = odds_ratio, prevalence = prevalence, prob = column(prob), missing = model$missing
  ))
}

#' @rdname ast_scenario_gaussian_shift
#' @param prior_effect The probability of an effect before the pilot. The default is sceptical,
#'   since a small pilot moves it little.
#' @export
ast_scenario_pilot <- function(formula, data, pool_size = NULL, prior_effect = 0.25, id = NULL,
                               levels = NULL, na.action = "na.omit", adjust = NULL) {
  model <- build_model(formula, data, parent.frame(), NULL, na.action, id, adjust = adjust)
  arguments <- list(
    pool_size = pool_size, prior_effect = prior_effect, levels = levels, missing = model$missing
  )
  new_scenario("pilot", arguments, model)
}

new_scenario <- function(kind, arguments, model = NULL) {
  request <- list(kind = kind, arguments = arguments, model = model$request)
  description <- engine("describe_scenario", scenario = request)
  structure(
    list(description = description),
    details = request, data = model$data, class = "ast_scenario"
  )
}

# A plan's own adjusters: coded from the scenario's data, or else the names of drawn columns.
adjust_request <- function(adjust, scenario) {
  if (is.null(adjust)) {
    return(NULL)
  }
  data <- attr(scenario, "data", exact = TRUE)
  if ("." %in% all.vars(adjust$features)) abort("In a plan, `adjust` must name its terms.")
  if (!is.null(data)) {
    for (name in all.vars(adjust$features)) data_column(data, name, "in `adjust`")
    return(code_both(list(tested = feature_terms(adjust, data, NULL)), data)$request)
  }
  if (!is.null(scenario_request(scenario)$model)) {
    abort("This scenario was saved without its data. Make it again, with `adjust`.")
  }
  list(variables = column(vapply(operands(adjust$features), name_of, "")))
}

scenario_request <- function(scenario) {
  if (is.function(scenario)) {
    return(list(kind = "function"))
  }
  if (!inherits(scenario, "ast_scenario")) {
    abort("`scenario` must be a function, or such as `ast_scenario_gaussian_shift(auc = 0.7)`.")
  }
  details(scenario)
}

draw_handler <- function(scenario) {
  function(request) {
    drawn <- with_seed(request$seed, scenario())
    if (!is.list(drawn) || is.null(drawn[["x"]]) || is.null(drawn[["y"]])) {
      abort("`scenario` must return a list of the features `x` and the labels `y`.")
    }
    list(x = as.data.frame(drawn[["x"]]), y = column(drawn[["y"]]), strata = column(drawn$strata))
  }
}

#' @export
print.ast_scenario <- function(x, ...) {
  writeLines(strwrap(paste("Scenario:", x$description), exdent = 2))
  invisible(x)
}
