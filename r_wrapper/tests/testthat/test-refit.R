library(survival)
library(splines)
cohort <- withr::with_seed(1, flchain[sample(which(flchain$futime > 0), 1200), ])
first <- Surv(futime, death) ~ log(kappa) + age + sex
everyone <- ast_estimate(first, cohort, 1200, "kappa", batch_size = 1200, seed = 1)
fit <- ast_estimate(first, cohort, 200, "kappa", auxiliary = ~ log(lambda), seed = 1)
quartile <- function(x) cut(x, quantile(x), include.lowest = TRUE)

test_that("with everyone bought, a refit and a first estimate are coxph's", {
  plain <- list(
    Surv(futime, death) ~ log1p(kappa) + age + strata(sex),
    Surv(age, age + futime / 365, death) ~ log(kappa) + strata(sex, age > 70),
    Surv(futime, death) ~ log(kappa) + offset(age / 10)
  )
  for (formula in plain) {
    whole <- ast_estimate(formula, cohort, 1200, "kappa", batch_size = 1200, seed = 1)
    expect_equal(coef(whole), coef(coxph(formula, cohort)), tolerance = 1e-6)
  }
  curved <- list(
    Surv(futime, death) ~ ns(kappa, 3) + age, Surv(futime, death) ~ quartile(kappa / lambda) * sex
  )
  for (formula in c(plain, curved)) {
    theirs <- coxph(formula, cohort, robust = TRUE, id = seq_along(age))
    ours <- ast_refit(everyone, formula)
    expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
    expect_equal(sqrt(diag(vcov(ours))), sqrt(diag(vcov(theirs))), tolerance = 0.2)
  }
})

test_that("with everyone bought, a refit and its predictions are glm's", {
  formula <- death ~ bs(log(kappa), 4) + sex + offset(log(futime))
  ours <- ast_refit(everyone, formula, family = poisson)
  theirs <- glm(formula, poisson, cohort)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  for (type in c("link", "response")) {
    expected <- predict(theirs, head(cohort), type)
    expect_equal(predict(ours, head(cohort), type), expected, tolerance = 1e-5)
  }
  expect_warning(
    ours <- ast_refit(everyone, death ~ kappa + creatinine, subset = sex == "F"), "leaves out"
  )
  theirs <- glm(death ~ kappa + creatinine, binomial, cohort, subset = sex == "F")
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  by_sex <- function(model) summary(emmeans::emmeans(model, ~sex))$emmean
  formula <- death ~ log(kappa) + sex
  expected <- by_sex(glm(formula, binomial, cohort))
  expect_equal(by_sex(ast_refit(everyone, formula)), expected, tolerance = 1e-6)
})

test_that("a refit's coefficients are survey's, with its weights", {
  ours <- ast_refit(fit, Surv(futime, death) ~ log(kappa) * sex + strata(age > 65))
  bought <- as.data.frame(ours)
  design <- survey::svydesign(~1, weights = bought$weight, data = cohort[bought$id, ])
  theirs <- survey::svycoxph(Surv(futime, death) ~ log(kappa) * sex + strata(age > 65), design)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
})

test_that("with everyone bought, the check of hazards agrees with cox.zph", {
  formula <- Surv(futime, death) ~ log(kappa) + age + sex
  all <- subset(flchain, futime > 0)
  whole <- ast_estimate(formula, all, nrow(all), "kappa", batch_size = nrow(all), seed = 1)
  ours <- ast_check_hazards(whole)
  theirs <- cox.zph(coxph(formula, all))$table
  expect_equal(ours$table$term, head(rownames(theirs), -1L))
  expect_equal(sqrt(ours$table$statistic), unname(sqrt(theirs[1:3, "chisq"])), tolerance = 0.2)
  expect_gt(length(drawn(plot(ours, term = "age"))), 20L)
})

test_that("the same formula gives the same result, and a dot is the first formula's side", {
  expect_equal(confint(ast_refit(fit, first, cohort[1200:1, ])), confint(fit))
  crude <- ast_refit(fit, . ~ . - age - sex)
  expect_equal(coef(crude), coef(ast_refit(fit, Surv(futime, death) ~ log(kappa))))
  expect_named(coef(update(crude, . ~ . + sex)), c("log(kappa)", "sexM"))
  changed <- transform(cohort, kappa = 5)
  expect_warning(again <- ast_refit(fit, . ~ log(kappa), changed), "bought labels are used")
  expect_equal(coef(again), coef(crude))
})

