"""What not even measuring everyone could estimate, and what a sample of this size cannot."""

from collections.abc import Callable, Iterable

import numpy as np

from astats._base.errors import InputError
from astats._base.types import Floats
from astats._base.wording import count, show
from astats._inputs.formula.matrix import Matrix, parts_of
from astats._twophase.checks import FEWEST_CLUSTERS, FEWEST_IN_A_STRATUM, labels_per_stratum
from astats._twophase.estimands.groups import factors_of, level_name
from astats._twophase.estimands.regression import least_determined, too_few
from astats._twophase.model import Model
from astats._twophase.regression import regress, root_of, whitening_of

_MOST_CHECKED = 200_000  # rows


def aliased_in(model: Model, chunks: Callable[[], Iterable[Floats]]) -> list[int]:
    """The coefficients of interactions that follow from those before. Any other is an error."""
    if not model.family.is_regression:
        return []
    root: Floats = np.zeros((0, model.size))
    firsts: dict[float, Floats] = {}
    for rows in chunks():
        x = rows[:, : model.size]
        if not model.family.has_intercept:  # Each row is set against the first of its stratum.
            codes, first, strata, _ = np.unique_all(
                model.family.extra("stratum", rows[:, model.size :], 0.0)
            )
            against = [firsts.setdefault(c, x[k].copy()) for c, k in zip(codes, first, strict=True)]
            x = x - np.array(against)[strata]
        root = root_of(np.vstack([root, x]))
        if whitening_of(root, np.ones(len(root))).shape[1] == model.size:
            return []
    aliased: list[int] = []
    for j, name in enumerate(model.names):
        if whitening_of(root[:, : j + 1], np.ones(len(root))).shape[1] + len(aliased) > j:
            continue
        if len(parts_of(model.terms[j])) < 2:
            constant = "constant within strata" if "stratum" in model.extras else "constant"
            raise InputError(
                f"The term {show(name)} cannot be estimated: it is {constant}, or follows from the "
                "terms before it. Take it out of the formula."
            )
        aliased.append(j)
    return aliased


def check_separation(
    model: Model, x: Floats, y: Floats, bought: list[int], columns: Matrix
) -> None:
    """For a known outcome. ``bought`` are the costly columns of x."""
    if problem := too_few(model, y):
        raise InputError(f"Not even every label would give an estimate: {problem}.")
    cheap = np.setdiff1d(np.arange(model.size), bought)
    if len(y) > _MOST_CHECKED or not len(cheap):
        return
    fit = regress(model.family, x[:, cheap], y, np.ones(len(y)))
    if fit.finite:
        return
    name = model.names[cheap[least_determined(fit, x[:, cheap])]]
    cause = _group_with_one_outcome(model, x, y, columns) or (
        f"The term {show(name)} cannot be estimated: in the whole cohort, it separates the events "
        "from the other rows."
    )
    raise InputError(f"{cause} Merge its rare levels, or take it out of the formula.")


def check_strata(strata: Floats, labels: Floats, events: Floats) -> None:
    """Of a Cox model. All are by unit: its stratum, its label or its chance of one, and its
    event."""
    places = np.unique(strata, return_inverse=True)[1]
    sizes, bought, with_event = (
        np.bincount(places, own).astype(float) for own in (None, labels, events)
    )
    if len(sizes) > 1 and labels_per_stratum(sizes, bought, with_event) < FEWEST_IN_A_STRATUM:
        raise InputError(
            f"The {len(sizes):,} strata are too small for {labels.sum():,.0f} labels. A weighted "
            f"risk set needs about {FEWEST_IN_A_STRATUM} labels in its stratum, and with fewer "
            "the hazard ratios are biased. For centres, families or pairs of eyes, use `cluster` "
            "in place of `strata()`. Else merge the strata, or adjust for what they were matched "
            "on."
        )


def check_clusters(clusters: Floats, name: str) -> None:
    if (n := len(np.unique(clusters))) < FEWEST_CLUSTERS:
        raise InputError(
            f"{show(name)} has {count(n, 'cluster')}, and a variance between clusters needs at "
            f"least {FEWEST_CLUSTERS}. Leave out `cluster`, and put it in the formula as a "
            "factor, or for a Cox model in `strata()`. The estimate is then for these clusters, "
            "and not for others."
        )


def _group_with_one_outcome(model: Model, x: Floats, y: Floats, columns: Matrix) -> str | None:
    for factor in factors_of(model, x):
        for level in range(len(factor.keys)):
            rows = factor.levels == level
            events = y[rows, -1] > 0
            if events.any() and not (events.all() and model.family.separates_by_events):
                continue
            name = level_name(model, factor, x, rows)
            compared = columns.compares.get(model.names[factor.columns[0]], "")
            if " vs " in compared and not x[rows][:, factor.columns].any():
                name += f", {show(compared.rpartition(' vs ')[2])},"
            if events.any():
                has = "only events"
            else:
                has = "no events"
            return (
                f"The term {show(factor.term)} cannot be estimated: in the whole cohort, {name} "
                f"has {has}, which separates it from the other rows."
            )
    return None
