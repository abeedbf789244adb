"""R's arguments as the engine's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from astats import scenarios
from astats._api.run import as_before
from astats._base import checks as check
from astats._base.errors import InputError
from astats._base.wording import NO_SAMPLE
from astats._bridge.callbacks import Host, RLearner
from astats._engine.designs import read_options
from astats._engine.options import Options
from astats._inputs.building import build_sample
from astats._inputs.coded_data import CodedData, check_absent_label, check_roles
from astats._inputs.costly import Costly, find_term, read_costly
from astats._inputs.formula.forms import form_of
from astats._inputs.formula.matrix import Matrix, comparisons
from astats._inputs.regression import Coded, regression_of
from astats._inputs.sample import Sample
from astats._inputs.separability import check_apart
from astats._inputs.values.columns import per_row
from astats._inputs.values.ids import check_ids
from astats._inputs.values.label_types import Labels
from astats._inputs.values.threshold import Threshold
from astats._planning.assumed import Assumed
from astats._planning.cohorts import pilot_of, pool_of
from astats._planning.scenario import Adjust
from astats._results.base import Result
from astats._results.estimate.result import EstimateResult
from astats._results.result import result_of
from astats._results.testing.result import SequentialTwoSampleResult
from astats._storage import migrations
from astats._storage.record import Record
from astats._study.file import StudyFile
from astats._study.study import Study, study_of


def plain(value: Any) -> Any:
    """An R vector as a list, and a factor as itself: neither has an index to be matched by."""
    if not isinstance(value, pd.Series):
        return value
    if isinstance(value.dtype, pd.CategoricalDtype):
        return value.array
    return value.tolist()


def learner_from(host: Host, learner: Any) -> Any:
    if isinstance(learner, dict):
        return RLearner(host, learner["description"])
    return plain(learner)


def options_from(host: Host, options: Any) -> dict[str, Any]:
    given = {name: plain(value) for name, value in (options or {}).items()}
    if "learner" in given:
        given["learner"] = learner_from(host, given["learner"])
    return given


def seed_from(seed: Any) -> int:
    if isinstance(seed, str) and seed.isdigit():
        return check.seed_from(int(seed))
    return check.seed_from(plain(seed))


def design_from(coded: dict[str, Any]) -> Matrix:
    compares: dict[str, str] = {}
    for factor in coded.get("factors") or []:
        compares |= comparisons(plain(factor["columns"]), plain(factor["levels"]), factor["x"])
    columns, terms, variables = (coded[name].tolist() for name in ("columns", "terms", "variables"))
    return Matrix(coded["x"], columns, terms, variables, compares)


def costly_from(costly: dict[str, Any]) -> Costly:
    name, given = costly["name"], {k: plain(v) for k, v in (costly["options"] or {}).items()}
    options, pooling = read_options(budget=1, costly=plain(name) or "", **given)
    term = find_term(name, costly["left"], plain(costly["right"]), plain(costly["auxiliary"]))
    threshold = costly["threshold"] and Threshold(*costly["threshold"])
    values = None
    if costly["values"] is not None:
        values = costly["values"].rename(name)
    meanings, exposure = costly["meanings"] or {}, costly["left"] is None
    usual = costly["assumed"] and Assumed.checked(**costly["assumed"]).label_type
    if costly["resume"]:
        options, pooling = as_before(options, pooling, migrations.decode_record(costly["resume"]))
    return read_costly(term, exposure, threshold, values, meanings, options, pooling.levels, usual)


def coded_from(coded: dict[str, Any]) -> Coded:
    outcome = [values for _, values in coded["outcome"].items()]
    return Coded(
        design_from(coded), coded["high"], outcome, coded["intercept"], coded["extras"] or {}
    )


def matrix_from(x: Any, sample: Sample) -> Any:
    """Rows as R has coded them. An estimate's come in parts."""
    if not isinstance(x, dict):
        return x
    features = coded_from(x).features(
        sample.codebook.outcome_levels, pd.RangeIndex(1, len(x["x"]) + 1)
    )
    if x["auxiliary"] is None:
        return features
    return np.hstack([features, x["auxiliary"]])


