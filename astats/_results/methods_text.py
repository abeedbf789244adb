"""The methods paragraph of a protocol or a manuscript."""

import re

from astats._base.wording import and_list, count
from astats._core.blocks import Status
from astats._core.boundaries import SPENDING_NAMES
from astats._core.ledgers import Stop
from astats._engine.learners import learner_name
from astats._results.conclusion import given_words
from astats._results.effects import level
from astats._results.estimate_report import MODELS, event_of
from astats._results.limits import limits_of
from astats._storage.record import Record
from astats._version import __version__

_REFERENCES = {
    "Breslow et al., 2009": "Breslow NE, Lumley T, Ballantyne CM, Chambless LE, Kulich M (2009). "
    "Using the whole cohort in the analysis of case-cohort data. American Journal of Epidemiology "
    "169:1398-1405.",
    "Deville and Särndal, 1992": "Deville JC, Särndal CE (1992). Calibration estimators in survey "
    "sampling. Journal of the American Statistical Association 87:376-382.",
    "Firth, 1993": "Firth D (1993). Bias reduction of maximum likelihood estimates. Biometrika "
    "80:27-38.",
    "Lan and DeMets, 1983": "Lan KKG, DeMets DL (1983). Discrete sequential boundaries for "
    "clinical trials. Biometrika 70:659-663.",
    "Li et al., 2024": "Li W, Kadambi P, Saidi P, Ramamurthy KN, Dasarathy G, Berisha V (2024). "
    "Active sequential two-sample testing. Transactions on Machine Learning Research.",
    "Turner et al., 2024": "Turner RJ, Ly A, Grünwald PD (2024). Generic E-variables for exact "
    "sequential k-sample tests that allow for optional stopping. Journal of Statistical Planning "
    "and Inference 230:106116.",
    "Wasserman et al., 2020": "Wasserman L, Ramdas A, Balakrishnan S (2020). Universal inference. "
    "Proceedings of the National Academy of Sciences 117:16880-16890.",
}
_PAPERS_ROWS = {
    "bimodal": "as the highest or the lowest, by a fair coin, in the ranking of a classifier",
    "passive": "at random",
    "partition": "at random from the cell that a start-up sample showed to be most informative",
}
# "[was]" is a verb that a protocol has in the future tense, as "will be".
_PRESENT = {"was": "be", "were": "be", "used": "use"}


def methods_text(record: Record) -> str:
    describe = _estimate if record.sample.pool.model else _planned if record.looks else _anytime
    future = not record.ledger.bought() and not record.unread
    sentences = [_cohort(record), *describe(record), *([] if future else _course(record))]
    text = " ".join(
        [*filter(None, sentences), f"We [used] astats {__version__}, with seed {record.seed}."]
    )
    verbs = re.compile(rf"\[({'|'.join(_PRESENT)})\]")
    text = verbs.sub(lambda verb: f"will {_PRESENT[verb[1]]}" if future else verb[1], text)
    return "\n".join(
        [text, "", "References", *(full for short, full in _REFERENCES.items() if short in text)]
    )


def _cohort(record: Record) -> str:
    codebook, pool, options = record.sample.codebook, record.sample.pool, record.options
    plates = "one at a time" if options.batch_size == 1 else f"in blocks of {options.batch_size}"
    budget = record.amendments.first_budget or options.budget
    incomplete = f", after {codebook.n_incomplete:,} with missing values [were] left out"
    replay = " This was a replay: values already known were revealed only where selected."
    return (
        f"Of {len(pool.features):,} subjects{incomplete * bool(codebook.n_incomplete)}, at most "
        f"{budget:,} [were] selected, {plates}, to have {codebook.answer_column} measured."
        f"{replay * codebook.replay}"
    )


