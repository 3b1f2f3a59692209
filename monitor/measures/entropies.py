"""Entropies of a whole series. They have no unit, and raise ValueError for NaN or too few samples."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from monitor.measures import histograms
from monitor.measures.compiled import Floats
from monitor.measures.patterns import (
    Codes,
    count_patterns,
    count_patterns_per_scale,
    encode,
    finite_series,
    whole_number,
)

RATE_STEP = 4


def permutation_entropy(
    x: ArrayLike, order: int = 3, delay: int = 1, *, stride: int = 1, tie_seed: int | None = None
) -> float:
    """PE: `-Σ p log p / log(order!)` over the ordinal patterns of `x` (Bandt and Pompe 2002).

    It runs from 0, for one pattern only, to 1, for all equally often.
    `stride=order` takes non-overlapping patterns, and `tie_seed` breaks ties at random (González 2019).

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.
    stride : int
        The step from one pattern to the next.
    tie_seed : int, optional
        Seeds the noise that breaks ties. Without it, the earlier of two equal samples ranks lower.

    Returns
    -------
    float

    Examples
    --------
    >>> round(permutation_entropy([4, 7, 9, 10, 6, 11, 3], order=2), 4)
    0.9183
    """
    return histograms.mean_entropy(count_patterns(x, order, delay, stride, tie_seed)[np.newaxis])


def multiscale_permutation_entropy(x: ArrayLike, order: int = 3, scales: Iterable[int] = range(1, 11)) -> float:
    """MSPE: the mean PE over scales. Scale `s` replaces each run of `s` samples by its mean (Hou 2021).

    It runs from 0 to 1. This series zigzags at scale 1, where its PE is 1, and only rises at scale 2, where it is 0.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    scales : iterable of int
        The lengths of the runs that are averaged.

    Returns
    -------
    float

    Examples
    --------
    >>> round(multiscale_permutation_entropy([1, 3, 2, 4, 3, 5, 4, 6, 5], order=2, scales=[1, 2]), 4)
    0.5
    """
    return histograms.mean_entropy(count_patterns_per_scale(x, order, scales))


def permutation_min_entropy(
    x: ArrayLike, order: int = 5, delay: int = 1, *, stride: int = 1, tie_seed: int | None = None
) -> float:
    """PME: `-log(max p) / log(order!)`, where `max p` is the share of the commonest pattern (González 2022).

    It runs from 0 to 1, and is never above PE.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.
    stride : int
        The step from one pattern to the next.
    tie_seed : int, optional
        Seeds the noise that breaks ties. Without it, the earlier of two equal samples ranks lower.

    Returns
    -------
    float

    Examples
    --------
    >>> round(permutation_min_entropy([4, 7, 9, 10, 6, 11, 3], order=2), 4)  # 4 of 6 pairs rise.
    0.585
    """
    return float(histograms.min_entropy(count_patterns(x, order, delay, stride, tie_seed)))


def permutation_min_entropy_rate(x: ArrayLike, order: int = 5, delay: int = 1) -> float:
    """How fast PME grows with the delay, per sample: `(PME(delay + 4) - PME(delay)) / 4` (González 2022).

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.

    Returns
    -------
    float

    Examples
    --------
    >>> sawtooth = np.arange(1000) % 10
    >>> round(permutation_min_entropy_rate(sawtooth, order=2), 2)
    0.21
    """
    here = permutation_min_entropy(x, order, delay)
    later = permutation_min_entropy(x, order, delay + RATE_STEP)
    return (later - here) / RATE_STEP


def rate_of_curve(pme_by_delay: Floats) -> Floats:
    """The PME rate at delays 1, 2, …, given PME at delays 1, 2, …"""
    return (pme_by_delay[RATE_STEP:] - pme_by_delay[:-RATE_STEP]) / RATE_STEP


def best_delay(x: ArrayLike, order: int = 5, max_delay: int = 40) -> int:
    """τ*: the delay, in samples, at which the PME rate peaks (González 2022). It lies from 1 to `max_delay`.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    order : int
        How many samples a pattern has.
    max_delay : int
        The longest delay to try.

    Returns
    -------
    int

    Examples
    --------
    >>> sawtooth = np.arange(4000) % 40
    >>> best_delay(sawtooth, order=2, max_delay=30)
    16
    """
    delays = range(1, whole_number("max_delay", max_delay) + RATE_STEP + 1)
    curve = np.array([permutation_min_entropy(x, order, delay) for delay in delays])
    return int(rate_of_curve(curve).argmax()) + 1


def permutation_min_mutual_information(x: ArrayLike, y: ArrayLike, order: int = 5, delay: int = 1) -> float:
    """PMMI: `PME(X) + PME(Y) - PME(X, Y)`, all to base `order!` (González 2022). It can be negative.

    With itself, a series gives its PME.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    y : array_like
        Those of another channel, at the same moments.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.

    Returns
    -------
    float

    Examples
    --------
    >>> x = [4, 7, 9, 10, 6, 11, 3]
    >>> round(permutation_min_mutual_information(x, x, order=2), 4)
    0.585
    """
    first = encode(x, order, delay)
    second = encode(y, order, delay)
    if len(first) != len(second):
        raise ValueError(f"x and y must be equally long, not {np.size(x)} and {np.size(y)} samples.")
    return min_mutual_information_of(first, second, order)


def min_mutual_information_of(first: Codes, second: Codes, order: int) -> float:
    """From simultaneous patterns."""
    kinds = math.factorial(order)
    _, joint = np.unique(first * kinds + second, return_counts=True)
    commonest = int(np.bincount(first).max()) * int(np.bincount(second).max())
    return math.log(int(joint.max()) * len(first) / commonest, kinds)


def turning_rate(x: ArrayLike, delay: int = 1) -> float:
    """The share of order-3 patterns that neither rise nor fall throughout. White noise gives 2/3.

    It runs from 0 to 1. The patterns are those of Bandt and Pompe 2002.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    delay : int
        How many samples apart a pattern's three lie.

    Returns
    -------
    float

    Examples
    --------
    >>> turning_rate([1, 2, 3, 2, 1, 2])
    0.5
    """
    return float(histograms.turning_share(count_patterns(x, 3, delay)))


def amplitude_entropy(x: ArrayLike, bins: int = 18) -> float:
    """Shannon entropy of the amplitude histogram, over `log(bins)` (González 2019).

    It runs from 0 to 1. The bins span the range of `x`, so its unit does not matter.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    bins : int
        How many bins the histogram has.

    Returns
    -------
    float

    Examples
    --------
    >>> round(amplitude_entropy([0, 0, 0, 1], bins=2), 4)
    0.8113
    """
    series = finite_series(x, 2)
    counts, _ = np.histogram(series - series[0], whole_number("bins", bins, 2))
    return float(histograms.entropy(counts))