def table_from(model: dict[str, Any]) -> CodedData:
    label, id, variables = model["label"], model["id_column"], model["variables"].tolist()
    strata = [values for _, values in model["strata"].items()]
    check_roles(label, variables, list(model["strata"].columns), id, model["cells_column"])
    if model["labels"] is None and label is not None and not model.get("costly"):
        check_absent_label(label, variables)
    rows = pd.Index(model["row_names"])
    if (adjust := model.get("adjust")) and not model.get("costly"):
        check_apart(model["terms"].tolist(), adjust["variables"].tolist())
    threshold = model.get("threshold") and Threshold(*model["threshold"])
    table = CodedData(
        design_from(model),
        ids=rows if id is None else check_ids(model["ids"].rename(id), rows),
        label=label or "label",
        formula=model["formula"],
        labels=None if model["labels"] is None else model["labels"].rename(label),
        strata=strata,
        id_column=id,
        adjust=adjust and design_from(adjust),
        form=form_of(label or ""),
        cell_column=model["cells_column"],
        meanings=model.get("meanings") or {},
        by_all_rows=plain(model.get("by_all_rows")) or [],
    )
    if costly := model.get("costly"):
        family = plain((costly["options"] or {}).get("family"))
        features, regression = regression_of(
            coded_from(model), costly_from(costly), model["left"], family, table.ids
        )
        return replace(table, design=features).of(regression)
    return table.measured_by(threshold)


def sample_from(
    host: Host,
    model: Any,
    budget: Any,
    options: Any,
    seed: int,
    *,
    replay: bool,
    earlier: Record | None = None,
) -> tuple[Sample, Options, Labels]:
    table = table_from(model)
    options = options_from(host, options) | {"budget": plain(budget)}
    if table.regression:
        options.setdefault("auxiliary", table.adjust)
    else:
        options.setdefault("adjust", table.adjust)
    checked, given = as_before(*read_options(**options), earlier)
    if pd.api.types.is_list_like(given.cells):
        given = replace(given, cells=per_row("cells", given.cells, table.ids))
    sample, checked, labels = build_sample(table, checked, given, seed, replay=replay)
    _name_columns(checked.value_of("learner"), sample)
    return sample, checked, labels


def _name_columns(learner: Any, sample: Sample) -> None:
    if isinstance(learner, RLearner):
        learner.columns = [sample.codebook.coded[j] for j in sample.codebook.kept]


def record_from(host: Host, result: dict[str, Any]) -> Record:
    learner = learner_from(host, result["learner"])
    record = migrations.decode_record(result["state"], learner)
    _name_columns(learner, record.sample)
    return record


def result_from(host: Host, result: dict[str, Any]) -> Result:
    return result_of(record_from(host, result), None, result.get("refit"))


def test_from(host: Host, result: dict[str, Any]) -> SequentialTwoSampleResult:
    if not isinstance(found := result_from(host, result), SequentialTwoSampleResult):
        raise InputError("This needs the result of a test, and not an estimate.")
    return found


def estimate_from(host: Host, result: dict[str, Any]) -> EstimateResult:
    if not isinstance(found := result_from(host, result), EstimateResult):
        raise InputError(NO_SAMPLE)
    return found


def file_from(host: Host, study: dict[str, Any]) -> StudyFile:
    file = StudyFile(study["path"], learner := learner_from(host, study["learner"]))
    _name_columns(learner, file.first)
    return file


def study_from(host: Host, study: dict[str, Any]) -> Study:
    return study_of(file_from(host, study))


def scenario_from(host: Host, scenario: dict[str, Any]) -> Any:
    kind, given = scenario["kind"], options_from(host, scenario.get("arguments"))
    if kind == "function":
        return host.draw
    if kind == "gaussian_shift":
        return scenarios.GaussianShift(**given)
    if kind == "correlation":
        return scenarios.Correlation(**given)
    if kind == "odds_ratio":
        return scenarios.OddsRatio(**given)
    table = table_from(scenario["model"])
    if kind == "pilot":
        return pilot_of(table, **given)
    if given["prob"] is None:
        given["prob"] = None
    else:
        given["prob"] = per_row("prob", given["prob"], table.ids)
    return pool_of(table, **given)


def adjust_from(adjust: dict[str, Any]) -> Adjust:
    return Adjust(adjust["variables"].tolist(), lambda frame, missing: design_from(adjust))
