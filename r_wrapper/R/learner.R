#' A learner written in R
#'
#' Any model that gives probabilities can choose the rows. The p-value is valid whatever
#' it does: a poor learner only costs labels. It must not know the pool's labels.
#'
#' @param fit A function of `x`, a data frame of the design matrix's columns, and `y`, their
#'   labels as 0 and 1. It is called whenever new labels have come, once both values are seen.
#' @param predict A function of the fitted model and a new `x`, giving the probability of 1.
#' @return An object to pass as `learner`.
#' @examplesIf ast_config()$ready
#' logistic <- ast_learner(
#'   fit = function(x, y) suppressWarnings(glm(y ~ ., binomial, cbind(x, y = y))),
#'   predict = function(model, x) suppressWarnings(predict(model, x, type = "response"))
#' )
#' ast_test(histol ~ age + stage + rel, wilms, 60, learner = logistic, n_init = 20, seed = 1)
#' @export
ast_learner <- function(fit, predict) {
  if (!is.function(fit) || !is.function(predict)) {
    abort("`fit` and `predict` must both be functions.")
  }
  structure(list(fit = fit, predict = predict), class = "ast_learner")
}

as_learner <- function(learner) {
  if (is.list(learner)) {
    return(ast_learner(learner$fit, learner$predict))
  }
  if (is.function(learner)) abort("`learner` must be a name, or made by `ast_learner()`.")
  learner
}

# What the engine is told of a learner: its name, or the text that a study checks it by.
learner_request <- function(learner) {
  if (!is.list(learner)) {
    return(learner)
  }
  code <- gsub("\\s+", " ", vapply(learner, deparse1, character(1)))
  list(description = sprintf("R(fit = %s, predict = %s)", code[["fit"]], code[["predict"]]))
}

learner_handlers <- function(learner) {
  model <- NULL
  features <- function(request) {
    x <- as.data.frame(request$x)
    if (!is.null(request$columns)) names(x) <- make.names(unlist(request$columns), unique = TRUE)
    x
  }
  list(
    fit = function(request) {
      model <<- with_seed(request$seed, learner$fit(features(request), request$y))
      NULL
    },
    predict = function(request) {
      column(as.double(with_seed(request$seed, learner$predict(model, features(request)))))
    }
  )
}