def _pairing(record: Record, ends: str) -> str:
    codebook, pool = record.sample.codebook, record.sample.pool
    alike = [f"in the same stratum of {and_list(codebook.strata)}"] if codebook.strata else []
    alike += (
        [f"matched on {and_list(codebook.adjust)}"] if codebook.adjust and not pool.derived else []
    )
    filled = " Subjects with an imputed value in the model [were] not selected." * bool(
        pool.unpairable
    )
    return f"Subjects [were] selected in pairs{''.join(f', {w}' for w in alike)}, {ends}.{filled}"


def _terms(record: Record) -> str:
    terms = list(dict.fromkeys(record.sample.codebook.terms))
    return and_list(terms) if len(terms) < 9 else f"{len(terms)} variables"


def _model(record: Record, name: str) -> str:
    codebook, curve = record.sample.codebook, record.sample.pool.curves is not None
    event = f" = {codebook.levels[1]}" if record.options.odds_ratios else ""
    bent = ", and for the curve in which the tested term follows those in the whole cohort" * curve
    return (
        f"The model [was] {name} of {codebook.label}{event} on "
        f"{_terms(record)}{given_words(record)}{bent}."
    )


def _sides(record: Record) -> str:
    options = record.options
    sides = {
        "two-sided": "two-sided",
        "greater": "one-sided, for an increase",
        "less": "one-sided, for a decrease",
    }
    return f"at level {options.alpha:g} ({sides[options.alternative]})"


def _stopping(record: Record, evidence: str) -> str:
    options = record.options
    reasons = [evidence] * options.stop_on_reject
    reasons += [f"once odds ratios of {options.margin or 0:g} or beyond were ruled out"] * bool(
        options.margin
    )
    return f"The rule [was] to stop {' or '.join([*reasons, 'at the budget'])}."


def _anytime(record: Record) -> list[str]:
    options, pool, codebook = record.options, record.sample.pool, record.sample.codebook
    rows = _pairing(record, f"with one high and one low in {_terms(record)}")
    if options.method.name in _PAPERS_ROWS:
        rows = (
            f"After {options.n_init} at random, subjects [were] selected "
            f"{_PAPERS_ROWS[options.method.name]}."
        )
    elif not options.estimates:
        rows = _pairing(
            record,
            f"from the two ends of a ranking by a model of {_terms(record)} "
            f"({learner_name(options.learner)} learner), which [was] updated with each result",
        )
    test = (
        f"Independence of {codebook.label} and {_terms(record)}{given_words(record)} [was] tested"
    )
    if options.estimates:
        test = (
            _model(record, "a conditional logistic regression")
            + " The null of no effect [was] tested"
        )
    source = "by bets on which of each pair had the higher value"
    if pool.modelled or options.method.name in _PAPERS_ROWS:
        source = "by universal inference (Wasserman et al., 2020)"
    elif not options.method.in_pairs(pool, options.batch_size, options.ranked):
        source = "by the e-value of Turner et al., 2024"
    sentences = [
        rows,
        f"{test} {_sides(record) if options.estimates else f'at level {options.alpha:g}'} with an "
        f"active sequential test (Li et al., 2024). Evidence [was] measured {source}, so that the "
        "p-value is valid at any stopping time.",
    ]
    if options.estimates:
        sentences.append(
            "Odds ratios [were] estimated with Firth's penalty (Firth, 1993), with "
            f"{level(options.alpha)} confidence sequences, which are valid at any stopping time "
            f"too."
        )
    return [*sentences, _stopping(record, f"once the e-value reached {1 / options.alpha:.4g}")]


