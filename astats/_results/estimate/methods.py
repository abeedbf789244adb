"""An estimate's sentences for a methods section."""

from astats._base.wording import and_list, count
from astats._display.report import level
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._results.estimate.analysis import Analysis
from astats._results.estimate.reuse import WEIGHTS, dependence
from astats._results.estimate.sample_words import SampleWords, has_even_plates
from astats._storage.record import Record
from astats._twophase.model import Model
from astats._twophase.scales import is_ratio


def cohort(record: Record, words: SampleWords, selection: str) -> str:
    """``selection`` is the usual first sentence."""
    codebook, pool, sentences = record.sample.codebook, record.sample.pool, []
    if codebook.subject or codebook.cluster:
        sentences.append(
            f"The cohort had {words.cohort_facts()['Cohort'].partition(' (a replay')[0]}."
        )
    if not words.exists:
        return " ".join([*sentences, selection])
    left_out = ""
    if codebook.n_incomplete:
        left_out = f", after {codebook.n_incomplete:,} with missing values were left out"
    sentences.append(
        f"Of {len(pool.features):,} subjects{left_out}, {len(pool.pilots):,} already had "
        f"{codebook.answer_column} measured. They had been drawn {words.drawn_how}."
    )
    if words.n_incomplete:
        sentences.append(
            f"In {words.n_incomplete:,} of them a measurement was lacking (taken to be missing at "
            "random)."
        )
    if codebook.rescaled:
        sentences.append(
            f"To allow for failed measurements, those were rescaled {codebook.rescaled}."
        )
    if budget := record.options.budget:
        sentences.append(
            f"At most {budget:,} more [were] selected, in blocks of {record.options.batch_size}."
        )
    return " ".join(sentences)


def buying(record: Record, plates: Plates) -> tuple[list[str], list[str]]:
    """How subjects were drawn, and when that stopped. Neither applies where nothing is bought."""
    assert isinstance(record.options, WeightedOptions)
    if not record.options.budget:
        return [], []
    return [_drawing(record, plates)], [_stopping(record.options, plates.model)]


def _drawing(record: Record, plates: Plates) -> str:
    model, codebook, who = plates.model, record.sample.codebook, "subjects"
    focus = f"coefficient of {model.names[model.focus]}"
    if model.has_no_terms:
        focus = model.measure
    if model.partners and model.family.is_regression:
        focus = (
            f"coefficients of {and_list([model.names[j] for j in (model.focus, *model.partners)])}"
        )
    if plates.pool.probabilities is not None:
        who = "the new subjects"
    has_waves = record.options.budget > record.options.batch_size or len(plates.blocks) > 1
    design, known = "two-phase", "the variables known for everyone"
    if has_waves or plates.pool.pilots:
        design, known = f"multi-wave {design}", f"the earlier measurements and {known}"
    sentence = (
        f"In this {design} design, {who} [were] drawn at random, with probabilities that rise "
        f"with their expected influence on the {focus}, as predicted from {known}"
    )
    if codebook.adjust:
        sentence += f", with {and_list(codebook.adjust)} as auxiliary information"
    if has_waves and has_even_plates(record, plates):
        sentence += ". Subjects with a high probability [were] spread evenly over the blocks"
    return f"{sentence}."


def fitting(
    record: Record, analysis: Analysis, cluster: str | None, *, grades_as_numbers: bool
) -> list[str]:
    model, codebook, pool = analysis.model, record.sample.codebook, record.sample.pool
    what = f"The {model.family.title} {analysis.formula} [was] fitted{model.family.fitting_words}"
    if model.has_no_terms:
        what = f"The {model.measure} of {analysis.event or analysis.outcome} [was] estimated"
    sentences = [f"{what} {WEIGHTS}."]
    for name, book in codebook.by_variable.items():
        if book.proxy:
            sentences.append(
                f"The predictions [used] {and_list(book.proxy)} as a proxy for {name}."
            )
    if codebook.adjust and not record.options.budget:
        sentences.append(f"They [used] {and_list(codebook.adjust)} as auxiliary information.")
    if model.family.reference:
        sentences.append(model.family.reference)
    if grades_as_numbers:
        sentences.append("The grades [were] scored 1, 2, 3 and so on.")
    if pool.pilots and pool.probabilities is None:
        sentences.append(
            f"{count(len(pool.pilots), 'value')} known beforehand [were] given weight 1."
        )
    sentences.append(
        "Standard errors [were] of the sandwich form for both phases, corrected for leverage, and "
        f"the {level(record.options.alpha)} confidence intervals [used] Student's t with "
        "Satterthwaite's degrees of freedom."
    )
    subject = analysis.account.subject if analysis.account else codebook.subject
    return sentences + dependence(subject, cluster)


def _stopping(options: WeightedOptions, model: Model) -> str:
    if options.width is None:
        return "The rule [was] to stop at the budget."
    width = "interval's width"
    if is_ratio(model.measure):
        width = "ratio of the interval's ends"
    return (
        f"The rule [was] to stop once the {width} was at most {options.width:g} after two blocks "
        "running, or at the budget."
    )
