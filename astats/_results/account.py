"""What was tested, what was decided and what it cost, in plain words."""

import numpy as np
import pandas as pd

from astats._core.evidence import bounded_exp
from astats._data.columns import name_of
from astats._data.sample import selection_rule
from astats._display.report import Report, Section, facts, figure, table_of
from astats._errors import count, listing, show
from astats._learners import learner_name
from astats._results.diagnostics import Diagnostics
from astats._results.fits import Fits
from astats._results.record import Record

TITLE = "Active sequential two-sample test"
_STOPS = {
    "rejected": "the evidence sufficed",
    "budget": "the budget is spent",
    "pool exhausted": "the pool was exhausted before the budget",
    "still running": "not yet: the test is still running",
}


def report(record: Record, stop_reason: str, fits: Fits, diagnostics: Diagnostics | None) -> Report:
    trajectory = fits.trajectory
    sections = [facts(TITLE, _facts(record, stop_reason, trajectory))]
    if record.amendments.corrections:
        sections.append(table_of("Corrections", corrections(record), most=10**9))
    notes = [conclusion(record, stop_reason), *_cautions(record, trajectory)]
    if diagnostics is not None and trajectory["label"].notna().any():
        sections += [_drivers(record, fits), diagnostics._section(brief=True)]
        notes.append(
            "The weights describe a model of the labels bought, and are no tests of single "
            "terms. Rates among the queried rows are not population rates."
        )
    return Report(sections, notes)


def conclusion(record: Record, stop_reason: str) -> str:
    about, alpha = record.sample.about, record.options.alpha
    terms = list(dict.fromkeys(about.terms))
    subject = terms[0] if len(terms) == 1 else f"the {len(terms)} terms, taken together"
    claim = f"{about.label} depends on {subject}"
    if about.strata:
        claim += f", within {' and '.join(about.strata)}"
    if record.ledger.rule == "known":
        claim += ", or that the rates given are wrong"
    if record.ledger.rejected_at is not None:
        return f"There is evidence, at level {alpha:g}, that {claim}."
    if stop_reason == "still running":
        return f"So far there is not enough evidence, at level {alpha:g}, that {claim}."
    return (
        f"There is not enough evidence, at level {alpha:g}, that {claim}. That does not show "
        "independence: more labels might have found a dependence."
    )


def corrections(record: Record) -> pd.DataFrame:
    levels = record.sample.about.levels
    return pd.DataFrame(
        {
            "id": name_of(record.sample.ids_of([entry["row"]])[0]),
            "from": str(levels[entry["old"]]),
            "to": str(levels[entry["new"]]),
            "date": entry["time"][:10],
            "reason": entry["reason"],
        }
        for entry in record.amendments.corrections
    )


def _facts(record: Record, stop_reason: str, trajectory: pd.DataFrame) -> dict[str, str]:
    about, options, ledger = record.sample.about, record.options, record.ledger
    null = "the label is independent of the features"
    if about.strata:
        null += " within each stratum"
    if ledger.rule == "known":
        null += ", and at the rates given"
    blocks = "one label at a time" if options.batch_size == 1 else f"blocks of {options.batch_size}"
    rejected = ledger.rejected_at is not None
    rows = {
        "Formula": about.formula,
        "Event": f"{about.label} = {about.levels[1]} counts as 1, against {about.levels[0]}",
        "Null": null,
        "Method": f"{options.method}, {learner_name(options.learner)} learner, {blocks}",
        **_pool(record),
        "Decision": f"null {'rejected' if rejected else 'not rejected'} at level {options.alpha:g}",
        "p-value": f"{ledger.pvalue:.4g} (valid however often one looks)",
    }
    if (first := record.amendments.first_pvalue) is not None:
        rows["p-value"] = f"{ledger.pvalue:.4g} as corrected; {first:.4g} as first recorded"
    rows["e-value"] = f"{bounded_exp(ledger.log_evalue):.4g} ({1 / options.alpha:.4g} rejects)"
    rows["Labels"] = _labels(record, trajectory)
    if (trajectory["phase"] == "failed").any():
        rows["Failed"] = _failures(trajectory)
    rows["Stopped"] = _STOPS[stop_reason]
    if rejected and stop_reason != "rejected":
        rows["Stopped"] += f"; the evidence sufficed after {ledger.stopping_time} labels"
    rows["Seed"] = str(record.seed)
    return rows


