shift <- ast_scenario_gaussian_shift(effect_size = 0.8, pool_size = 300)

simulate <- function(scenario = shift, ...) {
  ast_simulate_power(scenario, c(20, 80), "adaptive", n_sim = 30, seed = 1, ...)
}

test_that("the bound has the worked values, as a power.htest", {
  bound <- function(...) {
    ast_power_bound(..., mi = 0.02, variance = 0.04, mi_gain = 0.05, eps1 = 1e-4, eps2 = 1e-4)
  }
  expect_s3_class(bound(200), "power.htest")
  expect_equal(bound(200)$power, 0.954008, tolerance = 1e-6)
  expect_identical(bound(power = 0.8, design = "passive")$budget, 800L)
  expect_output(print(bound(200, design = "passive")), "informative = FALSE.*no lower")
  expect_identical(generics::tidy(bound(c(10, 200)))$informative, c(FALSE, TRUE))
  expect_identical(ast_power_bound(power = 0.8, mi = 0, variance = 1)$budget, Inf)
  expect_error(bound(), "exactly one", class = "astats_input_error")
})

test_that("information is exact, and fills in the bound", {
  found <- ast_information(c(0, 1, 0.5, 0.5), cells = factor(c("b", "b", "a", "a"), c("b", "a")))
  expect_equal(found$by_cell$mi, c(log(2), 0))
  expect_equal(ast_information(1)$mi, 0)
  expect_equal(ast_information(ast_scenario_gaussian_shift(0.4))$mi, 0.019610, tolerance = 1e-4)
  expect_identical(ast_power_bound(50, information = found)$variance, found$variance_max)
  expect_error(ast_information(c(0.5, NA)), "`p` must lie")
})

test_that("diagnostics are estimated, or exact given the truth", {
  result <- run(y ~ a, subjects[300:1, ], 60)
  truth <- plogis(subjects$a[300:1] - 0.5)
  exact <- ast_diagnostics(result, truth, partition = truth > 0.5)
  expected <- ast_information(truth, predict(result, pool[300:1, ]), truth > 0.5)
  expect_equal(exact$by_cell, expected$by_cell)
  expect_output(print(ast_diagnostics(result, partition = 3)), "estimated")
  expect_match(ast_power_bound(100, information = result)$note, "estimates")
})

test_that("a simulation does not depend on its workers", {
  plan <- simulate()
  expect_identical(simulate(n_jobs = 2)$stopping_times, plan$stopping_times)
  expect_equal(ast_budget_for(plan, 0.5), sort(plan$stopping_times$adaptive)[15])
  expect_warning(budget <- ast_budget_for(simulate(alpha = 1e-30)), "not reach")
  expect_identical(budget, NA_integer_)
})

test_that("workers start, and end quietly, where sys.executable is R", {
  output <- in_new_r(env = c(RETICULATE_PYTHON = ast_config()$python), {
    shift <- ast_scenario_gaussian_shift(auc = 0.8)
    reticulate::py_run_string(sprintf("import sys; sys.executable = '%s'", R.home("bin/R")))
    cat(nrow(ast_simulate_power(shift, 20, "adaptive", n_sim = 9, n_jobs = 2)$stopping_times))
  })
  expect_identical(output, "9")
})

test_that("scenarios come from a pool, a pilot or a function", {
  assumed <- ast_scenario_pool(pool, c(a = 3), prevalence = 0.3)
  expect_equal(ast_information(assumed)$rate, 0.3)
  expect_gt(simulate(assumed)$table$power[2], 0.7)
  expect_equal(ast_information(ast_scenario_pool(pool, prob = rep(0.2, 300)))$mi, 0)
  expect_identical(simulate(ast_scenario_pilot(y ~ a, subjects, 200))$measure, "assurance")
  draw <- function() {
    y <- rbinom(100, 1, 0.5)
    list(x = rnorm(100, 2 * y), y = y)
  }
  expect_warning(plan <- simulate(draw, n_jobs = 2), "`n_jobs` is ignored")
  expect_identical(plan$stopping_times, simulate(draw)$stopping_times)
  expect_gt(plan$table$power[2], 0.9)
})

