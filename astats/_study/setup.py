"""What a study stores once, and the checks of what has to be handed over again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError
from astats._base.names import setting
from astats._base.types import Floats
from astats._engine.learners import describe
from astats._engine.options import Options
from astats._inputs.sample import Codebook, Sample
from astats._storage import schema, wire
from astats._study import sheets
from astats._study.store import Store
from astats._version import __version__


def write(
    path: Any,
    sample: Sample,
    options: Options,
    seed: int,
    missing: str,
    sheet: Mapping[str, pd.Series],
    variables: pd.DataFrame,
    columns: list[Any],
) -> None:
    """``variables`` are kept so that a formula handed over later can code new data alike."""
    if not sheet.keys().isdisjoint(sample.codebook.by_variable):
        raise InputError("`columns` must not hold the label: the sheet has a blank column for it.")
    setup = schema.write_setup(sample, options, seed)
    carried = {key: values.reset_index(drop=True) for key, values in sheet.items()}
    setup.update(sheet=pd.DataFrame(carried, index=pd.RangeIndex(len(sample.ids))))
    columns = list(map(str, columns))
    setup.update(
        id_name=sheets.choose_id_name(sample, columns), missing=missing, created_by=__version__
    )
    coding = {"values": variables, "columns": columns}
    sections = {"setup": wire.encode(setup), "variables": wire.encode(coding)}
    schema.read_setup(wire.decode(sections["setup"]))  # What cannot be opened is not created.
    Store(path).create(sections)


def check_learner(recorded: Any, learner: Any) -> None:
    own = not isinstance(recorded, str)
    if own:
        description = recorded["description"]
    else:
        description = recorded
    if learner is None and own:
        raise InputError(
            f"This study has a learner of the user's own, {description}, which is not stored. "
            "Hand it over again as `learner`, or open the study with "
            f"{setting('learner', False)} for everything but new blocks and predictions."
        )
    if learner is not None and learner is not False and describe(learner) != description:
        raise InputError(f"`learner` is {describe(learner)}, but the study's is {description}.")


def gives_design(sample: Sample, matrix: Floats) -> bool:
    positions, stored = sample.first_rows()
    return matrix.shape[1] == len(sample.codebook.coded) and np.allclose(
        sample.features_of(matrix[positions]),
        stored,
        rtol=1e-8,
        atol=1e-8 * stored.std(axis=0) + 1e-14,
    )


def other_design(codebook: Codebook) -> InputError:
    return InputError(
        f"`formula` does not give the study's features. It began with {codebook.formulas}."
    )
