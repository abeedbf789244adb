# Exports two cohorts of the survival package to both packages. Run from the repository's root:
#   Rscript scripts/export_data.R
wilms <- survival::nwtco
rownames(wilms) <- NULL
flchain <- survival::flchain
for (name in c("wilms", "flchain")) {
  csv <- sprintf("astats/datasets/%s.csv", name)
  write.csv(get(name), csv, row.names = FALSE, quote = FALSE, na = "")
  save(list = name, file = sprintf("r_wrapper/data/%s.rda", name), compress = "xz")
}
