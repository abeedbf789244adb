#' Tests of a model's terms
#'
#' `anova()` gives one Wald F test for each term, given the others, so that a factor or a spline has
#' one p-value. `ast_check_hazards()` tests that each term of a Cox model has a hazard ratio that is
#' constant over time. Both use the variance from both phases, and rest on large samples.
#'
#' @param object,x A result of [ast_estimate()] or [ast_refit()].
#' @param ... Unused. Two models cannot be compared: test the terms of the larger one.
#' @return `anova()` gives the usual data frame. `ast_check_hazards()` gives a
#'   [table][format.ast_table] with a `pvalue` for each `term`, and in its own `pvalue` that of all
#'   terms together. Its `plot()` shows a term's hazard ratio in four periods.
#' @examplesIf ast_config()$ready
#' fit <- ast_estimate(Surv(edrel, rel) ~ histol + factor(stage), wilms, 300, "histol", seed = 1)
#' anova(fit)
#' ast_check_hazards(fit)
#' @importFrom stats anova
#' @export
anova.ast_estimate <- function(object, ...) {
  if (any(vapply(list(...), inherits, NA, "ast_estimate"))) {
    abort("Weighted fits have no likelihood to compare. Use `anova()` on the larger model alone.")
  }
  reply <- engine("wald_tests", result = result_request(object, "object"))
  tests <- reply$table
  table <- data.frame(
    Df = tests$df_constraint, `Den Df` = tests$df_denom, `F value` = tests$statistic,
    `Pr(>F)` = tests$pvalue, row.names = tests$term, check.names = FALSE
  )
  heading <- c("Wald tests of each term, given the others", details(object)$formula)
  heading <- c(heading, strwrap(as.character(reply$notes)), "")
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

#' @export
anova.ast_study <- function(object, ...) stats::anova(ast_result(object), ...)

#' @rdname anova.ast_estimate
#' @export
ast_check_hazards <- function(x) {
  new_table(engine("check_hazards", result = result_request(as_result(x), "x")))
}
