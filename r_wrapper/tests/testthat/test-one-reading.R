library(survival)
tidy <- transform(subjects, t = exp(b), st = ifelse(y == 1, "dead", "alive"))
buy <- function(formula, data = tidy, budget = 300, ...) {
  ast_estimate(formula, data, budget, "a", batch_size = budget, seed = 1, ...)
}
everyone <- buy(a ~ 1)
calls <- list(
  first = function(data) confint(buy(I(st == "dead") ~ a + site, data, 100)),
  refit = function(data) vcov(ast_refit(everyone, Surv(t, st == "dead") ~ a + strata(site), data)),
  subset = function(data) confint(ast_refit(everyone, a ~ b, data, subset = site == "west")),
  describe = function(data) ast_describe(everyone, ~ a + I(site == "west"), data, ~st)$table,
  survival = function(data) ast_survival(everyone, Surv(t, st == "dead") ~ site, data, 1)$table,
  emmeans = function(data) summary(emmeans::emmeans(buy(y ~ a + site, data, 100), "site"))$emmean
)

test_that("padded text gives the tidy result in every call", {
  padded <- tidy
  third <- seq(1, 300, 3)
  padded[third, c("st", "site")] <- lapply(tidy[third, c("st", "site")], paste, "")
  for (call in calls) expect_equal(call(padded), call(tidy))
})

test_that("value labels and addNA() levels are read in refits and tables", {
  data <- transform(tidy, gappy = addNA(factor(ifelse(b > 1, NA, site))))
  data$region <- haven::labelled(as.numeric(factor(data$site)), c(North = 1, South = 2, West = 3))
  expect_warning(ast_refit(everyone, a ~ region, data), "label")
  expect_identical(ast_describe(everyone, "region", data)$table$level, c("North", "South", "West"))
  expect_identical(ast_describe(everyone, "a", data, "region")$table$group[2L], "North")
  ours <- ast_refit(everyone, a ~ gappy, data)
  expect_equal(unname(coef(ours)), unname(coef(lm(a ~ gappy, data))))
})

test_that("strata keep their case, and may have a group of gaps", {
  data <- transform(tidy, g = sub("west", "North", site), h = ifelse(a > 2, NA, site))
  cased <- Surv(t, y) ~ a + strata(g)
  expect_warning(ours <- ast_refit(everyone, cased, data), "case")
  expect_equal(coef(ours), coef(coxph(cased, data)), tolerance = 1e-6)
  gappy <- Surv(t, y) ~ a + strata(h, na.group = TRUE)
  expect_equal(coef(ast_refit(everyone, gappy, data)), coef(coxph(gappy, data)), tolerance = 1e-6)
})

test_that("codings are read on the whole table, and classes by name", {
  data <- transform(tidy, status = y + 1, call = factor(a < 0.5, labels = c("dead", "alive")))
  curve <- ast_survival(everyone, Surv(t, status) ~ 1, data, 1, subset = y == 0)
  expect_equal(curve$table$survival, 1)
  table <- ast_accuracy(everyone, factor(st) ~ call, data)$table
  expect_equal(table$estimate[table$measure == "accuracy"], mean(data$st == data$call))
})

test_that("a refit has lm's coefficients for odd terms", {
  holed <- transform(tidy, site = ifelse(site == "west" & y == 1, "north", site))
  for (formula in c(a ~ cumsum(b), a ~ y + offset(b) + offset(b), a ~ site * st, a ~ st / b)) {
    expect_equal(coef(ast_refit(everyone, formula, holed)), coef(lm(formula, holed)))
  }
})

test_that("other packages get the right values, or are refused", {
  rates <- y ~ a + site + offset(log(t))
  means <- \(fit) summary(emmeans::emmeans(fit, "site", type = "response"))$rate
  ours <- buy(rates, family = poisson)
  expect_equal(means(ours), means(glm(rates, poisson, tidy)), tolerance = 1e-5)
  fit <- buy(y ~ a + site, budget = 100)
  expect_error(emmeans::emmeans(fit, ~site, counterfactuals = "site"), "ast_marginal")
  again <- ast_refit(fit, . ~ . + b)
  expect_error(emmeans::emmeans(again, ~site, counterfactuals = "site"), "ast_marginal")
  expect_error(insight::get_data(fit), "ast_marginal")
  sorted <- structure(tidy[order(tidy$b), ], row.names = rownames(tidy))
  expect_error(ast_svydesign(buy(st ~ a + site, budget = 100), sorted), "in another order")
})

test_that("output speaks R, and Markdown is escaped", {
  shown <- capture.output(summary(buy(I(st == "dead") ~ a)))
  expect_no_match(shown, "True")
  table <- ast_describe(everyone, "g", transform(tidy, g = ifelse(y == 1, "[Q](u)", "a&b")))
  expect_match(paste(format(table, "pipe"), collapse = ""), "\\[Q\\](u)", fixed = TRUE)
})

test_that("a costly variable with value labels may be compared with its codes or its words", {
  codes <- as.numeric(factor(tidy$site))
  data <- tidy
  data$g <- haven::labelled(codes, c(North = 1, South = 2, West = 3))
  data$guess <- replace(data$g, 1:60, 2)
  classes <- function(formula) {
    ast_estimate(formula, data, 300, "g", label_type = "nominal", batch_size = 300, seed = 1)
  }
  share <- function(fit) plogis(coef(fit)[[1L]])
  fit <- classes(y ~ g)
  expect_equal(share(ast_refit(fit, I(g == 3) ~ 1)), mean(codes == 3))
  expect_equal(share(ast_refit(fit, I(g == "West") ~ 1)), mean(codes == 3))
  expect_equal(ast_describe(fit, ~ I(g %in% c(1, 3)))$table$mean, mean(codes != 2))
  expect_equal(share(classes(I(g == guess) ~ 1)), mean(data$g == data$guess))
  expect_error(ast_describe(fit, ~ I(guess == "West")), "Write `guess == 3`")
})

test_that("a table that was sorted and numbered anew is refused, whatever the first model has", {
  fit <- buy(a ~ 1, budget = 100)
  sorted <- tidy[order(tidy$b), ]
  expect_equal(coef(ast_refit(fit, a ~ b, sorted)), coef(ast_refit(fit, a ~ b)))
  rownames(sorted) <- NULL
  expect_error(ast_refit(fit, a ~ b, sorted), "in another order")
  expect_error(ast_svydesign(fit, sorted), "in another order")
  expect_warning(ast_refit(fit, a ~ b, transform(sorted, t = 1)), "differs from the label")
})

test_that("a refit finds more of a file's upper-case headers", {
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv(setNames(tidy, toupper(names(tidy))), path, row.names = FALSE)
  expect_equal(
    coef(ast_refit(buy(a ~ 1, path), a ~ b, subset = site == "west")),
    coef(ast_refit(everyone, a ~ b, subset = site == "west"))
  )
})
