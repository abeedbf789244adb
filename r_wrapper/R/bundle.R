# The engine's source, which this package carries in inst/engine.
#
# In the repository those entries are symbolic links. Where git has no such links, as is usual on
# Windows, each is a small file that holds its target's path, and is replaced by that target when
# the package is built or installed. This is done in R, since `configure` would need Rtools.

source_files <- function(folder) {
  grep("__pycache__", list.files(folder, recursive = TRUE), value = TRUE, invert = TRUE)
}

copy_files <- function(from, to) {
  if (dir.exists(from)) {
    files <- source_files(from)
    from <- file.path(from, files)
    to <- file.path(to, files)
  }
  for (folder in unique(dirname(to))) dir.create(folder, FALSE, recursive = TRUE)
  all(file.copy(from, to, overwrite = TRUE, copy.mode = FALSE))
}

# `package` is the package's folder in a clone, and `engine` a copy of its inst/engine.
follow_links <- function(package, engine) {
  in_clone <- file.exists(file.path(package, "..", "pyproject.toml"))
  for (entry in if (in_clone) list.files(engine, full.names = TRUE)) {
    link <- if (!dir.exists(entry)) readLines(entry, 1L, warn = FALSE)
    target <- file.path(package, "inst", "engine", link)
    if (isTRUE(startsWith(paste(link), "../")) && file.exists(target)) {
      unlink(entry)
      copy_files(target, entry)
    }
  }
}

# `R CMD INSTALL` runs this file in the package's folder, after it has copied inst.
if (nzchar(Sys.getenv("R_PACKAGE_DIR"))) {
  follow_links(getwd(), file.path(Sys.getenv("R_PACKAGE_DIR"), "engine"))
}

# `R CMD build` works on a copy, from which the links' targets cannot be reached. It evaluates the
# package's help page, which calls this, and only its own variables tell where the clone is.
follow_links_in_build <- function() {
  for (frame in sys.frames()) {
    if (all(c("pkgdir", "Tdir") %in% names(frame))) {
      follow_links(frame$pkgdir, file.path(frame$Tdir, "astats", "inst", "engine"))
    }
  }
  ""
}

bundled_engine <- function() {
  bundled <- system.file("engine", package = "astats")
  if (!dir.exists(file.path(bundled, "astats"))) {
    abort(paste(
      "This copy of astats lacks the engine's source. Install it again from a whole clone of the",
      "repository, or from a tarball that `R CMD build` made there."
    ), "engine")
  }
  bundled
}

# Installers may write beside the source, and R's library may be read-only.
copy_engine <- function(folder) {
  draft <- tempfile("draft", dirname(folder))
  on.exit(unlink(draft, recursive = TRUE))
  if (!dir.exists(folder) && copy_files(bundled_engine(), draft)) file.rename(draft, folder)
  if (dir.exists(folder)) folder else bundled_engine()
}

# For py_require(). uv caches by path, so the path changes whenever the source does.
engine_requirement <- function() {
  listing <- tempfile()
  on.exit(unlink(listing))
  files <- sort(source_files(bundled_engine()), method = "radix")
  writeLines(tools::md5sum(file.path(bundled_engine(), files)), listing)
  name <- paste0("engine-", substr(tools::md5sum(listing), 1L, 12L))
  folder <- suppressWarnings(copy_engine(file.path(tools::R_user_dir("astats", "cache"), name)))
  paste("astats @", file_url(normalizePath(folder, "/")))
}

file_url <- function(path) {
  encoded <- utils::URLencode(enc2utf8(path), reserved = TRUE, repeated = TRUE)
  paste0("file://", if (!startsWith(path, "/")) "/", gsub("%3A", ":", gsub("%2F", "/", encoded)))
}
