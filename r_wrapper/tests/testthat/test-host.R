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

unbound <- c(
  RETICULATE_PYTHON = NA, PYTHONPATH = NA, VIRTUAL_ENV = NA, R_SESSION_INITIALIZED = NA,
  PYTHON_SESSION_INITIALIZED = NA
)

test_that("RStudio's guess does not beat the installed engine", {
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir())
  dir.create(dirname(own_environment()), recursive = TRUE)
  file.symlink(dirname(dirname(ast_config()$python)), own_environment())
  guess <- c(unbound, RETICULATE_PYTHON_FALLBACK = unname(Sys.which("python3")))
  expect_match(in_new_r(print(ast_config()), guess), "ready: +TRUE")
})

test_that("a failed import shows its cause", {
  folder <- withr::local_tempdir()
  writeLines("raise ImportError('wrong architecture')", file.path(folder, "pandas.py"))
  broken <- replace(unbound, 1:2, c(ast_config()$python, folder))
  expect_match(in_new_r(print(ast_config()), broken), "cannot be loaded.*wrong architecture")
})

test_that("nothing is imported from the working directory", {
  python <- replace(unbound, 1L, ast_config()$python)
  withr::local_dir(withr::local_tempdir())
  for (name in c("random", "secrets", "numpy", "joblib", "statsmodels", "tqdm", "bottleneck")) {
    writeLines("open(__file__ + '.ran', 'w')", paste0(name, ".py"))
  }
  writeLines("def zeros(n): return [0] * n", "laboratory.py")
  output <- in_new_r(env = python, {
    oracle <- function(rows) reticulate::import("laboratory")$zeros(nrow(rows))
    plan <- ast_simulate_power(ast_scenario_odds_ratio(2), 20, n_sim = 8, n_jobs = 2)
    cat("labels:", ast_test(y ~ age, wilms, 4, oracle)$n_labels)
  })
  expect_match(output, "labels: 4")
  expect_identical(dir(pattern = "ran$"), character())
})

test_that("py_require() is given a path that changes with the source", {
  withr::local_envvar(R_USER_CACHE_DIR = file.path(withr::local_tempdir(), "my cache"))
  requirement <- engine_requirement()
  expect_match(requirement, "^astats @ file:///.*my%20cache.*engine-[0-9a-f]{12}$")
  folder <- utils::URLdecode(sub("astats @ file://", "", requirement))
  expect_true(all(c("astats", "pyproject.toml", "README.md") %in% dir(folder)))
  cat("# changed\n", file = file.path(folder, "astats", "__init__.py"), append = TRUE)
  upgraded <- engine_requirement
  environment(upgraded) <- list2env(list(bundled_engine = function() folder), parent = topenv(
    environment(ast_test)
  ))
  expect_false(identical(upgraded(), requirement))
  expect_identical(file_url("C:/R library/engine"), "file:///C:/R%20library/engine")
})

test_that("a Python is found off the PATH, and a wrong one is refused", {
  python <- ast_config()$python
  withr::local_envvar(PATH = "", RETICULATE_VIRTUALENV_STARTER = dirname(dirname(python)))
  expect_identical(dirname(find_python(NULL)), dirname(python))
  expect_error(ast_install("/nowhere/python"), "no Python 3.11", class = "astats_engine_error")
})

test_that("the citation has the paper, and years", {
  cited <- citation("astats")
  expect_identical(cited[[1]]$journal, "Transactions on Machine Learning Research")
  expect_match(unlist(cited$year), "^20[0-9]{2}$")
})
