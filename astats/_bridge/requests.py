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
from astats._engine.designs.weighted.options import WeightedOptions
from astats._engine.options import Options, PoolOptions
from astats._inputs.building import build_sample
from astats._inputs.coded_data import CodedData, check_absent_label, check_roles
from astats._inputs.costly import Costly, Use, check_not_auxiliary, probes_of, read_costlies
from astats._inputs.estimate_data import EstimateData, roles_of
from astats._inputs.estimate_pool import estimate_sample
from astats._inputs.features import first_features, stored_features
from astats._inputs.formula.coded import Coded, Variant
from astats._inputs.formula.forms import form_of
from astats._inputs.formula.matrix import Matrix, comparisons
from astats._inputs.sample import Sample
from astats._inputs.separability import check_apart
from astats._inputs.values import meanings
from astats._inputs.values.columns import per_row
from astats._inputs.values.ids import check_ids, subjects_of
from astats._inputs.values.label_types import Labels
from astats._inputs.values.panel import PanelLabels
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
from astats._twophase.layout import Probe


def plain(value: Any) -> Any:
    """An R vector as a list, and a factor as itself: neither has an index to be matched by."""
    if isinstance(value, dict):
        return {name: plain(own) for name, own in value.items()}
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


def coded_from(coded: dict[str, Any]) -> Coded:
    """R leaves out the response of a frame in which it is the first one's."""

    def response(own: dict[str, Any]) -> tuple[list[pd.Series], dict[str, pd.DataFrame]]:
        return [values for _, values in own["outcome"].items()], own["extras"] or {}

    first, others = response(coded), []
    for own in coded["others"]:
        places, x = [j - 1 for j in plain(own["places"])], own["x"].reshape(len(coded["x"]), -1)
        others.append(Variant(places, x, *(response(own) if "outcome" in own else first)))
    return Coded(design_from(coded), coded["intercept"], *first, others, coded.get("whole"))


def matrix_from(x: Any, sample: Sample) -> Any:
    """Rows as R has coded them. An estimate's come in parts."""
    if not isinstance(x, dict):
        return x
    features = stored_features(coded_from(x), sample, pd.RangeIndex(1, len(x["x"]) + 1))
    if x["auxiliary"] is None:
        return features
    return np.hstack([features, x["auxiliary"]])


def frame_from(table: dict[str, Any]) -> pd.DataFrame:
    """With its rows' names, and its value labels."""
    frame: pd.DataFrame = table["frame"].set_axis(pd.Index(table["row_names"]))
    frame.attrs[meanings.KEY] = table["meanings"] or {}
    return frame


def costlies_from(
    found: dict[str, Any], options: WeightedOptions, given: PoolOptions
) -> tuple[list[Costly], list[Probe]]:
    """``found`` is what R has found of the costly variables in the formula and the data."""
    frame, uses = frame_from(found), []
    check_not_auxiliary(options.variables, plain(found["auxiliary"]))
    for name in options.variables:
        use, values = found["uses"][name], frame.get(name)
        threshold = use["threshold"] and Threshold(*use["threshold"])
        words = meanings.meanings_of(frame).get(name, {})
        uses.append(
            Use(
                name, plain(use["left"]), use["part"], plain(use["right"]), threshold, values, words
            )
        )
    usual = found["assumed"] and Assumed.checked(**plain(found["assumed"])).label_types(options)
    costlies = read_costlies(
        uses, frame, options, given.levels, usual, may_record=found["for_study"]
    )
    return costlies, probes_of(costlies, plain(found["terms"]))


def estimate_data_from(
    model: dict[str, Any],
    options: WeightedOptions,
    given: PoolOptions,
    earlier: Record | None = None,
) -> EstimateData:
    frame = frame_from(model["costly"])
    costlies, probes = costlies_from(model["costly"], options, given)
    roles, cheap = roles_of(options, given, plain(model["clusters"])), plain(model["cheap"])
    subjects, strata = subjects_of(frame, roles.subject, roles.id), None
    check_roles(options.variables[0], plain(model["variables"]), [], roles.id, None)
    ids, begun = subjects.ids[subjects.owners], None if earlier is None else earlier.sample
    features, inputs = first_features(
        coded_from(model), costlies, probes, model["left"], options.family, ids, cheap, begun
    )
    if model["sampling_strata"] is not None:
        strata = [values for _, values in model["sampling_strata"].items()]
    auxiliaries = model.get("adjust") and design_from(model["adjust"])
    by_all_rows = plain(model.get("by_all_rows")) or []
    return EstimateData(
        inputs,
        features,
        auxiliaries,
        frame,
        roles,
        subjects,
        strata,
        model["formula"],
        cheap,
        by_all_rows,
    )


def table_from(model: dict[str, Any]) -> CodedData:
    label, id, variables = model["label"], model["id_column"], model["variables"].tolist()
    strata = [values for _, values in model["strata"].items()]
    check_roles(label, variables, list(model["strata"].columns), id, model["cells_column"])
    if model["labels"] is None and label is not None:
        check_absent_label(label, variables)
    rows = pd.Index(model["row_names"])
    if adjust := model.get("adjust"):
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
) -> tuple[Sample, Options, Labels | PanelLabels]:
    options = options_from(host, options) | {"budget": plain(budget)}
    if "costly" in model:
        checked, given = as_before(*read_options(**options), earlier)
        data = estimate_data_from(model, checked, given, earlier)
        return estimate_sample(data, checked, given, seed, replay=replay)
    table = table_from(model)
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
