"""Evidence against the null, in logs. docs/method.md proves each form valid.

Stored studies depend on these functions: their values must never change.
"""

import math
import sys
from collections.abc import Sequence

import numpy as np

_LOG_LARGEST = math.log(sys.float_info.max) - 1


def log_likelihood(probs: Sequence[float], labels: Sequence[float]) -> float:
    """sum log Q(z), where ``probs`` are the probabilities of label 1."""
    total = 0.0
    for q, z in zip(probs, labels, strict=True):
        if z:
            total += math.log(q)
        else:
            total += math.log(1 - q)
    return total


def log_null_maximum(ones: int, n: int) -> float:
    """k log(k/n) + (n-k) log(1-k/n): the null's best likelihood (Li et al., 2024)."""
    return sum(k * math.log(k / n) for k in (ones, n - ones) if k)


def log_block_factor(probs: Sequence[float], labels: Sequence[float]) -> float:
    """log prod (q/m)^z ((1-q)/(1-m))^(1-z), with m the mean q (Turner, Ly and Grünwald, 2024)."""
    if len(probs) < 2:
        return 0.0
    mean = sum(probs) / len(probs)
    return log_likelihood(probs, labels) - log_likelihood([mean] * len(probs), labels)


def log_conditional_factor(probs: Sequence[float], labels: Sequence[float]) -> float:
    """log prod odds^z, less the log of its mean over all arrangements of the labels."""
    n, ones = len(labels), labels.count(1)
    if ones in (0, n):
        return 0.0
    log_odds = [math.log(q / (1 - q)) for q in probs]
    # The sum over arrangements is the elementary symmetric polynomial of degree `ones`.
    log_symmetric = np.full(ones + 1, -np.inf)
    log_symmetric[0] = 0.0
    for value in log_odds:
        log_symmetric[1:] = np.logaddexp(log_symmetric[1:], log_symmetric[:-1] + value)
    observed = sum(value for value, z in zip(log_odds, labels, strict=True) if z)
    return observed - float(log_symmetric[ones]) + math.log(math.comb(n, ones))


def bounded_exp(log_value: float) -> float:
    """exp, held within the doubles, so that overwhelming evidence is neither 0 nor infinite."""
    return math.exp(max(-_LOG_LARGEST, min(log_value, _LOG_LARGEST)))
