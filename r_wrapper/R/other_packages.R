# An estimate for emmeans and parameters. These methods are registered when those are loaded.

#' @exportS3Method emmeans::recover_data
recover_data.ast_estimate <- function(object, data = NULL, ...) { # nolint: object_name_linter.
  coding <- details(object)$coding %||% abort("Open the study with its `formula` for this.")
  if (is.null(data)) {
    phases <- engine("two_phases", result = result_request(object, "object"))
    data <- with_labels(cohort_rows(object, NULL, phases), phases)
    # The reference grid is at the cohort's means, and the costly variable's is weighted.
    label <- data[[phases$costly$name]]
    if (is.numeric(label) && object$label_type != "binary") {
      centre <- stats::weighted.mean(label, phases$bought$weight, na.rm = TRUE)
      label[is.na(label)] <- centre
      label <- label - mean(label) + centre
    }
    data[[phases$costly$name]] <- replace(label, is.na(label), stats::na.omit(label)[1L])
  }
  terms <- coding$model$terms %||% stats::terms(~1)
  emmeans::recover_data(call("ast_estimate"), terms, NULL, data = data, ...)
}

#' @exportS3Method emmeans::emm_basis
emm_basis.ast_estimate <- function(object, trms, xlev, grid, ...) { # nolint: object_name_linter.
  coding <- details(object)$coding$model
  for (name in intersect(names(grid), names(which(attr(trms, "dataClasses") == "logical")))) {
    grid[[name]] <- as.logical(grid[[name]])
  }
  outcome <- stats::formula(object)[[2L]]
  form <- if (is.call(outcome)) intersect(deparse(outcome[[1L]]), c("log", "log2", "log10", "sqrt"))
  x <- if (length(coding)) code_new_data(coding, grid)
  if (details(object)$intercept) x <- cbind(rep(1, nrow(grid)), x)
  links <- list(
    binomial = list(tran = "logit", inv.lbl = "prob"), cox = list(tran = "log", inv.lbl = "hazard"),
    gaussian = if (length(form)) list(tran = form) else list()
  )
  list(
    X = x, bhat = unname(stats::coef(object)), nbasis = matrix(NA), V = stats::vcov(object),
    dffun = function(k, dfargs) min(dfargs$df[k != 0]), dfargs = list(df = object$df),
    misc = links[[object$family]]
  )
}

#' @exportS3Method parameters::model_parameters
model_parameters.ast_estimate <- function(model, ci = 1 - model$alpha, # nolint
                                          exponentiate = FALSE, ...) {
  table <- as.data.frame(tidy.ast_estimate(model, TRUE, ci, exponentiate))
  # As parameters does, a ratio gets its standard error by the delta method.
  errors <- table$std.error * if (exponentiate) table$estimate else 1
  structure(
    data.frame(
      Parameter = table$term, Coefficient = table$estimate, SE = errors, CI = ci,
      CI_low = table$conf.low, CI_high = table$conf.high, t = table$statistic,
      df_error = table$df, p = table$p.value
    ),
    ci = ci, exponentiate = exponentiate, class = c("parameters_model", "data.frame")
  )
}
