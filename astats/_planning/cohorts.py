"""Scenarios made from the user's own rows."""

import copy
import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.types import Floats, Ints
from astats._base.wording import count, show
from astats._engine.designs import read_options
from astats._engine.learners.mixture import Posterior
from astats._engine.options import PoolOptions
from astats._inputs.building import build_sample
from astats._inputs.coded_data import CodedData, formula_table, require_label
from astats._inputs.formula.functions import caller_names
from astats._inputs.formula.matrix import Matrix, array_frame
from astats._inputs.sample import Sample
from astats._inputs.values.columns import per_row
from astats._planning.information import Information, information
from astats._planning.scenario import Adjust, Draw, Scenario
from astats._planning.truths import LinearPilot, assumed_logits, at_prevalence


class _Cohort(Scenario):
    """A scenario made from the user's rows, which a plan may adjust anew."""

    _table: CodedData
    _frame: pd.DataFrame
    _missing: str
    _strata: Ints | None = None
    _adjusters: Floats | None = None

    def _take(self, table: CodedData) -> Sample:
        # The seed only orders the rows, and each run shuffles them again.
        self._table, blind = table, replace(table, labels=None)
        options = read_options(budget=2, missing=self._missing)
        sample = build_sample(blind, *options, 0, replay=False)[0]
        self._features, self._strata = sample.pool.features, sample.pool.strata
        self._adjusters = sample.pool.adjusters
        return sample

    def _adjusted(self, adjust: Adjust) -> CodedData:
        if self._table.adjust is not None:
            raise InputError("The scenario has adjusters already. Give `adjust` to one of the two.")
        design, adjusters = self._table.design, adjust.code(self._frame, self._missing)
        moved = {*adjusters.terms, *adjust.variables}
        kept = [j for j, term in enumerate(design.terms) if term not in moved]
        columns, terms = ([values[j] for j in kept] for values in (design.columns, design.terms))
        tested = Matrix(design.matrix[:, kept], columns, terms)
        return replace(self._table, design=tested, adjust=adjusters)

    def _light(self) -> Self:
        """Without the data, which workers do not need."""
        light = copy.copy(self)
        del light._table, light._frame
        return light


class Pool(_Cohort):
    """The user's own unlabelled rows, with labels drawn from an assumed model.

    Parameters
    ----------
    data : DataFrame, array or path
    odds_ratio : mapping
        By tested column, adjuster or stratum variable; the others have no effect. It is per
        standard deviation, and between the two values of a two-valued column. A factor's level
        is named as its column is, ``"site[T.b]"``. In a plan with no odds ratios and no
        adjusters, a two-valued tested column too is per standard deviation.
    prevalence : float
        The share of rows with the event, which sets the logistic model's intercept.
    prob : array, optional
        In place of those two, any model: the probability of the event for each row.
    formula, adjust : str
        As in the test itself, with any strata. A label in the formula is ignored.
    id, missing
        As in :func:`astats.ast_test`.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> pool = Pool(load_wilms(), formula="~ age + stage", odds_ratio={"age": 1.5}, prevalence=0.1)
    >>> round(pool.information().rate, 6)
    0.1
    """

    def __init__(
        self,
        data: Any,
        *,
        odds_ratio: Any = None,
        prevalence: float = 0.5,
        prob: Any = None,
        formula: str = "~ .",
        adjust: Any = None,
        id: str | None = None,
        missing: str = "drop",
    ) -> None:
        if isinstance(data, np.ndarray) and not data.dtype.names:
            data = array_frame(data)
        given = PoolOptions(id, missing=missing, adjust=adjust)
        table, self._frame, _ = formula_table(
            formula, data, caller_names(), given, need_label=False
        )
        if prob is not None:
            prob = per_row("prob", prob, self._frame.index)
        self._assume(table, missing, odds_ratio, prevalence, prob, by_level=bool(table.adjust))

    def _assume(
        self,
        table: CodedData,
        missing: str,
        odds_ratio: Any,
        prevalence: Any,
        prob: Any,
        *,
        by_level: bool,
    ) -> None:
        if (odds_ratio is None) == (prob is None):
            raise InputError("Give exactly one of `odds_ratio` and `prob`.")
        self._missing, self._assumed = missing, (odds_ratio, prevalence, prob)
        sample = self._take(table)
        self.pool_size, self._source = sample.pool.size, sample.pool.source
        if prob is None:
            logits, self._words = assumed_logits(sample, odds_ratio, by_level=by_level)
            self._prob = at_prevalence(logits, check.fraction("prevalence", prevalence))
        else:
            self._prob = check.within("prob", prob.iloc[self._source], 0, 1)
            self._words = "an assumed model"

    def information(self) -> Information:
        """The information in this pool under the assumed model."""
        return information(self._prob)

    def _truth(self) -> Information | None:
        if self._strata is None:
            return self.information()
        return None

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        planned = copy.copy(self)
        with warnings.catch_warnings(action="ignore"):  # They were given when it was made.
            if odds_ratios or adjust is not None:
                planned._assume(self._table, self._missing, *self._assumed, by_level=True)
        if adjust is not None:
            truth = pd.Series(planned._prob, planned._source)
            source = planned._take(self._adjusted(adjust)).pool.source
            planned._prob = truth.reindex(source).fillna(truth.mean()).to_numpy()
        return planned._light()

    def _draw(self, rng: np.random.Generator) -> Draw:
        labels = (rng.random(len(self._prob)) < self._prob).astype(float)
        return Draw(self._features, labels, self._strata, self._adjusters)

    def __repr__(self) -> str:
        return (
            f"{self._words}, on {count(len(self._prob), 'row')} and "
            f"{count(self._features.shape[1], 'feature')}, prevalence {self._prob.mean():.3g}"
        )


