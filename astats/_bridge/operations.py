"""What R can ask of the engine."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from astats._api.oracle import Oracle
from astats._api.run import run
from astats._base.errors import InputError, warn
from astats._base.types import Ints
from astats._bridge import replies, requests
from astats._bridge.callbacks import Host
from astats._bridge.requests import plain
from astats._bridge.workers import with_workers
from astats._core.bound import Ranking
from astats._display import planning_plots, result_plots
from astats._engine import designs
from astats._inputs.coded_data import no_label
from astats._inputs.files.frames import as_frame
from astats._inputs.files.wanted import Wanted
from astats._inputs.formula import syntax
from astats._inputs.formula.coder import label_as_feature, unknown_variable
from astats._inputs.formula.forms import form_of
from astats._inputs.formula.matrix import check_interactions, check_not_empty, check_size
from astats._inputs.values import text
from astats._inputs.values.columns import as_dates, as_feature, unknown_column
from astats._inputs.values.ids import check_no_total, subjects_of
from astats._inputs.values.label_types import Labels
from astats._inputs.values.panel import PanelLabels
from astats._inputs.values.threshold import with_limits
from astats._planning import power
from astats._planning import simulate as planning
from astats._planning.bound import Rows, bound_of
from astats._planning.information import information
from astats._planning.methods import DEFAULT_METHODS

OPERATIONS: dict[str, Callable[..., Any]] = {}


def operation(function: Callable[..., Any]) -> None:
    OPERATIONS[function.__name__] = function


@operation
def read(host: Host, path: str, columns: dict[str, pd.Series]) -> Any:
    wanted = Wanted(**{kind: plain(names) for kind, names in columns.items()})
    return replies.frame_reply(as_frame(path, wanted))


@operation
def respelled(host: Host, header: pd.Series, wanted: pd.Series) -> Any:
    return pd.Series(text.respelled(plain(header), plain(wanted)), dtype=object)


@operation
def limits(host: Host, frame: pd.DataFrame, name: str) -> Any:
    return with_limits(frame, name)[name]


@operation
def check_total(host: Host, columns: list[pd.Series]) -> None:
    check_no_total(*columns)


@operation
def plain_column(host: Host, label: str) -> Any:
    """Of a label such as log(crp): what a laboratory reports."""
    return (form := form_of(label)) and form.column


@operation
def gives_effects(host: Host, options: Any, adjusted: bool) -> bool:
    """The factors of such a test are coded level by level, against a reference."""
    return designs.gives_effects(
        requests.options_from(host, options) | {"adjust": adjusted or None}
    )


@operation
def check_formula(host: Host, text: str, known: pd.Series, **found: Any) -> None:
    """R calls this only where it has found something to ask about."""
    syntax.check_quoted(text, known)
    for term in found["special"]:
        raise syntax.special_term(term)
    for base, exponent in found["powers"] or []:
        syntax.warn_of_power(base, exponent)
    check_interactions(found["interactions"])


@operation
def refuse(host: Host, fault: str, name: str, known: pd.Series, role: str | None = None) -> None:
    """Faults that R finds while it reads a formula get the engine's words."""
    if fault == "unknown term":
        raise unknown_variable(name, known.tolist(), role)
    if fault == "censored":
        raise syntax.censored(name)
    if fault == "label as feature":
        raise label_as_feature(name)
    if fault == "no label":
        raise (no_label(name, known))
    raise (unknown_column(name, known, role or ""))


@operation
def clean_levels(host: Host, columns: list[dict[str, Any]]) -> Any:
    cleaned = []
    for column in columns:
        name, factor = column["name"], column["factor"]
        levels = text.clean_levels(name, column["levels"].tolist(), factor=factor)
        if column["bare"]:
            chosen = factor and len(levels) <= text.MOST_DECLARED
            if chosen:
                dates = None
            else:
                dates = as_dates([level or "" for level in levels])
            if dates is not None:
                cleaned.append(as_feature(dates))
                continue
            present = list(dict.fromkeys(filter(None, levels)))
            text.check_levels(name, present, column["rows"], factor=factor, asked=False)
        cleaned.append(pd.Series(pd.Categorical(levels)))
    return cleaned


@operation
def trim(host: Host, names: pd.Series, levels: list[pd.Series]) -> Any:
    """Before any formula or subset sees them. A term warns of its own text later."""
    return [
        pd.Series(text.clean_levels(name, own.tolist(), factor=True), dtype=object)
        for name, own in zip(names, levels, strict=True)
    ]


@operation
def check_empty(host: Host, empty: pd.Series, adjusters: bool, others: bool) -> None:
    check_not_empty(empty.tolist(), adjusters=adjusters, others=others)


@operation
def check_terms(
    host: Host,
    rows: int,
    widths: Any,
    factors: Any,
) -> None:
    for name, levels in (factors or {}).items():
        text.check_levels(name, levels.tolist(), rows, factor=True, asked=True)
    check_size(rows, widths or {})


