"""What a refit and a table both say of the sample that they reuse."""

from astats._base.wording import and_list, count
from astats._inputs.reanalysis.account import Account
from astats._results.estimate.sample_words import sizes_of
from astats._storage.record import Record

WEIGHTS = (
    "with inverse probability weights, calibrated by raking (Deville and Särndal, 1992) to the "
    "cohort's size and its totals of the predicted influence functions (Breslow et al., 2009)"
)


def added_roles(record: Record, account: Account | None) -> dict[str, str]:
    """The subject and the cluster that a refit has, and its sample has not. They are handed on."""
    if account is None:
        return {}
    codebook, roles = record.sample.codebook, {}
    if account.subject and account.subject != codebook.subject:
        roles["subject"] = account.subject
    if account.cluster and account.cluster != codebook.cluster:
        roles["cluster"] = account.cluster
    return roles


def notes(account: Account) -> list[str]:
    found = [
        f"{name} has values at a limit ({', '.join(limits)}), and each counts as its limit. Use no "
        "cut-off beyond one."
        for name, limits in account.limits.items()
    ]
    if account.n_failed:
        found.append(
            "A further costly variable is missing in "
            f"{count(account.n_failed, f'bought {account.unit}')}. These count as failed, and are "
            "taken to be missing at random."
        )
    return found


def sentences(record: Record, account: Account) -> list[str]:
    """For a methods section."""
    codebook, found = record.sample.codebook, []
    bought_for = [name for name, book in codebook.by_variable.items() if book.role != "recorded"]
    if further := [name for name in account.costly if name not in bought_for]:
        found.append(f"On the same subjects, {and_list(further)} [was] measured too.")
    if account.n_failed:
        found.append(f"That failed for {account.n_failed:,} (taken to be missing at random).")
    if account.limits:
        found.append(f"Values of {and_list(list(account.limits))} at a limit [were] set to it.")
    if account.subset:
        found.append(f"This analysis [was] of a subset of the cohort ({account.subset}).")
    if account.n_incomplete:
        found.append(f"It left out {count(account.n_incomplete, 'row')} with missing values.")
    if account.subject or account.cluster:
        found.append(f"It had {sizes(account)}.")
    if account.auxiliary:
        found.append(f"It also [used] {and_list(account.auxiliary)} as auxiliary information.")
    return found


def sizes(account: Account) -> str:
    return sizes_of(
        account.n_rows, account.n_subjects, account.subject, account.n_clusters, account.cluster
    )


def counting(by_subject: bool, *, over_time: bool = False) -> str:
    if over_time:
        return "a subject's rows as intervals of its follow-up"
    if by_subject:
        return "each subject once"
    return "each row, so a subject with more rows counts for more"


def dependence(subject: str | None, cluster: str | None) -> list[str]:
    """For a methods section."""
    if not (subject or cluster):
        return []
    return [
        f"Influences [were] summed within each {cluster or subject}, as in generalised estimating "
        "equations under independence (Liang and Zeger, 1986), with the correction of Mancl and "
        "DeRouen (2001) for small samples."
    ]


def chosen_for(record: Record) -> list[str]:
    if not record.ledger.blocks:
        return []
    who = "subjects"
    if record.sample.pool.probabilities is not None:
        who = "new subjects"
    return [f"The {who} had been selected for the model {record.sample.codebook.formula}."]
