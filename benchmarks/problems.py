"""The benchmark problems. Each draws a pool and its labels from a generator.

The real cohorts are read from R's survival and modeldata packages, and the images
from Debian's dataset-fashion-mnist; `make bench-setup` installs them.
"""

import gzip
import io
import subprocess
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

POOL = 2000
IMAGES = Path("/usr/share/datasets/fashion-mnist")


def shift(rng, delta, zeros=0.5, features=2, moved=1):
    labels = (rng.random(POOL) >= zeros).astype(int)
    x = rng.normal(size=(POOL, features))
    x[:, :moved] += (2 * labels[:, None] - 1) * delta / np.sqrt(moved)
    return x, labels


def spread(rng):
    x, labels = shift(rng, 0, features=5)
    x[:, 0] *= np.where(labels, 1.25, 1)
    return x, labels


def correlation(rng):
    x, labels = shift(rng, 0)
    x[:, 1] = 0.25 * (2 * labels - 1) * x[:, 0] + np.sqrt(1 - 0.25**2) * x[:, 1]
    return x, labels


def bump(rng):
    x = rng.normal(size=(POOL, 2))
    distance = ((x - rng.normal(scale=0.6, size=2)) ** 2).sum(axis=1)
    return x, (rng.random(POOL) < 0.3 + 0.55 * np.exp(-distance / 0.405)).astype(int)


def stratified(rng):
    """The strata's rates run from .05 to .7."""
    x, strata = rng.normal(size=(POOL, 2)), rng.integers(8, size=POOL)
    return x, rng.random(POOL) < expit(0.5 * x[:, 0] + 0.55 * strata - 3), strata


def logistic(rng, beta, adjusters=0, columns=1, intercept=0.0, strata=False):
    """x correlates .5 with age. Two adjusters are age and sex; of five, their sum is as age."""
    w = pd.DataFrame(rng.normal(size=(POOL, adjusters))).add_prefix("w")
    x, logits = rng.normal(size=(POOL, columns)), np.full(POOL, intercept)
    if adjusters:
        age = (w["w0"] if adjusters == 2 else w.sum(axis=1) / np.sqrt(adjusters)).to_numpy()
        x, logits = 0.5 * age[:, None] + np.sqrt(0.75) * x, logits + 0.8 * age
    if adjusters == 2:
        w["w1"] = (w["w1"] > 0) * 1.0
        logits += 0.5 * (w["w1"].to_numpy() - 0.5)
    sites = rng.integers(6, size=POOL) if strata else None
    logits += beta * x[:, 0] / x[:, 0].std(ddof=1) + (0.4 * (sites - 2.5) if strata else 0)
    return pd.DataFrame(x).add_prefix("x").join(w), rng.random(POOL) < expit(logits), sites


def tied(rng, kind, adjusted=True, link=0.0):
    """A yes/no term, a genotype or a factor. The rate rises with w, and by `link` so does x."""
    w = rng.normal(size=POOL)
    draws = rng.random((2, POOL)) < expit(link * w - (0.4 if kind == "yes/no" else 0.85))
    x = {
        "yes/no": draws[:1],
        "genotype": draws.sum(axis=0, keepdims=True),
        "factor": np.array([draws[0], ~draws[0] & (rng.random(POOL) < 0.5)]),
    }[kind].T * 1.0
    logits = -0.4 + np.log(1.6 if kind == "genotype" else 2.5) * x[:, 0] + 0.5 * w
    frame = pd.DataFrame(x).add_prefix("x")
    return frame.assign(w0=w) if adjusted else frame, rng.random(POOL) < expit(logits)


@cache
def image_components():
    def read(name, offset):
        return np.frombuffer(gzip.decompress((IMAGES / name).read_bytes()), np.uint8, offset=offset)

    pixels = read("train-images-idx3-ubyte.gz", 16).reshape(-1, 784).astype(np.float32)
    pixels -= pixels.mean(axis=0)
    axes = np.linalg.eigh(pixels.T @ pixels)[1][:, :-29:-1]
    return (pixels @ axes).astype(float), read("train-labels-idx1-ubyte.gz", 8)


