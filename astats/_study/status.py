"""What a printed study says: where it stands, and what to do next."""

from astats._base.names import code
from astats._base.wording import count
from astats._core.ledgers import Stop
from astats._results.result import result_of
from astats._storage.record import Record

_NEXT_STEPS = {
    Stop.REJECTED: ("The null is rejected. {} reports it.", "study.result().summary()"),
    Stop.MARGIN: ("The effect is within the margin. {} reports it.", "study.result().summary()"),
    Stop.NARROW: ("The interval is narrow enough. {} reports it.", "study.result().summary()"),
    Stop.BUDGET: ("The budget is spent. {} raises it.", "study.extend()"),
    Stop.POOL: ("No rows are left. {} takes new ones.", "study.add()"),
    Stop.RUNNING: ("Next: {} gives the rows to label.", "study.ask()"),
}


def opening(record: Record) -> str:
    return result_of(record)._promise()


def status(name: str, record: Record) -> str:
    words, call = _NEXT_STEPS[record.stop]
    if (waiting := len(record.ledger.waiting)) and record.stop is Stop.RUNNING:
        words, call = f"Next: {{}} records the {count(waiting, 'label')} still out.", "study.tell()"
    if record.looks and record.stop in (Stop.BUDGET, Stop.POOL):
        words, call = "The last look is done. {} reports it.", "study.result().summary()"
    first, *rest = result_of(record)._standing()
    lines = [
        f"Study {name}: {record.sample.codebook.formula}",
        f"{record.ledger.bought()} of {record.options.budget} labels bought; {first}",
        *rest,
        words.format(code(call)),
    ]
    return "\n".join(lines)
