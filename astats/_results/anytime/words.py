"""The summary, the methods text and the plot of the anytime-valid test."""

from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._display import result_plots
from astats._display.figure import Figure
from astats._display.report import level
from astats._engine.designs.anytime.options import AnytimeOptions
from astats._engine.learners import learner_name
from astats._results.testing.conclusion import paragraphs
from astats._results.testing.words import TestWords
from astats._storage.record import Record

_PAPERS_ROWS = {
    "bimodal": "as the highest or the lowest, by a fair coin, in the ranking of a classifier",
    "partition": "at random from the cell that a start-up sample showed to be most informative",
}


class AnytimeWords(TestWords):
    statistic_name, guarantee = "e-value", "valid however often one looks"
    options: AnytimeOptions

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.bound_design = self.options.method_type.sampling

    @property
    def evalue(self) -> float:
        return bounded_exp(self.ledger.log_evalue)

    @property
    def statistic(self) -> float:
        return self.evalue

    @property
    def short_name(self) -> str:
        return self.options.method

    def method_words(self) -> str:
        return f"{self.options.method}, {learner_name(self.options.learner)} learner"

    def evidence_facts(self) -> dict[str, str]:
        enough = 1 / self.options.alpha
        return {"e-value": f"{self.evalue:.4g} (the test rejects at {enough:.4g} or more)"}

    def conclusion(self) -> list[str]:
        says, assumptions = self.says, paragraphs(self.says.assumptions())
        if not self.options.estimates:
            return [says.dependence(), *assumptions]
        found = [says.finding(self.effects, self.ledger.bought()), *assumptions]
        if self.record.stop is Stop.REJECTED:
            found.append(says.how_to_go_on())
        if self.rejected and 1 / self.evalue > self.options.alpha:
            found.append(says.weakened(self.ledger.stopping_time))
        return found + says.on_the_other_side(self.effects)

    def figure(self) -> Figure:
        alpha, stop = self.options.alpha, self.ledger.stopping_time
        return result_plots.evidence(self.trajectory, alpha, stop, self.codebook.formula)

    def methods(self) -> list[str]:
        options, says = self.options, self.says
        test = (
            f"Independence of {self.codebook.label} and {says.terms}{says.given} [was] tested at "
            f"level {options.alpha:g}"
        )
        if options.estimates:
            model = says.model_method("a conditional logistic regression")
            test = f"{model} The null of no effect [was] tested {says.level_method()}"
        sentences = [
            self._selection(),
            f"{test} with an active sequential test (Li et al., 2024). Evidence [was] measured "
            f"{self._source()}, so that the p-value is valid at any stopping time.",
        ]
        if options.estimates:
            sentences.append(
                "Odds ratios [were] estimated with Firth's penalty (Firth, 1993), with "
                f"{level(options.alpha)} confidence sequences, which are valid at any stopping "
                "time too."
            )
        return [
            *sentences,
            says.stopping_method(f"once the e-value reached {1 / options.alpha:.4g}"),
        ]

    def _selection(self) -> str:
        options, says = self.options, self.says
        if options.method == "passive":
            return (
                f"Subjects [were] selected at random. The first {options.n_init} [were] used only "
                "to train the classifier."
            )
        if options.method in _PAPERS_ROWS:
            rows = _PAPERS_ROWS[options.method]
            return f"After {options.n_init} at random, subjects [were] selected {rows}."
        if options.estimates:
            return says.pairing_method(f"with one high and one low in {says.terms}")
        return says.pairing_method(
            f"from the two ends of a ranking by a model of {says.terms} "
            f"({learner_name(options.learner)} learner), which [was] updated with each result"
        )

    def _source(self) -> str:
        options = self.options
        if self.pool.modelled or options.method != "adaptive":
            return "by universal inference (Wasserman et al., 2020)"
        if options.method_type.in_pairs(self.pool, options.batch_size, options.by_order):
            return "by bets on which of each pair had the higher value"
        return "by the e-value of Turner et al., 2024"
