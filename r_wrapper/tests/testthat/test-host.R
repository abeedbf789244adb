test_that("ast_config() names the host and the engine", {
  config <- ast_config()
  expect_true(config$ready)
  expect_identical(config$engine, config$package)
  expect_identical(config$host, if (is.null(getOption("astats.host"))) "reticulate" else "rpy2")
  expect_output(print(config), "python: ")
})

test_that("a mismatched engine gets the command that mends it", {
  withr::local_options(astats.host = list(python = "/opt/python", version = "0.0.1"))
  expect_error(run(y ~ a), class = "astats_engine_error")
  expect_match(ast_config()$problem, "ast_install(into = \"/opt/python\")", fixed = TRUE)
})

test_that("a missing engine does too, whether or not a Python is bound", {
  folder <- withr::local_tempdir()
  run_python(ast_config()$python, c("-m", "venv", "--without-pip", folder))
  bare <- file.path(folder, "bin", "python")
  bound <- in_new_r(cat(ast_config()$problem), c(RETICULATE_PYTHON = bare, PYTHONPATH = NA))
  expect_match(bound, sprintf("missing.*ast_install\\(into = \"%s\"\\)", bare))
  unbound <- in_new_r(
    cat(ast_config()$problem, reticulate::py_available()),
    c(
      RETICULATE_PYTHON = NA, PYTHONPATH = NA, VIRTUAL_ENV = NA, R_USER_DATA_DIR = folder,
      R_SESSION_INITIALIZED = NA, PYTHON_SESSION_INITIALIZED = NA, PATH = "/usr/bin:/bin"
    )
  )
  expect_match(unbound, "Run `ast_install()`, once. FALSE", fixed = TRUE)
})

test_that("the package carries the engine's source", {
  expect_true(all(c("astats", "pyproject.toml", "README.md") %in% dir(engine_source())))
  expect_error(ast_install("/nowhere/python"), "no Python 3.11", class = "astats_engine_error")
})
