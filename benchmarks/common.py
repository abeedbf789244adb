"""What the benchmarks share. Import it first: it holds the numerical libraries to one thread."""

import argparse
import os
import warnings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# Every default was tuned on other seeds than this one. To tune, pass --seed.
SEED = 20240601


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
    return parser.parse_args()


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def mean_and_error(values, digits=1):
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / len(values) ** 0.5:.{digits}f}"


def needed(plan, method, decision="rejected"):
    """The size with 80% power."""
    with warnings.catch_warnings(action="ignore"):
        return plan.budget_for(0.8, method, decision) or "not reached"
