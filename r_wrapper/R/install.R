#' Install the engine
#'
#' The computing is done by a Python engine, whose source comes with this package. This
#' function installs it, with its dependencies from PyPI, in an environment of its own
#' under `tools::R_user_dir("astats")`. Run it once, and again after an upgrade.
#'
#' @param python A Python, 3.11 or later, to make the environment from. By default one is
#'   looked for on the `PATH`.
#' @param into An existing Python to install into, in place of that environment: the one
#'   that R is bound to already, if reticulate is in use for other work.
#' @return The path of the Python that has the engine, invisibly.
#' @examplesIf interactive()
#' ast_install()
#' @export
ast_install <- function(python = NULL, into = NULL) {
  source <- engine_source()
  on.exit(unlink(dirname(source), recursive = TRUE))
  target <- into %||% own_python()
  if (!is.null(into)) {
    find_python(into)
  } else if (!is.null(python) || !is_recent(target)) {
    run_python(find_python(python), c("-m", "venv", "--clear", own_environment()))
  }
  message("Installing the engine and its dependencies. This can take a few minutes.")
  run_python(target, c("-m", "pip", "install", "--quiet", source))
  message("Done.", if (reticulate::py_available(initialize = FALSE)) " Restart R to use it.")
  invisible(target)
}

own_environment <- function() {
  path.expand(file.path(tools::R_user_dir("astats", "data"), paste0("engine-", own_version())))
}

own_python <- function() {
  windows <- .Platform$OS.type == "windows"
  file.path(own_environment(), if (windows) "Scripts/python.exe" else "bin/python")
}

# A copy, since pip may write beside the source, and R's library may be read-only.
engine_source <- function() {
  bundled <- system.file("engine", package = "astats")
  if (!dir.exists(file.path(bundled, "astats"))) {
    abort(paste(
      "This copy of astats lacks the engine's source, as happens when symbolic links are lost",
      "on the way. Install astats from a tarball made by `R CMD build`."
    ), "engine")
  }
  folder <- tempfile("astats")
  dir.create(folder)
  file.copy(bundled, folder, recursive = TRUE, copy.mode = FALSE)
  file.path(folder, "engine")
}

find_python <- function(python) {
  for (candidate in python %||% Sys.which(c("python3", paste0("python3.", 14:11), "python"))) {
    if (nzchar(candidate) && is_recent(candidate)) {
      return(candidate)
    }
  }
  abort(paste(
    if (is.null(python)) "Found no" else sprintf("'%s' is no", python), "Python 3.11 or later.",
    "Install one (on Debian: python3-venv and python3-dev), or give its path as `python`."
  ), "engine")
}

is_recent <- function(python) {
  code <- "import sys; sys.exit(sys.version_info < (3, 11))"
  !inherits(tryCatch(run_python(python, c("-c", code)), error = identity), "error")
}

run_python <- function(python, arguments) {
  # R's library path could make one Python load another's libpython.
  path <- Sys.getenv("LD_LIBRARY_PATH", NA)
  if (!is.na(path)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = path))
    Sys.setenv(LD_LIBRARY_PATH = file.path(dirname(dirname(python)), "lib"))
  }
  output <- suppressWarnings(system2(python, shQuote(arguments), stdout = TRUE, stderr = TRUE))
  if (!is.null(attr(output, "status"))) {
    step <- sprintf("`%s` failed:", paste(c(python, arguments), collapse = " "))
    abort(paste(c(step, utils::tail(output, 15)), collapse = "\n"), "engine")
  }
}
