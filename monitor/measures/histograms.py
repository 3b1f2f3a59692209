"""What is read off a histogram of patterns. The last axis holds the bins; any axes before it are kept."""

import math

import numpy as np

from monitor.measures.compiled import Floats, Integers, kernel


def entropy(counts: Integers) -> Floats:
    """Shannon entropy over its maximum."""
    rows = counts.reshape(-1, counts.shape[-1])
    values = np.empty(len(rows))
    _entropy_into(rows, values)
    return values.reshape(counts.shape[:-1])


def min_entropy(counts: Integers) -> Floats:
    return np.asarray(np.log(counts.sum(axis=-1) / counts.max(axis=-1)) / math.log(counts.shape[-1]))


def turning_share(counts: Integers) -> Floats:
    """The share of patterns that neither rise nor fall throughout."""
    return np.asarray(1 - (counts[..., 0] + counts[..., -1]) / counts.sum(axis=-1))


@kernel
def mean_entropy(rows: Integers) -> float:
    values = np.empty(len(rows))
    _entropy_into(rows, values)
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def _entropy_into(rows: Integers, values: Floats) -> None:
    for row in range(len(rows)):
        total = 0
        for count in rows[row]:
            total += count
        nats = 0.0
        for count in rows[row]:
            if 0 < count < total:
                nats -= count / total * math.log(count / total)
        values[row] = min(1.0, nats / math.log(rows.shape[1]))
