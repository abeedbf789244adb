test_that("declared missing codes are missing, in every role", {
  spss <- function(x, code) haven::labelled_spss(replace(x, 1:9, code), na_values = code)
  rest <- subjects[-(1:9), ]
  expect_same_test(run(y ~ a, transform(subjects, a = spss(a, 999))), run(y ~ a, rest))
  unplaced <- transform(subjects, site = spss(site, "?"))
  expect_same_test(run(y ~ a | site, unplaced), run(y ~ a | site, rest))
  ranged <- subjects
  ranged$b <- haven::labelled_spss(replace(ranged$b, 1:9, -99), na_range = c(-99, -90))
  expect_same_test(run(y ~ a, ranged, adjust = ~b), run(y ~ a, rest, adjust = ~b))
  expect_warning(run(y ~ a, transform(subjects, y = spss(y, 9L))), "9 rows with no label")
  failing <- function(rows) haven::labelled_spss(c(9, answer(rows)[2]), na_values = 9)
  expect_identical(sum(is.na(run(y ~ a, pool, 6, oracle = failing)$trajectory$label)), 3L)
})

test_that("value labels are shown and accepted, from a frame and from a file", {
  coded <- subjects
  coded$y <- haven::labelled(2 - coded$y, c(Yes = 1, No = 2))
  coded$arm <- haven::labelled(rep(1:3, 100), c(low = 1L, mid = 2L, high = 3L))
  file <- withr::local_tempfile(fileext = ".sav")
  haven::write_sav(coded, file)
  for (data in list(coded, file)) {
    expect_warning(result <- run(y ~ a, data), "y = 'No', which looks like an absence")
    expect_identical(result$levels, c("Yes", "No"))
    expect_same_test(run(y ~ a, data, levels = c("No", "Yes")), run(y ~ a))
    expect_warning(run(y ~ arm, data, levels = 2:1), "`factor()`", fixed = TRUE)
    strata <- run(y ~ a | arm, data, levels = 2:1)$trajectory$stratum
    expect_true(all(strata %in% c("low", "mid", "high")))
  }
  bought <- run(y ~ a, pool,
    levels = c("No", "Yes"), oracle = function(rows) coded$y[as.integer(rownames(rows))]
  )
  expect_same_test(bought, run(y ~ a))
})

test_that("groups, clusters, powers and merges are noticed", {
  grouped <- structure(subjects, class = c("grouped_df", "data.frame"))
  expect_warning(run(y ~ a, grouped), "groups are pooled")
  expect_error(run(y ~ a + cluster(site)), "no correction for clusters")
  expect_warning(run(y ~ a + a^2), "I(a^2)", fixed = TRUE)
  expect_silent(run(y ~ (a + b)^2 + I(a^2)))
  merged <- function(rows) data.frame(y = answer(rows))
  expect_warning(run(y ~ a, pool, oracle = merged), "no ids or row names")
})

test_that("text is a category or a date, and a list is an embedding", {
  regions <- transform(subjects, site = sub("north", "NA", site))
  expect_same_test(run(y ~ site, regions), run(y ~ site))
  days <- as.Date("2020-01-01") + round(100 * subjects$a)
  written <- cbind(subjects, day = format(days, "%d.%m.%Y"))
  dated <- run(y ~ day, cbind(subjects, day = days))
  expect_same_test(result <- run(y ~ day, written), dated)
  expect_equal(predict(result, written), predict(dated, cbind(subjects, day = days)))
  subjects$e <- Map(c, subjects$a, subjects$b)
  expect_same_test(run(y ~ e, subjects), run(y ~ a + b))
})

test_that("codes under factor() are read as written", {
  file <- withr::local_tempfile(fileext = ".csv")
  write.csv(cbind(subjects, code = c("1.1", "1.10", "2")), file, row.names = FALSE)
  expect_output(print(summary(run(y ~ factor(code), file))), "2 features")
})

test_that("slips are explained", {
  expect_error(subjects |> ast_test(y ~ a), "formula comes first")
  expect_error(run(y ~ a - DRB1, cbind(subjects, `a-DRB1` = 1)), "`a-DRB1`")
  expect_error(run(y ~ a, cbind(pid = c(1:299, "Total"), subjects)), "last row is 'Total'")
  expect_error(run(y ~ .^2, data.frame(y = 0:1, matrix(0, 10, 2000))), "about 1,99.* interaction")
  expect_identical(run(y ~ a, budget = 100 * 1.1)$budget, 110L)
})

