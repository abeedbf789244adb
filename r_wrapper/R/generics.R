# Generics that people try on any fitted model.

#' A paragraph for the methods section
#'
#' It says how rows were chosen; the model, the estimator and the kind of interval; the stopping
#' rule; what failed or was amended; the version; and the references. For a study in which no label
#' has been bought, it is in the future tense, for the protocol.
#'
#' @param x A result of [ast_test()], [ast_estimate()] or [ast_refit()], a study, or a table.
#' @return One string, which prints wrapped.
#' @examplesIf ast_config()$ready
#' ast_methods_text(ast_estimate(rel ~ histol + age, wilms, 200, "histol", seed = 1))
#' @export
ast_methods_text <- function(x) {
  x <- as_result(x)
  text <- if (is.list(x)) details(x)[["methods_text"]]
  text <- text %||% engine("methods_text", result = result_request(x, "x"))
  structure(text, class = c("ast_text", "character"))
}

#' @export
print.ast_text <- function(x, ...) {
  writeLines(strwrap(strsplit(x, "\n", fixed = TRUE)[[1L]]))
  invisible(x)
}

#' @export
formula.ast_test <- function(x, ...) {
  stats::as.formula(details(x)[["formula"]] %||% x$data.name, details(x)[["env"]] %||% globalenv())
}

#' @export
formula.ast_estimate <- formula.ast_test

#' @export
formula.ast_study <- function(x, ...) stats::formula(ast_result(x))

#' @importFrom stats getCall
#' @export
getCall.ast_test <- function(x, ...) details(x)[["call"]]

#' @export
getCall.ast_estimate <- getCall.ast_test

# With an oracle, another run would pay for its labels again.
#' @importFrom stats update
#' @export
update.ast_test <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  call <- stats::getCall(object) %||% abort(paste(
    "This result has no call to update, as it comes from a study or an older version. A study is",
    "changed with `ast_extend()`, `ast_correct()` and their kin.", another_model(object)
  ))
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  if (evaluate && !is.null(call$oracle) && !any(c("resume", "oracle") %in% names(changes))) {
    abort(paste(
      "`update()` would buy every label again. To go on from these labels, add `resume =` with",
      "this result. To begin anew all the same, give `oracle` again.", another_model(object)
    ))
  }
  if (!missing(formula.)) {
    call$formula <- updated_formula(stats::formula(object), formula., details(object)$coding)
  }
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (evaluate) eval(call, parent.frame()) else call
}

#' @export
update.ast_estimate <- update.ast_test

another_model <- function(x) {
  if (inherits(x, "ast_estimate")) "For another model of the same labels, use `ast_refit()`."
}

# update.formula() would put the strata among the terms.
updated_formula <- function(old, new, coding) {
  new <- stats::as.formula(new)
  if (is_call_to(new[[length(new)]], "|")) {
    strata <- new[[length(new)]][[3L]]
    new[[length(new)]] <- new[[length(new)]][[2L]]
  } else {
    strata <- if (is_call_to(old[[3L]], "|")) old[[3L]][[3L]]
  }
  if (is_call_to(old[[3L]], "|")) old[[3L]] <- old[[3L]][[2L]]
  label <- old[[2L]]
  if (length(new) == 3L) label <- do.call(substitute, list(new[[2L]], list(. = label)))
  if (!identical(new[[length(new)]], quote(.))) {
    if ("." %in% all.vars(old[[3L]])) {
      old[[3L]] <- stats::formula((coding$model %||% coding)$terms)[[2L]]
    }
    old <- stats::update.formula(old, call("~", new[[length(new)]]))
  }
  old[[2L]] <- label
  if (!is.null(strata)) old[[3L]] <- call("|", old[[3L]], strata)
  old
}

#' @export
vcov.ast_test <- function(object, ...) {
  abort(paste(
    "A sequential test has no standard errors: its interval allows for the stopping, and is not",
    "an estimate plus or minus two of them. Use `confint()`, or `ast_estimate()` for a model with",
    "`vcov()`."
  ))
}

#' @exportS3Method generics::augment
augment.ast_test <- function(x, ...) { # nolint: object_name_linter.
  abort(paste(
    "A test has no fitted values or residuals: it buys extreme rows, and fits no model of the",
    "cohort. `as.data.frame()` gives the rows bought, and `ast_estimate()` a model of everyone."
  ))
}

#' @exportS3Method generics::augment
augment.ast_estimate <- function(x, ...) { # nolint: object_name_linter.
  abort(paste(
    "Most rows lack the costly variable, and so a residual. `as.data.frame()` gives the rows",
    "bought, with their weights; `predict()` gives the model's values for any rows."
  ))
}
