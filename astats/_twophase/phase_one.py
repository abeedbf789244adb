"""What is known of every unit before any label, and the first model's rows at any labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logit

from astats._base.types import Bools, Floats, Ints
from astats._twophase.completion import Completion
from astats._twophase.layout import Layout
from astats._twophase.links import Measured
from astats._twophase.members import Members, Rows
from astats._twophase.model import Model
from astats._twophase.predictors import (
    Predictors,
    indicators,
    other_labels,
    ranks,
    reading_of,
    standardised_once,
)
from astats._twophase.sample import Tried, TwoPhaseSample
from astats._twophase.working import WorkingModel


@dataclass(frozen=True, eq=False)
class PhaseOne:
    """The pool's fields of the same names say what these are."""

    model: Model
    layout: Layout
    features: Floats
    auxiliaries: Floats
    proxies: Floats | None
    visits: Floats | None
    visit_subjects: Ints | None
    probabilities: Floats | None
    sampling_strata: Ints | None
    n_initial_rows: int | None

    @cached_property
    def members(self) -> Members:
        n_units = len(self.features)
        if self.visit_subjects is None:
            return Members(np.arange(n_units), n_units)
        return Members(self.visit_subjects, n_units)

    @cached_property
    def row_features(self) -> Floats:
        """In one piece of memory, or ``take`` would copy it whole for every chunk."""
        if self.visits is None:
            return np.ascontiguousarray(self.features)
        return np.ascontiguousarray(self.visits[:, : self.features.shape[1]])

    @cached_property
    def counted(self) -> Members:
        """The rows that the model counts. A mean of what a subject has only once counts
        subjects."""
        members = self.members
        if members.one_each or not self.model.has_no_terms:
            return members
        if members.are_constant(self.row_features.T):
            return members.with_one_row_each()
        return members

    @cached_property
    def known_events(self) -> Bools:
        """The units that are known to have the event, before any label."""
        if self.model.outcome_known and self.model.family.has_events:
            return self.features[:, self.layout.place(self.layout.width - 1)] > 0
        return np.zeros(len(self.features), bool)

    @cached_property
    def predictors(self) -> Predictors:
        readings: list[Floats | None] = [None] * len(self.layout.kinds)
        for j, holds, first, last in self.layout.proxies:
            assert self.proxies is not None
            proxy = self.proxies[:, first : last + 1]
            readings[j] = reading_of(proxy, holds, self.layout.kinds[j], self.n_initial_rows)
        columns = list(self._cheap_columns())
        columns += [own[:, 0] for own in readings if own is not None and own.shape[1] == 1]
        return Predictors(
            standardised_once(columns, len(self.features), self.n_initial_rows), readings
        )

    def after_failures(self, tried: Tried) -> tuple[TwoPhaseSample, Floats]:
        """The first model's sample, and its labels."""
        kinds = self.layout.kinds
        labels, events = tried.labels[:, : len(kinds)], self.known_events[tried.sample.labelled]
        others = other_labels(labels, kinds, range(len(kinds)))
        sample, kept = tried.after_failures(np.isnan(labels), others, events)
        return sample, labels[kept]

    def working_model(self, sample: TwoPhaseSample, labels: Floats) -> WorkingModel:
        z, readings = self.predictors
        return WorkingModel(
            z, sample.labelled, list(map(Measured, self.layout.kinds, labels.T, readings))
        )

    def completion(self, sample: TwoPhaseSample, labels: Floats) -> Completion:
        working = self.working_model(sample, labels)

        def at_possible_labels(units: Ints, rows: Rows) -> tuple[Floats, Floats]:
            values, chances = working.possible(units)
            return self.rows_at(rows, rows.by_row(values, axis=1)), chances

        labelled = self.labelled_rows(sample, labels)
        return Completion(
            sample,
            self.counted,
            labelled,
            at_possible_labels,
            working.n_possible,
            self.known_events,
        )

    def labelled_rows(self, sample: TwoPhaseSample, labels: Floats) -> Floats:
        rows = self.counted.of(sample.labelled)
        return self.rows_at(rows, rows.by_row(labels))

    def rows_at(self, rows: Rows, labels: Floats) -> Floats:
        return self.layout.rows(self.row_features.take(rows.numbers, axis=0), labels)

    def _cheap_columns(self) -> Iterator[Floats]:
        model, layout, first, time = self.model, self.layout, self.n_initial_rows, None
        if model.family.has_time:
            time = layout.place(layout.width - 2)
        for place, values in enumerate(self.features.T):
            if place == layout.place(model.column_of("stratum")):  # Its codes are arbitrary.
                yield from indicators(values, values[:first])
            elif place == time:
                yield ranks(values, first)
            else:
                yield values
        yield from self.auxiliaries.T
        if self.visits is not None:
            yield np.log(self.members.counts)
        # What an earlier sample was drawn by may bear on the label.
        if self.sampling_strata is not None:
            strata = self.sampling_strata.astype(float)
            yield from indicators(strata, strata[:first])
        elif self.probabilities is not None and not np.isnan(self.probabilities).any():
            yield logit(self.probabilities.clip(0.001, 0.999))