def images(rng):
    """Group 0 is one kind of garment; in group 1, 30% are of another kind."""
    components, kinds = image_components()
    usual, other = rng.choice(10, size=2, replace=False)
    labels = rng.integers(2, size=POOL)
    odd = (labels == 1) & (rng.random(POOL) < 0.3)
    rows = rng.choice(np.flatnonzero(kinds == usual), POOL, replace=False)
    rows[odd] = rng.choice(np.flatnonzero(kinds == other), odd.sum(), replace=False)
    return components[rows], labels


@cache
def r_cohort(data, formula):
    script = f"""
        frame <- model.frame({formula}, {data})
        y <- as.integer(factor(model.response(frame))) - 1
        x <- model.matrix(terms(frame), frame)[, -1]
        write.csv(cbind(y, x), row.names = FALSE)"""
    text = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    table = pd.read_csv(io.StringIO(text.stdout)).to_numpy(float)
    return table[:, 1:], table[:, 0].astype(int)


@cache
def r_frame(data, columns):
    """The rows that are complete in these columns."""
    script = f"write.csv(na.omit({data}[strsplit('{columns}', ' ')[[1]]]), row.names = FALSE)"
    text = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    return pd.read_csv(io.StringIO(text.stdout))


def cohort(rng, data, formula, size=POOL):
    x, labels = r_cohort(data, formula)
    rows = rng.choice(len(x), size, replace=False)
    return x[rows], labels[rows]


def real(data, formula, size=POOL):
    return partial(cohort, data=data, formula=formula, size=size)


# name: (draw, budget)
PROBLEMS = {
    **{
        f"shift .2, P(Z=0) {zeros}": (partial(shift, delta=0.2, zeros=zeros), 1000)
        for zeros in (0.5, 0.6, 0.7, 0.8)
    },
    **{f"shift .{d}": (partial(shift, delta=d / 10), 1000) for d in (3, 4, 5)},
    "sparse": (partial(shift, delta=0.3, features=20), 600),
    "dense": (partial(shift, delta=0.3, features=20, moved=20), 600),
    "spread": (spread, 600),
    "correlation": (correlation, 600),
    "bump": (bump, 600),
    "images": (images, 600),
    "Wilms": (real("survival::nwtco", "histol ~ age + stage + rel"), 600),
    "light chains": (
        real("survival::flchain", "sex ~ age + kappa + lambda + creatinine"),
        600,
    ),
    "Alzheimer's": (
        real("modeldata::ad_data", "Class ~ . - Ab_42 - tau - p_tau - Genotype", 299),
        600,
    ),
}
PLATES = {
    "shift .2": partial(shift, delta=0.2),
    "shift .5": partial(shift, delta=0.5),
    "sparse": partial(shift, delta=0.3, features=20),
    "Wilms, all rows": real("survival::nwtco", "histol ~ age + stage + rel", 4028),
    "dense": partial(shift, delta=0.3, features=20, moved=20),
    "spread": spread,
    "8 strata": stratified,
}


def sloped(rng, slope, features, grades=None):
    x = rng.normal(size=(POOL, features))
    y = slope * x[:, 0] + rng.normal(size=POOL)
    return x, y if grades is None else pd.qcut(y, grades, labels=False)


def haemoglobin(rng):
    frame = r_frame("survival::mgus2", "hgb age mspike").sample(1000, random_state=rng)
    return frame[["age", "mspike"]].to_numpy(), frame["hgb"].to_numpy()


# name: (draw, the label's type)
NUMERIC = {
    "slope .25 on one of 2 features": (partial(sloped, slope=0.25, features=2), "numeric"),
    "the same in five grades": (partial(sloped, slope=0.25, features=2, grades=5), "ordinal"),
    "slope .35 on one of 20": (partial(sloped, slope=0.35, features=20), "numeric"),
    "mgus2: haemoglobin, by age and M-spike": (haemoglobin, "numeric"),
}
