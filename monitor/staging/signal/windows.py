"""What every channel needs before it can be measured: no NaN, no offset, and its recent past at hand."""

import math

import numpy as np

from monitor.measures.compiled import Floats, Integers
from monitor.measures.spectra import Windowed

LARGEST_SAMPLE = 1e30  # Beyond it squares overflow, and it is no measurement anyway.


class Windows:
    """The last `length` samples before each of several points in a chunk."""

    def __init__(self, length: int) -> None:
        self._past = np.zeros(length)

    def at(self, x: Floats, ends: Integers) -> Windowed:
        length = len(self._past)
        joined = np.concatenate((self._past, x))
        self._past = joined[len(x) :].copy()
        return Windowed(joined, ends + length, length)


class Leveller:
    """Readies raw samples for recursive filters, which start at rest and would keep one NaN for ever."""

    def __init__(self) -> None:
        self._first_good = np.nan
        self._last_good = np.nan

    def push(self, raw: Floats) -> tuple[Floats, Floats]:
        """The samples with the last good value in place of each bad one, and the same less the first good value."""
        is_all_good = len(raw) and -LARGEST_SAMPLE < raw.min() and raw.max() < LARGEST_SAMPLE
        if is_all_good and not math.isnan(self._first_good):
            self._last_good = raw[-1]
            return raw, raw - self._first_good

        good = np.abs(raw) < LARGEST_SAMPLE
        if np.isnan(self._first_good) and good.any():
            self._first_good = raw[good.argmax()]
        held = raw
        if not good.all():
            latest_good = np.maximum.accumulate(np.where(good, np.arange(1, len(raw) + 1), 0))
            held = np.append(self._last_good, raw)[latest_good]
        levelled = held - self._first_good
        if len(held):
            self._last_good = held[-1]
            if np.isnan(held[0]):  # No good sample had come yet.
                return np.nan_to_num(held), np.nan_to_num(levelled)
        return held, levelled