@operation
def buy(
    host: Host, model: Any, budget: Any, options: Any, seed: Any, oracle: bool, resume: Any
) -> Any:
    earlier = resume and requests.record_from(host, resume)
    if earlier:
        seed = earlier.seed
    else:
        seed = requests.seed_from(seed)
    sample, checked, labels = requests.sample_from(
        host, model, budget, options, seed, replay=not oracle, earlier=earlier or None
    )
    ask: Callable[[Ints], Any]
    ask, names = partial(host.oracle, codebook=sample.codebook), pd.Index(model["row_names"])
    if subject := sample.codebook.subject:  # An oracle gets the first row of each.
        firsts = subjects_of(requests.frame_from(model["costly"]), subject, None).firsts
        ask, names = lambda units: host.oracle(firsts[units], sample.codebook), names[firsts]
    source: Oracle | Labels | PanelLabels = labels
    if oracle:
        source = Oracle(ask, names, sample)
    result = run(sample, checked, seed, source, earlier=earlier, progress=host.progress)
    return replies.result_reply(result)


@operation
def check_purchase(host: Host, model: Any, budget: Any, options: Any, resume: Any) -> None:
    """R sees warnings only when a call returns, and these must come before any label is bought."""
    earlier = resume and requests.record_from(host, resume)
    requests.sample_from(host, model, budget, options, 0, replay=False, earlier=earlier or None)


@operation
def predict(host: Host, result: Any, x: Any) -> Any:
    return requests.test_from(host, result)._words.fits.predict_rows(x)


@operation
def conf_int(host: Host, result: Any, alpha: float) -> Any:
    return requests.result_from(host, result).conf_int(alpha).to_numpy()


@operation
def methods_text(host: Host, result: Any) -> Any:
    """Results that R saved in format 2 do not carry it."""
    return requests.result_from(host, result).methods_text()


@operation
def figure(host: Host, result: Any) -> Any:
    """Results that R saved before format 4 do not carry it."""
    return requests.result_from(host, result)._figure()


@operation
def figure_of_tables(host: Host, plot: str, arguments: Any) -> Any:
    """For a table that the user has changed, or a plan that R saved before format 4."""
    plots: dict[str, Callable[..., Any]] = {
        "forest": result_plots.forest,
        "widths": planning_plots.widths,
        "cell_information": planning_plots.cell_information,
        "label_worth": planning_plots.label_worth,
        "bound_curves": planning_plots.bound_curves,
        "power_curves": planning_plots.power_curves,
    }
    return plots[plot](*map(plain, arguments))


@operation
def effects(host: Host, result: Any, per: Any) -> Any:
    return requests.result_from(host, result).effects(plain(per))


@operation
def diagnostics(host: Host, result: Any, truth: Any, partition: Any) -> Any:
    found = requests.test_from(host, result).diagnostics(plain(truth), plain(partition))
    return replies.information_reply(found)


@operation
def measure(host: Host, p: pd.Series, q: Any, cells: Any) -> Any:
    return replies.information_reply(information(plain(p), plain(q), plain(cells)))


@operation
def bound(host: Host, arguments: Any, estimated: bool, rows: Any) -> Any:
    known = None
    if rows is not None:
        ranking = Ranking(rows["p"], rows["q"].to_numpy(float), rows["weights"].to_numpy(float))
        known = Rows(ranking, rows["draws"], rows["caveat"])
    found = bound_of(rows=known, **requests.options_from(host, arguments))
    return replies.bound_reply(replace(found, _estimated=estimated))


@operation
def describe_scenario(host: Host, scenario: Any) -> Any:
    return repr(requests.scenario_from(host, scenario))


@operation
def measure_scenario(host: Host, scenario: Any) -> Any:
    made = requests.scenario_from(host, scenario)
    if not hasattr(made, "information"):
        raise InputError("The truth of this scenario is not known, so neither is its information.")
    return replies.information_reply(made.information())


@operation
def simulate(
    host: Host, scenario: Any, budgets: Any, methods: Any, n_sim: Any, n_jobs: Any, **rest: Any
) -> Any:
    n_jobs = plain(n_jobs)
    calls_r = scenario["kind"] == "function" or isinstance(rest["options"].get("learner"), dict)
    if calls_r and n_jobs not in (None, 1):
        warn("An R function runs only in this R process, so `n_jobs` is ignored.")
        n_jobs = None
    options = requests.options_from(host, rest["options"])
    if rest["adjust"] is not None:
        options["adjust"] = requests.adjust_from(rest["adjust"])
    work = partial(
        planning.simulate,
        requests.scenario_from(host, scenario),
        plain(budgets),
        DEFAULT_METHODS if methods is None else plain(methods),
        plain(n_sim),
        n_jobs,
        requests.seed_from(rest["seed"]),
        options,
    )
    if n_jobs in (None, 1):
        found = work(host.progress)
    else:
        found = with_workers(work, host.progress)
    return replies.simulation_reply(found)


@operation
def budget_for(host: Host, plan: Any, arguments: Any) -> Any:
    curves = plan["shares"]
    if curves is None:
        curves = power.curves_of(plan["times"], plan["budgets"])
    given = requests.options_from(host, arguments)
    budget = power.budget_for(curves, plan["margin"], len(plan["times"]), **given)
    return budget and {"budget": int(budget), "interval": budget.interval}
