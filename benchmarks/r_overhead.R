# What R adds to a warm call: ast_test() here, against the same call timed inside Python.
library(astats)

invisible(ast_config())
reticulate::py_run_string("
import time, numpy as np, pandas as pd, astats
def load(path, rows):
    global frame
    frame = pd.DataFrame(np.fromfile(path).reshape(-1, int(rows)).T).add_prefix('x')
    frame = frame.rename(columns={'x0': 'y'})
def timed():
    start = time.perf_counter()
    astats.ast_test('y ~ .', frame, budget=200, stop_on_reject=False, rng=1)
    return time.perf_counter() - start
")

compare <- function(rows, features, rounds) {
  set.seed(1)
  frame <- data.frame(y = rbinom(rows, 1, 0.5), matrix(rnorm(rows * features), rows))
  path <- tempfile()
  on.exit(unlink(path))
  writeBin(unlist(frame, use.names = FALSE), path)
  reticulate::py$load(path, rows)
  times <- replicate(rounds + 1, c(
    python = reticulate::py$timed(),
    r = system.time(ast_test(y ~ ., frame, 200, stop_on_reject = FALSE, seed = 1))[["elapsed"]]
  ))
  times <- apply(times[, -1], 1, median)
  cat(sprintf(
    "| %s rows by %d | %.3f s | %.3f s | %.3f s |\n", format(rows, big.mark = ","), features,
    times[["python"]], times[["r"]], times[["r"]] - times[["python"]]
  ))
}

cat("| 200 labels on | Python | R | R adds |\n| --- | --- | --- | --- |\n")
compare(2000L, 2L, 21)
compare(1000000L, 20L, 3)
