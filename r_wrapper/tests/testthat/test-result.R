result <- run(y ~ poly(a, 2) + site, budget = 100)

test_that("a result prints and summarises in plain words", {
  expect_s3_class(result, c("ast_test", "htest"), exact = TRUE)
  expect_output(print(result), "e-value = .*p-value = .*There is evidence")
  expect_output(print(summary(result)), "y = 1 .reference: 0.*What was compared.*jointly")
  expect_identical(summary(result)$drivers$term[1], "poly(a, 2)")
  expect_match(knitr::kable(summary(result)), "null rejected", all = FALSE)
  expect_identical(run(y ~ b, budget = 4)$stopping_time, NA_integer_)
})

test_that("it tidies and plots", {
  expect_identical(generics::tidy(result)$p.value, result$p.value)
  expect_identical(generics::glance(result)$stop_reason, "rejected")
  expect_identical(nrow(as.data.frame(result)), result$n_labels)
  drawn <- ggplot2::layer_data(ggplot2::autoplot(result))
  expect_equal(10^drawn$y[nrow(drawn)], result$evalue)
  withr::local_pdf(NULL)
  plot(result, main = "mine")
  expect_gt(10^par("usr")[4], result$evalue)
})

test_that("predict() codes new data alike, even one row", {
  expect_equal(predict(result, pool[8, ]), predict(result, pool)[8])
  expect_identical(predict(result, data.frame(a = NA_real_, site = "west")), c(`1` = NA_real_))
  expect_error(predict(result, transform(pool, site = "east")), "east", class = "astats_error")
  dated <- transform(subjects, a = as.Date("2020-01-01") + a)
  expect_error(predict(run(y ~ a, dated), transform(dated, a = as.POSIXct(a))), "held a Date")
  expect_error(predict(result, pool["a"]), "no column 'site'")
})

test_that("a saved result works after a restart, and mostly without Python", {
  path <- withr::local_tempfile()
  saveRDS(list(result = result, pool = pool), path)
  without <- in_new_r(env = c(SAVED = path, RETICULATE_PYTHON = "/nowhere/python"), {
    result <- readRDS(Sys.getenv("SAVED"))$result
    pdf(NULL)
    print(summary(plot(print(result))))
    cat("labels", generics::tidy(result)$n_labels, "python", isNamespaceLoaded("reticulate"))
  })
  expect_match(without, sprintf("labels %d python FALSE", result$n_labels))
  with <- in_new_r(env = c(SAVED = path, RETICULATE_PYTHON = ast_config()$python), {
    saved <- readRDS(Sys.getenv("SAVED"))
    cat(sprintf("%.10f", predict(saved$result, saved$pool)[[5]]))
  })
  expect_identical(with, sprintf("%.10f", predict(result, pool)[[5]]))
})
