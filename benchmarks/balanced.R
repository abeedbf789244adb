# What a survey statistician would do: a sample balanced over the outcome and a proxy, raked on
# the influences from an imputed exposure. It prints that exposure's coefficient for each run.
# Usage: balanced.R cohort.csv formula costly auxiliary budget runs seed

suppressPackageStartupMessages(library(survey))
given <- commandArgs(TRUE)
cohort <- read.csv(given[1], stringsAsFactors = TRUE)
model <- as.formula(given[2])
terms <- attr(terms(model), "term.labels")
cox <- startsWith(given[2], "Surv")
outcome <- tail(all.vars(model[[2]]), 1)

cohort$v <- eval(str2lang(terms[1]), cohort)
binary <- length(unique(cohort$v)) == 2
if (binary) cohort$v <- cohort$v - min(cohort$v)
model <- reformulate(c("v", terms[-1]), model[[2]])
imputing <- reformulate(c(outcome, terms[-1], given[4][nzchar(given[4])]), "v")
proxy <- if (nzchar(given[4])) eval(str2lang(given[4]), cohort) else 0
if (length(unique(proxy)) > 2) {
  proxy <- cut(proxy, quantile(proxy, c(0, 0.2, 0.8, 1)), include.lowest = TRUE)
}
cohort$stratum <- interaction(cohort[[outcome]], rep_len(proxy, nrow(cohort)), drop = TRUE)
sizes <- table(cohort$stratum)
each <- pmin(sizes, ceiling(as.integer(given[5]) / length(sizes)))

one_run <- function() {
  rows <- unlist(Map(sample, split(seq_len(nrow(cohort)), cohort$stratum), each))
  cohort$weight <- as.vector((sizes / each)[cohort$stratum])
  family <- if (binary) quasibinomial else gaussian
  design <- svydesign(~1, weights = ~weight, data = cohort[rows, ])
  imputed <- svyglm(imputing, design, family = family)
  filled <- transform(cohort, v = predict(imputed, cohort, type = "response", se.fit = FALSE))
  influences <- if (cox) {
    resid(survival::coxph(model, filled, model = TRUE), "score")
  } else {
    fit <- glm(model, binomial, filled)
    model.matrix(fit) * resid(fit, "response")
  }
  raked <- paste0("h", seq_len(ncol(influences)))
  cohort[raked] <- scale(influences)
  design <- svydesign(~1, weights = ~weight, data = cohort[rows, ])
  totals <- c(`(Intercept)` = nrow(cohort), colSums(cohort[raked]))
  design <- calibrate(design, reformulate(raked), totals, calfun = "raking")
  coef(if (cox) svycoxph(model, design) else svyglm(model, design, family = quasibinomial))[["v"]]
}

set.seed(as.integer(given[7]))
cat(replicate(as.integer(given[6]), tryCatch(suppressWarnings(one_run()), error = \(error) NA)))
