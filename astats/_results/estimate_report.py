"""What an estimate found, what it cost and what it rests on, in plain words."""

from dataclasses import replace

import numpy as np
import pandas as pd

from astats._base.wording import and_list, count, show
from astats._core.ledgers import Stop
from astats._display.report import Report, Section, facts, figure, table_of
from astats._inputs.values.label_types import Ordinal
from astats._results import tables
from astats._results.effects import Effects
from astats._results.limits import limit_facts, limit_notes
from astats._results.narrative import labels_bought, left_out
from astats._results.trajectory import trajectory_of
from astats._storage.record import Record
from astats._version import __version__

ESTIMATE_TITLE = "Weighted estimate from a two-phase sample"
MODELS = {
    "binomial": "logistic regression",
    "gaussian": "linear regression",
    "cox": "Cox regression",
}
_FEW_DEGREES = 8


def estimate_report(record: Record, effects: Effects) -> Report:
    trajectory, found = trajectory_of(record), record.plates.estimate()
    sections = [facts(ESTIMATE_TITLE, _facts(record, trajectory))]
    if not found.problem:
        title = effects.measure.capitalize() + "s" * (len(effects.names) - effects.first > 1)
        sections += [effects.section(f"{title}{_of(record)}"), _coefficients(record, effects)]
    sections.append(tables.flow(record, trajectory))
    if record.amendments.corrections:
        sections.append(table_of("Corrections", tables.corrections(record), most=10**9))
    return Report(sections, estimate_closing(record, effects) + _cautions(record, trajectory))


def headline(record: Record, effects: Effects) -> str:
    if record.plates.estimate().problem:
        return "no estimate yet"
    return (
        f"{effects.measure} {effects.phrases()[max(record.plates.model.focus - effects.first, 0)]}"
    )


def promised(record: Record) -> str:
    model = record.plates.model
    what = f"the {model.measure}" if len(model.names) == 1 else "every coefficient"
    return (
        f"This study will give {what} with its interval, as measuring everyone would estimate it. "
        "It will not give a p-value that is valid however often one looks: `ast_test()` does."
    )


def estimate_closing(record: Record, effects: Effects) -> list[str]:
    """The finding and its guarantee, and anything that changes how to read them."""
    plates, found = record.plates, record.plates.estimate()
    if found.problem:
        more = "More labels may give one." if record.stop is not Stop.POOL else ""
        return [f"There is no estimate yet: {found.problem}. {more}".strip()]
    focus = max(plates.model.focus - effects.first, 0)
    notes = [
        f"After {count(plates.bought(plates.counted), 'label')}, the {effects.measure}"
        f"{_of(record)} is {effects.phrases()[focus]}. A random sample would need about "
        f"{_rounded(found.worth)} labels to be as precise.",
        "This estimates what the same model would give on everyone, whether or not that model is "
        "true. The intervals rest on large samples, and on probabilities that are approximate, "
        "since earlier labels steered the later plates.",
    ]
    if record.sample.codebook.label_type == Ordinal.name:
        notes.append("The ordinal label counts as its level's number: 1, 2, 3 and so on.")
    if any(":" in term for term in effects.terms):
        notes.append(
            "As in any regression, the effect of a term in an interaction is that where its "
            "partner is 0, or at its reference level. To combine them, use the coefficients per "
            "unit: the interaction's own SD is that of a product."
        )
    if record.stop is Stop.RUNNING:
        notes.append(
            "This is an interim result. Its intervals hold at the end, or at a stop for `width`. "
            "Stopping because one excludes no effect is not valid: `ast_test()` is made for that."
        )
    if waiting := len(record.sample.pool.features) - plates.cohort(plates.counted):
        notes.append(
            f"{count(waiting, 'recruit')} have not caught up with the other rows, so the estimate "
            "is for the cohort without them. They are bought first."
        )
    return notes


def event_of(record: Record) -> str | None:
    """The outcome's event, if it has one."""
    codebook, model = record.sample.codebook, record.plates.model
    if model.family == "gaussian":
        return None
    name, levels = (
        (codebook.tested[-1], codebook.outcome_levels)
        if model.exposure
        else (codebook.label, codebook.levels)
    )
    return f"{name} = {levels[1]}"


