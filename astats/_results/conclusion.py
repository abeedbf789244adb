"""The closing sentences of a test: what was found, and what that assumes."""

from astats._base.names import code, setting
from astats._base.wording import and_list, count
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._results.effects import what_per
from astats._results.fits import Fits
from astats._storage.record import Record

_DIRECTIONS = {"two-sided": "differs from 1", "greater": "is above 1", "less": "is below 1"}


def conclusion(record: Record, fits: Fits) -> list[str]:
    """The finding first, and then what it assumes and what could follow."""
    if not record.options.odds_ratios:
        return [_dependence(record), *_assumptions(record)]
    paragraphs = [_odds_ratios(record, fits), *_assumptions(record)]
    ledger = record.verdict
    if record.stop is Stop.REJECTED:
        paragraphs.append(
            "The test stopped at the first evidence, so the interval is wide. To narrow it, go on "
            f"with {setting('stop_on_reject', False)}: pass this result as `resume`, or in a study "
            f"call {code('study.extend()')}. The interval stays valid."
        )
    if ledger.rejected_at is not None and bounded_exp(-ledger.log_evalue) > record.options.alpha:
        paragraphs.append(
            f"The p-value keeps its lowest point, and first reached {record.options.alpha:g} after "
            f"{ledger.stopping_time} labels. The interval uses the evidence as it stands now, "
            "which is weaker, and so includes 1."
        )
    low, high = fits.effects.table()[["low", "high"]].to_numpy()[0]
    if {"greater": high < 1, "less": low > 1}.get(record.options.alternative):
        paragraphs.append(
            "The interval has two sides, and excludes 1 on the side that the one-sided test does "
            "not look at. So the p-value is large, although the odds ratio differs from 1."
        )
    return paragraphs


def _given(record: Record) -> str:
    codebook = record.sample.codebook
    parts = {"adjusted for": codebook.adjust, "within": codebook.strata}
    return "".join(f", {words} {and_list(names)}" for words, names in parts.items() if names)


def _evidence(record: Record, claim: str) -> str:
    amount = "evidence" if record.verdict.rejected_at is not None else "not enough evidence"
    so_far = record.stop is Stop.RUNNING and record.verdict.rejected_at is None
    start = "So far there" if so_far else "There"
    return f"{start} is {amount}, at level {record.options.alpha:g}, that {claim}."


def _dependence(record: Record) -> str:
    terms = list(dict.fromkeys(record.sample.codebook.terms))
    subject = terms[0] if len(terms) == 1 else f"the {len(terms)} terms, taken together"
    claim = f"{record.sample.codebook.label} depends on {subject}{_given(record)}"
    if record.sample.pool.rates is not None:
        claim += ", or that the rates given are wrong"
    sentence = _evidence(record, claim)
    if record.verdict.rejected_at is None and record.stop is not Stop.RUNNING:
        sentence += " That does not show independence: more labels might have found a dependence."
    return sentence


def _odds_ratios(record: Record, fits: Fits) -> str:
    codebook, options, table = record.sample.codebook, record.options, fits.effects.table()
    event, labels = f"{codebook.label} = {codebook.levels[1]}", record.verdict.bought()
    if len(table) > 1:
        claim = f"at least one of the {len(table)} odds ratios for {event} differs from 1"
        sentences = [_evidence(record, claim + _given(record))]
        sentences.append("Their intervals hold for all of them at once.")
    else:
        found = f"is {fits.effects.phrases()[0]}"
        if table["odds_ratio"].isna().all():
            found = f"cannot be estimated {what_per(*table.iloc[0, :2])}"
        sentences = [
            f"After {count(labels, 'label')}, the odds ratio for {event} {found}{_given(record)}.",
            _evidence(record, f"it {_DIRECTIONS[options.alternative]}"),
        ]
    if options.margin is not None:
        large, small = f"{options.margin:g} or more", f"{1 / options.margin:.3g} or less"
        beyond = {"greater": large, "less": small}.get(options.alternative)
        if record.stop is Stop.MARGIN:
            sentences.append(
                f"Odds ratios of {beyond or f'{large}, and of {small},'} are ruled out."
            )
        else:
            sentences.append(
                f"Effects as large as the margin, {options.margin:g}, are not ruled out."
            )
    elif record.verdict.rejected_at is None and record.stop is not Stop.RUNNING:
        sentences.append("That does not show that there is no effect.")
    return " ".join(sentences)


def _assumptions(record: Record) -> list[str]:
    codebook, sentences = record.sample.codebook, []
    numeric = [
        name
        for name, per in zip(codebook.tested, codebook.per, strict=False)
        if per.startswith("SD =")
    ]
    if numeric and not record.sample.pool.derived:
        sentences.append(
            f"This assumes that the log odds are linear in {and_list(numeric)}. The odds ratio is "
            "one between the high and the low rows. Under a U-shape it can differ from the whole "
            f"cohort's, even in its direction; {setting('effect', 'any')} looks for any shape."
        )
    if codebook.adjust:
        sentences.append(
            "The guarantee needs the log odds to be linear in the adjusters, as they are coded. "
            + (
                "The tested term is made of them, so nothing guards against a curve."
                if record.sample.pool.derived
                else "Matching guards against curves, but that guard is measured, not proved."
            )
        )
    return [" ".join(sentences)] if sentences else []


def promise(record: Record) -> str:
    """What a new study will give, while that can still be changed."""
    terms = ", ".join(dict.fromkeys(record.sample.codebook.terms[:6]))
    if record.options.odds_ratios:
        return (
            f"This study will give a p-value, and an odds ratio with its interval for {terms}. It "
            "will not give odds ratios of adjusters, or a prevalence."
        )
    return (
        "This study will give a p-value for any dependence. It will not give an odds ratio: for "
        f"that, create it with {setting('effect', 'odds_ratio')}, which cannot be chosen later."
    )
