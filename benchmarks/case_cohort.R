# For existing.py: the case-cohort sample of survival::nwtco, by four methods, as a CSV.
suppressMessages({
  library(survey)
  library(astats)
})
whole <- transform(nwtco, histol = histol - 1, instit = instit - 1, age = age / 12)
whole$sampled <- whole$in.subcohort | whole$rel == 1
cohort <- transform(whole, histol = ifelse(sampled, histol, NA))
model <- Surv(edrel, rel) ~ factor(stage) + histol + age

# Breslow and others (2009): impute the histology, and rake to the influences of that fit.
design <- twophase(list(~1, ~1), strata = list(NULL, ~rel), subset = ~sampled, data = cohort)
imputation <- svyglm(histol ~ instit + rel + factor(stage) + age, design, family = quasibinomial)
imputed <- transform(cohort, histol = predict(imputation, cohort, type = "response", se = FALSE))
influences <- paste0("influence", 1:5)
cohort[influences] <- residuals(coxph(model, imputed, model = TRUE), "dfbeta") + 1
design <- twophase(list(~1, ~1), strata = list(NULL, ~rel), subset = ~sampled, data = cohort)
raked <- calibrate(design, reformulate(c(influences, "rel")), phase = 2, calfun = "raking")

fits <- list(
  `whole cohort` = coxph(model, whole),
  cch = cch(model, cohort[cohort$sampled, ], ~in.subcohort, ~seqno,
    cohort.size = nrow(cohort), method = "LinYing"
  ),
  `survey, calibrated` = svycoxph(model, raked),
  astats = ast_estimate(model, cohort, 0, "histol", sampling_strata = ~rel, proxy = ~instit)
)
cells <- sapply(fits, function(fit) sprintf("%.3f (%.4f)", coef(fit), sqrt(diag(vcov(fit)))))
write.csv(`rownames<-`(cells, names(coef(fits$astats))))