test_that("each object prints and plots its own numbers", {
  plan <- ast_simulate_power(shift, c(20, 60), n_sim = 3, seed = 1)
  bound <- ast_power_bound(c(20, 90), information = shift)
  information <- ast_information(c(0, 1, 0.5, 0.5), cells = c("a", "a", "b", "b"))
  diagnostics <- ast_diagnostics(run(y ~ a))
  expect_output(print(plan), sprintf("adaptive +60 +%.3g", plan$table$power[2]))
  expect_output(print(bound), sprintf("90 +%.3g", bound$power[2]))
  expect_output(print(information), sprintf("mi +Information in a random label +%.3g", log(2) / 2))
  expect_identical(as.data.frame(diagnostics)$value[2], diagnostics$mi)
  expect_true(all(plan$table$power %in% drawn(plot(plan))))
  expect_true(all(bound$power %in% drawn(plot(bound))))
  expect_true(information$mi_max %in% drawn(plot(information)))
  expect_true(diagnostics$mi %in% drawn(plot(diagnostics)))
  expect_identical(ggplot2::layer_data(ggplot2::autoplot(plan), 2)$y, plan$table$power)
  expect_gt(nrow(ggplot2::layer_data(ggplot2::autoplot(bound), 2)), 0)
})

test_that("a long run shows its progress", {
  withr::local_options(astats.progress = TRUE)
  slow <- function() {
    Sys.sleep(0.05)
    list(x = 1:80, y = rep(0:1, 40))
  }
  expect_match(capture.output(plan <- simulate(slow), type = "message"), "%", all = FALSE)
})

test_that("an adjusted odds ratio is planned beside the usual design", {
  scenario <- ast_scenario_odds_ratio(1, pool_size = 400, n_adjusters = 1, r_squared = 0.2)
  plan <- ast_simulate_power(scenario, 200, n_sim = 20, seed = 1, margin = 2, failure_rate = 0.1)
  expect_identical(plan$table$method, c("adaptive", "fixed_random", "planned"))
  expect_lt(ast_budget_for(plan, decision = "within margin"), 200)
  expect_output(print(plan), "rule\\sout\\san\\sodds\\sratio\\sof\\s2")
  assumed <- ast_scenario_pool(transform(pool, x = a + b), c(a = 4), formula = ~ x + a)
  expect_gt(simulate(assumed)$table$power[2], 0.8)
  expect_lt(simulate(assumed, adjust = ~a)$table$power[2], 0.2)
})

test_that("the bound at the ends stands beside the others", {
  hope <- ast_scenario_odds_ratio(1.5, prevalence = 0.2, pool_size = 2000)
  bound <- ast_power_bound(power = 0.8, information = hope, design = "ends")
  expect_equal(bound$budget, 80, tolerance = 0.04)
  expect_equal(bound$by_design$design, c("passive", "active", "ends"))
  expect_error(ast_power_bound(100, mi = 0.1, variance = 0.1, design = "ends"), "ast_information")
  result <- ast_test(histol ~ age + stage + rel, wilms, 200, seed = 1)
  printed <- capture.output(ast_power_bound(power = 0.8, information = result))
  expect_match(printed, "learner without error", all = FALSE)
  expect_no_match(printed, "\\bInf\\b")
  plan <- ast_simulate_power(hope, 100, "adaptive", n_sim = 5, seed = 1)
  expect_s3_class(ggplot2::autoplot(plan, bounds = TRUE), "ggplot")
})

test_that("an estimate's plan has power for a hazard ratio", {
  plan <- ast_plan_estimate(survival::Surv(edrel, rel) ~ marker + stage, wilms, c(60, 200),
    costly = "marker", mean = 5, sd = 2, effect_size = 1.5, per = c(marker = 2), n_sim = 20,
    seed = 1
  )
  expect_gt(plan$table$power[2], plan$table$random_power[2])
  expect_message(budget <- ast_budget_for(plan, 0.7), "Monte Carlo")
  expect_lte(budget, 200)
  expect_gt(ast_budget_for(plan, width = 3), 60)
  expect_output(print(plan), "hazard ratio of 1.5 per 2 of marker")
})
