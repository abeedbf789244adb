library(testthat)
library(astats)

# CRAN's machines have no engine. Anywhere else, a missing engine fails the tests.
if (identical(Sys.getenv("NOT_CRAN"), "true") || ast_config()$ready) test_check("astats")
