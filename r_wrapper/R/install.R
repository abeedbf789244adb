#' Install the engine
#'
#' The computing is done by a Python engine, whose source comes with this package. With
#' reticulate 1.41 or later you need not call this function: reticulate fetches a Python and the
#' engine when they are first needed.
#'
#' It is for an older reticulate, and for a machine that will be offline. It installs the engine,
#' with its dependencies from PyPI, in an environment of its own under
#' `tools::R_user_dir("astats")`. Run it again after an upgrade.
#'
#' @param python A Python, 3.11 or later, to make the environment from. By default one is looked
#'   for on the `PATH`, and where Python's installers, pyenv and Homebrew put them.
#' @param into An existing Python to install into, in place of that environment: the one
#'   that R is bound to already, if reticulate is in use for other work.
#' @return The path of the Python that has the engine, invisibly.
#' @examplesIf interactive()
#' ast_install()
#' @export
ast_install <- function(python = NULL, into = NULL) {
  source <- copy_engine(tempfile("astats"))
  on.exit(unlink(source, recursive = TRUE))
  target <- into %||% own_python()
  if (!is.null(into)) {
    find_python(into)
  } else if (!is.null(python) || !is_recent(target)) {
    run_python(find_python(python), c("-m", "venv", "--clear", own_environment()))
  }
  message("Installing the engine and its dependencies. This can take a few minutes.")
  install_into(target, source)
  message("Done.", if (reticulate::py_available(initialize = FALSE)) " Restart R to use it.")
  invisible(target)
}

# An environment made by uv has no pip.
install_into <- function(python, source) {
  if (!succeeds(run_python(python, c("-m", "pip", "--version")))) {
    uv <- Sys.which("uv")
    if (nzchar(uv)) {
      options <- c("--python", python, "--reinstall-package", "astats")
      return(run_program(uv, c("pip", "install", options, source)))
    }
    run_python(python, c("-m", "ensurepip"))
  }
  run_python(python, c("-m", "pip", "install", "--quiet", source))
}

own_environment <- function() {
  path.expand(file.path(tools::R_user_dir("astats", "data"), paste0("engine-", own_version())))
}

own_python <- function() {
  windows <- .Platform$OS.type == "windows"
  file.path(own_environment(), if (windows) "Scripts/python.exe" else "bin/python")
}

find_python <- function(python) {
  for (candidate in python %||% pythons()) {
    if (nzchar(candidate) && is_recent(candidate)) {
      return(candidate)
    }
  }
  abort(paste(
    if (is.null(python)) "Found no" else sprintf("'%s' is no", python), "Python 3.11 or later.",
    "Update reticulate, which then provides one; or install one from python.org or with",
    "`reticulate::install_python()`; or give its path as `python`."
  ), "engine")
}

pythons <- function() {
  named <- getOption("reticulate.virtualenv.starter", Sys.getenv("RETICULATE_VIRTUALENV_STARTER"))
  folders <- c(
    file.path(Sys.getenv("PYENV_ROOT", "~/.pyenv"), "versions/*/bin"), "/opt/python/*/bin",
    "/Library/Frameworks/Python.framework/Versions/*/bin", "/opt/homebrew/bin", "/usr/local/bin",
    "/usr/bin"
  )
  windows <- c(file.path(Sys.getenv("LOCALAPPDATA"), "Programs/Python"), Sys.getenv("ProgramFiles"))
  starter <- get0("virtualenv_starter", asNamespace("reticulate"), ifnotfound = nothing)
  unmanaged <- c(RETICULATE_USE_MANAGED_VENV = "no") # Or the search itself would fetch a Python.
  unname(c(
    Sys.glob(c(named, file.path(named[nzchar(named)], "bin/python3"))),
    Sys.which(c("python3", paste0("python3.", 14:11), "python")),
    tryCatch(with_environment(unmanaged, starter(">=3.11")), error = nothing),
    Sys.glob(c(file.path(folders, "python3"), file.path(windows, "Python3*/python.exe")))
  ))
}

is_recent <- function(python) {
  succeeds(run_python(python, c("-c", "import sys; sys.exit(sys.version_info < (3, 11))")))
}

succeeds <- function(code) !inherits(tryCatch(code, error = identity), "error")

run_python <- function(python, arguments) {
  variables <- c(PYTHONSAFEPATH = "1") # Nothing is imported from the working directory.
  # R's library path could make one Python load another's libpython.
  if (nzchar(Sys.getenv("LD_LIBRARY_PATH"))) {
    variables["LD_LIBRARY_PATH"] <- file.path(dirname(dirname(python)), "lib")
  }
  with_environment(variables, run_program(python, arguments))
}

run_program <- function(program, arguments) {
  output <- suppressWarnings(system2(program, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) {
    step <- sprintf("`%s` failed:", paste(c(program, arguments), collapse = " "))
    abort(paste(c(step, utils::tail(output, 15)), collapse = "\n"), "engine")
  }
}
