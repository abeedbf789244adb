#!/usr/bin/env bash
# Runs the Python tests that need no R twice: with the lowest dependencies that pyproject.toml
# allows, and with the newest, on the newest Python found (or on $NEWEST_PYTHON).
set -euo pipefail
cd "$(dirname "$0")/.."
uv=(.venv/bin/uv --system-certs --quiet)

newest() {
  for python in $(compgen -c python3. | grep -E '^python3\.[0-9]+$') ~/.pyenv/versions/3.*/bin/python; do
    "$python" -c 'import sys; print(sys.version_info[1], sys.executable)' 2>/dev/null || true
  done | sort -n | tail -1 | cut -d' ' -f2-
}

run() {
  local resolution=$1 python=$2 folder=.venv/versions/$1
  "${uv[@]}" venv --clear --python "$python" "$folder"
  "${uv[@]}" pip install --python "$folder" --resolution "$resolution" -e '.[plot,files,dask]' "${@:4}"
  "${uv[@]}" pip install --python "$folder" hypothesis odfpy polars pytest pytest-xdist xlwt
  echo "== $resolution: $("$folder/bin/python" --version)"
  "${uv[0]}" pip freeze --python "$folder" 2>/dev/null | grep -E '^(numpy|pandas|scipy|scikit-learn|formulaic|statsmodels)='
  "$folder/bin/python" -m pytest -q -n 2 --dist worksteal -k "$3" \
    --ignore tests/bridge --ignore tests/project --ignore astats/r
}

# The released pickles were made under pandas 3, which pandas 2 cannot read.
# Nor can it use the zones of dateutil 4.
run lowest-direct .venv/bin/python "not pickles_open and not pickles_of" 'python-dateutil==2.9.0.post0'
run highest "${NEWEST_PYTHON:-$(newest)}" ""