test_that("a saved refit has its own effects, tests and curve", {
  path <- withr::local_tempfile()
  saveRDS(ast_refit(fit, Surv(futime, death) ~ ns(kappa, 3) + age), path)
  again <- readRDS(path)
  expect_equal(ast_effects(again, c(age = 10))[4L, 3L], exp(10 * coef(again)[["age"]]))
  expect_equal(anova(again)$Df, c(3, 1))
  expect_equal(anova(again)["age", "Pr(>F)"], generics::tidy(again)$p.value[4L])
  expect_equal(ast_check_hazards(again)$table$term, c("ns(kappa, 3)", "age"))
  curve <- ast_curve(again, "kappa", reference = 2)
  expect_equal(approx(curve$table$kappa, curve$table$estimate, 2)$y, 1, tolerance = 0.01)
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(curve)), "ggplot_built")
  expect_match(ast_methods_text(again), "had been selected for the model")
  expect_output(print(summary(again)), "Rows chosen for")
})

test_that("a study refits, with a factor for a label and an id", {
  data <- transform(wilms, histol = factor(histol, labels = c("good", "poor")))
  study <- suppressMessages(ast_study_create(
    withr::local_tempfile(), rel ~ histol + age, data[names(data) != "histol"], 200,
    costly = "histol", levels = c("good", "poor"), id = "seqno", batch_size = 100, seed = 1
  ))
  while (nrow(rows <- ast_ask(study))) {
    ast_tell(study, setNames(data$histol[match(rows$seqno, data$seqno)], rows$seqno))
  }
  again <- ast_refit(study, Surv(edrel, rel) ~ histol + factor(stage), data)
  expect_equal(names(coef(again))[1L], "histolpoor")
  poor <- data.frame(histol = "poor", age = 1)
  ratio <- predict(ast_result(study), poor, reference = c(histol = "good"))
  expect_equal(unname(ratio), coef(ast_result(study))[["histolpoor"]])
  expect_error(ast_refit(study, rel ~ histol), "Give the whole cohort")
  expect_error(update(ast_result(study), . ~ . + stage), "ast_refit")
})

test_that("bad input is refused", {
  expect_error(ast_refit(fit, death ~ cut(kappa, quantile(kappa))), "include.lowest = TRUE")
  expect_error(ast_refit(fit, death ~ age, subset = kappa > 1), "interaction")
  expect_error(ast_refit(fit, death ~ kappa + cohort$age), "without `cohort`")
  expect_error(ast_refit(fit, death ~ kappa, cohort[-1L, ]), "lacks 1 row")
  expect_error(ast_refit(run(y ~ a), y ~ a), "needs an estimate")
  expect_error(predict(ast_refit(fit, death ~ quartile(kappa)), cohort), "cut-offs as numbers")
  expect_error(anova(fit, fit), "no likelihood")
  expect_error(ast_svydesign(ast_refit(fit, death ~ kappa)), "first estimate")
})

test_that("the model's frame and matrix are of the labelled rows, with their weights", {
  for (model in list(fit, ast_refit(fit, death ~ quartile(kappa) + age))) {
    expect_equal(colnames(model.matrix(model)), names(coef(model)))
    expect_equal(sort(model.weights(model.frame(model))), sort(as.data.frame(model)$weight))
  }
  frame <- model.frame(model)
  theirs <- glm.fit(model.matrix(model), cohort[rownames(frame), "death"], model.weights(frame),
    family = quasibinomial()
  )
  expect_equal(coef(theirs), coef(model), tolerance = 1e-6)
})

test_that("an ordinal label and a date reach predictions and emmeans", {
  data <- transform(cohort,
    grade = cut(kappa, c(0, 1, 2, Inf), c("low", "mid", "high"), ordered_result = TRUE),
    seen = as.Date("2000-01-01") + age
  )
  whole <- ast_estimate(death ~ grade, data, 1200, "grade",
    label_type = "ordinal", batch_size = 1200, seed = 1
  )
  formula <- death ~ I(grade >= "mid") + seen + sex
  ours <- ast_refit(whole, formula)
  theirs <- glm(formula, binomial, data)
  new <- transform(head(data), grade = as.character(grade))
  expect_equal(predict(ours, new), predict(theirs, head(data)), tolerance = 1e-5)
  by_sex <- function(model) summary(emmeans::emmeans(model, ~sex))$emmean
  expected <- by_sex(glm(death ~ kappa + seen + sex, binomial, data))
  expect_equal(by_sex(ast_refit(whole, death ~ kappa + seen + sex)), expected, tolerance = 1e-5)
  expect_error(ast_refit(whole, death ~ dt), "no column 'dt'.*'age'")
  expect_error(ast_refit(whole, death ~ age, data[0L, ]), "no rows")
})
