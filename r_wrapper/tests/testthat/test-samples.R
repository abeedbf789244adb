library(survival)
nwtco$age <- nwtco$age / 12
case_cohort <- transform(nwtco, histol = ifelse(in.subcohort | rel == 1, histol, NA))
relapse <- Surv(edrel, rel) ~ factor(stage) + histol + age
old <- ast_estimate(relapse, case_cohort, 0, "histol", proxy = ~instit, sampling_strata = ~rel)

everyone <- function(formula, data, costly, ...) {
  ast_estimate(formula, data, nrow(data), costly, batch_size = nrow(data), seed = 1, ...)
}
errors <- function(fit) unname(sqrt(diag(vcov(fit))))
jackknife <- function(formula, data) {
  whole <- coef(coxph(formula, data))
  without <- vapply(unique(data$id), \(k) coef(coxph(formula, data[data$id != k, ])), whole)
  sqrt(rowSums((without - whole)^2))
}

test_that("a case-cohort study is near the whole cohort, and more precise than cch", {
  expect_lt(max(abs(coef(old) - coef(coxph(relapse, nwtco))) / errors(old)), 2)
  theirs <- cch(relapse, case_cohort[!is.na(case_cohort$histol), ], ~in.subcohort, ~seqno,
    cohort.size = nrow(nwtco), method = "LinYing"
  )
  expect_true(all(errors(old) < errors(theirs)))
  expect_equal(coef(survey::svycoxph(relapse, ast_svydesign(old))), coef(old), tolerance = 1e-5)
  expect_equal(coef(ast_refit(old, relapse)), coef(old), tolerance = 1e-8)
  expect_no_match(paste(ast_methods_text(old), collapse = " "), "chose|plate")
})

test_that("with nothing to rake on, the coefficients are those of survey's weights", {
  data <- transform(case_cohort, stratum = rel)
  ours <- ast_estimate(rel ~ histol, data, 0, "histol", sampling_strata = ~rel)
  design <- survey::twophase(list(~1, ~1), list(NULL, ~stratum),
    subset = ~ !is.na(histol), data = data
  )
  theirs <- survey::svyglm(rel ~ histol, design, family = quasibinomial)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  expect_equal(errors(ours), errors(theirs), tolerance = 0.05)
})

test_that("a study tops it up as a call does, and a plan says what that buys", {
  arguments <- list(relapse, case_cohort, 40,
    costly = "histol", proxy = ~instit, sampling_strata = ~rel, id = "seqno", batch_size = 40,
    seed = 1
  )
  lab <- function(rows) nwtco$histol[match(rows$seqno, nwtco$seqno)]
  expect_warning(called <- do.call(ast_estimate, c(arguments, oracle = lab)), "old specimens")
  expect_warning(
    study <- suppressMessages(do.call(ast_study_create, c(withr::local_tempfile(), arguments))),
    "old specimens"
  )
  rows <- ast_ask(study)
  ast_tell(study, transform(rows, histol = lab(rows)))
  expect_equal(coef(study), coef(called))
  expect_identical(sum(as.data.frame(ast_result(study))$new), 40L)
  expect_warning(plan <- ast_plan_estimate(relapse, case_cohort, c(50, 400), "histol",
    proxy = ~instit, sampling_strata = ~rel, n_sim = 3, n_jobs = 1, seed = 1
  ), "old specimens")
  expect_output(print(plan), "old design")
})

test_that("clusters have sandwich's HC3 errors, and for Cox the jackknife's", {
  ours <- everyone(status ~ trt + risk + cluster(id), retinopathy, "risk", label_type = "numeric")
  theirs <- glm(status ~ trt + risk, binomial, retinopathy)
  expect_equal(coef(ours), coef(theirs), tolerance = 1e-6)
  hc3 <- sqrt(diag(sandwich::vcovCL(theirs, ~id, type = "HC3")))
  expect_lt(max(abs(errors(ours) / hc3 - 1)), 0.05)
  eyes <- Surv(futime, status) ~ trt + risk
  expect_lt(max(abs(errors(ast_refit(ours, eyes)) / jackknife(eyes, retinopathy) - 1)), 0.05)
})