test_that("grades mean the same in predictions, refits, curves and emmeans", {
  people <- transform(subjects, grade = findInterval(a, c(0, 1)) * 10)
  fit <- ast_estimate(y ~ grade + b, people, nrow(people), "grade",
    label_type = "ordinal", levels = c(0, 10, 20), batch_size = nrow(people), seed = 1
  )
  plain <- glm(y ~ grade + b, binomial, people)
  at <- list(grade = c(0, 20), b = 1)
  expected <- predict(plain, as.data.frame(at))
  for (own in list(fit, ast_refit(fit, . ~ .))) {
    expect_equal(predict(own, as.data.frame(at)), expected, tolerance = 1e-6)
    means <- summary(emmeans::emmeans(own, ~grade, at = at))$emmean
    expect_equal(means, unname(expected), tolerance = 1e-6)
    expect_error(predict(own, data.frame(grade = 30, b = 1)), "0, 10, 20")
  }
  expect_equal(range(ast_curve(fit, "grade")$table$grade), c(0, 20))
})

test_that("a refit keeps the event, and survey and a threshold keep the numbers", {
  people <- transform(subjects, answer = 2 - y, marker = ifelse(a < 0, "<0", a))
  everyone <- function(formula, costly, ...) {
    ast_estimate(formula, people, nrow(people), costly, batch_size = nrow(people), seed = 1, ...)
  }
  fit <- everyone(answer ~ b, "answer", levels = c(2, 1))
  expect_equal(coef(ast_refit(fit, . ~ .)), coef(glm(y ~ b, binomial, people)), tolerance = 1e-6)
  design <- ast_svydesign(everyone(y ~ marker, "marker"))
  expect_equal(coef(survey::svymean(~ I(marker < 0), design))[[2L]], mean(people$a < 0))
  again <- ast_refit(everyone(y ~ I(a > 1), "a"), y ~ I(b + a > 1))
  expect_equal(coef(again), coef(glm(y ~ I(b + a > 1), binomial, people)), tolerance = 1e-6)
})

test_that("emmeans sees the numbers behind a threshold, and a polynomial beside an offset", {
  people <- transform(subjects, time = exp(b / 4))
  formula <- y ~ I(a > 0.2) + poly(b, 2) + offset(log(time))
  fit <- ast_estimate(formula, people, nrow(people), "a",
    family = "poisson", batch_size = nrow(people), seed = 1
  )
  means <- function(own) summary(emmeans::emmeans(own, ~a))[c("a", "emmean")]
  expected <- means(glm(formula, poisson, people))
  expect_equal(means(fit), expected, tolerance = 1e-6)
  expect_equal(means(ast_refit(fit, formula)), expected, tolerance = 1e-6)
  ends <- range(ast_curve(fit, "a")$table$a)
  expect_equal(ends, quantile(people$a, c(0.01, 0.99), names = FALSE))
})

test_that("uneven grades, as numbers or as a factor, are averaged as 1, 2, 3", {
  people <- transform(subjects, number = findInterval(a, c(0, 1)) + 1)
  plain <- glm(y ~ number + site, binomial, people)
  means <- function(own, ...) summary(emmeans::emmeans(own, ...))$emmean
  grades <- c(1, 10, 100)[people$number]
  for (given in list(grades, factor(grades))) {
    people$grade <- given
    fit <- ast_estimate(y ~ grade + site, people, nrow(people), "grade",
      label_type = "ordinal", levels = sort(unique(given)), batch_size = nrow(people), seed = 1
    )
    for (own in list(fit, ast_refit(fit, . ~ .))) {
      expect_equal(means(own, ~site), means(plain, ~site), tolerance = 1e-6)
      expected <- means(plain, ~number, at = list(number = 2))
      expect_equal(means(own, ~grade, at = list(grade = 10)), expected, tolerance = 1e-6)
    }
  }
})

test_that("a refit predicts for classes that are numbers", {
  people <- transform(subjects, kind = 10 * findInterval(a, c(0, 1)))
  fit <- ast_estimate(y ~ kind + b, people, 150, "kind", label_type = "nominal", seed = 1)
  expect_equal(predict(ast_refit(fit, . ~ .), people), predict(fit, people))
})
