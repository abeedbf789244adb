"""A test's learner, taught block by block, and its bets on pairs."""

from collections.abc import Sequence
from typing import cast

from scipy.special import expit

from astats._core.blocks import Answer, Block, Rule, answer_of
from astats._core.question import Question
from astats._core.ranks import History
from astats._engine.learners import Predictor, choose_learner
from astats._engine.learners.baseline import Baseline
from astats._engine.learners.posteriors import Bet
from astats._engine.learners.training import pilot_sets, training_sets


class Bettor:
    def __init__(self, question: Question, learner: object, seed: int) -> None:
        self._pool = question.pool.within
        self._history = None
        if question.by_order:
            self._history = History()
        self.baseline = None
        if self._pool.strata is not None:
            self.baseline = Baseline(question.pool)
        self.learner = choose_learner(learner, question, self.baseline, seed)
        # A study opened without the user's own classifier must still take answers.
        self.bets_at_ask = not isinstance(learner, str)
        for rows, labels in pilot_sets(self._pool):
            self._learn(rows, labels, {})

    @property
    def predictor(self) -> Predictor:
        """Without strata or matched sets, the learner is one."""
        assert self.baseline is None
        return cast(Predictor, self.learner)

    @property
    def rule(self) -> Rule:
        """Of its pairs."""
        if self._history is None:
            return Rule.PAIRS
        return Rule.RANKS

    def learn(self, block: Block) -> None:
        """Take in a complete block. Any bets that it lacks are made in turn: each sees the pairs
        before it, and neither its own labels nor a later one."""
        if block.lacks_bets:
            pairs, probs = (block.paired_rows, self._unpaired(block))
        else:
            pairs, probs = ([], {})
        bets, answers = [], dict(zip(block.rows, block.answers, strict=True))
        for k, (rows, labels) in enumerate(training_sets(self._pool, block)):
            if k < len(pairs):
                bets.append(self._bet(pairs[k]))
            if rows:
                self._learn(rows, labels, answers)
        if pairs:
            _write(block, bets, probs)

    def bet_now(self, block: Block) -> None:
        _write(block, list(map(self._bet, block.paired_rows)), self._unpaired(block))

    def _learn(
        self, rows: Sequence[int], labels: Sequence[float], answers: dict[int, Answer]
    ) -> None:
        if self._history is not None:
            given = [answers.get(row) or answer_of(z) for row, z in zip(rows, labels, strict=True)]
            self.learner.learn(rows, self._history.scores(given))
        elif self.baseline is None:
            self.learner.learn(rows, labels)
        else:
            self.learner.learn(rows, labels, self.baseline.logits(rows))
            self.baseline.learn(rows, labels)

    def _bet(self, pair: Sequence[int]) -> Bet:
        if self.baseline:
            return self.learner.bet(pair, self.baseline.logits(pair))
        return self.learner.bet(pair, (0, 0))

    def _unpaired(self, block: Block) -> dict[int, float]:
        """By place, the chance of the event for the rows that only teach."""
        paired = {i for pair in block.pairs or [] for i in pair}
        rows = {i: [row] for i, row in enumerate(block.rows) if i not in paired}
        if self.baseline is None:
            return {i: self.predictor.probabilities(row)[0] for i, row in rows.items()}
        return {i: float(expit(self.baseline.logits(row)[0])) for i, row in rows.items()}


def _write(block: Block, bets: list[Bet], probs: dict[int, float]) -> None:
    for (i, j), bet in zip(block.pairs or [], bets, strict=True):
        probs[i], probs[j] = bet.first, bet.second
    block.probs, block.bets = [probs[i] for i in sorted(probs)], [bet.bet for bet in bets]
