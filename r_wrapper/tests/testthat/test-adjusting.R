test_that("odds ratios are of each level against a named reference, whatever the contrasts", {
  plain <- ast_effects(run(y ~ site, budget = 60, effect = "odds_ratio"))
  expect_identical(plain$per, c("south vs north", "west vs north"))
  ordered <- run(y ~ ordered(site), budget = 60, effect = "odds_ratio")
  expect_equal(ast_effects(ordered)[-1L], plain[-1L])
  data <- transform(subjects, high = factor(a > 0.5))
  greater <- run(y ~ high, data, 60, alternative = "greater")
  for (contrasts in c("contr.sum", "contr.helmert")) {
    withr::local_options(contrasts = c(contrasts, "contr.poly"))
    expect_equal(ast_effects(run(y ~ site, budget = 60, effect = "odds_ratio")), plain)
    expect_same_test(run(y ~ high, data, 60, alternative = "greater"), greater)
  }
  expect_identical(names(greater$estimate), "odds ratio for high = TRUE vs FALSE")
})

test_that("recruits are refused where a term depends on all the rows", {
  own <- function(x) x / max(x)
  formulas <- c(
    y ~ scale(a)[, 1], y ~ base::scale(a), y ~ as.numeric(factor(site)), y ~ own(a),
    y ~ a | I(b > median(b))
  )
  for (formula in formulas) {
    path <- withr::local_tempfile()
    expect_message(ast_study_create(path, formula, pool[1:200, ], 10), "will not give an\\sodds")
    expect_error(ast_add(path, pool[201, ], formula), "depends on all the rows")
  }
  formula <- y ~ scale(a) + poly(b, 2) + factor(site) + I(a > 0)
  study <- suppressMessages(ast_study_create(withr::local_tempfile(), formula, pool[1:200, ], 10))
  ast_add(study, pool[201:300, ])
  expect_match(summary(study)$overview$value, "300 rows", all = FALSE)
})

test_that("a censored time is refused, and an empty term named", {
  data <- subjects
  data$time <- structure(cbind(time = exp(data$a), status = data$y), class = "Surv")
  expect_error(run(y ~ survival::Surv(a, b > 0)), "censor")
  expect_error(run(y ~ a, adjust = ~ Surv(a, b > 0)), "censor")
  expect_error(run(Surv(a, y) ~ b), "censor")
  expect_error(run(y ~ time, data), "censor")
  data$gone <- NA
  expect_error(run(y ~ gone, data), "tested term 'gone' is missing in every row")
  expect_error(run(y ~ a, data, adjust = ~ b + gone), "variable 'gone' is missing in every row")
})

test_that("an interaction of two adjusters has the columns that glm gives it", {
  result <- run(y ~ a:site, adjust = ~ a + site)
  expect_identical(names(coef(result)), tail(names(coef(glm(y ~ a * site, binomial, subjects))), 2))
})