test_that("subjects may have a row for each interval of follow-up", {
  formula <- Surv(start, stop, event) ~ age + transplant + surgery
  ours <- ast_estimate(formula, heart, 103, "age", subject = ~id, batch_size = 103, seed = 1)
  expect_equal(coef(ours), coef(coxph(formula, heart)), tolerance = 1e-6)
  expect_lt(max(abs(errors(ours) / jackknife(formula, heart) - 1)), 0.05)
  expect_output(print(summary(ours)), "172 rows of 103 subjects")
  curve <- ast_survival(ours, Surv(start, stop, event) ~ 1, times = 300)$table$survival
  expect_equal(curve, summary(survfit(Surv(start, stop, event) ~ 1, heart, id = id), 300)$surv)
  expect_error(ast_marginal(ours, "age"), "vary")
})

test_that("a study buys subjects, takes new ones, and hands its clusters to survey", {
  visits <- transform(pbcseq, centre = id %% 20, first = ave(albumin, id, FUN = \(x) x[1L]))
  pool <- visits[c("id", "centre", "bili", "day")]
  study <- suppressMessages(ast_study_create(withr::local_tempfile(), log(bili) ~ first + day,
    pool[pool$id <= 280, ], 100,
    costly = "first", label_type = "numeric", subject = ~id, cluster = ~centre, batch_size = 50,
    seed = 1
  ))
  ast_add(study, pool[pool$id > 280, ])
  while (nrow(rows <- ast_ask(study))) {
    expect_length(unique(rows$id), 50L)
    ast_tell(study, transform(rows, first = visits$first[match(id, visits$id)]))
  }
  expect_equal(sum(as.data.frame(ast_result(study))$weight), 312)
  again <- ast_refit(study, . ~ ., pool[rev(seq_len(nrow(pool))), ])
  expect_equal(confint(again), confint(ast_result(study)), tolerance = 1e-8)
  design <- ast_svydesign(study, pool)
  expect_equal(coef(survey::svyglm(log(bili) ~ first + day, design)), coef(study))
  expect_length(unique(design$cluster[[1L]]), 20L)
})

test_that("small strata, and clusters in a test, are refused", {
  paired <- Surv(futime, status) ~ trt + risk + strata(id)
  expect_error(ast_estimate(paired, retinopathy, 150, "risk", label_type = "numeric"), "`cluster`")
  expect_error(run(y ~ a, cluster = ~site), "one row for each subject")
})

test_that("visits that dominate their risk sets still get the jackknife's errors", {
  visits <- pbcseq[pbcseq$id <= 170, ]
  is_last <- !duplicated(visits$id, fromLast = TRUE)
  visits$stop <- ifelse(is_last, visits$futime, c(visits$day[-1L], NA))
  visits$died <- is_last & visits$status == 2
  formula <- Surv(day, stop, died) ~ age + albumin + log(bili)
  ours <- ast_estimate(formula, visits, 170, "age", subject = ~id, batch_size = 170, seed = 1)
  expect_lt(max(abs(errors(ours) / jackknife(formula, visits) - 1)), 0.05)
})

test_that("a refit hands on its subject and its cluster", {
  baseline <- ast_estimate(albumin ~ log(bili), pbc[1:312, ], 100, "bili", id = "id", seed = 1)
  visits <- transform(pbcseq[c("id", "day", "albumin")], centre = id %% 20)
  later <- ast_refit(baseline, . ~ . + day, visits, subject = ~id, cluster = ~centre)
  expect_equal(vcov(ast_refit(later, . ~ .)), vcov(later))
  told <- ast_describe(baseline, ~bili, visits, subject = ~id, cluster = ~centre)
  expect_equal(ast_describe(later, ~bili)$table, told$table)
  expect_output(print(ast_marginal(later, "day")), "20 clusters")
  expect_output(print(summary(ast_refit(later, . ~ . + cluster(id)))), "312 clusters")
})

test_that("old labels keep their limits", {
  results <- ifelse(gbsg$pgr < 10, "<10", gbsg$pgr)
  known <- transform(gbsg, pgr = ifelse(status == 1 | pid %% 2 == 0, results, NA))
  expect_warning(fit <- ast_estimate(status ~ log(pgr), known, 686, "pgr",
    oracle = \(rows) results[as.integer(rownames(rows))], sampling_strata = ~status,
    batch_size = 686, seed = 1
  ), "old specimens")
  expect_equal(ast_describe(fit, ~ I(pgr < 10))$table$mean, mean(gbsg$pgr < 10))
})
