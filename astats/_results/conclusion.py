"""The closing sentences of a test: what was found, and what that assumes."""

from astats._base.names import code, setting
from astats._base.wording import and_list, count
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._results.effects import level, what_per
from astats._results.fits import Fits
from astats._storage.record import Record

_DIRECTIONS = {"two-sided": "differs from", "greater": "is above", "less": "is below"}


def effect_words(record: Record) -> tuple[str, int]:
    """Such as "odds ratio for death = 1", with its value under no effect."""
    codebook = record.sample.codebook
    if record.options.odds_ratios:
        return f"odds ratio for {codebook.label} = {codebook.levels[1]}", 1
    return f"difference in {codebook.label}", 0


def conclusion(record: Record, fits: Fits) -> list[str]:
    """The finding first, and then what it assumes and what could follow."""
    options, ledger = record.options, record.verdict
    if not options.estimates:
        return [_dependence(record), *_assumptions(record)]
    paragraphs, none = [_effects(record, fits), *_assumptions(record)], effect_words(record)[1]
    if record.stop is Stop.REJECTED and not (record.looks and record.looks.closed):
        paragraphs.append(
            "The test stopped at the first evidence, so the interval is wide. To narrow it, go on "
            f"with {setting('stop_on_reject', False)}: pass this result as `resume`, or in a study "
            f"call {code('study.extend()')}. The interval stays valid."
        )
    low, high = fits.effects.table()[["low", "high"]].to_numpy().T
    weaker = (
        low[0] < none < high[0] if record.looks else bounded_exp(-ledger.log_evalue) > options.alpha
    )
    if ledger.rejected_at is not None and weaker:
        paragraphs.append(
            f"The p-value keeps its lowest point, and first reached {options.alpha:g} after "
            f"{ledger.stopping_time} labels. The interval uses the evidence as it stands now, "
            f"which is weaker, and so includes {none}."
        )
    if {"greater": high[0] < none, "less": low[0] > none}.get(options.alternative):
        paragraphs.append(
            f"The interval has two sides, and excludes {none} on the side that the one-sided test "
            "does not look at. So the p-value is large, although there is an effect."
        )
    return paragraphs


def given_words(record: Record) -> str:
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
    verb = "tends to be higher or lower with" if record.options.ranked else "depends on"
    claim = f"{record.sample.codebook.label} {verb} {subject}{given_words(record)}"
    if record.sample.pool.rates is not None:
        claim += ", or that the rates given are wrong"
    sentence = _evidence(record, claim)
    if record.verdict.rejected_at is None and record.stop is not Stop.RUNNING:
        sentence += " That does not show independence: more labels might have found a dependence."
    return sentence


def _effects(record: Record, fits: Fits) -> str:
    options, table, (effect, none) = record.options, fits.effects.table(), effect_words(record)
    labels = (
        record.looks.looks[-1].labels
        if record.looks and record.looks.looks
        else record.ledger.bought()
    )
    if len(table) > 1:
        claim = (
            f"at least one of the {len(table)} {effect.replace('ratio', 'ratios', 1)} differs "
            f"from 1"
        )
        sentences = [_evidence(record, claim + given_words(record))]
        sentences.append("Their intervals hold for all of them at once.")
    else:
        found = f"is {fits.effects.phrases()[0]}"
        if table.iloc[:, 2].isna().all():
            found = f"cannot be estimated {what_per(*table.iloc[0, :2])}"
        sentences = [
            f"After {count(labels, 'label')}, the {effect} {found}{given_words(record)}.",
            _evidence(record, f"it {_DIRECTIONS[options.alternative]} {none}"),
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
        if record.looks and beyond:
            sentences.append(
                f"Each end of the interval is a one-sided {level(options.alpha)} bound."
            )
    elif record.verdict.rejected_at is None and record.stop is not Stop.RUNNING:
        sentences.append("That does not show that there is no effect.")
    return " ".join(sentences)


def _assumptions(record: Record) -> list[str]:
    codebook, pool, options = record.sample.codebook, record.sample.pool, record.options
    per = zip(codebook.tested, codebook.per, strict=False)
    numeric = [name for name, words in per if words.startswith("SD =") and not pool.derived]
    scale, effect = (
        ("the label's mean is", "difference")
        if options.ranked
        else ("the log odds are", "odds ratio")
    )
    guard = "Matching guards against curves, but that guard is measured, not proved."
    if pool.derived:
        guard = "The tested term is made of them, so nothing guards against a curve."
    sentences = {
        "The p-value and the interval rest on large samples, and hold at the planned "
        "looks.": record.looks,
        f"This assumes that {scale} linear in {and_list(numeric or [''])}. The {effect} is one "
        "between the high and the low rows. Under a U-shape it can differ from the whole cohort's, "
        f"even in its direction; {setting('effect', 'any')} looks for any shape, and "
        "`ast_estimate()` gives the cohort's.": numeric,
        f"The guarantee needs {scale.rpartition(' ')[0]} to be linear in the adjusters, as they "
        f"are coded. {guard}": codebook.adjust,
        "The tested column follows the adjusters in a curve, so the level is approximate. The "
        "anytime-valid test, without `spending`, has more room for that.": record.looks
        and pool.curves is not None,
        "The test looks for higher or lower labels, and not for a change in their spread "
        "alone.": options.ranked and not options.estimates,
    }
    return [" ".join(filter(sentences.get, sentences))] * any(sentences.values())


def promise(record: Record) -> str:
    """What a new study will give, while that can still be changed."""
    terms = ", ".join(dict.fromkeys(record.sample.codebook.terms[:6]))
    effect = "a slope" if record.options.ranked else "an odds ratio"
    if record.options.estimates:
        fixed = " Its budget cannot change." * bool(record.looks)
        return (
            f"This study will give a p-value, and {effect} with its interval for {terms}. It will "
            f"not give the effects of adjusters, or a prevalence.{fixed}"
        )
    option = "`spending`" if record.options.ranked else setting("effect", "odds_ratio")
    return (
        f"This study will give a p-value for any dependence. It will not give {effect}: for that, "
        f"create it with {option}, which cannot be chosen later."
    )
