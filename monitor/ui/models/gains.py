"""How large a trace is drawn. Its range is the amplitude from the bottom of its lane to the top."""

import math

import numpy as np

from monitor.measures.compiled import Floats

_STEPS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.0)  # In each decade.


class FollowingRanges:
    """For live traces. A range changes only when the signal has clearly outgrown it or shrunk."""

    def __init__(self) -> None:
        self._ranges: dict[str, float] = {}

    def range_for(self, label: str, centred: Floats) -> float:
        wanted = fitting_range(centred)
        if wanted and not wanted / 1.6 < self._ranges.get(label, 0.0) < 3 * wanted:
            self._ranges[label] = wanted
        return self._ranges.get(label, 2.0)


def stepped(size: float, more_gain: bool) -> float:
    """The next round range."""
    return round_size_below(min(1e12, max(1e-12, size * (0.99 if more_gain else 1.7))))


def fitting_range(centred: Floats) -> float:
    """It holds all but the rarest peaks. 0 for a signal that is flat or missing."""
    sizes = np.abs(centred[np.isfinite(centred)])
    size = float(np.percentile(sizes, 99.8)) if len(sizes) else 0.0
    return round_size_below(3.2 * size) if 1e-30 < size < 1e30 else 0.0


def round_size_below(size: float, steps: tuple[float, ...] = _STEPS) -> float:
    decade = 10.0 ** math.floor(math.log10(size) + 1e-9)
    return float(f"{max(step * decade for step in steps if step * decade <= size * (1 + 1e-6)):.3g}")


def centred(samples: Floats) -> Floats:
    """An amplifier's offset can dwarf the signal."""
    known = np.abs(samples) < 1e30
    return np.where(known, samples - (np.median(samples[known]) if known.any() else 0), np.nan)
