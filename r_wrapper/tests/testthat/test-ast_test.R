python_trajectory <- function(x, y, options) {
  folder <- withr::local_tempdir()
  writeBin(as.double(cbind(x, y)), file.path(folder, "in"))
  code <- sprintf(
    "import astats, numpy as np
table = np.fromfile('%s/in').reshape(-1, %d).T
result = astats.SequentialTwoSampleTest(table[:, :-1], budget=30, %s).fit(table[:, -1])
result.trajectory[['id', 'prob', 'log_evalue']].to_numpy(float).tofile('%s/out')",
    folder, length(y), options, folder
  )
  astats:::run_python(ast_config()$python, c("-c", code))
  matrix(readBin(file.path(folder, "out"), "double", 90), ncol = 3, byrow = TRUE)
}

test_that("the same design matrix and seed give Python's trajectory", {
  formula <- y ~ poly(a, 2) + splines::ns(b, 2) + site + I(a * b)
  x <- model.matrix(formula, subjects)[, -1]
  for (method in c("adaptive", "bimodal")) {
    found <- ast_test(formula, subjects, 30, method = method, seed = 2^40 + 1)
    expected <- python_trajectory(x, subjects$y, sprintf("method='%s', rng=2**40 + 1", method))
    expect_identical(found$trajectory$id, as.character(expected[, 1] + 1))
    expect_equal(found$trajectory$prob, expected[, 2], tolerance = 1e-12)
    expect_equal(found$trajectory$log_evalue, expected[, 3], tolerance = 1e-12)
    expect_identical(found$seed, 2^40 + 1)
  }
})

test_that("every method, strata and blocks run", {
  rates <- c(west = 0.6, north = 0.4, south = 0.5)
  cell <- run(y ~ ., method = "partition", cells = "site", rates = rates)$trajectory[11:20, ]
  expect_equal(cell$rate, unname(rates[subjects[cell$id, "site"]]))
  expect_identical(run(y ~ a, method = "partition", cells = 3)$n_labels, 20L)
  expect_identical(run(y ~ a, method = "passive", learner = "knn")$trajectory$phase[11], "test")
  blocks <- run(y ~ a | site, budget = 200, batch_size = 5)
  sites <- tapply(subjects[blocks$trajectory$id, "site"], blocks$trajectory$pair, unique)
  expect_true(all(lengths(sites) == 1))
  expect_true(blocks$reject)
})

test_that("set.seed() fixes a run, and the result's seed repeats it", {
  first <- withr::with_seed(3, ast_test(y ~ a, subjects, 10))
  expect_same_test(first, withr::with_seed(3, ast_test(y ~ a, subjects, 10)))
  expect_same_test(first, ast_test(y ~ a, subjects, 10, seed = first$seed))
  expect_false(first$seed == withr::with_seed(4, ast_test(y ~ a, subjects, 10))$seed)
})

test_that("an oracle gives the replay's result, and NA is a failed measurement", {
  expect_same_test(run(y ~ a, pool, oracle = answer), run(y ~ a))
  by_name <- function(rows) rev(setNames(answer(rows), rownames(rows)))
  expect_same_test(run(y ~ a, pool, oracle = by_name), run(y ~ a))
  as_table <- function(rows) subjects[sort(as.integer(rownames(rows))), "y", drop = FALSE]
  expect_same_test(run(y ~ a, pool, oracle = as_table), run(y ~ a))
  merged <- function(rows) merge(rows, cbind(pid = 1:300, subjects["y"]))
  expect_same_test(run(y ~ a, cbind(pool, pid = 1:300), id = "pid", oracle = merged), run(y ~ a))
  one <- run(y ~ a, pool["a"], oracle = answer, method = "bimodal")
  expect_same_test(one, run(y ~ a, method = "bimodal"))
  for (missing in list(NA, NA_integer_, NA_real_, NA_character_, factor(NA))) {
    failed <- run(y ~ a, pool, 2, oracle = function(rows) rep(missing, 2))
    expect_identical(failed$trajectory$phase, c("failed", "failed"))
  }
})

test_that("labels in the data are pilots, and na.action does not drop the rest", {
  partial <- transform(subjects, y = replace(y, 51:300, NA))
  result <- run(y ~ a, partial, oracle = answer, na.action = na.fail)
  expect_gt(min(as.integer(result$trajectory$id)), 50)
})

