# Calls to the engine, through its host: reticulate under plain R, or rpy2 where Python started
# R and has set the option `astats.host`.

protocol <- 5L

# `handlers` answers the engine's calls back into R; `finish` shapes its reply; and the warnings
# in `warned` have been given already.
engine <- function(op, ..., handlers = list(), finish = identity, warned = NULL) {
  request <- encode(list(op = op, ...))
  dispatcher <- new_dispatcher(handlers)
  call <- connect()$call
  # An interrupt must reach the engine through a callback, or it would cost the labels.
  suspendInterrupts({
    reply <- decode(call(request, dispatcher$callback))
    value <- reply$value %||% reply$error$result
    if (!is.null(value)) value <- finish(value)
  })
  warnings <- c(dispatcher$last$warnings, lapply(setdiff(reply$warnings, warned), as_warning))
  for (warning in warnings) warning(warning)
  if (!is.null(reply$error)) raise(reply$error, value, dispatcher$last)
  value
}

connect <- function() {
  host <- getOption("astats.host") %||% the$reticulate %||% start_reticulate()
  wanted <- own_version()
  if (!identical(host$version, wanted) || !identical(as.integer(host$protocol), protocol)) {
    abort(paste(
      sprintf("This R package needs its own engine, version %s,", wanted),
      sprintf("but %s has astats %s.", host$python, host$version %||% "of another kind"),
      remedy(host), "Then restart R."
    ), "engine")
  }
  host
}

own_version <- function() unname(getNamespaceVersion("astats"))

nothing <- function(...) NULL

# Called by astats.r.to_r() in Python.
from_python <- function(parts) {
  request <- decode(parts)
  switch(request$kind,
    frame = frame_from(request$reply),
    result = new_result(request$reply),
    information = new_information(request$reply),
    plan = new_estimate_plan(request$reply),
    table = new_table(request$reply),
    bound = new_bound(request$reply),
    simulation = new_simulation(request$reply)
  )
}

#' Which engine is in use
#'
#' Starts the engine if it can, and never fails.
#'
#' @return A list: `ready`; `host`, which is "reticulate", or "rpy2" where Python started
#'   R; `python`; the versions `engine` and `package`; and the `problem`, if any.
#' @examples
#' ast_config()
#' @export
ast_config <- function() {
  found <- tryCatch(connect(), astats_error = conditionMessage)
  problem <- if (is.character(found)) found
  host <- getOption("astats.host") %||% the$reticulate
  config <- list(
    ready = is.null(problem), host = host$name, python = host$python, engine = host$version,
    package = own_version(), problem = problem
  )
  structure(config, class = "ast_config")
}

#' @export
print.ast_config <- function(x, ...) {
  shown <- unlist(lapply(x, as.character))
  writeLines(paste(format(paste0(names(shown), ":")), shown))
  invisible(x)
}
