# Every target installs what it needs, under .venv, and can be run again.
VENV := $(CURDIR)/.venv
PYTHON := $(VENV)/bin/python
export R_LIBS := $(VENV)/r-library$(if $(R_LIBS),:$(R_LIBS))
export RETICULATE_PYTHON := $(PYTHON)
export OMP_NUM_THREADS := 1
export NOT_CRAN := true
TESTTHAT = testthat::test_dir("r_wrapper/tests/testthat", package = "astats", \
	load_package = "installed", reporter = "check", filter = $(1))
# The hosts differ only in how they carry bytes, callbacks and conditions. These files use all of those.
UNDER_RPY2 := "host|wire|ast_test|estimate|panels|study|planning|releases"
# All the goals of one run share one set-up, so that parallel jobs cannot race in it.
GOALS := $(or $(MAKECMDGOALS),demo)
PURPOSES := $(if $(filter-out demo bench-setup,$(GOALS)),test,demo) \
	$(if $(filter bench-setup,$(GOALS)),bench)

.PHONY: demo test setup lint test-python test-r check-r test-install test-versions docs \
	bench-setup man

demo: setup
	$(PYTHON) scripts/demo.py
	Rscript scripts/demo.R

# Python's tests share their work between two cores, so they come last, and no core ends idle.
test: lint check-r test-r docs test-install test-python

setup:
	@for purpose in $(PURPOSES); do scripts/setup.sh $$purpose || exit; done

bench-setup: setup

lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports --no-cache
	Rscript scripts/lint.R

test-python: setup
	$(PYTHON) -m pytest -q -n 2 --dist worksteal

# The whole suite under reticulate, and then a part of it under rpy2.
test-r: setup
	Rscript -e '$(call TESTTHAT,NULL)'
	$(PYTHON) -c 'import sys, astats; astats.r.connect(); import rpy2.robjects as r; r.r(sys.argv[1])' '$(call TESTTHAT,$(UNDER_RPY2))'

# Runs the help pages' examples and the vignettes too.
check-r: setup
	scripts/check_r.sh

test-install: setup
	$(PYTHON) -m pytest -q -m install tests/project/test_install.py

test-versions: setup
	scripts/test_versions.sh

docs: setup
	$(PYTHON) -m mkdocs build

man: setup
	Rscript -e 'roxygen2::roxygenise("r_wrapper")'
