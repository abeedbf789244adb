# The only file that knows how the engine is reached: through reticulate under plain R,
# or through rpy2 where Python started R and has set the option `astats.host`.

protocol <- 2L

# `handlers` answers the engine's calls back into R; `finish` shapes its reply.
engine <- function(op, ..., handlers = list(), finish = identity) {
  request <- encode(list(op = op, ...))
  dispatcher <- new_dispatcher(handlers)
  call <- connect()$call
  # An interrupt must reach the engine through a callback, or it would cost the labels.
  suspendInterrupts({
    reply <- decode(call(request, dispatcher$callback))
    value <- reply$value %||% reply$error$result
    if (!is.null(value)) value <- finish(value)
  })
  warnings <- c(dispatcher$last$warnings, lapply(reply$warnings, as_warning))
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
      remedy(host$python), "Then restart R."
    ), "engine")
  }
  host
}

start_reticulate <- function() {
  choose_python()
  python <- tryCatch(reticulate::py_config()$python, error = function(error) {
    abort(paste0(
      "Python could not be started (", trimws(conditionMessage(error)), "). Run `ast_install()`",
      if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) ", and unset RETICULATE_PYTHON", "."
    ), "engine")
  })
  import <- function(name) reticulate::import(name, convert = FALSE)
  member <- function(module, name) tryCatch(reticulate::py_to_r(module[[name]]), error = nothing)
  import("importlib")$invalidate_caches()
  package <- tryCatch(import("astats"), error = nothing)
  bridge <- tryCatch(import("astats._bridge"), error = nothing)
  version <- member(package, "__version__")
  if (is.null(version) || (is.null(bridge) && version == own_version())) {
    abort(sprintf("The engine is missing from %s. %s", python, remedy(python)), "engine")
  }
  the$reticulate <- list(
    name = "reticulate", python = python, version = version, protocol = member(bridge, "PROTOCOL"),
    call = function(request, callback) {
      reticulate::py_to_r(bridge$call(request, function(parts) {
        callback(if (is.list(parts)) parts else reticulate::py_to_r(parts))
      }))
    }
  )
  the$reticulate
}

own_version <- function() unname(getNamespaceVersion("astats"))

nothing <- function(...) NULL

# A Python that the user has chosen wins over our own. None is started on the off chance,
# since an R process can only ever start one.
choose_python <- function() {
  if (reticulate::py_available(initialize = FALSE) || nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    return(invisible())
  }
  found <- tryCatch(
    suppressWarnings(reticulate::py_discover_config("astats")),
    error = nothing
  )
  if (!is.null(found$forced)) {
    return(invisible())
  }
  if (file.exists(own_python())) {
    reticulate::use_python(own_python(), required = TRUE)
  } else if (!is.null(found$required_module_path)) {
    reticulate::use_python(found$python, required = TRUE)
  } else {
    abort("The engine is not installed yet. Run `ast_install()`, once.", "engine")
  }
}

remedy <- function(python) {
  own <- normalizePath(dirname(own_python()), mustWork = FALSE)
  if (identical(normalizePath(dirname(python), mustWork = FALSE), own)) {
    return("Run `ast_install()`.")
  }
  sprintf("R is bound to that Python, so run `ast_install(into = %s)`.", deparse(python))
}

# Called by astats.r.to_r() in Python.
from_python <- function(parts) {
  request <- decode(parts)
  switch(request$kind,
    frame = frame_from(request$reply),
    result = new_result(request$reply),
    information = new_information(request$reply),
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
