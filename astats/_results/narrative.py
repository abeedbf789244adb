"""What was tested, what was decided and what it cost, in plain words."""

import numpy as np
import pandas as pd

from astats._core.evidence import bounded_exp
from astats._core.ledger import Stop
from astats._data.sample import selection_rule
from astats._display.report import Report, Section, facts, figure, table_of
from astats._errors import count, listing, show
from astats._learners import learner_name
from astats._results.diagnostics import Diagnostics
from astats._results.fits import Fits
from astats._storage.record import Record
from astats._values.columns import name_of

TITLE = "Active sequential two-sample test"


def report(record: Record, stop: Stop, fits: Fits, diagnostics: Diagnostics | None) -> Report:
    trajectory = fits.trajectory
    sections = [facts(TITLE, _facts(record, stop, trajectory))]
    if record.amendments.corrections:
        sections.append(table_of("Corrections", corrections(record), most=10**9))
    notes = [conclusion(record, stop), *_cautions(record, trajectory)]
    if diagnostics is not None and trajectory["label"].notna().any():
        sections += [_drivers(record, fits), diagnostics._section(brief=True)]
        notes.append(
            "The weights describe a model of the labels bought, and are no tests of single "
            "terms. Rates among the queried rows are not population rates."
        )
    return Report(sections, notes)


def conclusion(record: Record, stop: Stop) -> str:
    codebook, alpha = record.sample.codebook, record.options.alpha
    terms = list(dict.fromkeys(codebook.terms))
    subject = terms[0] if len(terms) == 1 else f"the {len(terms)} terms, taken together"
    claim = f"{codebook.label} depends on {subject}"
    if codebook.strata:
        claim += f", within {' and '.join(codebook.strata)}"
    if record.sample.pool.rates is not None:
        claim += ", or that the rates given are wrong"
    if record.ledger.rejected_at is not None:
        return f"There is evidence, at level {alpha:g}, that {claim}."
    if stop is Stop.RUNNING:
        return f"So far there is not enough evidence, at level {alpha:g}, that {claim}."
    return (
        f"There is not enough evidence, at level {alpha:g}, that {claim}. That does not show "
        "independence: more labels might have found a dependence."
    )


def corrections(record: Record) -> pd.DataFrame:
    levels = record.sample.codebook.levels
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


def _facts(record: Record, stop: Stop, trajectory: pd.DataFrame) -> dict[str, str]:
    codebook, options, ledger = record.sample.codebook, record.options, record.ledger
    null = "the label is independent of the features"
    if codebook.strata:
        null += " within each stratum"
    if record.sample.pool.rates is not None:
        null += ", and at the rates given"
    blocks = "one label at a time" if options.batch_size == 1 else f"blocks of {options.batch_size}"
    rejected, (reference, event) = ledger.rejected_at is not None, codebook.levels
    rows = {
        "Formula": codebook.formula,
        "Event": f"{codebook.label} = {event} counts as 1, against {reference}",
        "Null": null,
        "Method": f"{options.method.name}, {learner_name(options.learner)} learner, {blocks}",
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
    rows["Stopped"] = stop.words
    if rejected and stop is not Stop.REJECTED:
        rows["Stopped"] += f"; the evidence sufficed after {ledger.stopping_time} labels"
    rows["Seed"] = str(record.seed)
    return rows


def _pool(record: Record) -> dict[str, str]:
    codebook, pool = record.sample.codebook, record.sample.pool
    rows = {"Pool": f"{count(pool.size, 'row')}, {count(len(codebook.kept), 'feature')}"}
    if pool.strata is not None:
        rows["Pool"] += f", {len(np.unique(pool.strata[pool.askable])):,} strata"
    if codebook.cells:
        rows["Pool"] += f", {count(len(codebook.cells), 'cell')}"
    if codebook.replay:
        rows["Pool"] += " (a replay of known labels)"
    if pool.pilots:
        rows["Pilot"] = f"{count(len(pool.pilots), 'label')}, used only to train the learner"
    if rows_left_out := left_out(record):
        rows["Left out"] = rows_left_out
    if codebook.n_imputed:
        rows["Imputed"] = f"missing features in {count(codebook.n_imputed, 'row')}"
    if unused := sorted(set(range(len(codebook.coded))) - set(codebook.kept)):
        rows["Unused"] = f"{listing(codebook.coded[j] for j in unused)} (constant, empty or a copy)"
    return rows


def left_out(record: Record) -> str:
    reasons = {
        "with missing values": record.sample.codebook.n_incomplete,
        "with no label": record.sample.codebook.n_unlabelled,
        "withdrawn": len(record.ledger.withdrawn),
    }
    return ", ".join(f"{count(n, 'row')} {why}" for why, n in reasons.items() if n)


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
    codebook, notes = record.sample.codebook, []
    if len(set(codebook.terms)) > 1:
        notes.append(
            "The terms are tested jointly: none is adjusted for the others, and any one alone "
            "can make the test reject. To adjust for a variable, make it a stratum."
        )
    if record.sample.pool.rates is not None:
        notes.append(
            'With rates given, the null is "independent, and at this rate": a wrong rate alone '
            "makes the test reject, so an estimated rate is not valid."
        )
    lost = codebook.n_unlabelled or record.ledger.withdrawn
    if lost or (trajectory["phase"] == "failed").any():
        notes.append(selection_rule(known_rates=record.sample.pool.rates is not None))
    if record.amendments.corrections:
        notes.append(
            "Labels were corrected. Re-checking only the surprising labels inflates the "
            "evidence: unless all were checked alike, report the p-value as first recorded."
        )
    if record.unread:
        notes.append(f"Not understood, and kept as given: {show(list(record.unread.values()))}.")
    return notes