def _pool(record: Record) -> dict[str, str]:
    about, pool = record.sample.about, record.sample.pool
    rows = {"Pool": f"{count(pool.size, 'row')}, {count(len(about.kept), 'feature')}"}
    if pool.strata is not None:
        rows["Pool"] += f", {len(np.unique(pool.strata[: pool.size])):,} strata"
    if about.cells:
        rows["Pool"] += f", {count(len(about.cells), 'cell')}"
    if about.replay:
        rows["Pool"] += " (a replay of known labels)"
    if len(pool.pilot_labels):
        rows["Pilot"] = f"{count(len(pool.pilot_labels), 'label')}, used only to train the learner"
    reasons = {
        "with missing values": about.n_incomplete,
        "with no label": about.n_unlabelled,
        "withdrawn": len(record.ledger.withdrawn),
    }
    if any(reasons.values()):
        rows["Left out"] = ", ".join(f"{count(n, 'row')} {why}" for why, n in reasons.items() if n)
    if about.n_imputed:
        rows["Imputed"] = f"missing features in {count(about.n_imputed, 'row')}"
    if unused := sorted(set(range(len(about.coded))) - set(about.kept)):
        rows["Unused"] = f"{listing(about.coded[j] for j in unused)} (constant, empty or a copy)"
    return rows


def _labels(record: Record, trajectory: pd.DataFrame) -> str:
    bought = len(trajectory) + len(record.unread)
    line = f"{bought:,} bought, of a budget of {record.options.budget:,}"
    if record.amendments.first_budget is not None:
        line += f", extended from {record.amendments.first_budget:,}"
    phases = trajectory["phase"].value_counts()
    details = {
        "start-up": phases.get("init", 0),
        "late, and not evidence": phases.get("late", 0),
        "not understood": len(record.unread),
        "more not back yet": len(record.ledger.waiting) - len(record.unread),
    }
    return line + "".join(f"; {figure(n)} {what}" for what, n in details.items() if n)


def _failures(trajectory: pd.DataFrame) -> str:
    """A row's end is judged against its block, or against all rows if it came alone."""
    blocks = trajectory.groupby("block")["prob"]
    middle = blocks.transform("mean").where(
        blocks.transform("size") > 1, trajectory["prob"].median()
    )
    failed = trajectory["phase"] == "failed"
    side = (trajectory["prob"] - middle)[failed]
    high, low = int((side > 1e-9).sum()), int((side < -1e-9).sum())
    rest = f", {len(side) - high - low} at neither" if len(side) > high + low else ""
    return f"{len(side)} of these: {high} at the high end, {low} at the low end{rest}"


def _drivers(record: Record, fits: Fits) -> Section:
    rejected = record.ledger.rejected_at is not None
    title = "What drove the result" if rejected else "Where the learner's weight lies"
    drivers = fits.drivers.head(5)
    return table_of(f"{title} (descriptive)", drivers[drivers["weight"] >= 0.005].round(2))


def _cautions(record: Record, trajectory: pd.DataFrame) -> list[str]:
    about, notes = record.sample.about, []
    if len(set(about.terms)) > 1:
        notes.append(
            "The terms are tested jointly: none is adjusted for the others, and any one alone "
            "can make the test reject. To adjust for a variable, make it a stratum."
        )
    if record.ledger.rule == "known":
        notes.append(
            'With rates given, the null is "independent, and at this rate": a wrong rate alone '
            "makes the test reject, so an estimated rate is not valid."
        )
    lost = about.n_unlabelled or record.ledger.withdrawn
    if lost or (trajectory["phase"] == "failed").any():
        notes.append(selection_rule(known_rates=record.ledger.rule == "known"))
    if record.amendments.corrections:
        notes.append(
            "Labels were corrected. Re-checking only the surprising labels inflates the "
            "evidence: unless all were checked alike, report the p-value as first recorded."
        )
    if record.unread:
        notes.append(f"Not understood, and kept as given: {show(list(record.unread.values()))}.")
    return notes
