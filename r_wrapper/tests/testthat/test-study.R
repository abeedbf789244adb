create <- function(formula = y ~ a, data = pool, budget = 12, ...) {
  path <- withr::local_tempfile(.local_envir = parent.frame())
  ast_study_create(path, formula, data, budget, seed = 1, ...)
}

test_that("a study is the same test, by its object or its path", {
  some <- pool[pool$site != "west", ]
  study <- create(y ~ a | site, some, batch_size = 3)
  expected <- run(y ~ a | site, subjects[rownames(some), ], 12, batch_size = 3)
  expect_identical(finish(study$path)$trajectory, expected$trajectory)
  expect_identical(ast_verify(study)[1:2], list(ok = TRUE, p.value = expected$p.value))
  expect_output(print(study), "budget is spent. `ast_extend()`", fixed = TRUE)
})

test_that("answers come in parts, fail, and are corrected", {
  study <- create(batch_size = 4, columns = "site", levels = c("neg", "pos"))
  rows <- ast_ask(study)
  expect_named(rows, c("id", "site", "y"))
  expect_identical(rows$site, pool$site[rows$id])
  rows$y <- factor(c("pos", NA, NA, "neg"))
  ast_tell(study, rows, failed = rows$id[2])
  expect_identical(ast_ask(study)$id, rows$id[3])
  expect_error(ast_tell(study, setNames("neg", rows$id[1])), "`ast_correct()`", fixed = TRUE)
  expect_error(ast_tell(study, 1), "named by id")
  ast_correct(study, rows$id[1], "neg", "read again")
  ast_withdraw(study, rows$id[3])
  ast_extend(study, total = 30)
  expect_identical(nrow(ast_ask(study, more = TRUE)), 4L)
  expect_output(print(summary(ast_result(study))), "first recorded.*extended from 12.*read again")
  events <- c("ask", "bet", "label", "fail", "correct", "withdraw", "extend")
  expect_setequal(as.data.frame(study)$event, events)
})

test_that("text and 64-bit ids make the round trip through a sheet", {
  for (pid in list(sprintf("%05d", 1:300), bit64::as.integer64(2)^60 + 1:300)) {
    study <- create(data = cbind(pool, pid), id = "pid")
    sheet <- withr::local_tempfile(fileext = ".csv")
    rows <- ast_ask(study, file = sheet)
    expect_true(all(rows$pid %in% as.character(pid)))
    writeLines(paste0(readLines(sheet), c("", "1", "0")), sheet)
    ast_tell(study, sheet)
    expect_identical(ast_result(study)$trajectory$id, rows$pid)
  }
})

test_that("a learner and a formula are handed over again, and checked", {
  study <- create(y ~ poly(a, 2) + site, learner = logistic, batch_size = 6)
  result <- finish(study)
  expect_error(ast_study_open(study$path), "Hand it over")
  expect_error(ast_study_open(study$path, ast_learner(identity, identity)), "the study's is")
  expect_error(predict(ast_result(ast_study_open(study$path, logistic)), pool), "`formula`")
  expect_error(ast_study_open(study$path, logistic, y ~ a + site), "does not give")
  again <- ast_study_open(study$path, logistic, y ~ poly(a, 2) + site)
  expect_identical(predict(ast_result(again), pool), predict(result, pool))
})

test_that("a bad file is a classed error", {
  expect_error(ast_study_open(tempfile()), "ast_study_create", class = "astats_study_error")
  study <- create()
  expect_error(ast_study_create(study$path, y ~ a, pool, 9), "never overwritten")
})
