# Version 0.1.0 wrote this file. It is never made again.
released <- readRDS(test_path("fixtures", "release-1.rds"))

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

test_that("released functions keep their arguments, places and defaults", {
  for (name in names(released$arguments)) {
    old <- released$arguments[[name]]
    new <- as.list(formals(getExportedValue("astats", name)))
    positional <- seq_len(match("...", names(old), length(old)))
    expect_identical(names(new)[positional], names(old)[positional], label = name)
    expect_identical(new[names(old)], old, label = name)
  }
  registered <- getNamespaceInfo("astats", "S3methods")
  pairs <- function(methods) paste(methods[, 1L], methods[, 2L])
  expect_identical(setdiff(pairs(released$methods), pairs(registered)), character())
})

test_that("a result from a newer version is refused", {
  result <- run(y ~ a)
  attr(result, "details")$format <- 99L
  expect_error(summary(result), "format 99, from a newer astats")
})
