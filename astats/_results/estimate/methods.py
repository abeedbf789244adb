"""An estimate's sentences for a methods section."""

from astats._base.wording import and_list, count
from astats._display.report import level
from astats._engine.designs.weighted.ledger import Plates
from astats._engine.designs.weighted.options import WeightedOptions
from astats._results.estimate.analysis import Analysis
from astats._results.estimate.reuse import WEIGHTS
from astats._storage.record import Record
from astats._twophase.model import Model
from astats._twophase.scales import is_ratio


def drawing(record: Record, plates: Plates) -> str:
    model, auxiliaries = plates.model, record.sample.codebook.adjust
    focus = f"coefficient of {model.names[model.focus]}"
    if model.is_intercept_only:
        focus = model.measure
    if model.partners:
        focus = (
            f"coefficients of {and_list([model.names[j] for j in (model.focus, *model.partners)])}"
        )
    sentence = (
        "In this multi-wave two-phase design, subjects [were] drawn at random, with probabilities "
        f"that rise with their expected influence on the {focus}, as predicted from the earlier "
        "blocks and the variables known for everyone"
    )
    if auxiliaries:
        sentence += f", with {and_list(auxiliaries)} as auxiliary information"
    if plates.evenly:
        sentence += ". Subjects with a high probability [were] spread evenly over the blocks"
    return f"{sentence}."


def fitting(record: Record, analysis: Analysis, *, grades_as_numbers: bool) -> list[str]:
    model, known = analysis.model, len(record.sample.pool.pilots)
    what = f"The {model.family.title} {analysis.formula} [was] fitted{model.family.fitting_words}"
    if model.is_intercept_only:
        what = f"The {model.measure} of {analysis.event or analysis.outcome} [was] estimated"
    sentences = [f"{what} {WEIGHTS}."]
    if model.family.reference:
        sentences.append(model.family.reference)
    if grades_as_numbers:
        sentences.append("The grades [were] scored 1, 2, 3 and so on.")
    if known:
        sentences.append(f"{count(known, 'value')} known beforehand [were] given weight 1.")
    sentences.append(
        "Standard errors [were] of the sandwich form for both phases, corrected for leverage, and "
        f"the {level(record.options.alpha)} confidence intervals [used] Student's t with "
        "Satterthwaite's degrees of freedom."
    )
    return sentences


def stopping(options: WeightedOptions, model: Model) -> str:
    if options.width is None:
        return "The rule [was] to stop at the budget."
    width = "interval's width"
    if is_ratio(model.measure):
        width = "ratio of the interval's ends"
    return (
        f"The rule [was] to stop once the {width} was at most {options.width:g} after two blocks "
        "running, or at the budget."
    )
