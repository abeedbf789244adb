"""What was tested, what was decided and what it cost, in plain words."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from astats._base.wording import and_list, count, listing, show
from astats._core.boundaries import SPENDING_NAMES
from astats._core.evidence import bounded_exp
from astats._core.ledgers import Stop
from astats._display.report import Report, facts, figure, table_of
from astats._engine.learners import learner_name
from astats._inputs.building import selection_rule
from astats._inputs.sample import Codebook
from astats._inputs.values.label_types import Binary
from astats._results import tables
from astats._results.conclusion import conclusion, effect_words
from astats._results.diagnostics import Diagnostics
from astats._results.fits import Fits
from astats._results.limits import label_notes, limit_facts
from astats._results.looks import looks_section
from astats._storage.record import Record
from astats._version import __version__

TITLE = "Active sequential two-sample test"
_NULLS = {"two-sided": "", "greater": "at most ", "less": "at least "}


def report(record: Record, fits: Fits, diagnostics: Diagnostics | None) -> Report:
    trajectory = fits.trajectory
    sections = [facts(TITLE, _facts(record, trajectory))]
    if record.options.estimates:
        title = effect_words(record)[0].replace(
            "ratio", "ratios" if record.sample.pool.estimated > 1 else "ratio", 1
        )
        sections.append(fits.effects.section(title[0].upper() + title[1:]))
    if record.looks:
        sections.append(looks_section(record.looks))
    sections.append(tables.flow(record, trajectory))
    if record.amendments.corrections:
        sections.append(table_of("Corrections", tables.corrections(record), most=10**9))
    notes = [*conclusion(record, fits), *_cautions(record, trajectory), *label_notes(record)]
    if trajectory["label"].notna().any():
        if record.sample.pool.strata is not None:
            sections.append(tables.by_stratum(record, trajectory))
            notes += _never_sampled(record, trajectory)
        sections += [tables.comparison(record, trajectory), tables.bought(record, trajectory)]
        if diagnostics is not None and not record.options.estimates:
            sections.append(diagnostics._section(brief=True))
        what = "Means" if record.options.ranked else "Rates"
        notes.append(f"{what} among the queried rows are not population {what.lower()}.")
    return Report(sections, notes)


def _facts(record: Record, trajectory: pd.DataFrame) -> dict[str, str]:
    codebook, options, ledger = record.sample.codebook, record.options, record.verdict
    null = "the label is independent of the features"
    if options.estimates:
        effect = "the slope is {}0" if options.ranked else "the odds ratio is {}1"
        null = effect.format(_NULLS[options.alternative])
        null = null if len(codebook.kept) == 1 else "every odds ratio is 1"
    elif codebook.adjust:
        null += ", given the adjusters"
    if codebook.strata:
        null += " within each stratum"
    if record.sample.pool.rates is not None:
        null += ", and at the rates given"
    blocks = "one label at a time" if options.batch_size == 1 else f"blocks of {options.batch_size}"
    rejected, method = (
        ledger.rejected_at is not None,
        f"{options.method.name}, {learner_name(options.learner)} learner",
    )
    if options.spending:
        method = (
            f"at most {options.looks} planned looks, {SPENDING_NAMES[options.spending]} spending"
        )
    guarantee = (
        "it allows for the looks: report this one"
        if record.looks
        else "valid however often one looks"
    )
    rows = {
        "Formula": codebook.formula,
        **({"Adjusted for": and_list(codebook.adjust)} if codebook.adjust else {}),
        **_label(codebook),
        "Null": null,
        **({"Margin": f"an odds ratio of {options.margin:g}"} if options.margin else {}),
        "Method": f"{method}, {blocks}",
        **_pool(record),
        "Decision": f"null {'rejected' if rejected else 'not rejected'} at level {options.alpha:g}",
        "p-value": f"{ledger.pvalue:.4g} ({guarantee})",
    }
    if (first := record.amendments.first_pvalue) is not None:
        rows["p-value"] = f"{ledger.pvalue:.4g} as corrected; {first:.4g} as first recorded"
    if record.looks is None:
        evalue = bounded_exp(ledger.log_evalue)
        rows["e-value"] = f"{evalue:.4g} (the test rejects at {1 / options.alpha:.4g} or more)"
    elif record.looks.looks:
        rows["Nominal p"] = (
            f"{record.looks.nominal_pvalue:.4g} (as if the last look were the only one)"
        )
    rows["Labels"] = labels_bought(record, trajectory)
    rows |= limit_facts(record) | _pairs(record)
    if (trajectory["phase"] == "failed").any():
        rows["Failed"] = _failures(record, trajectory)
    if sum(broken := tables.broken_pairs(record)):
        rows["Broken pairs"] = (
            f"{sum(broken)} lost one row; the label that is left points to a higher value at the "
            f"high end in {broken[0]}, and at the low end in {broken[1]}"
        )
    rows["Stopped"] = record.stop.words
    if rejected and record.stop is not Stop.REJECTED:
        rows["Stopped"] += f"; the evidence sufficed after {ledger.stopping_time} labels"
    return rows | {"Seed": str(record.seed), "Version": f"astats {__version__}"}


def _label(codebook: Codebook) -> dict[str, str]:
    if codebook.label_type == Binary.name:
        return {"Event": "{} = {} (reference: {})".format(codebook.label, *codebook.levels[::-1])}
    order = f": {' < '.join(map(str, codebook.levels))}" * bool(codebook.levels)
    return {"Label": f"{codebook.label}, {codebook.label_type}{order}"}


def _pairs(record: Record) -> dict[str, str]:
    """Where only a pair whose labels differ is evidence."""
    differ, pairs = tables.evident_pairs(record)
    conditional = record.looks is None or (
        record.looks.labelled.paired and record.options.odds_ratios
    )
    return (
        {"Pairs": f"{differ:,} of {pairs:,} had different labels, and carried the evidence"}
        if pairs and conditional
        else {}
    )


def _pool(record: Record) -> dict[str, str]:
    codebook, pool = record.sample.codebook, record.sample.pool
    rows = {"Pool": f"{count(pool.size, 'row')}, {count(len(codebook.kept), 'feature')}"}
    if pool.strata is not None:
        rows["Pool"] += f", {len(np.unique(pool.strata[pool.askable])):,} strata"
    if pool.adjusted and pool.sets is not None:
        rows["Pool"] += f", {count(len(np.unique(pool.sets)), 'matched set')}"
    if codebook.cells:
        rows["Pool"] += f", {count(len(codebook.cells), 'cell')}"
    if codebook.replay:
        rows["Pool"] += " (a replay of known labels)"
    if pool.founders is not None:
        recruits = count(len(pool.features) - pool.founders, "row")
        rows["Recruits"] = f"{recruits} of these, added later; SDs are those of the first rows"
    if pool.pilots:
        rows["Pilot"] = f"{count(len(pool.pilots), 'label')}, used only to train the learner"
    if rows_left_out := left_out(record):
        rows["Left out"] = rows_left_out
    if codebook.n_imputed:
        rows["Imputed"] = f"missing features in {count(codebook.n_imputed, 'row')}"
    if pool.unpairable:
        what = "adjuster" if not pool.estimated else "adjuster or tested value"
        rows["Not paired"] = f"{count(len(pool.unpairable), 'row')} with a filled {what}"
    if unused := sorted(set(range(len(codebook.coded))) - {*codebook.kept, *codebook.adjusting}):
        rows["Unused"] = f"{listing(codebook.coded[j] for j in unused)} (constant, empty or a copy)"
    return rows


def left_out(record: Record) -> str:
    reasons = {
        "with missing values": record.sample.codebook.n_incomplete,
        "with no label": record.sample.codebook.n_unlabelled,
        "withdrawn": len(record.ledger.withdrawn),
    }
    return ", ".join(f"{count(n, 'row')} {why}" for why, n in reasons.items() if n)


def labels_bought(record: Record, trajectory: pd.DataFrame) -> str:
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


def _failures(record: Record, trajectory: pd.DataFrame) -> str:
    side = tables.sides(record, trajectory)[trajectory["phase"] == "failed"]
    high, low = int((side > 0).sum()), int((side < 0).sum())
    rest = f", {len(side) - high - low} at neither" if len(side) > high + low else ""
    return f"{len(side)} of these: {high} at the high end, {low} at the low end{rest}"


def _never_sampled(record: Record, trajectory: pd.DataFrame) -> list[str]:
    codebook, pool, found = record.sample.codebook, record.sample.pool, []
    assert pool.strata is not None
    offered, sampled = (np.unique(pool.strata[rows]) for rows in (pool.askable, trajectory["row"]))
    for name, values in zip(codebook.strata, codebook.stratum_values or [], strict=False):
        present, seen = dict.fromkeys(values[s] for s in offered), {values[s] for s in sampled}
        if absent := [value for value in present if value not in seen]:
            many = f"{len(absent):,} of the {len(present):,} values of {name}"
            found.append(
                many if len(absent) > tables.MOST_STRATA else f"{name} = {', '.join(absent)}"
            )
    note = f"Never sampled: {'; '.join(found)}. The labels say nothing about those rows."
    return [note] if found else []


def _cautions(record: Record, trajectory: pd.DataFrame) -> list[str]:
    codebook, notes = record.sample.codebook, []
    if len(set(codebook.terms)) > 1 and not record.options.estimates:
        notes.append(
            "The terms are tested jointly: none is adjusted for the others, and any one alone "
            "can make the test reject. To adjust for a variable, move it to `adjust`."
        )
    if record.sample.pool.rates is not None:
        notes.append(
            'With rates given, the null is "independent, and at this rate": a wrong rate alone '
            "makes the test reject, so an estimated rate is not valid."
        )
    lost = codebook.n_unlabelled or record.verdict.withdrawn
    if lost or (trajectory["phase"] == "failed").any():
        notes.append(selection_rule(known_rates=record.sample.pool.rates is not None))
    broken = tables.broken_pairs(record)
    if bdtr(min(broken), sum(broken), 0.5) < 0.005:
        notes.append(
            "The broken pairs lean one way more than chance would explain. If a row was withdrawn "
            "or failed because of its partner's label, the p-value is not valid."
        )
    if record.amendments.corrections:
        notes.append(
            "Labels were corrected or voided. Re-checking only the surprising labels inflates the "
            "evidence: unless all were checked alike, report the p-value as first recorded."
            + " The corrections moved z, and left the boundaries as they were."
            * bool(record.looks)
        )
    if record.unread:
        notes.append(f"Not understood, and kept as given: {show(list(record.unread.values()))}.")
    return notes
