"""What a reanalysis must disclose of its rows and its labels."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Account:
    """Plain values only, as a refit stores them."""

    costly: list[str]  # the variables that it uses
    auxiliary: list[str]
    subset: str | None
    n_rows: int
    n_labelled: int  # units
    n_failed: int  # labelled units that lack a further costly variable
    n_incomplete: int = 0  # rows
    subject: str | None = None
    n_subjects: int | None = None
    by_subject: bool = False  # Each subject counts once, and not each row.
    cluster: str | None = None
    n_clusters: int | None = None
    limits: dict[str, list[str]] = field(default_factory=dict)  # by variable, as in CostlyColumn

    @property
    def unit(self) -> str:
        if self.subject:
            return "subject"
        return "row"
