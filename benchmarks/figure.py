"""Draws the pictures: the headline from the tables, and the power from 200 runs per method."""

from common import SEED, TABLES, arguments

# isort: split
import matplotlib.pyplot as plt
import pandas as pd

import astats

COLOURS = ["#0072B2", "#56B4E9", "#E69F00", "#999999"]


def first_numbers(name):
    head, _, *rows = (line[2:-2].split(" | ") for line in (TABLES / name).read_text().splitlines())
    table = pd.DataFrame(rows, columns=head).set_index(head[0]).rename_axis(None)
    return table.apply(lambda cells: cells.str.extract(r"([\d.]+)")[0].astype(float))


def headline():
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.6), layout="constrained")
    powers = first_numbers("staged-power.md").drop(columns="its mean labels")[:8]
    powers.plot.barh(ax=left, color=COLOURS, width=0.85, legend=False)
    left.set(title="Testing on one to four plates", xlabel="Power")
    figure.legend(loc="outside lower left", ncols=4, frameon=False)
    worth = first_numbers("estimate-errors.md").iloc[:, -1]
    worth.plot.barh(ax=right, color=COLOURS[0])
    right.axvline(200, color="black", linestyle=":")
    right.set(title="Estimating with 200 labels", xlabel="Random sample that is as precise")
    for axes in (left, right):
        axes.invert_yaxis()
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0.1)
        for bars in axes.containers:
            axes.bar_label(bars, padding=2, fontsize=7)
    figure.savefig(TABLES.parent / "headline.png", dpi=100)


def power(given):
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
    axes.figure.savefig(TABLES.parent / "power.png", dpi=110)


def main():
    given = arguments(__doc__, runs=200, parts=["headline", "power"])
    if "headline" in given.parts:
        headline()
    if "power" in given.parts:
        power(given)


if __name__ == "__main__":
    main()
