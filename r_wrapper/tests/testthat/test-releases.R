# Versions 0.1.0 to 0.4.0 wrote these files. They are never made again.
released <- readRDS(test_path("fixtures", "release-1.rds"))
second <- readRDS(test_path("fixtures", "release-2.rds"))
third <- readRDS(test_path("fixtures", "release-3.rds"))
fourth <- readRDS(test_path("fixtures", "release-4.rds"))

test_that("a released result prints as it did, predicts and goes on", {
  result <- released$result
  expect_identical(capture.output(print(result)), released$printed)
  expect_identical(capture.output(summary(result)), released$summary)
  expect_identical(generics::tidy(result)$p.value, result$p.value)
  expect_equal(predict(result, released$data[5:7, ]), released$predicted, tolerance = 1e-4)
  resumed <- ast_test(
    histol ~ age + factor(stage) + rel, released$data, 20,
    id = "seqno", alpha = 0.001, resume = result
  )
  expect_equal(resumed$evalue, released$resumed, tolerance = 1e-4)
  expect_identical(ast_power_bound(100, information = released$passive)$method, released$bound)
})

test_that("a released plan and scenario still serve", {
  plan <- released$plan
  expect_identical(capture.output(plan), released$printed_plan)
  expect_identical(ast_budget_for(plan, 0.5), released$budget)
  expect_true(all(plan$table$power %in% ggplot2::layer_data(ggplot2::autoplot(plan), 2)$y))
  withr::local_pdf(NULL)
  plot(plan)
  expect_gte(par("usr")[2], 60)
  expect_gt(ast_simulate_power(released$scenario, 60, "adaptive", 5, seed = 1)$table$power, 0.5)
})

test_that("results, plans and studies of the second release open whole and go on", {
  d <- second$data
  for (name in names(second$results)) {
    result <- second$results[[name]]
    expect_identical(capture.output(print(result)), second$printed[[name]])
    expect_identical(capture.output(summary(result)), second$summaries[[name]])
    expect_equal(predict(result, d[5:7, ]), second$predicted[[name]], tolerance = 1e-4)
    expected <- second$tidied[[name]]
    expect_equal(as.data.frame(generics::tidy(result))[names(expected)], expected)
  }
  resumed <- ast_test(
    y ~ grade, d, 30,
    effect = "odds_ratio", alpha = 0.001, id = "pid", resume = second$results$ordered
  )
  expect_identical(ast_effects(resumed)$per, c("contrast", "contrast"))
  expect_identical(capture.output(second$plan), second$printed_plan)
  expect_equal(ast_budget_for(second$plan, 0.5), second$budget, ignore_attr = TRUE)
  expect_gt(ast_simulate_power(second$scenario, 100, "adaptive", 5, seed = 1)$table$power, 0.5)
  writeBin(second$study, path <- withr::local_tempfile())
  study <- ast_study_open(path, formula = y ~ ordered(grade, c("low", "mid", "high")))
  expect_equal(coef(study), second$study_coef, tolerance = 1e-5)
  ast_add(ast_study_open(path, formula = y ~ grade), d[201:300, names(d) != "y"])
  expect_length(ast_ask(path)$pid, 2L)
})

test_that("what the third release saved prints as it did, plots and goes on", {
  for (name in names(third$results)) {
    result <- third$results[[name]]
    expect_identical(capture.output(print(result)), third$printed[[name]])
    expect_identical(capture.output(summary(result)), third$summaries[[name]])
  }
  for (name in names(third$tidied)) {
    expect_equal(as.data.frame(generics::tidy(third$results[[name]])), third$tidied[[name]])
  }
  expect_identical(lapply(third$others, \(x) capture.output(print(x))), third$printed_others)
  for (x in c(third$results, third$others)) {
    expect_gt(length(drawn(plot(x))), 10)
    expect_s3_class(ggplot2::ggplot_build(ggplot2::autoplot(x)), "ggplot_built")
  }
  expect_identical(ast_budget_for(third$others$precision, 3.5), third$budget)
  cox <- third$results$cox
  resumed <- ast_estimate(Surv(years, dead) ~ y + age + site, third$data, 120, "y",
    id = "pid", resume = cox
  )
  expect_equal(coef(resumed), coef(cox))
  writeBin(third$study, path <- withr::local_tempfile())
  expect_equal(coef(ast_study_open(path)), third$study_coef)
})

test_that("the fourth release's refits, tables and studies in mid-plate open whole", {
  saved <- c(fourth$results, fourth$tables)
  expect_identical(lapply(saved, \(x) capture.output(print(x))), fourth$printed)
  expect_identical(lapply(fourth$results, \(x) capture.output(summary(x))), fourth$summaries)
  expect_equal(lapply(fourth$results[1:3], predict, fourth$data[5:7, ]), fourth$predicted)
  # A refit stored its check. A first fit's is computed when it is asked for.
  hazards <- lapply(fourth$results[2:3], \(x) ast_check_hazards(x)$pvalue)
  expect_equal(hazards$refit, fourth$hazards$refit)
  expect_lt(abs(hazards$cox - fourth$hazards$cox), 0.1)
  expect_gt(length(drawn(plot(fourth$tables$survival))), 10)
  expect_length(coef(ast_refit(fourth$results$cox, . ~ . + sex)), 3L)
  labels <- setNames(fourth$data$y, fourth$data$pid)
  for (study in fourth$studies) {
    writeBin(study$bytes, path <- withr::local_tempfile())
    result <- ast_result(path)
    expect_equal(c(result$p.value, result$coefficients), study$figures)
    expect_identical(ast_ask(path)$pid, study$waiting)
    while (nrow(rows <- ast_ask(path))) ast_tell(path, labels[rows$pid])
    expect_identical(ast_result(path)$stop_reason, "budget")
  }
})

test_that("released functions keep their arguments, places and defaults", {
  arguments <- c(released$arguments, second$arguments, third$arguments)
  # For a test with planned looks, NULL still means 10.
  arguments[[length(arguments) + 1L - match("ast_test", rev(names(arguments)))]]$looks <- NULL
  arguments <- c(arguments, fourth$arguments)
  for (i in seq_along(arguments)) {
    name <- names(arguments)[i]
    old <- arguments[[i]]
    new <- as.list(formals(getExportedValue("astats", name)))
    positional <- seq_len(match("...", names(old), length(old)))
    expect_identical(names(new)[positional], names(old)[positional], label = name)
    expect_identical(new[names(old)], old, label = name)
  }
  registered <- getNamespaceInfo("astats", "S3methods")
  pairs <- function(methods) paste(methods[, 1L], methods[, 2L])
  methods <- rbind(released$methods[, 1:2], second$methods, third$methods, fourth$methods)
  expect_identical(setdiff(pairs(methods), pairs(registered)), character())
})

test_that("a result from a newer version is refused", {
  result <- run(y ~ a)
  attr(result, "details")$format <- 99L
  expect_error(summary(result), "format 99, from a newer astats")
})
