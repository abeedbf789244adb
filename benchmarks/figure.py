"""Draws docs/power.png, the README's picture."""

from pathlib import Path

from common import SEED, arguments

import astats


def main():
    given = arguments(__doc__, runs=200)
    simulation = astats.simulate_power(
        astats.scenarios.GaussianShift(effect_size=0.4),
        [20, 40, 60, 100, 150, 200, 300, 400, 500],
        methods=["adaptive", "bimodal", "passive"],
        n_sim=given.runs,
        n_jobs=given.jobs,
        rng=SEED,
    )
    axes = simulation.plot()
    axes.set_title("Power to find a shift of d = 0.4 in one of two features")
    axes.figure.savefig(Path(__file__).parents[1] / "docs/power.png", dpi=110)


if __name__ == "__main__":
    main()
