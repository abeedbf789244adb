"""From an estimate's data to its pool, with an account of what was left out."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError, warn
from astats._base.names import setting
from astats._base.types import Bools, Floats, Ints
from astats._base.wording import and_list, count, listing, show
from astats._core.blocks import answer_of
from astats._core.pool import UnitPool, priorities, shuffled
from astats._engine.designs import design_of
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import PoolOptions
from astats._inputs import earlier as existing
from astats._inputs.coded_data import no_label
from astats._inputs.columns import gathered, typical, usable_rows, warn_of_dropping
from astats._inputs.costly import Costly, in_model, mentions
from astats._inputs.estimable import check_clusters, check_strata
from astats._inputs.estimate_data import EstimateData, clusters_of, label_differs, of_each
from astats._inputs.formula.forms import form_of
from astats._inputs.formula.matrix import check_not_empty
from astats._inputs.proxies import read_proxy
from astats._inputs.regression import model_of
from astats._inputs.sample import Codebook, Sample
from astats._inputs.values.columns import column, groups
from astats._inputs.values.ids import Subjects
from astats._inputs.values.label_types import Binary, Labels, Numeric
from astats._inputs.values.labels import warn_if_reversed
from astats._inputs.values.meanings import meanings_of, warn_if_codes
from astats._inputs.values.panel import Panel, PanelLabels
from astats._twophase.members import Members

_MANY_LABELS = 20  # known beforehand
_SAMPLE_OPTIONS = (
    "If they are a sample, such as a case-cohort or a random one, say how it was drawn with "
    "`sampling_strata` or `probability`."
)


def estimate_sample(
    data: EstimateData, options: WeightedOptions, given: PoolOptions, seed: int, *, replay: bool
) -> tuple[Sample, WeightedOptions, Labels | PanelLabels]:
    """The sample, the options as the data settle them, and the labels that only a replay has."""
    costlies, subjects = data.inputs.costlies, data.subjects
    exists = data.has_sample
    if replay and exists and options.budget:
        raise InputError(
            "To top up a sample, give an `oracle`, or create a study. To analyse the labels as "
            "they are, set `budget` to 0."
        )
    replay = replay and not exists
    for costly in in_model(costlies) if replay else []:
        if costly.name not in data.frame.columns:
            raise no_label(costly.name, data.frame.columns)
    known = [_labels(data, costly, warns=given.levels is None) for costly in costlies]
    labels = np.column_stack([own.values for own in known])
    columns = _Columns(data, check.choice("missing", given.missing, ("drop", "impute", "raise")))
    usable = np.bincount(subjects.owners, columns.usable) > 0
    labelled = _labelled(labels[:, : len(in_model(costlies))], needs_all=not (replay or exists))
    units, pilots = np.flatnonzero(usable & ~labelled), np.flatnonzero(usable & labelled)
    n_unlabelled = 0
    if replay:
        units, pilots, n_unlabelled = pilots, units[:0], len(units)
    if not len(units) and not (exists and len(pilots)):
        raise _empty_pool(options.variables, usable, replay)
    order = shuffled(units, pilots, seed)

    fields, names = columns.in_use(order)
    rows = fields.get("visits", fields["features"])[:, : len(data.features.columns)]
    model, per = model_of(data.inputs, rows, options)
    proxies, held = _proxies(data, order)
    pool = UnitPool(
        **fields,
        source=order,
        priority=priorities(len(units), len(pilots), seed),
        pilots={k: _plain(labels[order[k]]) for k in range(len(units), len(order))},
        pilots_measured=_measured([own.take(order[len(units) :]) for own in known], len(units)),
        model=model,
        layout=replace(data.inputs.layout, proxies=held),
        proxies=proxies,
    )
    if cluster := data.roles.cluster:
        pool = replace(pool, clusters=clusters_of(data.frame, cluster, subjects)[order])
        check_clusters(np.asarray(pool.clusters), cluster)
    earlier = None
    if exists:
        earlier = _earlier(data, pool, options.budget)
        events = pool.phase_one.known_events[pool.size :]
        for costly, own in zip(in_model(costlies), labels[order[pool.size :]].T, strict=False):
            existing.check_gaps(costly.name, np.isnan(own), events)
        pool = replace(pool, probabilities=earlier.probabilities, sampling_strata=earlier.strata)
    codebook = Codebook(
        **names,
        **_label_fields(data),
        formula=data.formula,
        id_column=data.roles.subject or data.roles.id,
        replay=replay,
        strata=[],
        cells=[],
        n_unlabelled=n_unlabelled,
        per=per,
        by_all_rows=list(data.by_all_rows),
        outcome=data.inputs.outcome,
        outcome_levels=data.inputs.outcome_levels,
        model_terms=data.inputs.columns.terms,
        variables=[*data.variables, *data.roles.columns],
        subject=data.roles.subject,
        cluster=cluster,
        probability=data.roles.probability,
        sampling_strata=_names_of(data.sampling_strata),
        rescaled=earlier and earlier.rescaled,
    )
    options = replace(options, label_type=by_variable(codebook, "label_type"))
    _check(pool, codebook, options)
    replayed = [own.take(order[: len(units)]) for own in known]
    source = replayed[0] if len(known) == 1 else PanelLabels(replayed, len(in_model(costlies)))
    return Sample(pool, subjects.ids, codebook), options, source


def _names_of(columns: list[pd.Series] | None) -> list[str] | None:
    if columns is None:
        return None
    return [str(own.name) for own in columns]


def by_variable(codebook: Codebook, field: str) -> Any:
    """A field of the label; with several costly variables, by name."""
    if not codebook.panel:
        return getattr(codebook, field)
    return {name: getattr(book, field) for name, book in codebook.by_variable.items()}


def unit_fields(
    features: Floats, auxiliaries: Floats | None, subjects: Ints | None, n_units: int
) -> dict[str, Any]:
    """The pool's fields, from rows that are in its order. ``subjects`` has each row's unit."""
    if subjects is None:
        return {"features": features, "auxiliaries": auxiliaries}
    members = Members(subjects, n_units)
    fields = {"features": members.means(features), "auxiliaries": None, "visits": features}
    if auxiliaries is not None:
        fields |= {
            "auxiliaries": members.means(auxiliaries),
            "visits": np.hstack([features, auxiliaries]),
        }
    return fields | {"visit_subjects": subjects}


def rows_in_order(subjects: Subjects, usable: Bools, order: Ints) -> tuple[Ints, Ints]:
    """The usable rows of the subjects in ``order``, and each one's place in that."""
    rows = Members(np.where(usable, subjects.owners, -1), len(subjects.ids)).of(order)
    return rows.numbers, rows.owners


