# Runs a test or an estimate to its end, with an oracle or as a replay.

buy <- function(model, budget, options, oracle, seed, resume, learner, call) {
  if (!is.null(oracle) && !is.function(oracle)) {
    abort("`oracle` must be a function that takes rows of `data` and returns their labels.")
  }
  if (is.null(oracle) && length(model$absent)) refuse("no label", model$absent[1L], model$data)
  progress <- progress_handler(budget)
  on.exit(progress$close())
  ask <- function(request) oracle(model$rows_of(request$rows))
  id <- model$request$id_column
  options <- options_request(options, model)
  resume <- if (!is.null(resume)) result_request(resume, "resume")
  given <- if (!is.null(oracle)) warn_beforehand(model$request, budget, options, resume)
  result <- engine("buy",
    model = model$request, budget = budget, options = options, seed = draw_seed(seed),
    oracle = !is.null(oracle), resume = resume, warned = given,
    handlers = c(learner_handlers(learner), oracle = ask, progress = progress$update),
    finish = function(reply) {
      if (!is.null(id) && !is.null(reply$positions)) {
        reply$trajectory$id <- model$data[[id]][reply$positions]
      }
      result <- new_result(reply, model$coding, learner, model$kept %||% model$data)
      attr(result, "details")[c("call", "env")] <- list(call, model$parts$env)
      if (!is.null(oracle) || result$stop_reason == "still running") the$last_result <- result
      result
    }
  )
  warn_of_failures(result, model$data)
  result
}

# The labels must reach the user, whatever else the table holds.
warn_of_failures <- function(result, data) {
  if (inherits(result, "ast_estimate") && any(result$trajectory$phase == "failed")) {
    table <- table_request(data, names(data))
    try(engine("check_failures", result = result_request(result, "x"), table = table), TRUE)
  }
}

# The warnings about a design are shown at once, while the user can still act on them.
warn_beforehand <- function(model, budget, options, resume) {
  saved <- base::options(warn = if (getOption("warn") == 0L) 1L else getOption("warn"))
  on.exit(base::options(saved))
  given <- character()
  withCallingHandlers(
    engine("check_purchase", model = model, budget = budget, options = options, resume = resume),
    astats_warning = function(warning) given <<- c(given, conditionMessage(warning))
  )
  given
}

check_order <- function(formula, name) {
  if (is.data.frame(formula)) {
    abort(paste(
      "The formula comes first, and the data second. In a pipe, write",
      sprintf("`data |> %s(formula = y ~ x, budget = 200)`.", name)
    ))
  }
}
