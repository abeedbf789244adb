test_that("planned looks have their table, and never claim to hold at any time", {
  result <- run(y ~ b, budget = 40, adjust = ~a, spending = "pocock", looks = 4, batch_size = 10)
  expect_equal(result$looks$boundary[1], 2.36833, tolerance = 1e-4)
  expect_no_match(paste(capture.output(result, summary(result)), collapse = " "), "however often")
  expect_match(ast_methods_text(result), "Lan-DeMets")
  expect_true(all(result$looks$boundary %in% drawn(plot(result))))
  expect_error(vcov(result), "confint")
})

test_that("numbers and grades are tested as they are", {
  numeric <- run(a ~ y + b, budget = 100)
  expect_identical(numeric$label_type, "numeric")
  expect_lt(numeric$p.value, 0.05)
  graded <- transform(subjects, a = cut(a, 4, c("none", "mild", "clear", "bad")))
  expect_equal(
    run(a ~ y + b, graded, label_type = "ordinal")$p.value,
    run(a ~ y + b, transform(graded, a = as.integer(a)), label_type = "numeric")$p.value
  )
  slope <- run(a ~ b, adjust = ~y, spending = "obrien-fleming", looks = 1)
  bought <- subjects[as.character(slope$trajectory$id), ]
  expect_equal(coef(slope), coef(lm(a ~ b + y, bought))["b"])
})

test_that("a summary's tables are data, with the odds ratio", {
  result <- ast_test(y ~ a | site, subjects, 60, effect = "odds_ratio", seed = 1)
  expect_equal(summary(result)$flow$asked, result$n_labels)
  expect_s3_class(summary(result)$balance, "data.frame")
  expect_match(paste(knitr::kable(summary(result)), collapse = ""), "dds ratio")
  expect_equal(formula(update(result, . ~ . + b)), y ~ a + b | site, ignore_attr = TRUE)
  expect_error(update(ast_test(y ~ a, pool, 4, answer), budget = 30), "buy every label again")
})

test_that("a laboratory's words, wells and limits are read", {
  study <- suppressMessages(ast_study_create(withr::local_tempfile(), I(ct < 35) ~ a, pool, 20))
  ids <- rownames(ast_ask(study))
  back <- data.frame(id = ids[c(1, 2, 2)], ct = c("Undetermined", "33", "36"))
  expect_error(ast_tell(study, back), "recode")
  ast_tell(study, back, recode = c(Undetermined = ">40"), replicates = "mean")
  trajectory <- ast_result(study)$trajectory
  expect_equal(trajectory$label[match(ids, trajectory$id)], c(0, 1))
  back <- data.frame(id = rownames(ast_ask(study)), sign = c("<", ""), ct = c(40, 20))
  expect_error(ast_tell(study, back), "<40")
})

test_that("a study's plot keeps to its panel", {
  study <- suppressMessages(ast_study_create(withr::local_tempfile(), y ~ a, pool, 6))
  finish(study)
  withr::local_pdf(NULL)
  graphics::par(mfrow = c(1, 2))
  plot(study)
  expect_identical(graphics::par("mfg"), c(1L, 1L, 1L, 2L))
})
