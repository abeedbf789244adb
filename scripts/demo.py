"""The README's example: is the blood marker kappa tied to death, given age and sex?"""

import astats

cohort = astats.datasets.load_flchain()
options = {"adjust": "age + sex", "budget": 100, "stop_on_reject": False, "rng": 1}
print(astats.ast_test("death ~ kappa", cohort, **options).summary())
