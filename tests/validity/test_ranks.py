"""Numeric labels, enumerated through the real engine: the mean e-value is at most 1."""

import itertools

import numpy as np
import pandas as pd
import pytest

import astats
from astats._core.blocks import answer_of
from astats._core.ranks import Gap, History

X = np.array([-1.5, -0.9, -0.2, 0.4, 1.1, 2.0])
OPTIONS = {"budget": 6, "alpha": 0.5, "label_type": "numeric", "rng": 4}
# Under the null, every order of one set of values is as likely as any other.
VALUES = {
    "distinct": [1, 2, 3, 5, 8],
    "ties": [1, 1, 2, 2, 2, 7],
    "a limit": ["<2", "<2", "<2", 3, 4, 4],
    "limits at both ends": ["<2", 3, 3, 3, ">6", ">6"],
    "a failure": [np.nan, 1, 1, 2, 2, 2],
}


def evalue(labels, **options):
    answers = np.array(labels, object)
    test = astats.SequentialTwoSampleTest(
        X[: len(labels)], **OPTIONS | {"budget": len(labels)} | options
    )
    return test.fit(lambda rows: answers[rows.index]).evalue


def orders(values):
    return sorted(set(itertools.permutations(values)), key=str)


def checked_mean(evalues):
    assert np.ptp(evalues) > 0.05  # A learner that never bets would pass too.
    return np.mean(evalues)


@pytest.mark.parametrize("batch_size", [2, 4])
@pytest.mark.parametrize("name", VALUES)
def test_the_mean_evalue_is_at_most_one(name, batch_size):
    evalues = [evalue(labels, batch_size=batch_size) for labels in orders(VALUES[name])]
    assert 0.5 < checked_mean(evalues) <= 1 + 1e-9


def two_laboratories():
    """The rows with a high x go to the one with the higher limit."""
    limits = np.where(X > 0, 2.5, 1.5)
    return checked_mean(
        [
            evalue([f"<{at}" if v < at else v for v, at in zip(values, limits, strict=True)])
            for values in orders([1, 1, 2, 2, 3, 4])
        ]
    )


def test_a_limit_may_go_by_the_features():
    assert two_laboratories() <= 1 + 1e-9


def reported(value, floor, ceiling):
    limit = f"<{floor}" if value < floor else f">{ceiling}" if value > ceiling else None
    return answer_of(min(max(value, floor), ceiling))._replace(measured=limit)


def test_no_two_laboratories_lift_a_pairs_mean_factor_above_one():
    """Each row goes to its own laboratory, whose limits may even cross the other's."""
    ranges = list(itertools.combinations([0, 2, 3, 5, 9], 2))
    pasts = [[], [(4, 0, 9), (6, 0, 9)], [(1, 2, 9), (4, 0, 9)], [(6, 0, 5), (1, 0, 9)]]
    means = []
    for past, one, other in itertools.product(pasts, ranges, ranges):
        for values in itertools.combinations(range(1, 7), 2):
            gaps = []
            for first, second in (values, values[::-1]):
                (history := History()).scores([reported(*answer) for answer in past])
                gaps.append(history.gap(reported(first, *one), reported(second, *other)))
            means += [sum(np.exp(gap.log_factor(bet)) for gap in gaps) / 2 for bet in (0.1, 0.9)]
    assert max(means) == pytest.approx(1)


def test_the_enumeration_catches_a_bet_that_sees_its_labels(monkeypatch):
    honest = Gap.log_factor
    monkeypatch.setattr(Gap, "log_factor", lambda g, bet: max(honest(g, bet), honest(g, 1 - bet)))
    assert two_laboratories() > 1.05


def test_a_corrected_label_keeps_the_mean_at_one(tmp_path):
    """The first label is mistyped, steers the next pair, and is then put right."""
    evalues, pool = [], pd.DataFrame({"x": X})
    for k, values in enumerate(orders([1, 1, 2, 2, 2, 7])):
        study = astats.Study.create(
            tmp_path / str(k), "y ~ x", pool, stop_on_reject=False, **OPTIONS
        )
        first, second = study.ask().index
        study.tell({first: 40, second: values[second]})
        study.tell({row: values[row] for row in study.ask().index})
        study.correct(first, values[first], "a typing error")
        study.tell({row: values[row] for row in study.ask().index})
        evalues.append(study.result().evalue)
    assert checked_mean(evalues) <= 1 + 1e-9
