library(survival)
mgus <- na.omit(mgus2[c("age", "sex", "mspike", "ptime", "pstat", "futime", "death")])
mgus$time <- with(mgus, ifelse(pstat == 1, ptime, futime)) + seq_len(nrow(mgus)) / 1e4 # no ties
mgus$event <- factor(with(mgus, ifelse(pstat == 1, 1, 2 * death)), 0:2, c("none", "pcm", "death"))
mgus <- transform(mgus[1:600, ], id = 1:600)
dying <- death ~ splines::ns(age, 2) + mspike * sex
everyone <- ast_estimate(dying, mgus, 600, "mspike", batch_size = 600, seed = 1)

at_each <- function(data, predicted) {
  vapply(c(0.5, 2), function(value) predicted(transform(data, mspike = value)), 0)
}
by_glm <- function(data) {
  fit <- glm(dying, binomial, data)
  at_each(data, function(set) mean(predict(fit, set, type = "response")))
}
# The standard error behind an interval on a scale, for the degrees of freedom of a large sample.
implied <- function(table, scale = identity) (scale(table$high) - scale(table$low)) / 2 / 1.98

test_that("marginal is the mean of glm's predictions, with the bootstrap's error", {
  found <- ast_marginal(everyone, "mspike", at = c(0.5, 2))
  expect_equal(found$table$estimate, by_glm(mgus), tolerance = 1e-6)
  again <- withr::with_seed(1, replicate(600, by_glm(mgus[sample(600, replace = TRUE), ])))
  expect_equal(implied(found$contrasts[1L, ]) / sd(again[2L, ] - again[1L, ]), 1, tolerance = 0.1)
})

test_that("for Cox it is the mean of survfit's risks, with strata and competing events too", {
  formula <- Surv(time, event != "none") ~ mspike + age + strata(sex)
  fit <- coxph(formula, mgus)
  theirs <- at_each(mgus, function(set) mean(1 - summary(survfit(fit, set), 100)$surv))
  ours <- ast_marginal(ast_refit(everyone, formula), ~mspike, at = c(0.5, 2), times = 100)
  expect_equal(ours$table$estimate, theirs, tolerance = 1e-5)

  states <- coxph(Surv(time, event) ~ mspike + sex, mgus, id = id)
  theirs <- at_each(mgus, function(set) {
    curves <- summary(survfit(states, set[match(c("F", "M"), set$sex), ]), 100)
    sum(curves$pstate[1L, , 2L] * proportions(table(set$sex)))
  })
  progression <- ast_refit(everyone, Surv(time, event == "pcm") ~ mspike + sex)
  ours <- ast_marginal(progression, "mspike", at = c(0.5, 2), times = 100)
  expect_equal(ours$table$estimate, theirs, tolerance = 1e-4)
})

test_that("incidence is survfit's with a factor status", {
  formula <- Surv(time, event) ~ I(mspike > 1.2)
  ours <- ast_incidence(everyone, formula, times = 100)$table
  theirs <- summary(survfit(formula, mgus), 100)
  expect_equal(ours$incidence, c(t(theirs$pstate[, 2:3])))
  death <- ours[ours$cause == "death", ]
  expect_equal(implied(death) / theirs$std.err[, 3L], c(1, 1), tolerance = 0.05)
  expect_error(ast_survival(everyone, formula), "ast_incidence")
  expect_error(ast_refit(everyone, formula), "event == ")
})

test_that("each prints, tidies, plots and can be saved", {
  formula <- Surv(time, event == "death") ~ mspike + age + sex
  fit <- ast_estimate(formula, mgus, 200, "mspike", seed = 1)
  for (table in list(ast_marginal(fit, "sex"), ast_incidence(fit, Surv(time, event) ~ sex))) {
    saveRDS(table, path <- withr::local_tempfile())
    expect_identical(capture.output(print(readRDS(path))), capture.output(print(table)))
    expect_match(paste(format(table, "latex"), collapse = ""), "tabular")
    expect_true(all(c("estimate", "conf.low", "conf.high") %in% names(generics::tidy(table))))
    expect_gt(length(drawn(plot(table))), 10L)
    expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(table)), "ggplot_built")
  }
  expect_error(ast_marginal(fit, "hgb"), "no variable")
  expect_error(ast_marginal(fit, "sex", at = "X"), "no level")
  expect_warning(ast_marginal(fit, "age", at = c(-50, 70), times = 100), "model's form")
})
