start <- function(formula = y ~ a, data = pool, ...) {
  ast_study_create(tempfile(), formula, data, 60, batch_size = 6, seed = 1, ...)
}

test_that("recruits are coded alike with the formula and without", {
  pool$grade <- ordered(seq_len(300) %% 3)
  pool$seen <- as.POSIXct("2024-01-01", "UTC") + 3600 * seq_len(300)
  adjust <- ~ grade + seen + factor(site)
  studies <- replicate(3, start(data = pool[1:20, ], adjust = adjust), simplify = FALSE)
  ast_add(studies[[1]], pool[21:300, ])
  ast_add(studies[[2]]$path, pool[21:300, ])
  ast_add(studies[[3]]$path, pool[21:300, ], y ~ a, adjust)
  results <- lapply(studies, finish)
  expect_gt(max(as.integer(results[[1]]$trajectory$id)), 20)
  expect_same_test(results[[1]], results[[2]])
  expect_same_test(results[[1]], results[[3]])
  expect_error(ast_add(studies[[1]], pool[300, ]), "already has the id")
})

test_that("computed terms and strata need the formula again", {
  formula <- y ~ poly(a, 2) | I(b > 0)
  study <- start(formula, pool[1:100, ])
  expect_error(ast_add(study$path, pool[101:300, ]), "computed")
  expect_error(ast_add(study$path, subjects[101:300, ], formula), "come with their label")
  ast_add(study$path, pool[101:300, ], formula)
  trajectory <- finish(study)$trajectory
  expect_identical(trajectory$stratum == "True", pool[trajectory$id, "b"] > 0)
})

test_that("a laboratory's own table is read, voided and mended", {
  study <- start(effect = "odds_ratio")
  ids <- ast_ask(study)$id
  table <- data.frame(well = c("NTC", ids), call = c(0, "clotted", 1, 0, 1, 0, 1))
  expect_error(ast_tell(study, table, ids[1], id = "well", label = "call"), "`ignore`")
  ast_tell(study, table, ids[1], id = "well", label = "call", ignore = "NTC")
  expect_warning(ast_tell(study, setNames(1, ids[1])), "not evidence.*ast_correct")
  ast_correct(study, ids[1], 1, "wrong line")
  ast_void(study, ids[2], "this one clotted")
  expect_identical(ast_result(study)$trajectory$label, c(1L, NA, 0L, 1L, 0L, 1L))
  expect_output(print(summary(study)), "first recorded.*this one clotted")
  expect_gt(length(drawn(plot(study))), length(drawn(plot(ast_result(study)))))
})

test_that("a threshold takes numbers in a replay, from an oracle and in a study", {
  crp <- ifelse(subjects$y == 1, "7.5", "<0.5")
  cut <- 3
  expected <- run(y ~ a + b)
  expect_same_test(run(I(crp > cut) ~ ., data.frame(pool[1:2], crp)), expected)
  bought <- run(3 < crp ~ a + b, pool, oracle = function(rows) crp[as.integer(rownames(rows))])
  expect_same_test(bought, expected)
  expect_setequal(bought$trajectory$measured, c(0.5, 7.5))
  decided <- run(I(crp > 3) ~ a + b, pool, oracle = function(rows) answer(rows) == 1)
  expect_same_test(decided, expected)
  study <- start(I(crp > 3) ~ a)
  rows <- ast_ask(study)
  rows$crp <- c("<5", 1:5)
  expect_error(ast_tell(study, rows), "'<5' for")
  rows$crp[1] <- "<0.5"
  ast_tell(study, rows)
  expect_identical(ast_result(study)$trajectory$label, c(0L, 0L, 0L, 0L, 1L, 1L))
})

test_that("times keep their zone, and long ids stay numbers", {
  pool$drawn <- as.POSIXct("2024-03-01", "Europe/Berlin")
  pool$pid <- 9e9 + 1e5 * seq_len(300)
  study <- start(data = pool, id = "pid", columns = "drawn")
  sheet <- withr::local_tempfile(fileext = ".csv")
  rows <- ast_ask(study, file = sheet)
  expect_identical(rows$drawn, pool$drawn[1:6])
  expect_match(readLines(sheet)[2], "2024-03-01 00:00")
  expect_identical(nrow(merge(rows, pool, by = "pid")), 6L)
  ast_tell(study, setNames(rep(0:1, 3), rows$pid))
  expect_identical(ast_result(study)$trajectory$id, rows$pid)
  expect_identical(format(.POSIXct(0, r_zone("+05:30")), "%H:%M"), "05:30")
})

test_that("recruits keep a factor's scores, and their strata's spelling in a file", {
  pool$grade <- factor(c("low", "mid", "high"), c("low", "mid", "high"))
  graded <- run(y ~ as.numeric(grade), cbind(pool, y = subjects$y))
  expect_equal(predict(graded, pool[3, ]), predict(graded, pool[1:3, ])[3])
  pool <- transform(pool, pid = 1:300, old = b > 0, seen = as.Date("2024-01-01") + 1:300)
  study <- start(y ~ a + seen | old, pool[1:100, ], id = "pid", effect = "odds_ratio")
  file <- withr::local_tempfile(fileext = ".csv")
  write.csv(pool[101:300, ], file, row.names = FALSE)
  ast_add(study, file)
  expect_output(print(summary(study)), "300 rows, 2 features, 2 strata")
  expect_identical(coef(study), coef(ast_result(study)))
})
