test_that("subset keeps row names, outside variables and cells with their rows", {
  outside <- subjects$a
  result <- ast_test(y ~ outside, subjects, 20, subset = site != "west", seed = 1)
  expected <- run(y ~ a, subjects[subjects$site != "west", ])
  expect_identical(result$trajectory, expected$trajectory)
  expect_identical(subjects[result$trajectory$id, "y"], result$trajectory$label)
})

test_that("the label is looked for in the data alone", {
  y <- subjects$y
  expect_error(ast_test(y ~ a, pool, 20), "no column 'y'")
})

test_that("the dot leaves out ids and strata, and what is subtracted costs no rows", {
  more <- cbind(subjects, pid = paste0("p", 1:300), junk = c(NA, 1))
  expect_same_test(run(y ~ . - junk | site, more, id = "pid"), run(y ~ a + b | site))
})

test_that("strata are crossed, never computed or taken for features", {
  coded <- transform(subjects, u = 1:2, v = rep(1:2, each = 150))
  expect_same_test(run(y ~ a | u / v, coded), run(y ~ a | u + v, coded))
  expect_error(run(y ~ a | (u + v)^2, coded), "only be crossed")
  expect_error(run(as.formula("y ~ a + survival::strata(site)")), "after one bar")
  expect_error(run(y ~ a, id = site), "in quotes", class = "astats_input_error")
})

test_that("NA of every type is missing", {
  full <- transform(subjects, l = b > 0, i = as.integer(10 * b), f = factor(site))
  for (name in c("a", "l", "i", "site", "f")) {
    gappy <- full
    gappy[1:40, name] <- NA
    formula <- reformulate(name, "y")
    expect_warning(result <- run(formula, gappy), sprintf("'%s' lacks 40", name))
    expect_same_test(result, run(formula, full[-(1:40), ]))
  }
  for (recode in list(as.logical, as.integer, as.character, as.factor)) {
    gappy <- transform(subjects, y = replace(recode(y), 1:40, NA))
    expect_warning(result <- run(y ~ a, gappy), "40 rows with no label", class = "astats_warning")
    expect_same_test(result, run(y ~ a, subjects[-(1:40), ]))
  }
})

test_that("na.action drops, imputes, or is the user's own", {
  gappy <- transform(subjects, a = replace(a, 1:9, NA))
  expect_same_test(run(y ~ poly(a, 2), gappy), run(y ~ poly(a, 2), na.omit(gappy)))
  filled <- transform(gappy, a = replace(a, 1:9, median(a, na.rm = TRUE)))
  expect_same_test(run(y ~ a, gappy, na.action = "impute"), run(y ~ a, filled))
  expect_same_test(run(y ~ a, gappy, missing = "impute"), run(y ~ a, filled))
  own <- function(frame) frame[-(1:12), , drop = FALSE]
  expect_same_test(run(y ~ a, gappy, na.action = own), run(y ~ a, subjects[-(1:12), ]))
})

test_that("a factor's second level is the event, whatever is unused", {
  labels <- factor(c("sain", "gu\u00e9ri")[subjects$y + 1], c("none", "sain", "gu\u00e9ri"))
  result <- run(y ~ a, transform(subjects, y = labels))
  expect_identical(result$levels, c("sain", "gu\u00e9ri"))
  expect_same_test(result, run(y ~ a))
  expect_same_test(run(I(y > 0) ~ a), result)
})

test_that("R's kinds of table and column give the plain result", {
  expected <- run(y ~ a + b + site)
  expect_same_test(run(y ~ ., tibble::as_tibble(subjects)), expected)
  expect_same_test(run(y ~ ., data.table::as.data.table(subjects)), expected)
  expect_same_test(run(y ~ ., transform(subjects, b = as.Date("2020-01-01") + 100 * b)), expected)
  expect_same_test(run(y ~ ., transform(subjects, site = paste0(site, c("", " ")))), expected)
  unused <- transform(subjects, site = factor(site, c("east", "north", "south", "west")))
  expect_same_test(run(y ~ ., cbind(unused, one = 1, word = "same")), expected)
  expect_warning(empty <- run(y ~ ., cbind(subjects, gone = NA)), "'gone'")
  expect_same_test(empty, expected)
  named <- setNames(subjects, c("my score", "\u00e2ge.ans", "site", "the label"))
  expect_same_test(run(`the label` ~ ., named), expected)
  columns <- data.frame(y = subjects$y, x = I(as.matrix(subjects[c("a", "b")])))
  expect_same_test(run(y ~ x, columns), run(y ~ a + b))
  graded <- transform(subjects, site = ordered(site))
  contrasts <- cbind(subjects, model.matrix(~site, graded)[, -1])
  expect_same_test(run(y ~ site, graded), run(y ~ site.L + site.Q, contrasts))
})

test_that("ids keep their type", {
  rows <- as.integer(run(y ~ a)$trajectory$id)
  for (pid in list(sprintf("%05d", 1:300), bit64::as.integer64(2)^60 + 1:300, 1:300 + 2^40)) {
    expect_identical(run(y ~ a, cbind(subjects, pid), id = "pid")$trajectory$id, pid[rows])
  }
})

test_that("a file is read by the engine's reader", {
  path <- withr::local_tempfile(fileext = ".csv")
  write.csv2(setNames(subjects, toupper(names(subjects))), path)
  expect_same_test(run(y ~ ., path), run(y ~ .))
})

test_that("a design beyond the limit names its term", {
  wide <- data.frame(y = 0:1, f = 1:20000 %% 701, g = 1:20000 %% 599)
  expect_error(run(y ~ factor(f):factor(g), wide), "term is 'factor(f):factor(g)'", fixed = TRUE)
  expect_error(run(y ~ a, subjects[1, ]), class = "astats_input_error")
})
