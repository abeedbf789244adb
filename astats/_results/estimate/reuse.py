"""What a refit and a table both say of the sample that they reuse."""

from astats._base.wording import and_list, count
from astats._inputs.reanalysis.cohort import Account
from astats._storage.record import Record

WEIGHTS = (
    "with inverse probability weights, calibrated by raking (Deville and Särndal, 1992) to the "
    "cohort's size and its totals of the predicted influence functions (Breslow et al., 2009)"
)


def notes(account: Account) -> list[str]:
    if not account.n_failed:
        return []
    return [
        f"A further costly variable is missing in {count(account.n_failed, 'bought row')}. These "
        "count as failed, and are taken to be missing at random."
    ]


def sentences(record: Record, account: Account) -> list[str]:
    """For a methods section."""
    codebook, found = record.sample.codebook, []
    if further := [name for name in account.costly if name != codebook.answer_column]:
        found.append(f"On the same subjects, {and_list(further)} [was] measured too.")
    if account.n_failed:
        found.append(f"That failed for {account.n_failed:,} (taken to be missing at random).")
    if account.subset:
        found.append(f"This analysis [was] of a subset of the cohort ({account.subset}).")
    if account.n_incomplete:
        found.append(f"It left out {count(account.n_incomplete, 'subject')} with missing values.")
    if account.auxiliary:
        found.append(f"It also [used] {and_list(account.auxiliary)} as auxiliary information.")
    return found


def chosen_for(record: Record) -> str:
    return f"The subjects had been selected for the model {record.sample.codebook.formula}."
