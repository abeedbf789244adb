library(survival)
women <- rotterdam[seq(1, nrow(rotterdam), 3), ]
receptors <- death ~ log1p(pgr) + log1p(er) + age
classes <- c("north", "south", "west")
called <- transform(subjects, guess = ifelse(b > 1, "west", site))
called[paste0("p_", classes)] <- 0.1 + 0.7 * outer(called$guess, classes, "==")

everyone <- function(formula, data, costly, ...) {
  ast_estimate(formula, data, nrow(data), costly, batch_size = nrow(data), seed = 1, ...)
}

test_that("with everyone bought, a panel gives glm and coxph", {
  ours <- everyone(receptors, women, c("pgr", "er"))
  expect_equal(coef(ours), coef(glm(receptors, binomial, women)))
  formula <- Surv(dtime, death) ~ size * chemo + age
  types <- c(size = "nominal")
  ours <- everyone(formula, women, ~ dtime + death + size, label_type = types)
  expect_equal(coef(ours), coef(coxph(formula, women)), tolerance = 1e-6)
})

test_that("an oracle's table, and a study told apart, equal the replay", {
  pool <- women[c("pid", "death", "age")]
  buy <- function(data, ...) {
    ast_estimate(receptors, data, 120, c("pgr", "er"), batch_size = 60, id = "pid", seed = 1, ...)
  }
  replay <- buy(women)
  laboratory <- function(rows) women[rownames(rows), c("er", "pgr")]
  expect_equal(vcov(buy(pool, oracle = laboratory)), vcov(replay))
  study <- suppressMessages(ast_study_create(withr::local_tempfile(), receptors, pool, 120,
    costly = c("er", "pgr"), batch_size = 60, id = "pid", seed = 1
  ))
  while (nrow(rows <- ast_ask(study))) {
    results <- women[women$pid %in% rows$pid, ]
    expect_warning(ast_tell(study, results[c("pid", "er")]), "still out")
    expect_silent(ast_tell(study, results[c("pid", "pgr")]))
  }
  expect_equal(vcov(ast_result(study)), vcov(replay))
  ast_void(study, results$pid[1L], "the control failed", variable = "er")
  ast_correct(study, results$pid[2L], "<5", "a typing error", variable = "pgr")
  expect_identical(nobs(ast_result(study)), 119L)
  expect_identical(nobs(ast_refit(study, death ~ log1p(pgr) + age, pool)), 120L)
  theirs <- survey::svyglm(receptors, ast_svydesign(replay), family = quasibinomial)
  expect_equal(coef(theirs), coef(replay), tolerance = 1e-5)
  expect_equal(nrow(predict(replay, women[1:3, ], interval = "confidence")), 3L)
})

test_that("a classifier with three classes has its measures and its confusion matrix", {
  chances <- paste0("p_", classes)
  whole <- everyone(I(site == guess) ~ 1, called, "site", label_type = "nominal", proxy = chances)
  found <- ast_accuracy(whole, site ~ guess)
  counts <- table(called$site, called$guess)
  expect_equal(c(found$confusion), c(counts))
  expect_equal(found$table$estimate[1L], mean(called$site == called$guess))
  sensitivity <- found$table$estimate[found$table$measure == "sensitivity"]
  expect_equal(sensitivity, unname(diag(counts) / rowSums(counts)))
  expect_gt(length(drawn(plot(found))), 9L)
  expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(found)), "ggplot_built")
  by_sign <- ast_accuracy(whole, site ~ guess, by = ~ I(a > 0))
  expect_setequal(by_sign$table$group, c("all", "FALSE", "TRUE"))
  shares <- ast_effects(everyone(site ~ 1, called, "site", label_type = "nominal"))
  expect_equal(shares$prevalence, as.vector(proportions(table(called$site))))
  expect_error(everyone(site ~ a, called, "site", label_type = "nominal"), "I\\(site == ")
})

test_that("the staged test takes a nominal label, and the others name it", {
  result <- run(guess ~ a + b, called, 96, design = "staged", label_type = "nominal")
  expect_true(result$reject)
  expect_output(print(summary(result)), "west")
  expect_identical(result$trajectory$label, called[result$trajectory$id, "guess"])
  expect_error(run(guess ~ a + b, called, 96, label_type = "nominal"), "staged")
})
