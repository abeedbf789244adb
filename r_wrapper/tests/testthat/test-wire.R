test_that("columns of every type survive, also at length one and none", {
  frame <- data.frame(
    double = c(1 / 3, NA, -Inf), integer = c(NA, 1L, 2L), logical = c(TRUE, NA, FALSE),
    text = c("NA", NA, "\u00e9\"\n"), factor = factor(c("b", NA, "a"), c("b", "z", "a")),
    time = .POSIXct(c(0, NA, 86400.5), "UTC")
  )
  for (rows in list(1:3, 1L, integer())) {
    expect_identical(decode(encode(frame[rows, ])), frame[rows, ])
  }
  x <- matrix(c(0.1, 2:6), 2)
  expect_identical(decode(encode(list(x = x, n = 0.1 + 0.2))), list(x = x, n = 0.1 + 0.2))
})