def _of(record: Record) -> str:
    word = {"difference": "in", "mean": "of", "prevalence": "of"}.get(
        record.plates.model.measure, "for"
    )
    return f" {word} {event_of(record) or record.sample.codebook.outcome}"


def _rounded(size: float) -> str:
    return f"{float(f'{size:.2g}'):,.0f}"


def _facts(record: Record, trajectory: pd.DataFrame) -> dict[str, str]:
    codebook, options, pool = record.sample.codebook, record.options, record.sample.pool
    model, found = record.plates.model, record.plates.estimate()
    role = "an exposure" if model.exposure else "the outcome"
    rows = {
        "Formula": codebook.formula,
        "Model": MODELS[model.family],
        "Event": event_of(record),
        "Costly": f"{codebook.answer_column}, {role} ({codebook.label_type})",
        "Auxiliary": codebook.adjust and and_list(codebook.adjust),
        "Focus": model.names[model.focus],
        "Design": f"weighted, in plates of {options.batch_size}",
        "Cohort": count(len(pool.features) - len(record.ledger.withdrawn), "row")
        + " (a replay of known labels)" * codebook.replay,
        "Recruits": pool.founders
        and f"{len(pool.features) - pool.founders:,} of these, added later",
        "Known": pool.pilots and f"{count(len(pool.pilots), 'label')} beforehand, each at weight 1",
        "Left out": left_out(record),
        "Imputed": codebook.n_imputed and f"missing values in {count(codebook.n_imputed, 'row')}",
        "Labels": labels_bought(record, trajectory),
        "Failed": (failed := int((trajectory["phase"] == "failed").sum())) and f"{failed} of these",
        **limit_facts(record),
    }
    if not found.problem:
        rows["Worth"] = f"a random sample of about {_rounded(found.worth)}, for the focus"
        rows["Largest weight"] = (
            f"{found.weights.max():,.1f} (the mean is {found.weights.mean():,.1f})"
        )
    if (first := record.amendments.first_focus) is not None:
        both = (figure(value) or "none" for value in (record.plates.focus, first))
        rows["Focus"] = "{}; its coefficient is {} as corrected, {} as first recorded".format(
            rows["Focus"], *both
        )
    rows |= {"Stopped": record.stop.words.replace("test", "study"), "Seed": str(record.seed)}
    return {name: str(value) for name, value in rows.items() if value} | {
        "Version": f"astats {__version__}"
    }


def _coefficients(record: Record, effects: Effects) -> Section:
    found, alpha = record.plates.estimate(), effects.alpha
    low, high = found.ends(alpha).T
    table = {
        "term": effects.names,
        "estimate": found.coefficients,
        "std. error": found.errors,
        "df": found.freedom.round().astype(int),
        "p-value": [f"{p:.2g}" if p >= 1e-4 else "<0.0001" for p in found.pvalues],
        f"{50 * alpha:g}%": low,
        f"{100 - 50 * alpha:g}%": high,
    }
    return replace(
        table_of("Coefficients, per unit", pd.DataFrame(table)), numeric=[False] + [True] * 6
    )


def _cautions(record: Record, trajectory: pd.DataFrame) -> list[str]:
    found, codebook, model = record.plates.estimate(), record.sample.codebook, record.plates.model
    terms_filled = codebook.n_imputed and not np.isnan((codebook.fill or [np.nan])[0])
    within = ", given the outcome" * (model.exposure and model.family != "gaussian")
    notes = {
        f"Raking could not meet {count(found.given_up, 'constraint')}, and did without. The "
        "intervals allow for that.": found.given_up,
        "Few rows carry most of the focus's variance, so its interval is rough. More labels "
        "would help.": found.freedom[model.focus] < _FEW_DEGREES,
        f"Failed labels are taken to be missing at random{within}. If high or low values fail "
        "more often, the estimate is biased.": (trajectory["phase"] == "failed").any(),
        "Missing terms were filled in, so the estimate is for the filled data.": terms_filled,
        "A value at a limit counts as that limit.": limit_facts(record),
        "Labels were corrected or voided. Unless all were checked alike, report the estimate as "
        "first recorded.": record.amendments.corrections,
        f"Not understood, and kept as given: {show(list(record.unread.values()))}.": record.unread,
    }
    return [note for note, applies in notes.items() if applies] + limit_notes(record)
