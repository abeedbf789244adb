"""What the benchmarks share. Import it first: it holds the numerical libraries to one thread."""

import argparse
import os
import warnings
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Every default was tuned on other seeds than this one. To tune, pass --seed.
SEED = 20240601
TABLES = Path(__file__).parents[1] / "docs/tables"


def arguments(doc, runs, **more):
    parser = argparse.ArgumentParser(description=doc)
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--jobs", type=int, default=-1)
    for name, default in more.items():
        if isinstance(default, list):
            parser.add_argument(f"--{name.replace('_', '-')}", nargs="+", default=default)
        else:
            parser.add_argument(f"--{name.replace('_', '-')}", type=type(default), default=default)
    given = parser.parse_args()
    given.documented = (given.runs, given.seed) == (runs, SEED)
    return given


class Table:
    """Prints each row. With the default runs and seed, it also writes it where the docs take it
    from, in place of the row whose first ``keys`` cells are the same."""

    def __init__(self, given, name, *header, keys=1):
        self._path = TABLES / f"{name}.md" if given.documented else None
        self._head, self._keys = [_line(header), _line(["---"] * len(header))], keys
        print("", *self._head, sep="\n")

    def row(self, *cells):
        print(line := _line(cells), flush=True)
        if self._path is not None:
            old = self._path.read_text().splitlines() if self._path.exists() else []
            lines = [*(old[2:] if old[:2] == self._head else []), line]
            rows = {tuple(line.split(" | ")[: self._keys]): line for line in lines}
            self._path.write_text("\n".join([*self._head, *rows.values()]) + "\n")


def _line(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def many(given, function, *arguments, runs=None):
    """Each run's figures, by figure. A function gets its seed first."""
    from joblib import Parallel, delayed

    seeds = ([given.seed, run] for run in range(runs or given.runs))
    return list(
        zip(*Parallel(given.jobs)(delayed(function)(s, *arguments) for s in seeds), strict=True)
    )


def share_and_error(values):
    share = sum(values) / len(values)
    return f"{share:.3f} ± {(share * (1 - share) / len(values)) ** 0.5:.3f}"


def mean_and_error(values, digits=1):
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / len(values) ** 0.5:.{digits}f}"


def root_mean_square(errors, digits=3):
    """With its Monte Carlo error, over the runs that gave an estimate."""
    squares = errors[errors == errors] ** 2
    root = squares.mean() ** 0.5
    return f"{root:.{digits}f} ± {squares.std() / len(squares) ** 0.5 / 2 / root:.{digits}f}"


def needed(plan, method, decision="rejected"):
    """The budget for 80% power with its Monte Carlo interval, and the mean labels if fewer."""
    with warnings.catch_warnings(action="ignore"):
        if (budget := plan.budget_for(0.8, method, decision)) is None:
            return "not reached"
    mean = "" if method.startswith("fixed") else f"; uses {plan._mean_labels(method, budget):.0f}"
    return f"{budget} ({budget.interval}){mean}"
