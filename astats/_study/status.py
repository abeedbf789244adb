"""What a printed study says: where it stands, and what to do next."""

from astats._base.names import code, setting
from astats._base.wording import count
from astats._core.ledgers import Stop
from astats._results.conclusion import headline
from astats._results.fits import Fits
from astats._storage.record import Record

_NEXT_STEPS = {
    Stop.REJECTED: ("The null is rejected. {} reports it.", "study.result().summary()"),
    Stop.MARGIN: ("The effect is within the margin. {} reports it.", "study.result().summary()"),
    Stop.BUDGET: ("The budget is spent. {} raises it.", "study.extend()"),
    Stop.POOL: ("No rows are left. {} takes new ones.", "study.add()"),
    Stop.RUNNING: ("Next: {} gives the rows to label.", "study.ask()"),
}


def promise(record: Record) -> str:
    """What a new study will give, while that can still be changed."""
    terms = ", ".join(dict.fromkeys(record.sample.codebook.terms[:6]))
    if record.options.odds_ratios:
        return (
            f"This study will give a p-value, and an odds ratio with its interval for {terms}. It "
            "will not give odds ratios of adjusters, or a prevalence."
        )
    return (
        "This study will give a p-value for any dependence. It will not give an odds ratio: for "
        f"that, create it with {setting('effect', 'odds_ratio')}, which cannot be chosen later."
    )


def status(name: str, record: Record) -> str:
    words, call = _NEXT_STEPS[record.stop]
    if (waiting := len(record.ledger.waiting)) and record.stop is Stop.RUNNING:
        words, call = f"Next: {{}} records the {count(waiting, 'label')} still out.", "study.tell()"
    ratios = headline(record, Fits(record)) if record.options.odds_ratios else []
    lines = [
        f"Study {name}: {record.sample.codebook.formula}",
        f"{record.ledger.bought()} of {record.options.budget} labels bought; "
        f"p-value {record.ledger.pvalue:.4g}, "
        f"at level {record.options.alpha:g}",
        *(f"Odds ratio {ratio}" for ratio in ratios if not ratio.startswith("none")),
        words.format(code(call)),
    ]
    return "\n".join(lines)
