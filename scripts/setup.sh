#!/usr/bin/env bash
# Installs what `make demo`, `make test` or the benchmarks need, and skips what is there.
# Usage: scripts/setup.sh demo|test|bench
set -euo pipefail
cd "$(dirname "$0")/.."
purpose=$1

r_packages=(jsonlite reticulate)
if [ "$purpose" = test ]; then
  r_packages+=(bit64 data.table emmeans generics ggplot2 haven insight knitr lintr openxlsx parameters pROC remotes rpact rmarkdown roxygen2 sandwich survey survival testthat tibble withr)
elif [ "$purpose" = bench ]; then
  r_packages+=(geepack mice modeldata sandwich survey survival)
fi

absent_r_packages() {
  command -v Rscript >/dev/null || { echo "${r_packages[@]}"; return; }
  Rscript -e 'cat(Filter(function(name) system.file(package = name) == "", commandArgs(TRUE)))' "${r_packages[@]}"
}

absent_debian_packages() {
  command -v Rscript >/dev/null || echo r-base-core
  for name in $(absent_r_packages); do echo "r-cran-${name,,}"; done
  python3 -c 'import ensurepip' 2>/dev/null || echo python3-venv
  # reticulate embeds Python, and needs its shared library.
  python3 -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_config_h_filename()))' 2>/dev/null || echo python3-dev
  if [ "$purpose" = test ]; then
    for program in git pandoc qpdf; do command -v $program >/dev/null || echo $program; done
    # rpy2 is compiled against R.
    if command -v dpkg >/dev/null; then
      for name in r-base-dev libtirpc-dev libffi-dev; do
        dpkg -s $name 2>/dev/null | grep -q '^Status: install ok' || echo $name
      done
    fi
  elif [ "$purpose" = bench ]; then
    [ -d /usr/share/datasets/fashion-mnist ] || echo dataset-fashion-mnist
  fi
}

absent=$(absent_debian_packages | xargs)
if [ -n "$absent" ]; then
  if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    cat >&2 <<MESSAGE
Some software is missing, and only root on Debian can install it from here.
  On Debian or Ubuntu:  sudo apt-get install $absent
  Elsewhere: install Python 3.11 or later, R 4.2 or later, the programs above, and
  from CRAN these R packages: $(absent_r_packages)
Then run this command again. For Python alone, \`pip install .\` is enough.
MESSAGE
    exit 1
  fi
  echo "Installing from Debian: $absent"
  apt-get update -qq
  # shellcheck disable=SC2086
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $absent >/dev/null
fi

python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
  { echo "astats needs Python 3.11 or later as python3." >&2; exit 1; }
[ -x .venv/bin/pip ] || python3 -m venv .venv
stamp=.venv/$purpose.installed
if [ ! "$stamp" -nt pyproject.toml ]; then
  echo "Installing the Python package in .venv"
  if [ "$purpose" = test ]; then
    rpy2=$(Rscript -e 'cat(if (getRversion() >= "4.6") "rpy2>=3.6.7" else "rpy2==3.5.17")')
    .venv/bin/python -m pip install -q 'pip>=25.1'
    .venv/bin/python -m pip install -q -e '.[plot,files,dask]' "$rpy2" --group dev
  elif [ "$purpose" = bench ]; then
    .venv/bin/python -m pip install -q 'pip>=25.1'
    .venv/bin/python -m pip install -q -e '.[plot]' --group bench
  else
    .venv/bin/python -m pip install -q -e '.[plot]'
  fi
  touch "$stamp"
fi

mkdir -p .venv/r-library
R CMD INSTALL --library=.venv/r-library r_wrapper >.venv/r-install.log 2>&1 ||
  { cat .venv/r-install.log >&2; exit 1; }
