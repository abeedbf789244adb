"""The paper's Tables 1 to 3: ours, with its standard error, and the printed value in brackets."""

from common import SEED, Table, arguments, mean_and_error

import astats

BUDGETS = (200, 400, 600, 800, 1000)
DELTAS = (0.2, 0.3, 0.4, 0.5)

# By learner, P(Z=0) and method: Type II errors and mean labels at delta .2 for each budget,
# then mean labels at budget 1000 for delta .3, .4 and .5.
PRINTED = """
logistic .5 passive .82 .53 .29 .11 .04 183.5 319.7 399.1 438.1 451.4 178.3 101.0 63.9
logistic .5 bimodal .16 .02 .00 .00 .00 95.3 108.1 108.6 108.6 108.6 37.3 24.3 19.7
logistic .6 passive .80 .50 .23 .12 .06 182.3 312.4 386.0 419.7 439.0 175.3 96.9 65.5
logistic .6 bimodal .26 .06 .01 .01 .01 107.9 134.2 142.3 143.7 144.7 40.5 24.9 20.1
logistic .7 passive .81 .56 .34 .22 .10 184.0 323.3 415.5 472.2 505.0 223.6 115.7 75.7
logistic .7 bimodal .26 .04 .01 .01 .01 120.4 143.4 147.6 149.0 150.0 57.1 32.3 22.2
logistic .8 passive .88 .73 .56 .35 .21 190.8 351.7 479.6 571.1 628.0 278.1 149.3 94.8
logistic .8 bimodal .38 .10 .04 .03 .02 134.7 174.8 189.5 195.6 199.7 66.7 40.0 29.4
knn .5 passive .95 .77 .50 .28 .14 198.1 374.4 500.4 578.1 619.5 287.8 167.4 116.8
knn .5 bimodal .49 .17 .06 .03 .01 162.1 223.1 240.8 249.7 252.8 109.5 72.2 54.9
knn .6 passive .95 .77 .48 .29 .14 196.7 373.7 499.3 578.9 619.7 289.8 170.2 116.2
knn .6 bimodal .59 .26 .09 .03 .01 166.3 246.8 282.2 294.3 296.6 134.3 84.3 58.3
knn .7 passive .96 .81 .58 .36 .28 198.3 378.5 520.0 613.4 678.1 349.3 198.2 133.3
knn .7 bimodal .71 .33 .14 .04 .02 178.0 282.2 327.4 345.9 351.7 160.2 94.0 67.0
knn .8 passive .98 .90 .77 .59 .48 199.0 386.6 555.0 689.5 798.4 470.3 268.7 176.3
knn .8 bimodal .80 .50 .28 .16 .10 184.4 310.2 387.7 434.7 462.6 198.8 115.7 83.8
"""


def stopping_times(learner, zeros, method, delta, runs, jobs):
    scenario = astats.scenarios.GaussianShift(effect_size=2 * delta, prevalence=1 - zeros)
    seed = SEED + round(100 * zeros + 10 * delta)
    simulation = astats.simulate_power(
        scenario, BUDGETS, methods=[method], learner=learner, n_sim=runs, n_jobs=jobs, rng=seed
    )
    return simulation.stopping_times[method]


def main():
    given = arguments(__doc__, runs=200, knn_runs=30)
    errors, labels, by_delta = [], [], []
    for line in PRINTED.strip().split("\n"):
        learner, zeros, method, *printed = line.split()
        runs = given.knn_runs if learner == "knn" else given.runs
        times = [
            stopping_times(learner, float(zeros), method, delta, runs, given.jobs)
            for delta in DELTAS
        ]
        for table, ours, theirs in (
            (errors, [mean_and_error(times[0] > b, 2) for b in BUDGETS], printed[:5]),
            (labels, [mean_and_error(times[0].clip(upper=b)) for b in BUDGETS], printed[5:10]),
            (by_delta, [mean_and_error(t.clip(upper=1000)) for t in times], printed[9:]),
        ):
            cells = [f"{a} ({b})" for a, b in zip(ours, theirs, strict=True)]
            table.append([learner, zeros, method, *cells])
    for name, title, columns, rows in (
        ("paper-1", "Table 1. Type II error at delta .2, by budget", BUDGETS, errors),
        ("paper-2", "Table 2. Mean labels at delta .2, by budget", BUDGETS, labels),
        ("paper-3", "Table 3. Mean labels at budget 1000, by delta", DELTAS, by_delta),
    ):
        print(f"\n{title}")
        table = Table(given, name, "learner", "P(Z=0)", "method", *columns, keys=3)
        for cells in rows:
            table.row(*cells)


if __name__ == "__main__":
    main()
