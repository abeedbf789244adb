# Which Python reticulate starts, and how the engine is loaded in it. R can only ever start one,
# so none is started on the off chance.

.onLoad <- function(libname, pkgname) {
  # Declared at once, since another package may be the first to start Python.
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (is.null(getOption("astats.host")) && chosen %in% c("", "managed") && provides_python()) {
    py_require <- getExportedValue("reticulate", "py_require")
    try(py_require(engine_requirement(), python_version = ">=3.11"))
  }
}

# From version 1.41, reticulate fetches a Python and the packages that were declared.
provides_python <- function() {
  declined <- tolower(Sys.getenv("RETICULATE_USE_MANAGED_VENV")) %in% c("false", "0", "no")
  !declined && "py_require" %in% getNamespaceExports("reticulate")
}

start_reticulate <- function() {
  if (!reticulate::py_available(initialize = FALSE)) start_python()
  script <- system.file("python", "start.py", package = "astats")
  start <- reticulate::py_run_string(paste(readLines(script), collapse = "\n"), TRUE, FALSE)
  entry <- reticulate::py_call(reticulate::py_get_item(start, "load"))
  member <- function(name) reticulate::py_to_r(reticulate::py_get_item(entry, name))
  host <- lapply(stats::setNames(nm = c("version", "protocol", "problem", "isolated")), member)
  host <- c(list(name = "reticulate", python = reticulate::py_config()$python), host)
  if (is.null(host$version) || (!is.null(host$problem) && host$version == own_version())) {
    what <- if (is.null(host$problem)) "is missing from %s" else "cannot be loaded in %s"
    cause <- if (!is.null(host$problem)) sprintf(" (%s)", host$problem)
    abort(paste0("The engine ", sprintf(what, host$python), cause, ". ", remedy(host)), "engine")
  }
  call <- reticulate::py_get_item(entry, "call")
  host$call <- function(request, callback) {
    reticulate::py_to_r(reticulate::py_call(call, request, function(parts) {
      callback(if (is.list(parts)) parts else reticulate::py_to_r(parts))
    }))
  }
  the$reticulate <- host
}

start_python <- function() {
  python <- choose_python()
  if (!is.null(python)) reticulate::use_python(python, required = TRUE)
  if (is.null(python) && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    message("Starting the engine. The first time, this fetches it and can take a few minutes.")
  }
  # reticulate imports modules as it starts, and looks in the working directory first.
  working <- setwd(file.path(system.file(package = "astats"), "Meta"))
  on.exit(setwd(working))
  variables <- c(RETICULATE_PYTHON_FALLBACK = NA, RETICULATE_CHECK_REQUIRED_PACKAGES = "false")
  if (is.null(python)) variables["RETICULATE_USE_MANAGED_VENV"] <- "yes"
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(chosen) && !is.null(python)) variables["RETICULATE_PYTHON"] <- python
  tryCatch(with_environment(variables, reticulate::py_config()), error = function(error) {
    abort(paste0(
      "Python could not be started (", trimws(conditionMessage(error)), "). Run `ast_install()`",
      if (nzchar(chosen)) ", and unset RETICULATE_PYTHON", "."
    ), "engine")
  })
}

# The user's choice, then ast_install()'s, then NULL for one that reticulate provides.
# RETICULATE_PYTHON_FALLBACK is RStudio's guess, and no choice.
choose_python <- function() {
  chosen <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(chosen)) {
    # As a full path, but with its links intact: a virtual environment's Python is one.
    return(if (file.exists(chosen)) file.path(normalizePath(dirname(chosen)), basename(chosen)))
  }
  found <- discover_python(c(RETICULATE_PYTHON_FALLBACK = NA))
  if (!all(found$forced %in% c("PATH", "Windows Registry"))) {
    return(file.path(normalizePath(dirname(found$python)), basename(found$python)))
  }
  if (file.exists(own_python())) {
    return(own_python())
  }
  if (provides_python()) {
    return(NULL)
  }
  if (is.null(found$required_module_path)) found <- discover_python()
  if (is.null(found$required_module_path)) {
    abort("The engine is not installed yet. Run `ast_install()`, once.", "engine")
  }
  found$python
}

discover_python <- function(variables = NULL) {
  variables <- c(variables, RETICULATE_USE_MANAGED_VENV = "no", PYTHONSAFEPATH = "1")
  tryCatch(
    with_environment(variables, suppressWarnings(reticulate::py_discover_config("astats"))),
    error = nothing
  )
}

remedy <- function(host) {
  own <- normalizePath(dirname(own_python()), mustWork = FALSE)
  if (identical(normalizePath(dirname(host$python), mustWork = FALSE), own)) {
    return("Run `ast_install()`.")
  }
  if (isFALSE(host$isolated)) {
    return(paste(
      "That Python belongs to the system. Run `ast_install()`, restart R without",
      "RETICULATE_PYTHON or `use_python()`, and use astats before anything else starts Python."
    ))
  }
  sprintf("R is bound to that Python, so run `ast_install(into = %s)`.", deparse(host$python))
}

# NA unsets a variable.
with_environment <- function(variables, code) {
  set <- function(values) {
    Sys.unsetenv(names(values)[is.na(values)])
    if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  }
  saved <- Sys.getenv(names(variables), NA, names = TRUE)
  on.exit(set(saved))
  set(variables)
  code
}