class Pilot(_Cohort):
    """A labelled pilot, with all the doubt that its size leaves.

    Each run draws its truth from a posterior with mass on no effect. The share of runs
    that reject is then assurance, not power. A bootstrap or a fitted model would take the
    pilot's noise for an effect. With adjusters or strata, the truths are linear.

    Parameters
    ----------
    formula, data, adjust, id, levels, missing
        As in :func:`astats.ast_test`. Rows with no label are the pool.
    pool_size : int, optional
        Resample this many rows instead; 2000 if every row has a label.
    prior_effect : float
        The probability of an effect before the pilot. The default is sceptical, since a
        small pilot moves it little.

    Attributes
    ----------
    prob_effect : float
        The posterior probability that the tested terms have any effect.

    Examples
    --------
    >>> from astats.datasets import load_wilms
    >>> Pilot("histol ~ instit", load_wilms().head(200), adjust="age").prob_effect > 0.99
    True
    """

    _measure = "assurance"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        adjust: Any = None,
        pool_size: int | None = None,
        prior_effect: float = 0.25,
        id: str | None = None,
        levels: Any = None,
        missing: str = "drop",
    ) -> None:
        given = PoolOptions(id, missing=missing, adjust=adjust)
        table, self._frame, _ = formula_table(formula, data, caller_names(), given)
        require_label(table, self._frame)
        self._learn(table, missing, levels, pool_size, prior_effect)

    def _learn(
        self, table: CodedData, missing: str, levels: Any, pool_size: Any, prior_effect: Any
    ) -> None:
        if table.labels is None:
            raise InputError("A pilot needs a label column.")
        self._missing, self._assumed = missing, (levels, pool_size, prior_effect)
        pool, prior_effect = self._take(table).pool, check.fraction("prior_effect", prior_effect)
        labels = table.read_labels(levels, "binary")[0].values[pool.source]
        known = np.flatnonzero(~np.isnan(labels))
        if len(set(labels[known])) < 2:
            raise InputError(f"The pilot needs both values of its label {show(table.label)}.")
        self._posterior: Posterior | LinearPilot
        if pool.within.strata is None:
            training = known.tolist(), labels[known].astype(int).tolist()
            self._posterior = Posterior(pool, [training], prior_effect)
        else:
            self._posterior = LinearPilot(
                *self._columns(np.arange(pool.size)), labels, prior_effect
            )
        self._labels, self.prob_effect = len(known), self._posterior.prob_effect
        self._resampled = pool_size is not None or len(known) == pool.size
        self._rows = np.flatnonzero(np.isnan(labels) | self._resampled)
        self.pool_size = len(self._rows)
        if self._resampled:
            if pool_size is None:
                self.pool_size = 2000
            else:
                self.pool_size = check.whole("pool_size", pool_size, 2)

    def _columns(self, rows: Ints) -> tuple[Floats, Floats, Ints]:
        w: Floats = np.zeros((len(rows), 0))
        if self._adjusters is not None:
            w = self._adjusters[rows]
        strata: Ints = np.zeros(len(rows), np.intp)
        if self._strata is not None:
            strata = self._strata[rows]
        return self._features[rows], w, strata

    def _planned(self, adjust: Adjust | None, *, odds_ratios: bool) -> Scenario:
        planned = copy.copy(self)
        if adjust is not None:
            planned._learn(self._adjusted(adjust), self._missing, *self._assumed)
        return planned._light()

    def _draw(self, rng: np.random.Generator) -> Draw:
        if self._resampled:
            rows = rng.choice(self._rows, self.pool_size)
        else:
            rows = self._rows
        x, w, strata = self._columns(rows)
        if isinstance(self._posterior, Posterior):
            prob = self._posterior.draw(x, 1, rng)[0]
        else:
            if self._resampled:
                w = _smoothed(w, rng)
            prob = self._posterior.draw(x, w, strata, rng)
        labels = (rng.random(len(prob)) < prob).astype(float)
        return Draw(x, labels, None if self._strata is None else strata, w if w.size else None)

    def __repr__(self) -> str:
        return (
            f"a pilot of {count(self._labels, 'label')} (probability of any effect "
            f"{self.prob_effect:.2f}), {count(self.pool_size, 'row')}"
        )


def pool_of(table: CodedData, **assumed: Any) -> Pool:
    """From R's table. R codes a plan's adjusters itself, and so needs no frame here."""
    (made := Pool.__new__(Pool))._frame = pd.DataFrame()
    made._assume(table, **assumed, by_level=bool(table.adjust))
    return made


def pilot_of(table: CodedData, **assumed: Any) -> Pilot:
    (made := Pilot.__new__(Pilot))._frame = pd.DataFrame()
    made._learn(table, **assumed)
    return made


def _smoothed(w: Floats, rng: np.random.Generator) -> Floats:
    """Copies of a few rows would let a curve in the adjusters give the tested columns exactly."""
    between = ((w > w.min(axis=0)) & (w < w.max(axis=0))).any(axis=0)
    return np.asarray(w + 0.25 * between * w.std(axis=0) * rng.standard_normal(w.shape))
