"""Whether the leads seem swapped. Spindles ride on the up state, so sigma power should peak near it."""

import cmath
import math
from collections.abc import Iterable
from enum import StrEnum

from monitor.detectors.detection import Detection, EventKind

_LEAST_WAVES = 40
_STANDARD_ERRORS = 3.5  # Live, the question is asked after every wave, so chance has many tries.
_WITHIN_DEG = 70.0  # Near a zero crossing, coupling says nothing about polarity.
INVERTED_WARNING = (
    "Spindle power peaks in the troughs of slow waves, so the EEG is probably inverted, and a stimulus aimed at the up "
    "state hits the down state. Check the leads. If they are swapped, give --invert, or take it away if it was given."
)


class Polarity(StrEnum):
    UPRIGHT = "upright"
    INVERTED = "probably inverted"
    UNKNOWN = "cannot be told"


class PolarityCheck:
    """Give it the detections that passed the stage gate."""

    def __init__(self, detections: Iterable[Detection] = ()) -> None:
        self.waves = 0
        self._sum = 0j
        self._squares = 0.0
        for detection in detections:
            self.add(detection)

    def add(self, detection: Detection) -> None:
        if detection.kind is EventKind.SLOW_WAVE:
            self.waves += 1
            self._sum += detection.coupling
            self._squares += detection.coupling.real**2

    @property
    def phase_deg(self) -> float:
        """At which sigma power peaks."""
        return math.degrees(cmath.phase(self._sum)) if self.waves else math.nan

    @property
    def verdict(self) -> Polarity:
        if self.waves < _LEAST_WAVES:
            return Polarity.UNKNOWN
        spread = math.sqrt(max(0.0, self._squares - self._sum.real**2 / self.waves))  # The standard error of the sum.
        if abs(self._sum.real) <= _STANDARD_ERRORS * spread or _WITHIN_DEG < abs(self.phase_deg) < 180 - _WITHIN_DEG:
            return Polarity.UNKNOWN
        return Polarity.UPRIGHT if self._sum.real > 0 else Polarity.INVERTED
