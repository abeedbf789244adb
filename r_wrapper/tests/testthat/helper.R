subjects <- withr::with_seed(7, local({
  y <- rbinom(300, 1, 0.5)
  site <- sample(c("north", "south", "west"), 300, replace = TRUE)
  data.frame(a = rnorm(300) + y, b = rnorm(300), site = site, y = y)
}))
pool <- subjects[c("a", "b", "site")]

answer <- function(rows) subjects[rownames(rows), "y"]

finish <- function(study) {
  while (nrow(rows <- ast_ask(study))) ast_tell(study, setNames(answer(rows), rownames(rows)))
  ast_result(study)
}

run <- function(formula, data = subjects, budget = 20, ...) {
  ast_test(formula, data, budget, seed = 1, ...)
}

expect_same_test <- function(first, second) {
  columns <- c("label", "phase", "block", "prob", "log_evalue")
  testthat::expect_equal(first$trajectory[columns], second$trajectory[columns], tolerance = 1e-6)
}

logistic <- ast_learner(
  fit = function(x, y) suppressWarnings(glm(y ~ ., binomial, cbind(x, y = y))),
  predict = function(model, x) suppressWarnings(predict(model, x, type = "response"))
)

# What a new R process prints.
in_new_r <- function(code, env = character()) {
  script <- withr::local_tempfile(fileext = ".R")
  writeLines(c("library(astats)", deparse(substitute(code))), script)
  withr::local_envvar(c(env, R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep)))
  output <- system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE, stderr = TRUE)
  paste(output, collapse = "\n")
}

# Every number that a base plot hands to the graphics device.
drawn <- function(code) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1L]], function(call) as.list(call[[2L]])[-1L])
  rapply(calls, as.vector, c("numeric", "integer"))
}
