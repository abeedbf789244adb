"""What a printed study says: where it stands, and what to do next."""

from astats._base.names import code
from astats._results.result import words_of
from astats._storage.record import Record


def status(name: str, record: Record) -> str:
    words = words_of(record)
    (first, *rest), (sentence, call) = words.standing(), words.next_step()
    lines = [
        f"Study {name}: {record.sample.codebook.formula}",
        f"{record.ledger.bought()} of {record.options.budget} labels bought; {first}",
        *rest,
        sentence.replace("{}", code(call), 1),
    ]
    return "\n".join(lines)
