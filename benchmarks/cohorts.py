"""What the benchmarks of estimates share: cohorts drawn afresh, and how intervals are scored."""

import warnings

import numpy as np
import pandas as pd

import astats


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


def estimate(formula, cohort, **options):
    return quietly(astats.ast_estimate, formula, cohort, **options)


def everyone(formula, cohort, **options):
    """The whole cohort's fit, which the tests show to equal glm's and coxph's."""
    size = {"budget": len(cohort), "batch_size": len(cohort), "rng": 0}
    return estimate(formula, cohort, **options | size)


def afresh(population, rng, size=None):
    """The real cohort is the population."""
    return population.sample(
        size or len(population), replace=True, random_state=rng, ignore_index=True
    )


def groups_afresh(population, name, rng, size=None):
    """Whole subjects or clusters, numbered anew."""
    members = list(population.groupby(name).indices.values())
    drawn = [members[k] for k in rng.integers(len(members), size=size or len(members))]
    cohort = population.iloc[np.concatenate(drawn)].reset_index(drop=True)
    return cohort.assign(**{name: np.repeat(range(len(drawn)), list(map(len, drawn)))})


def intervals(fit):
    """By coefficient: its value, and the ends of its interval."""
    return np.column_stack([fit.params, fit.conf_int()])


def of_table(table, value="estimate"):
    return pd.DataFrame(table)[[value, "low", "high"]].to_numpy(float)


def coverage(runs, truth):
    """``runs`` are by run, value and the three figures. Runs with no interval are left out."""
    low, high = np.array(runs)[..., 1], np.array(runs)[..., 2]
    truth = np.asarray(truth, float)
    covered = np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))
    return listed(quietly(np.nanmean, covered, axis=0), ".3f")


def half_widths(runs):
    """The medians."""
    return listed(
        quietly(np.nanmedian, np.diff(np.array(runs)[..., 1:])[..., 0] / 2, axis=0), ".3g"
    )


def given_in(runs):
    """The share of runs that have every interval."""
    return f"{np.isfinite(np.array(runs)[..., 1]).all(axis=-1).mean():.3f}"


def listed(values, style):
    return ", ".join(f"{value:{style}}" for value in np.ravel(values))


def run_parts(given, parts):
    for name in given.parts:
        parts[name](given)


def chosen(given, cells):
    """With ``--cells``, those whose names hold one of the words."""
    return {
        name: own
        for name, own in cells.items()
        if not given.cells or any(w in name for w in given.cells)
    }