def _planned(record: Record) -> list[str]:
    options, looks = record.options, record.looks
    assert looks is not None
    model, estimator = (
        "a logistic regression",
        "odds ratio [was] estimated with Firth's penalty (Firth, 1993)",
    )
    if options.ranked:
        model, estimator = "a linear regression", "slope [was] estimated by least squares"
    if looks.labelled.paired:
        model = f"{model} within pairs" if options.ranked else "a conditional logistic regression"
    variance = "a sandwich variance, corrected" if options.ranked else "its variance corrected"
    return [
        _pairing(record, f"with one high and one low in {_terms(record)}"),
        _model(record, model),
        f"The null of no effect [was] tested {_sides(record)} by the score test, with {variance} "
        f"for leverage, in a group sequential design with at most {count(options.looks, 'look')} "
        f"and a Lan-DeMets spending function of {SPENDING_NAMES[str(options.spending)]} type (Lan "
        f"and DeMets, 1983).",
        f"The {estimator}. Its {level(options.alpha)} repeated confidence interval, and the "
        "repeated p-value, allow for the looks and rest on large samples.",
        _stopping(record, "at the first look that crossed its boundary"),
    ]


def _estimate(record: Record) -> list[str]:
    codebook, options, model = record.sample.codebook, record.options, record.plates.model
    focus = model.names[model.focus]
    what = f"The {MODELS[model.family]} {codebook.formula} [was] fitted"
    if model.measure in ("prevalence", "mean"):
        what, focus = (
            f"The {model.measure} of {event_of(record) or codebook.outcome} [was] estimated",
            model.measure,
        )
    else:
        focus = f"coefficient of {focus}"
    ties = ", with Efron's method for ties," * (model.family == "cox")
    proxies = (
        f", with {and_list(codebook.adjust)} as auxiliary information" if codebook.adjust else ""
    )
    known = (
        f"{count(len(record.sample.pool.pilots), 'value')} known beforehand [were] given weight 1."
    )
    width = (
        "ratio of the interval's ends" if model.measure.endswith("ratio") else "interval's width"
    )
    partners = " and its interactions" * bool(record.plates.model.partners)
    narrow = f"once the {width} was at most {options.width or 0:g} after two blocks running, or "
    return [
        "In this multi-wave two-phase design, subjects [were] drawn at random, with probabilities "
        f"that rise with their expected influence on the {focus}{partners}, as predicted from the "
        f"earlier blocks and the variables known for everyone{proxies}.",
        f"{what}{ties} with inverse probability weights, calibrated by raking (Deville and "
        f"Särndal, 1992) to the cohort's size and its totals of the predicted influence functions "
        f"(Breslow et al., 2009).",
        "The grades [were] scored 1, 2, 3 and so on." * (record.options.label_type == "ordinal"),
        known * bool(record.sample.pool.pilots),
        "Standard errors [were] of the sandwich form for both phases, corrected for leverage, and "
        f"the {level(options.alpha)} confidence intervals [used] Student's t with Satterthwaite's "
        "degrees of freedom.",
        f"The rule [was] to stop {narrow * bool(options.width)}at the budget.",
    ]


def _course(record: Record) -> list[str]:
    """What happened, and all that departed from the plan."""
    ledger, pool, amendments = record.ledger, record.sample.pool, record.amendments
    failed = sum(a.status is Status.FAILED for block in ledger.blocks for a in block.answers)
    so_far = record.stop is Stop.RUNNING
    ending = (
        "the study is still running" if so_far else f"the study stopped because {record.stop.words}"
    )
    at_random = " (taken to be missing at random)" * bool(pool.model)
    recruits, corrected = len(pool.features) - (pool.founders or 0), len(amendments.corrections)
    events = {
        f"{count(failed, 'measurement')} failed{at_random}": failed,
        f"{count(len(ledger.withdrawn), 'subject')} withdrawn": ledger.withdrawn,
        f"{count(recruits, 'subject')} recruited later": pool.founders,
        f"{count(limits_of(record).total(), 'value')} at a limit of detection": limits_of(record),
        f"{count(corrected, 'result')} corrected or voided": corrected,
        f"the budget extended to {record.options.budget:,}": amendments.first_budget,
    }
    departures = "; ".join(filter(events.get, events))
    return [
        f"{'So far' if so_far else 'In all'}, {count(ledger.bought(), 'measurement')} were made, "
        f"and {ending}.",
        f"Departures from the plan: {departures}." if departures else "None failed or was amended.",
    ]
