"""A test, and an estimate, where the central histology is costly."""

import astats

wilms = astats.datasets.load_wilms()
print(astats.ast_test("histol ~ age + stage + rel", wilms, budget=200, rng=1).summary())
costly = {"costly": "histol", "proxy": "instit", "budget": 200, "rng": 1}
print(astats.ast_estimate("rel ~ histol + stage + age", wilms, **costly).summary())
