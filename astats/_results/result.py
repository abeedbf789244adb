"""The result of a record, whichever its design."""

from typing import Any

from astats._engine.designs.anytime import Anytime
from astats._engine.designs.planned import Planned
from astats._engine.designs.weighted import Weighted
from astats._results.base import Result, unpickled
from astats._results.estimate import EstimateResult
from astats._results.test import SequentialTwoSampleResult
from astats._storage import migrations, schema
from astats._storage.record import Record

_RESULTS: dict[str, type[Result]] = {
    Anytime.name: SequentialTwoSampleResult,
    Planned.name: SequentialTwoSampleResult,
    Weighted.name: EstimateResult,
}


def result_of(record: Record, coder: Any = None) -> Result:
    return _RESULTS[record.design.name](record, coder)


def _restore(tree: schema.Tree, learner: bytes, coder: bytes) -> Result:
    """Pickles name this function."""
    record = schema.read_record(migrations.upgraded(tree), unpickled(learner, "learner"))
    return result_of(record, unpickled(coder, "formula"))
