# With everyone bought, other packages must see what they would see in glm().
cohort <- withr::with_seed(3, local({
  g <- sample(c("a", "b", "c"), 300, TRUE, c(0.6, 0.3, 0.1))
  x <- rnorm(300)
  b <- rbinom(300, 1, 0.3)
  data.frame(
    g, x, b,
    w = exp(x / 2 + b / 2 + rnorm(300) / 2), y = rbinom(300, 1, plogis(x + b - 0.5)),
    day = as.Date("2020-01-01") + sample(900, 300), t = rexp(300)
  )
}))

whole <- function(formula, costly, data = cohort, ...) {
  ast_estimate(formula, data, nrow(data), costly, batch_size = nrow(data), seed = 1, ...)
}

means <- function(fit, ...) {
  as.data.frame(suppressMessages(emmeans::emmeans(fit, ~g, type = "response", ...)))[[2L]]
}

test_that("emmeans gives what it gives for glm", {
  for (formula in c(log(w + 1) ~ g + x, sqrt(w + 0.5) ~ g + x, log1p(w) ~ g + x)) {
    # emmeans reads the transform off the call, so that must hold the formula itself.
    expect_equal(means(whole(formula, "x")), means(do.call(lm, list(formula, cohort))))
  }
  for (formula in c(x ~ g + scale(w), x ~ g + day)) {
    expect_equal(means(whole(formula, "x")), means(lm(formula, cohort)))
  }
  expect_equal(
    means(whole(scale(w) ~ g + x, "x"), data = cohort), means(lm(scale(w) ~ g + x, cohort))
  )
  expect_equal(
    means(whole(log(w) ~ g, "w"), bias.adjust = TRUE),
    means(lm(log(w) ~ g, cohort), bias.adjust = TRUE)
  )
  fit <- whole(y ~ g + b, "b")
  expect_equal(
    means(fit, weights = "proportional"),
    means(glm(y ~ g + b, binomial, cohort), weights = "proportional")
  )
  errors <- function(...) summary(emmeans::emmeans(fit, ~g, ...))$SE
  expect_equal(errors(vcov. = 4 * vcov(fit)), 2 * errors())
})

test_that("proportional weights are the cohort's, and not the first label's", {
  fit <- ast_estimate(y ~ g + b, cohort, 120, "b", seed = 1)
  bought <- as.data.frame(fit)
  share <- weighted.mean(bought$label, bought$weight)
  found <- summary(emmeans::emmeans(fit, ~g, weights = "proportional"))$emmean[1L]
  expect_equal(found, sum(coef(fit)[c("(Intercept)", "b")] * c(1, share)))
})

test_that("parameters honours its options, or refuses them", {
  fit <- whole(y ~ g + b, "b")
  table <- function(...) parameters::parameters(fit, ...)
  expect_equal(table(p_adjust = "holm")$p, p.adjust(table()$p, "holm"))
  expect_identical(table(keep = "^g", drop = "c$")$Parameter, "gb")
  expect_error(table(standardize = "refit"), "cannot take `standardize`")
})

test_that("survey gets the real numbers, the same rows and the same fit", {
  fit <- ast_estimate(y ~ I(w > 1) + x, cohort, 120, "w", seed = 1)
  bought <- as.data.frame(fit)
  expected <- weighted.mean(cohort[bought$id, "w"], bought$weight)
  expect_equal(coef(survey::svymean(~w, ast_svydesign(fit))), c(w = expected))

  messy <- transform(cohort, g = paste0(g, c("", " ")), x = replace(x, 1:30, NA))
  messy$g[31:60] <- NA
  fit <- ast_estimate(y ~ g + x, messy, 150, "y", na.action = "impute", seed = 1)
  design <- ast_svydesign(fit)
  theirs <- survey::svyglm(y ~ g + x, design, family = quasibinomial)
  expect_equal(coef(theirs), coef(fit), tolerance = 1e-6)
  expect_length(coef(survey::svymean(~y, design)), 1L)
})

test_that("update takes dots on both sides, and NULL", {
  fit <- whole(w ~ ., "w", cohort[c("w", "x", "b")])
  call <- update(fit, log(.) ~ . - b, auxiliary = NULL, evaluate = FALSE)
  expect_identical(deparse(call$formula), "log(w) ~ x")
})

test_that("Surv() is read as survival reads it", {
  data <- transform(cohort, two = 2, status = c("Living", "Deceased")[y + 1])
  data$rounded <- (data$x + ceiling(data$t * 3) / 10) - data$x
  Surv <- survival::Surv # nolint: object_name_linter.
  formulas <- c(
    Surv(t) ~ b, Surv(t, y, type = "right") ~ b, Surv(t, two) ~ b, Surv(t, y) ~ b + g - 1,
    Surv(rounded, y) ~ b
  )
  for (formula in formulas) {
    expected <- coef(survival::coxph(formula, data))
    expect_equal(coef(whole(formula, "b", data)), expected, tolerance = 1e-6)
  }
  expect_equal(coef(whole(Surv(t, status) ~ b, "b", data)), coef(whole(Surv(t, y) ~ b, "b")))
})

test_that("a study takes openxlsx's workbook, and drops no column in silence", {
  study <- suppressMessages(ast_study_create(tempfile(), y ~ x, cohort["x"], 20, seed = 1))
  plate <- ast_ask(study)
  expect_error(ast_tell(study, cbind(plate, y = 0:1)), "2 columns named 'y'")
  plate$y <- 0:1
  openxlsx::write.xlsx(plate, path <- withr::local_tempfile(fileext = ".xlsx"))
  ast_tell(study, path)
  ast_extend(study, stop_on_reject = FALSE)
  expect_identical(as.data.frame(study)$event[3:5], c("label", "label", "continue"))
})
