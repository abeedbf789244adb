"""Any sequence of calls on a study, against a model simple enough to trust."""

import math
import tempfile

import pandas as pd
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from astats import InputError, Study

pytestmark = pytest.mark.filterwarnings("ignore:.*late and not evidence")
ALPHA = 0.6  # so that some runs reject, and some corrections undo it


class Studies(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        options = {"budget": 9, "batch_size": 3, "alpha": ALPHA, "rng": 0}
        self.study = Study.create(f"{self.folder.name}/s", "y ~ x", {"x": range(60)}, **options)
        self.budget, self.blocks, self.labels, self.failed = 9, [], {}, set()
        self.size, self.voided = 60, set()
        self.bets = {}  # as first seen: no correction may move them

    def teardown(self):
        self.folder.cleanup()

    def asked(self):
        return [i for block in self.blocks for i in block]

    def waiting(self):
        return [i for i in self.asked() if i not in self.labels and i not in self.failed]

    def pvalue(self):
        evalue = best = 1
        for block in self.blocks:
            if set(block) & set(self.waiting()) or 1 / best <= ALPHA:
                break
            bets = self.study.ledger().query("event == 'bet'").set_index("id")["bet"]
            pair = [i for i in block if i not in self.failed and not pd.isna(block[i])]
            if sorted(self.labels[i] for i in pair) == [0, 1]:
                event = max(pair, key=self.labels.get)
                evalue *= 2 * self.bets.setdefault(event, bets[event])
            best = max(best, evalue)
        return 1 / best

    @rule(more=st.booleans())
    def ask(self, more):
        ids, room = list(self.study.ask(more=more).index), self.budget - len(self.asked())
        if self.pvalue() <= ALPHA:
            assert ids == []
        elif self.waiting() and not more:
            assert ids == self.waiting()
        else:
            assert len(ids) == (min(room, 3) if room >= 2 else 0)
            assert not set(ids) & set(self.asked())
            written = self.study.ledger().query("event == 'ask'").set_index("id")["pair"]
            self.blocks.append(written[ids].to_dict())

    @precondition(lambda self: self.waiting())
    @rule(n=st.integers(1, 3))
    def tell_the_truth(self, n):
        answers = {i: int(i >= 30) for i in self.waiting()[:n]}
        self.study.tell(answers)
        self.labels.update(answers)

    @precondition(lambda self: self.asked())
    @rule(pick=st.integers(0, 99), label=st.integers(0, 1))
    def tell(self, pick, label):
        i = self.asked()[pick % len(self.asked())]
        ignored = (i, label) in self.voided and i not in self.labels
        if ignored or self.labels.setdefault(i, label) == label:
            self.study.tell({i: label})
        else:
            with pytest.raises(InputError):
                self.study.tell({i: label})

    @precondition(lambda self: self.waiting())
    @rule()
    def fail(self):
        i = self.waiting()[-1]
        self.study.tell(failed=[i])
        self.failed.add(i)

    @precondition(lambda self: self.labels)
    @rule(pick=st.integers(0, 99))
    def correct(self, pick):
        i = list(self.labels)[pick % len(self.labels)]
        self.labels[i] = 1 - self.labels[i]
        self.study.correct(i, self.labels[i], "read again")
        self.failed.discard(i)

    @precondition(lambda self: self.labels)
    @rule(pick=st.integers(0, 99))
    def void(self, pick):
        i = list(self.labels)[pick % len(self.labels)]
        self.voided.add((i, self.labels.pop(i)))
        self.failed.add(i)
        self.study.void(i, "the control failed")

    @rule()
    def add(self):
        self.size += 3
        self.study.add(pd.DataFrame({"x": [5, 30, 55]}, range(self.size - 3, self.size)))

    @precondition(lambda self: self.pvalue() > ALPHA and self.budget < 40)
    @rule(by=st.integers(0, 7))
    def extend(self, by):
        self.budget += by
        self.study.extend(total=self.budget)

    @rule()
    def reopen(self):
        self.study = Study.open(self.study.path)
        assert self.study.verify().ok

    @invariant()
    def agrees_with_the_model(self):
        result = self.study.result()
        told = result.trajectory.set_index("id")["label"]
        assert math.isclose(result.pvalue, self.pvalue())
        assert told.dropna().to_dict() == self.labels
        assert result.n_labels == len(self.failed | set(self.labels)) <= self.budget


TestStudies = Studies.TestCase
TestStudies.settings = settings(max_examples=30, stateful_step_count=40)
