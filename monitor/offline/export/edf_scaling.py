"""How a channel's samples become the whole numbers of an EDF or BDF file."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from devices.block import Source
from devices.channels import may_be_eeg
from devices.text import folded
from devices.units import microvolts_in
from monitor.measures.compiled import Floats
from monitor.offline.export.survey import RatePart

_COARSEST_STEP_UV = 0.25  # Permutation entropy counts ties, so coarser steps change the stages.
_LARGEST = 9_999_999.0  # What the header's eight characters can hold.
_HEADROOM = 8  # The range holds at least so many times the usual swing within a second.
_LONGEST_CLIPPED_DRIFT_S = 60
_MOST_CLIPPED_DRIFT = 0.05


class Scaling(NamedTuple):
    """The range is text, as the header will have it."""

    sample_bytes: int
    factor: float
    unit: str
    low: str
    high: str
    clips: bool = False  # Some samples lie outside its range.
    is_coarse: bool = False  # Its steps are too large for EEG, which drifts too far to be clipped.

    @property
    def digital_range(self) -> tuple[int, int]:
        return -(1 << 8 * self.sample_bytes - 1), (1 << 8 * self.sample_bytes - 1) - 1

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / _steps(self.sample_bytes)

    def are_clipped(self, samples: Floats) -> np.ndarray:
        physical = np.asarray(samples, np.float64) * self.factor
        return np.asarray(np.isfinite(physical) & ((physical < float(self.low)) | (physical > float(self.high))))

    def digital(self, samples: Floats) -> bytes:
        low = float(self.low)
        physical = np.where(np.isfinite(samples), samples * self.factor, 0.0).clip(low, float(self.high))
        numbers = (np.rint((physical - low) / self.step) + self.digital_range[0]).astype("<i4")
        return bytes(numbers.view(np.uint8).reshape(-1, 4)[:, : self.sample_bytes].tobytes())


def scaling_of(part: RatePart, source: Source, sample_bytes: int, is_staged: bool) -> Scaling:
    """`is_staged` says that it is the EEG or the EMG, whatever its label."""
    low, high = part.range
    unit = source.unit
    steps = _steps(sample_bytes)
    lowest = -(steps + 1) // 2
    if part.whole_numbers and high - low <= steps:  # These can be kept exactly.
        first = lowest if lowest <= low and high <= lowest + steps else low
        if max(len(f"{first:.0f}"), len(f"{first + steps:.0f}")) <= 8:
            return Scaling(sample_bytes, 1.0, unit, f"{first:.0f}", f"{first + steps:.0f}")
    is_coarse = False
    is_biopotential = is_staged or may_be_eeg(source.channel) or re.search(r"e[mo]g", folded(source.channel))
    if sample_bytes == 2 and is_biopotential and (is_staged or microvolts_in(unit) > 0):
        low, high, is_coarse = _without_outliers(part, unit)
    clips = (low, high) != part.range
    size = max(abs(low), abs(high))
    factor = 1.0
    if unit == "V" and size < 1:
        factor = 1e6
        unit = "uV"
    elif size and not 1e-5 < size < _LARGEST:  # The header cannot spell it, so the unit takes a power of ten.
        power = math.floor(math.log10(size)) - 2
        factor = 10.0**-power
        unit = f"e{power}{unit}"
    margin = 1.0 if low == high else 0.0
    texts = _rounded(low * factor - margin, math.floor), _rounded(high * factor + margin, math.ceil)
    return Scaling(sample_bytes, factor, unit, *texts, clips, is_coarse)


def _without_outliers(part: RatePart, unit: str) -> tuple[float, float, bool]:
    """The range to keep, and whether it is still too wide for fine steps."""
    low, high = part.range
    lows, highs = part.extremes_by_second()
    swings = highs - lows
    if not swings.any():
        return low, high, False
    usual_swing = float(np.median(swings[swings > 0]))
    microvolts = microvolts_in(unit)
    if math.isnan(microvolts):  # Take microvolts where that gives EEG its usual size, and else go by that size.
        microvolts = 1.0 if 5 <= usual_swing <= 2000 else 160 / usual_swing
    fine_width = 0.999 * _COARSEST_STEP_UV * _steps(2) / microvolts  # The header rounds the range outwards.
    width = max(fine_width, _HEADROOM * usual_swing)
    if high - low > width:
        is_signal = (swings > 0) & (swings <= width)  # At an amplifier's rail it is flat.
        lows, highs = lows[is_signal], highs[is_signal]
        middle = (lows.min() + highs.max()) / 2
        if highs.max() - lows.min() > width:
            middle = np.median((lows + highs) / 2)
        elif highs.max() - lows.min() < width / 4:  # The outliers are lost either way, so the rest gets finer steps.
            width /= 2
        drifted_s = np.count_nonzero((lows < middle - width / 2) | (highs > middle + width / 2))
        if drifted_s > max(_LONGEST_CLIPPED_DRIFT_S, _MOST_CLIPPED_DRIFT * len(lows)):
            return float(lows.min()), float(highs.max()), True
        if middle - width / 2 <= low:
            high = low + width
        elif middle + width / 2 >= high:
            low = high - width
        else:
            low, high = float(middle - width / 2), float(middle + width / 2)
    return low, high, high - low > 1.0005 * fine_width


def _steps(sample_bytes: int) -> int:
    return (1 << 8 * sample_bytes) - 1


def _rounded(value: float, outwards: Callable[[float], int]) -> str:
    texts = (f"{outwards(value * 10**digits) / 10**digits:.{digits}f}" for digits in range(6, -1, -1))
    return next(text for text in texts if len(text) <= 8)
