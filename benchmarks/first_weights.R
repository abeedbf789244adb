# For refits.py: survey's coefficients with an estimate's own weights, a line for each run.
# The arguments are a file of the bought rows, and then each formula with the coefficient wanted.
suppressMessages(library(survey))
arguments <- commandArgs(TRUE)
models <- matrix(arguments[-1L], nrow = 2L)

coefficient <- function(formula, name, rows) {
  design <- svydesign(~1, weights = ~weight, data = rows)
  if (startsWith(formula, "Surv")) {
    return(coef(svycoxph(as.formula(formula), design))[[name]])
  }
  coef(svyglm(as.formula(formula), design, family = quasibinomial))[[name]]
}

bought <- read.csv(arguments[1L])
for (rows in split(bought, bought$run)) {
  cat(mapply(coefficient, models[1L, ], models[2L, ], MoreArgs = list(rows = rows)), "\n")
}
