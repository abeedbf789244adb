cohort <- withr::with_seed(1, {
  age <- rnorm(1500)
  memory <- 0.5 * age + 0.866 * rnorm(1500)
  sex <- factor(sample(c("f", "m"), 1500, TRUE))
  scan <- rbinom(1500, 1, plogis(0.6 * memory + 0.8 * age + 0.5 * (sex == "m")))
  data.frame(memory = 25 + 4 * memory, age = 70 + 8 * age, sex, scan)
})
adjusted <- function(formula = scan ~ memory, ..., adjust = ~ age + sex, budget = 200) {
  ast_test(formula, cohort, budget, adjust = adjust, seed = 1, ...)
}

test_that("an odds ratio prints like fisher.test(), and is on glm()'s scale in coef()", {
  result <- adjusted(budget = 800, stop_on_reject = FALSE)
  fit <- coef(glm(scan ~ memory + age + sex, binomial, cohort))["memory"]
  expect_equal(coef(result), fit, tolerance = 0.25)
  expect_true(confint(result)[1] < fit && fit < confint(result)[2])
  expect_identical(dimnames(confint(result)), list("memory", c("2.5 %", "97.5 %")))
  expect_equal(result$estimate[[1]], exp(coef(result)[[1]] * sd(cohort$memory)))
  expect_equal(c(result$conf.int), exp(c(confint(result)) * sd(cohort$memory)))
  expect_gt(confint(result, level = 0.8)[1], confint(result)[1])
  expect_identical(nobs(result), 800L)
  expect_output(print(result), "true odds ratio is not equal to 1.*95 percent.*per SD of memory")
  expect_output(print(summary(result)), "Adjusted for: +age and sex")
  expect_named(summary(result)$drivers, c("term", "weight", "pattern"))
})

test_that("a saved result needs no engine at its own level", {
  path <- withr::local_tempfile()
  saveRDS(adjusted(alternative = "greater", margin = 1.5, alpha = 0.1), path)
  withr::local_options(astats.host = list(version = "none", python = "none"))
  result <- readRDS(path)
  tidied <- generics::tidy(result, exponentiate = TRUE, conf.int = TRUE)
  expect_s3_class(tidied, "tbl_df")
  expect_s3_class(generics::glance(result), "tbl_df")
  expect_equal(c(tidied$conf.low, tidied$conf.high), exp(c(confint(result, level = 0.9))))
  expect_identical(result$alternative, "greater")
  expect_error(confint(result, level = 0.5), class = "astats_engine_error")
  withr::local_pdf(NULL)
  expect_s3_class(plot(ast_effects(result)), "ast_effects")
  forest <- ggplot2::autoplot(ast_effects(result))
  expect_equal(ggplot2::layer_data(forest, 2)$xintercept, log10(1.5))
})

test_that("several columns get a row each", {
  result <- adjusted(scan ~ memory + sex, adjust = ~ splines::ns(age, 3))
  expect_named(coef(result), c("memory", "sexm"))
  expect_identical(generics::tidy(result)$term, c("memory", "sexm"))
  expect_identical(confint(result, "sexm"), confint(result)[2, , drop = FALSE])
  expect_output(print(result), "sexm +m vs f")
  expect_length(predict(result, head(cohort)), 6)
})

test_that("a dot leaves the adjusters out, and a study runs the same test", {
  expected <- adjusted(batch_size = 24)
  expect_equal(coef(adjusted(scan ~ ., batch_size = 24, adjust = "age + sex")), coef(expected))
  study <- ast_study_create(
    withr::local_tempfile(), scan ~ memory, cohort[-4], 200,
    adjust = ~ age + sex, batch_size = 24, seed = 1
  )
  finish <- function() {
    while (nrow(rows <- ast_ask(study))) ast_tell(study, setNames(cohort$scan[rows$id], rows$id))
    ast_result(study)
  }
  expect_equal(confint(finish()), confint(expected))
  ast_extend(study, 240, stop_on_reject = FALSE)
  expect_identical(finish()$n_labels, 240L)
  opened <- ast_study_open(study$path, formula = scan ~ memory, adjust = ~ age + sex)
  expect_equal(predict(ast_result(opened), cohort[1:3, ]), predict(finish(), cohort[1:3, ]))
})

test_that("bad questions are refused", {
  expect_error(adjusted(scan ~ memory + age), "both tested and adjusted")
  expect_error(adjusted(scan ~ log(age)), "determined by the adjusters")
  expect_error(adjusted(adjust = ~scan), "label", class = "astats_input_error")
  expect_error(adjusted(adjust = scan ~ age), "no label", class = "astats_input_error")
  expect_error(ast_test(scan ~ memory, cohort, 20, adjust = age), "after a tilde")
  expect_error(coef(adjusted(effect = "any")), "odds_ratio", class = "astats_input_error")
})
