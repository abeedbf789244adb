# Lints all R in the repository. Run from its root, with the R package installed.
files <- list.files(
  c("r_wrapper", "scripts", "benchmarks"), "\\.(R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
options(lintr.linter_file = normalizePath(".lintr"))
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
cat(length(files), "R files,", length(lints), "lints\n")
quit(status = as.integer(length(lints) > 0))