def proxy_by_unit(values: Floats, holds: str, subjects: Subjects) -> Floats:
    """A subject has the mean of its rows, or its first class."""
    if len(subjects.ids) == len(values):
        return values
    if holds != "classes":
        return Members(subjects.owners, len(subjects.ids)).means(values)
    return pd.DataFrame(values).groupby(subjects.owners).first().to_numpy()


class _Columns:
    """Every column of the model stays. A gap in an auxiliary is always filled, since leaving out
    its row would change the cohort; a gap in the outcome never is."""

    def __init__(self, data: EstimateData, missing: str) -> None:
        matrices, inputs = [data.features, *filter(None, [data.auxiliaries])], data.inputs
        self._data, self._n_features = data, len(data.features.columns)
        self._values = [values for part in matrices for values in part.matrix.T]
        self._names = [name for part in matrices for name in part.columns]
        named, meanings = list(zip(self._names, self._values, strict=True)), meanings_of(data.frame)
        for (name, values), term in zip(named, data.terms, strict=True):
            if name in meanings and name == term:
                warn_if_codes(name, values, meanings[name])
        check_not_empty([n for n, v in named if np.isnan(v).all()], adjusters=True, others=False)
        self._fillable = list(range(self._n_features, len(named)))
        if missing == "impute":
            size, features = len(inputs.columns.columns), enumerate(inputs.layout.features)
            self._fillable += [place for place, (_, column) in features if column < size]
        self._gaps = usable_rows(named, None, data.frame.index, missing)[1]
        needed = [pair for j, pair in enumerate(named) if j not in self._fillable]
        self.usable = usable_rows(needed, None, data.frame.index, "drop")[0]
        if self.usable.any() and 20 * (~self.usable).sum() > len(self.usable):
            warn_of_dropping(self.usable, dict(needed), [], fillable=False)

    def in_use(self, order: Ints) -> tuple[dict[str, Any], dict[str, Any]]:
        """The fields of the pool, and those of the codebook, that come from the columns."""
        data, kept, terms = self._data, list(range(self._n_features)), self._data.terms
        rows, owners = rows_in_order(data.subjects, self.usable, order)
        fill = dict.fromkeys(kept, math.nan) | {j: typical(self._values[j]) for j in self._fillable}
        features = np.empty((len(rows), len(kept)))
        for start in range(0, len(rows), step := 50_000):
            some = data.features.matrix[rows[start : start + step]]
            features[start : start + step] = np.where(np.isnan(some), [fill[j] for j in kept], some)
        auxiliaries, used = gathered(self._values, list(range(len(kept), len(terms))), rows, fill)
        subjects = owners if data.roles.subject else None
        fields = unit_fields(features, auxiliaries if used else None, subjects, len(order))
        if data.roles.subject:
            fields["visit_source"] = rows
        return fields, {
            "coded": self._names,
            "kept": kept,
            "terms": terms[: len(kept)],
            "fill": [fill[j] for j in kept + used],
            "adjusting": used,
            "adjuster_terms": [terms[j] for j in used],
            "n_incomplete": int((~self.usable).sum()),
            "n_imputed": int((self.usable & self._gaps).sum()),
        }


