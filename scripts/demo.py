"""Do age, stage and relapse tell anything about a Wilms tumour's central histology?"""

import astats

wilms = astats.datasets.load_wilms()
formula = "histol ~ age + stage + rel"
result = astats.ast_test(formula, wilms, budget=1000, id="seqno", rng=1)
print(result.summary())

passive = astats.ast_test(formula, wilms, budget=1000, method="passive", rng=1)
print(f"\nLabels bought: {result.n_labels}. Picking rows at random took {passive.n_labels}.\n")
