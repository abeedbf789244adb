staged_cohort <- function(slope) {
  withr::local_seed(4)
  cohort <- data.frame(a = rnorm(400), b = rnorm(400))
  cohort$y <- rbinom(400, 1, plogis(slope * cohort$a))
  cohort
}

test_that("the staged test feels native", {
  x <- ast_test(y ~ a + b, staged_cohort(1), budget = 96, spending = "obrien-fleming", seed = 1)
  expect_equal(x$design, "staged")
  expect_lt(x$p.value, 0.05)
  expect_true(all(c("stage_pvalue", "conditional_power") %in% names(x$looks)))
  expect_output(print(summary(x)), "weight")
  expect_match(ast_methods_text(x), "permutation", all = FALSE)
  expect_equal(generics::tidy(x)$p.value, x$p.value)
  expect_s3_class(ggplot2::autoplot(x), "ggplot")
})

test_that("boundaries and conditional power are rpact's", {
  x <- ast_test(
    y ~ a + b, staged_cohort(0), budget = 96, spending = "obrien-fleming",
    looks = c(24, 48, 96), seed = 1
  )
  design <- rpact::getDesignInverseNormal(
    informationRates = c(0.25, 0.5, 1), alpha = 0.05, beta = 0.2, typeOfDesign = "asOF"
  )
  expect_equal(x$looks$boundary, design$criticalValues, tolerance = 1e-5)

  # A stage's t statistic, from so many rows, is its z.
  n <- 1e6 * c(0.25, 0.25, 0.5)
  z <- qnorm(x$looks$stage_pvalue[1], lower.tail = FALSE)
  stage <- rpact::getStageResults(
    design, rpact::getDataset(n = n[1], means = z / sqrt(n[1]), stDevs = 1)
  )
  drift <- sqrt(rpact::getDesignCharacteristics(design)$shift)
  theirs <- rpact::getConditionalPower(
    stage, nPlanned = n[2:3], thetaH1 = drift / 1e3, assumedStDev = 1
  )
  expect_equal(x$looks$conditional_power[1], theirs$conditionalPower[3], tolerance = 1e-3)
})

test_that("futility stops, and few large plates get advice", {
  x <- ast_test(
    y ~ a + b, staged_cohort(0), budget = 96, spending = "obrien-fleming", futility = 0.7, seed = 1
  )
  expect_equal(x$stop_reason, "futile")
  expect_lt(x$conditional_power, 0.7)
  expect_warning(
    ast_test(y ~ a + b, staged_cohort(1), budget = 96, batch_size = 96, seed = 1),
    'spending = "obrien-fleming"'
  )
})