def _labels(data: EstimateData, costly: Costly, *, warns: bool) -> Labels:
    """By subject. Under a threshold the measurements are kept, since other models may need them."""
    frame, subjects, kind = data.frame, data.subjects, costly.kind
    if warns and isinstance(kind, Binary) and costly.role != "inside":
        warn_if_reversed(costly.name, kind.levels)
    if costly.name not in frame.columns:
        return Labels(np.full(len(subjects.ids), np.nan))
    values = column(frame, costly.name, "`costly`").reset_index(drop=True)
    ids = subjects.ids[subjects.owners]
    if costly.threshold is None or values.dtype.kind == "b":
        labels = kind.read_column(values, ids)
    else:
        labels = Labels(
            kind.read_column(costly.threshold.labels(values, ids), ids).values, values.to_numpy()
        )
    if len(subjects.ids) == len(frame):
        return labels
    of_each(subjects, labels.values, *label_differs(costly.name))
    rows, has_one = subjects.firsts.copy(), np.flatnonzero(~np.isnan(labels.values))
    rows[subjects.owners[has_one]] = has_one
    return labels.take(rows)


def _measured(known: list[Labels], first_pilot: int) -> list[list[Any]]:
    """``known`` has the pilots' labels, by variable and in the pool's order."""
    found = []
    for j, labels in enumerate(known):
        if labels.cells is None:
            continue
        for unit, answer in enumerate(labels.answers(range(len(labels.values))), first_pilot):
            if answer.measured:
                found.append([unit, j, answer.measured])
    return found


def _labelled(labels: Floats, *, needs_all: bool) -> Bools:
    some, every = ~np.isnan(labels).all(axis=1), ~np.isnan(labels).any(axis=1)
    if not needs_all:
        return np.asarray(some)
    if partly := int((some & ~every).sum()):
        warn(
            f"{count(partly, 'row')} have only some of the costly variables. Those values are not "
            "used, and such a row may be bought like any other."
        )
    return np.asarray(every)


def _plain(labels: Floats) -> Any:
    found = [answer_of(label).label for label in labels.tolist()]
    if len(found) == 1:
        return found[0]
    return found


def _proxies(data: EstimateData, order: Ints) -> tuple[Floats | None, list[list[Any]]]:
    """Their columns, and the layout's account of them."""
    columns, held, n_columns = [], [], 0
    for j, costly in enumerate(in_model(data.inputs.costlies)):
        if names := data.roles.proxies[costly.name]:
            holds, values = read_proxy(data.frame, names, costly)
            columns.append(proxy_by_unit(values, holds, data.subjects)[order])
            held.append([j, holds, n_columns, (n_columns := n_columns + values.shape[1]) - 1])
    if not columns:
        return None, []
    return np.hstack(columns), held


