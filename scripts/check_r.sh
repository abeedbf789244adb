#!/usr/bin/env bash
# R CMD check --as-cran, less what needs the network or LaTeX, and less the tests, which
# `make test-r` runs, and a second run of the vignettes, which the build runs.
# An error or a warning fails it.
set -euo pipefail
package=$(cd "$(dirname "$0")/../r_wrapper" && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false

# An empty local repository keeps the check for dependency cycles off the network.
mkdir -p repository/src/contrib
touch repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$folder/repository'))" >profile.R
export R_PROFILE_USER=$folder/profile.R

R CMD build "$package"
R CMD check --as-cran --no-manual --no-tests --no-vignettes astats_*.tar.gz
! grep -E '^Status:.*(ERROR|WARNING)' astats.Rcheck/00check.log
