cohort <- flchain[seq(1, nrow(flchain), by = 12), ]
cohort$futime <- cohort$futime + 1

estimate <- function(formula, costly = "kappa", budget = 100, data = cohort, ...) {
  ast_estimate(formula, data, budget, costly, seed = 1, ...)
}
everyone <- function(...) estimate(..., budget = nrow(cohort), batch_size = 300)
cox <- survival::Surv(futime, death) ~ log(kappa) + age + sex

test_that("with everyone bought it is glm, lm and coxph", {
  model <- death ~ log(kappa) * sex + poly(age, 2)
  expect_equal(coef(everyone(model)), coef(glm(model, binomial, cohort)), tolerance = 1e-6)
  model <- log(kappa) ~ age + sex
  expect_equal(coef(everyone(model)), coef(lm(model, cohort)), tolerance = 1e-6)
  plain <- survival::coxph(cox, cohort, robust = TRUE)
  expect_equal(coef(fit <- everyone(cox)), coef(plain), tolerance = 1e-6)
  expect_equal(diag(vcov(fit)), diag(vcov(plain)), tolerance = 0.1, ignore_attr = TRUE)
})

test_that("survey gives the same coefficients, and somewhat smaller errors", {
  model <- death ~ log(kappa) + age + sex
  fit <- estimate(model, budget = 200, auxiliary = ~ log(lambda))
  theirs <- survey::svyglm(model, ast_svydesign(fit), family = quasibinomial)
  expect_equal(coef(fit), coef(theirs), tolerance = 1e-5)
  ratios <- sqrt(diag(vcov(fit)) / diag(vcov(theirs)))
  expect_true(all(ratios > 1 & ratios < 1.5))
  fit <- estimate(cox)
  expect_equal(coef(fit), coef(survey::svycoxph(cox, ast_svydesign(fit))), tolerance = 1e-5)
})

test_that("an oracle and a study equal the replay", {
  model <- death ~ log(kappa) + age
  pool <- cohort[c("death", "age")]
  assay <- function(rows) cohort[rownames(rows), "kappa"]
  replay <- estimate(model)
  expect_equal(vcov(estimate(model, data = pool, oracle = assay)), vcov(replay))
  study <- suppressMessages(
    ast_study_create(withr::local_tempfile(), model, pool, 100, costly = "kappa", seed = 1)
  )
  expect_match(ast_methods_text(study), "will be")
  while (nrow(rows <- ast_ask(study))) ast_tell(study, setNames(assay(rows), rownames(rows)))
  expect_equal(confint(study), confint(replay))
  expect_equal(generics::tidy(study), generics::tidy(replay))
  expect_equal(formula(study), model, ignore_attr = TRUE)
})

test_that("the generics agree with each other", {
  fit <- ast_estimate(death ~ log(kappa) + age + sex, cohort, 200, "kappa", seed = 1)
  tidied <- generics::tidy(fit, conf.int = TRUE)
  expect_equal(tidied$std.error, unname(sqrt(diag(vcov(fit)))))
  expect_equal(tidied$conf.low, unname(confint(fit)[, 1]))
  expect_equal(generics::glance(fit)$nobs, 200)
  expect_equal(sum(as.data.frame(fit)$weight), nrow(cohort))
  effects <- generics::tidy(ast_effects(fit, per = c(age = 10)))
  expect_equal(effects$estimate[effects$term == "age"], exp(10 * coef(fit)[["age"]]))
  smaller <- update(fit, . ~ . - sex, budget = 100)
  expect_equal(coef(smaller), coef(estimate(death ~ log(kappa) + age)))
  expect_equal(parameters::model_parameters(fit)$CI_low, tidied$conf.low)
  contrast <- summary(graphics::pairs(emmeans::emmeans(fit, "sex"), reverse = TRUE))
  expect_equal(c(contrast$estimate, contrast$SE), c(tidied$estimate[4], tidied$std.error[4]))
  expect_error(generics::augment(fit), "predict")
  expect_gt(length(drawn(plot(fit))), 20)
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(fit)), "ggplot_built")
})

test_that("a saved estimate prints without Python", {
  file <- withr::local_tempfile()
  saveRDS(estimate(log(kappa) ~ age), file)
  printed <- in_new_r(
    {
      print(summary(readRDS(Sys.getenv("FIT"))))
      print(reticulate::py_available())
    },
    c(FIT = file)
  )
  expect_match(printed, "Largest weight.*FALSE")
})

test_that("bad input is refused before any label", {
  refuse <- function(formula, message, ...) {
    expect_error(estimate(formula, oracle = \(rows) stop("bought"), ...), message)
  }
  refuse(death ~ age, "not in the formula")
  refuse(death ~ kappa + log(kappa), "two forms")
  refuse(death ~ kappa, "auxiliary", auxiliary = ~kappa)
  refuse(death ~ kappa, "family", family = binomial("probit"))
})

test_that("a plan gives a budget's width", {
  plan <- ast_plan_estimate(log(kappa) ~ 1, cohort, c(50, 200), "kappa", n_sim = 20, seed = 1)
  expect_equal(plan$table$width, 3.92 * sd(log(cohort$kappa)) / sqrt(c(50, 200)), tolerance = 0.25)
  expect_gt(length(drawn(plot(plan))), 4)
})

test_that("an effect is named for the way round that it is", {
  cohort$high <- cohort$kappa > 2
  plain <- exp(coef(glm(death ~ high, binomial, cohort))[[2]])
  fit <- everyone(death ~ high, "high", data = cohort, levels = c(TRUE, FALSE))
  expect_equal(as.list(ast_effects(fit)[2:3]), list("TRUE vs FALSE", plain), ignore_attr = TRUE)
  means <- summary(emmeans::emmeans(fit, "high"))
  expect_equal(exp(means$emmean[means$high == TRUE] - means$emmean[means$high == FALSE]), plain)
})

test_that("emmeans knows a trend and a log", {
  fit <- everyone(death ~ kappa * sex)
  trends <- summary(emmeans::emtrends(fit, "sex", "kappa"))$kappa.trend
  expect_equal(trends, cumsum(coef(fit)[c(2, 4)]), ignore_attr = TRUE, tolerance = 1e-6)
  means <- summary(emmeans::emmeans(everyone(log(kappa) ~ sex), "sex", type = "response"))
  expect_equal(means$response, as.vector(exp(tapply(log(cohort$kappa), cohort$sex, mean))))
})

test_that("other rows under the same names, and a penalty, are refused", {
  fit <- estimate(death ~ kappa + age)
  sorted <- structure(cohort[order(cohort$sex), ], row.names = rownames(cohort))
  expect_error(ast_svydesign(fit, sorted), "in another order")
  expect_error(ast_svydesign(fit, transform(sorted, sex = "F")), "'age' in `data`")
  expect_s3_class(ast_svydesign(fit, cohort[order(cohort$sex), ]), "twophase")
  expect_error(estimate(Surv(futime, death) ~ kappa + pspline(age)), "pspline")
})