def _earlier(data: EstimateData, pool: UnitPool, budget: int) -> existing.Earlier:
    subjects, labelled = data.subjects, np.arange(len(pool.features)) >= pool.size
    ids, advice = subjects.ids[pool.source], "Subjects are what was drawn, so each has one value."
    if (name := data.roles.probability) is not None:
        values = existing.read_probabilities(
            column(data.frame, name, "`probability`"), data.frame.index
        )
        values = of_each(subjects, values, f"The probability {show(name)}", advice)[pool.source]
        return existing.with_probabilities(
            values, labelled, pool.phase_one.known_events, ids, budget
        )
    codes: Floats = np.zeros(len(subjects.owners))
    if data.sampling_strata:
        codes = groups(data.sampling_strata)[0].astype(float)
        codes[codes < 0] = np.nan
    codes = of_each(subjects, codes, "The sampling stratum", advice)[pool.source]
    if (gaps := np.isnan(codes)).any():
        raise InputError(
            f"`sampling_strata` is missing in {count(int(gaps.sum()), 'row')} "
            f"({listing(ids[gaps])}). Give every row the group that it was drawn in."
        )
    return existing.within_strata(
        codes.astype(np.intp), labelled, pool.phase_one.known_events, ids, budget
    )


def check_cheap_strata(costly: list[str], written: str) -> None:
    if among := [name for name in costly if mentions(name, written)]:
        raise InputError(
            f"The costly variable {show(among[0])} is among the `sampling_strata`. Those are the "
            "groups that rows were drawn within, and so were known for everyone. Take it out."
        )


def _label_fields(data: EstimateData) -> dict[str, Any]:
    """Of the codebook."""
    panel = []
    for costly in data.inputs.costlies:
        kind, form = costly.kind, form_of(costly.term)
        panel.append(
            {
                "label": costly.term if costly.threshold else costly.name,
                "levels": list(kind.levels),
                "codes": list(kind.codes),
                "label_type": kind.name,
                "form": list(form) if form and isinstance(kind, Numeric) else None,
                "threshold": costly.threshold and list(costly.threshold),
                "costly_term": costly.term,
                "proxy": data.roles.proxies[costly.name],
                "role": costly.role,
                "as_factor": costly.as_factor,
            }
        )
    if len(panel) == 1:
        return panel[0]
    modelled = in_model(data.inputs.costlies)
    return {
        "label": and_list([own.name for own in modelled]),
        "levels": [],
        "label_type": Panel.name,
        "panel": panel,
        "n_recorded_only": len(panel) - len(modelled),
    }


def _check(pool: UnitPool, codebook: Codebook, options: WeightedOptions) -> None:
    design, phase_one, n_known = design_of(options), pool.phase_one, len(pool.pilots)
    design.check(pool)
    if (place := phase_one.layout.place(phase_one.model.column_of("stratum"))) is not None:
        labels = np.ones(len(pool.features))
        labels[: pool.size] = min(options.budget / max(pool.size, 1), 1)
        strata = phase_one.row_features[phase_one.members.firsts(np.arange(len(labels))), place]
        check_strata(strata, labels, phase_one.known_events + 1e-9)
    if advice := design.advice(pool):
        warn(advice)
    if pool.probabilities is None and n_known >= _MANY_LABELS:
        warn(
            f"The data have {n_known:,} labels already, and each stands for itself alone, with "
            f"weight 1. {_SAMPLE_OPTIONS} They then stand for the cohort."
        )
    if codebook.n_unlabelled:
        message = (
            f"The replay leaves out {count(codebook.n_unlabelled, codebook.unit)} with no label."
        )
        message += " The estimate is for the others."
        if codebook.n_unlabelled > pool.size / 4:
            message += f" {_SAMPLE_OPTIONS} With a `budget` of 0, that analyses them."
        warn(message)


def _empty_pool(names: list[str], usable: Bools, replay: bool) -> InputError:
    if not usable.any():
        reason = f"every row has a missing value. Try {setting('missing', 'impute')}"
    elif replay:
        reason = f"no usable row has a label in {listing(names)} to replay. Give an `oracle`"
    else:
        reason = (
            f"every row already has a label in {listing(names)}, so none is left to buy. Remove "
            "that column, or replay it, with no `oracle` and no study"
        )
    return InputError(f"The pool is empty: {reason}.")
