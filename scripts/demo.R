# The README's example: is the blood marker kappa tied to death, given age and sex?
library(astats)

result <- ast_test(death ~ kappa, flchain,
  adjust = ~ age + sex, budget = 100, stop_on_reject = FALSE, seed = 1
)
print(result)
print(summary(result))
