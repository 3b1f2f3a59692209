"""Estimators over the last `window` samples, at a cost per sample that does not depend on the window."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.measures import histograms
from monitor.measures.compiled import Floats, Integers, kernel, kernel_part, unsigned
from monitor.measures.patterns import (
    Codes,
    check_pattern,
    check_scales,
    encode_into,
    has_nonfinite,
    one_channel,
    samples_per_pattern,
    whole_number,
)

_PIECE = 1024  # Samples are taken this many at a time, which stay in the first-level cache.


class SlidingCounts:
    """Pattern histograms of the last `window` samples, per scale.

    A scale's runs start at the window's first sample, which moves. One histogram per scale and phase
    keeps that exact at any hop. Counts are integers, so nothing drifts.
    """

    def __init__(self, window: int, order: int, delay: int, scales: Iterable[int]) -> None:
        self._order, self._delay = check_pattern(order, delay)
        self._scales = check_scales(scales)
        widest = int(self._scales.max())
        longest = samples_per_pattern(self._order, self._delay, widest)
        self._window = whole_number("window", window, longest)
        self._kinds = math.factorial(order)
        bins = widest * self._kinds
        self._counts = np.zeros((len(self._scales), bins + 1), dtype=np.int64)
        # Each slot remembers the bin that its pattern went to. Unused slots point at a spare last bin.
        self._slots = np.full((len(self._scales), self._window), bins, dtype=np.uint32)
        self._recent = np.zeros(longest - 1 + _PIECE)  # The samples that patterns still need, and then a piece.
        self._sums = np.empty(len(self._recent))
        self._lower = np.empty(len(self._recent), dtype=np.int32)
        self._codes = np.empty(_PIECE, dtype=np.int32)
        self._seen = 0

    def _room_for(self, ends: Integers) -> Integers:
        return np.empty((len(ends), len(self._scales), self._kinds), dtype=np.int64)

    def _slide(self, x: Floats, ends: Integers, found: Integers) -> None:
        """Take `x` in. `found` gets the counts as they stood at each of `ends`, by scale and pattern."""
        _slide(
            x,
            ends,
            self._seen,
            self._order,
            self._delay,
            self._scales,
            self._recent,
            self._sums,
            self._lower,
            self._codes,
            self._slots,
            self._counts,
            found,
        )
        self._seen += len(x)


class SlidingHistory(SlidingCounts):
    """For finite samples: the histograms as they stood at several points within one chunk."""

    def __init__(self, window: int, order: int, delay: int, scales: Iterable[int]) -> None:
        super().__init__(window, order, delay, scales)
        # As in a plain window, which rounding can leave one sample short.
        self.histograms_at(np.zeros(window), np.empty(0, dtype=np.int64))

    def histograms_at(self, x: Floats, ends: Integers) -> Integers:
        found = self._room_for(ends)
        self._slide(x, ends, found)
        return found


class _SlidingEntropy(SlidingCounts):
    def __init__(self, window: int, order: int, delay: int, scales: Iterable[int]) -> None:
        super().__init__(window, order, delay, scales)
        self._whole_from = self._window
        self._end = np.zeros(1, dtype=np.int64)
        self._found = self._room_for(self._end)
        self._latest = self._found[0]

    def push(self, samples: ArrayLike) -> None:
        """Take any number of new samples."""
        x = one_channel(samples)
        if has_nonfinite(x):
            last_bad = int(np.flatnonzero(~np.isfinite(x))[-1])
            self._whole_from = self._seen + last_bad + 1 + self._window
        self._end[0] = len(x)
        self._slide(x, self._end, self._found)

    @property
    def value(self) -> float:
        """The batch value of the last `window` samples. NaN until there are that many, all finite."""
        if self._seen < self._whole_from:
            return math.nan
        return histograms.mean_entropy(self._latest)


class SlidingPE(_SlidingEntropy):
    """`permutation_entropy` of the last `window` samples (Bandt and Pompe 2002), from 0 to 1.

    `push` new samples, and read `value`.

    Parameters
    ----------
    window : int
        How many of the latest samples count.
    order : int
        How many samples a pattern has.
    delay : int
        How many samples apart they lie.

    Examples
    --------
    >>> pe = SlidingPE(window=7, order=2)
    >>> pe.push([4, 7, 9, 10, 6, 11, 3])
    >>> round(pe.value, 4)
    0.9183
    """

    def __init__(self, window: int, order: int = 3, delay: int = 1) -> None:
        super().__init__(window, order, delay, [1])


class SlidingMSPE(_SlidingEntropy):
    """`multiscale_permutation_entropy` of the last `window` samples (Hou 2021), from 0 to 1.

    `push` new samples, and read `value`.

    Parameters
    ----------
    window : int
        How many of the latest samples count.
    order : int
        How many samples a pattern has.
    scales : iterable of int
        The lengths of the runs that are averaged.

    Examples
    --------
    >>> mspe = SlidingMSPE(window=100)
    >>> mspe.push(range(100))
    >>> mspe.value
    0.0
    """

    def __init__(self, window: int, order: int = 3, scales: Iterable[int] = range(1, 11)) -> None:
        super().__init__(window, order, 1, scales)


@kernel
def _slide(
    x: Floats,
    ends: Integers,
    seen: int,
    order: int,
    delay: int,
    scales: Integers,
    recent: Floats,
    sums: Floats,
    lower: Codes,
    codes: Codes,
    slots: NDArray[np.uint32],
    counts: Integers,
    found: Integers,
) -> None:
    """`sums`, `lower` and `codes` are scratch."""
    kept = len(recent) - _PIECE
    pattern_span = (order - 1) * delay + 1
    widest = (kept + 1) // pattern_span
    kinds = found.shape[2]
    window = slots.shape[1]
    done = 0
    for end_index in range(len(ends) + 1):
        end = ends[end_index] if end_index < len(ends) else len(x)
        while done < end:
            size = end - done if end - done < _PIECE else _PIECE
            for i in range(size):
                recent[unsigned(kept + i)] = x[unsigned(done + i)]
            for i in range(kept + size):
                sums[i] = 0.0
            for scale in range(1, widest + 1):
                # Every run grows by its next sample, so each sum is formed afresh, left to right.
                for i in range(kept + size - scale + 1):
                    sums[i] += recent[unsigned(i + scale - 1)]
                span = pattern_span * scale
                first = seen + done - span + 1  # The sample at which the first new pattern begins.
                early = -first if first < 0 else 0  # So many samples complete no pattern yet.
                for row in range(len(scales)):
                    if scales[row] == scale and early < size:
                        count = size - early
                        encode_into(sums[kept + early - span + 1 :], count, order, delay * scale, lower, codes)
                        ring = slots[row, : window - span + 1]
                        _exchange(codes, count, first + early, scale, kinds, ring, counts[row])
            for i in range(kept):
                recent[i] = recent[unsigned(i + size)]
            done += size

        if end_index < len(ends):
            for row in range(len(scales)):
                phase = (seen + end - window) % scales[row]
                for code in range(kinds):
                    found[end_index, row, code] = counts[row, phase * kinds + code]


@kernel_part
def _exchange(
    codes: Codes, count: int, first: int, scale: int, kinds: int, ring: NDArray[np.uint32], counts: Integers
) -> None:
    """Count each new pattern, and retire the one that leaves the window."""
    phase_bin = first % scale * kinds
    wrap = scale * kinds
    position = first % len(ring)
    done = 0
    while done < count:
        room = len(ring) - position
        size = count - done if count - done < room else room
        for i in range(size):
            slot = unsigned(position + i)
            entering = np.uint32(phase_bin + codes[unsigned(done + i)])
            counts[ring[slot]] -= 1
            counts[entering] += 1
            ring[slot] = entering
            phase_bin += kinds
            if phase_bin == wrap:
                phase_bin = 0
        done += size
        position = 0
