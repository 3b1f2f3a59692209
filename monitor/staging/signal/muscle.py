"""Muscle tone, from the EMG.

Tone is the natural log of the median size of the EMG, in the quietest quarter of the last second. The median
passes over heartbeats. Taking the quietest quarter passes over a twitch, and still follows lasting activity
within two seconds.
"""

import numpy as np

from monitor.measures import filters
from monitor.measures.compiled import Floats, Integers
from monitor.staging.signal.bridging import LossBridge
from monitor.staging.signal.windows import Leveller, Windows

_MAINS_HZ = (50, 60, 100, 120, 150, 180)  # With the harmonics, which lie in the muscle's own band.
_NOTCH_WIDTH_HZ = 4.0  # A narrower notch would ring on for a second after a twitch.
_HIGH_PASS_HZ = 20.0
_QUARTERS = 4
_REPEATED_SHARE = 0.8  # Of the samples. More repeats than this mean a flat or railed channel.
_MAINS_RATIO = 300.0  # Of sizes. Beyond it, what the notches leave is still hum.


class MuscleTone:
    """Follows the EMG of one unbroken stretch."""

    def __init__(self, rate_hz: float) -> None:
        sections = filters.notches(_MAINS_HZ, rate_hz, _NOTCH_WIDTH_HZ) + filters.band_pass(_HIGH_PASS_HZ, 0, rate_hz)
        self._length = round(rate_hz / _QUARTERS) * _QUARTERS
        self._bridge = LossBridge(rate_hz)
        self._leveller = Leveller()
        self._filter = filters.CausalFilter(sections)
        self._raw = Windows(self._length)
        self._filtered = Windows(self._length)
        self._seen = 0

    def at(self, emg: Floats, ends: Integers) -> Floats:
        """The tone at each of `ends`. NaN where the EMG is missing, flat, railed or swamped by mains."""
        _, levelled = self._leveller.push(self._bridge.push(emg, ends)[0])
        filtered = self._filtered.at(self._filter.push(levelled), ends).rows()
        sizes = np.abs(filtered).reshape(len(ends), _QUARTERS, self._length // _QUARTERS)
        sizes.sort()
        size = sizes[:, :, sizes.shape[2] // 2].min(axis=1)

        # A missing sample repeats the one before it, so this finds those too.
        steps = np.abs(np.diff(self._raw.at(levelled, ends).rows()))
        usable = (steps == 0).mean(axis=1) < _REPEATED_SHARE
        usable &= steps.mean(axis=1) < _MAINS_RATIO * size
        usable &= self._seen + ends >= 2 * self._length  # The notches take a second to settle.
        self._seen += len(emg)
        return np.log(np.where(usable, size, np.nan))
