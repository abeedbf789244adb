# A test, and an estimate, where the central histology is costly.
library(astats)

print(summary(ast_test(histol ~ age + stage + rel, wilms, 200, seed = 1)))
print(summary(
  ast_estimate(rel ~ histol + stage + age, wilms, 200, "histol", proxy = ~instit, seed = 1)
))
