# Exports survival::nwtco to both packages. Run from the repository's root:
#   Rscript scripts/export_wilms.R
wilms <- survival::nwtco
rownames(wilms) <- NULL
write.csv(wilms, "astats/datasets/wilms.csv", row.names = FALSE, quote = FALSE)
save(wilms, file = "r_wrapper/data/wilms.rda", compress = "xz")
