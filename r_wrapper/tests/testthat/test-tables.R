library(survival)
cohort <- withr::with_seed(1, wilms[sample(nrow(wilms), 1200), ])
everyone <- ast_estimate(histol ~ 1, cohort, 1200, "histol", batch_size = 1200, seed = 1)
fit <- ast_estimate(rel ~ histol + age, cohort, 300, "histol", auxiliary = ~instit, seed = 1)

test_that("with everyone bought, accuracy is pROC's", {
  found <- ast_accuracy(everyone, histol ~ instit + age, threshold = c(age = 40))
  curves <- lapply(cohort[c("instit", "age")], pROC::roc,
    response = cohort$histol, direction = "<", quiet = TRUE
  )
  aucs <- found$table[found$table$measure == "auc", ]
  expect_equal(aucs$estimate, unname(vapply(curves, function(curve) c(curve$auc), 0)))
  ends <- c(pROC::ci.auc(curves$age))[c(1L, 3L)]
  expect_equal(c(aucs$low[2L], aucs$high[2L]), ends, tolerance = 0.005)
  measures <- c("sensitivity", "specificity", "ppv", "npv", "accuracy")
  theirs <- pROC::coords(curves$age, 39.5, ret = measures)
  expect_equal(found$table$estimate[8:12], unname(unlist(theirs)))
  apart <- pROC::roc.test(curves$instit, curves$age)$conf.int
  expect_equal(c(found$differences$low[1L], found$differences$high[1L]), c(apart), tolerance = 0.01)
})

test_that("with everyone bought, survival is survfit's, with delayed entry too", {
  for (formula in list(Surv(edrel, rel) ~ histol, Surv(age, age + edrel / 30, rel) ~ histol)) {
    ours <- ast_survival(everyone, formula, times = c(60, 150))$table
    theirs <- summary(survfit(formula, cohort, conf.type = "log-log"), c(60, 150))
    expect_equal(ours$survival, theirs$surv)
    expect_equal(ours$low, theirs$lower, tolerance = 0.05)
  }
})

# With nothing to predict its label by, a sample is raked to its size alone.
test_that("with given weights, the values are survey's", {
  data <- cohort["stage"]
  plain <- ast_estimate(stage ~ 1, data, 100, "stage", family = "gaussian", seed = 1)
  bought <- as.data.frame(plain)
  design <- survey::svydesign(~1, weights = bought$weight, data = data[bought$id, , drop = FALSE])
  ours <- ast_describe(plain, "stage")$table
  theirs <- survey::svymean(~stage, design)
  expect_equal(ours$mean, coef(theirs)[["stage"]])
  expect_equal(ours$sd^2, coef(survey::svyvar(~stage, design))[["stage"]])
  expect_equal(ours$high - ours$low, diff(c(confint(theirs))), tolerance = 0.1)
})

test_that("Table 1 has costly groups, factors and exact counts", {
  table <- ast_describe(everyone, ~ age + factor(stage), by = "histol")$table
  ages <- table[table$variable == "age", ]
  expect_equal(ages$group, c("all", "1", "2"))
  expect_equal(ages$q3[-1L], as.vector(tapply(cohort$age, cohort$histol, quantile, 0.75)))
  shares <- table$mean[table$variable == "stage" & table$group == "2"]
  expect_equal(shares, c(proportions(table(cohort$stage[cohort$histol == 2]))), ignore_attr = TRUE)
  expect_output(print(ast_describe(fit, "rel")), sprintf("%d \\(", sum(cohort$rel)))
})

test_that("each table tidies, plots, knits and says how it was made", {
  tables <- list(
    ast_describe(fit, c("age", "histol"), by = ~ I(age < 24)), ast_accuracy(fit, histol ~ instit),
    ast_survival(fit, Surv(edrel, rel) ~ histol, times = 365)
  )
  for (table in tables) {
    expect_true(all(c("estimate", "conf.low") %in% names(generics::tidy(table))))
    expect_identical(as.data.frame(table), table$table)
    expect_match(format(table, "html"), "<table>")
    expect_match(toLatex(table), "\\begin{tabular}", fixed = TRUE)
    expect_match(knitr::knit(text = "```{r}\ntable\n```", quiet = TRUE), "--:|", fixed = TRUE)
    expect_match(ast_methods_text(table), "raking")
  }
  expect_match(format(tables[[1L]], "html"), "age &lt; 24")
  expect_error(plot(tables[[1L]]), "no plot")
  for (table in tables[-1L]) {
    expect_gt(length(drawn(plot(table))), 10L)
    expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(table)), "ggplot_built")
  }
})

test_that("bad input is refused", {
  expect_error(ast_accuracy(fit, age ~ histol), "must be yes or no")
  expect_error(ast_accuracy(fit, histol ~ letters[stage]), "is text")
  expect_error(ast_accuracy(fit, histol ~ age * instit), "one column")
  expect_error(ast_survival(fit, Surv(edrel, rel) ~ histol, times = 1e5), "past the last follow-up")
  expect_error(ast_describe(fit, age), "in quotes")
})