test_that("an error or an interrupt in the oracle keeps the labels bought", {
  interrupt <- function() {
    tools::pskill(Sys.getpid(), tools::SIGINT)
    Sys.sleep(5)
  }
  faults <- list(oracle = function() stop("down"), oracle = function() 1, interrupt = interrupt)
  for (i in seq_along(faults)) {
    calls <- 0
    flaky <- function(rows) if ((calls <<- calls + 1) > 3) faults[[i]]() else answer(rows)
    error <- tryCatch(run(y ~ a, pool, oracle = flaky), error = identity)
    expect_s3_class(error, sprintf("astats_%s_error", names(faults)[i]))
    expect_identical(error$result$n_labels, 6L)
    expect_identical(ast_last_result(), error$result)
    expect_same_test(run(y ~ a, pool, oracle = answer, resume = error$result), run(y ~ a))
  }
})

test_that("a handler that exits on the oracle's warning loses no label", {
  noisy <- function(rows) {
    warning("lamp is dim")
    answer(rows)
  }
  caught <- tryCatch(run(y ~ a, pool, oracle = noisy), warning = conditionMessage)
  expect_identical(caught, "lamp is dim")
  expect_same_test(ast_last_result(), run(y ~ a))
})

test_that("an interrupt while the engine is busy keeps the labels too", {
  many <- data.frame(a = seq_len(2e5), y = 0:1)
  bar <- withr::local_tempfile()
  withr::local_options(astats.progress = TRUE)
  withr::local_message_sink(bar)
  # Another process interrupts once the bar has left 0%, however long the set-up takes.
  watch <- 'while [ -e "$0" ]; do grep -q "[1-9]%" "$0" && kill -INT "$1" && break; sleep 0.1; done'
  system2("sh", shQuote(c("-c", watch, bar, Sys.getpid())), wait = FALSE)
  error <- tryCatch(run(y ~ a, many, 2e5, stop_on_reject = FALSE), interrupt = identity)
  expect_gt(error$result$n_labels, 0)
  expect_identical(error$result$stop_reason, "still running")
})

test_that("answers that are not understood are kept until levels explain them", {
  words <- function(rows) c("neg", "pos")[answer(rows) + 1]
  error <- tryCatch(run(y ~ a, pool, oracle = words), error = identity)
  expect_length(error$result$unread, 2)
  resumed <- run(y ~ a, pool, oracle = words, resume = error$result, levels = c("neg", "pos"))
  expect_same_test(resumed, run(y ~ a))
})

test_that("a learner can be written in R", {
  state <- withr::with_seed(1, {
    result <- run(y ~ a + b, budget = 80, learner = logistic, n_init = 20)
    runif(1)
  })
  expect_identical(state, withr::with_seed(1, runif(1)))
  expect_true(result$reject)
  fit <- glm(y ~ a + b, binomial, subjects[result$trajectory$id, ])
  expect_equal(predict(result, pool), 0.005 + 0.99 * predict(fit, pool, type = "response"))
  broken <- ast_learner(function(x, y) stop("singular"), function(model, x) 0.5)
  expect_warning(run(y ~ a, learner = broken), "singular", class = "astats_warning")
})

test_that("errors are classed, and in R's words", {
  refusal <- function(code) writeLines(tryCatch(code, astats_input_error = conditionMessage))
  expect_snapshot({
    refusal(run(y ~ a + sitte))
    refusal(run(z ~ a))
    refusal(run(y ~ a + y))
    refusal(run(y ~ a + (1 | site)))
    refusal(run(y ~ a, budget = 10, method = "bimodal"))
    refusal(run(y ~ a, budget = NULL))
    refusal(run(y ~ a, budget = NA))
    refusal(run(y ~ a, batchsize = 4))
    refusal(run(y ~ a, stop_on_reject = "yes"))
    refusal(run(y ~ a | site, method = "passive"))
    refusal(run(y ~ a, id = "site"))
    refusal(run(y ~ a, transform(subjects, y = replace(y, 8, 9))[-1, ]))
    refusal(run(y ~ a, transform(subjects, a = replace(a, 8, NA)), na.action = na.fail))
    refusal(run(y ~ a, transform(subjects, a = replace(a, 8, "<0.1"))))
    refusal(ast_test(y ~ a, subjects, 20, seed = -1))
  })
})
