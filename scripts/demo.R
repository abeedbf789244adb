# Do age, stage and relapse tell anything about a Wilms tumour's central histology?
library(astats)

result <- ast_test(histol ~ age + stage + rel, wilms, budget = 1000, id = "seqno", seed = 1)
print(result)
print(summary(result))
