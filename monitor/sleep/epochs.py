"""What the engine says: readings, epochs, events, and the cut-offs that it decides by."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.sleep.stages import Stage

SPECTROGRAM_TOP_HZ = 40
MUSCLE_TONE = "muscle_tone"  # The one measure that comes from the EMG, and not from a profile.


class Reading(NamedTuple):
    """The live state, at least once a second. `values` follows the order of the profile's measures."""

    time_s: float
    stage: Stage
    confidence: float
    reason: str
    values: Sequence[float]
    waits_for: str = ""  # What the stager needs before it can be acted on, as in "has not seen this animal sleep yet".
    muscle_tone: float = math.nan

    @property
    def settled(self) -> bool:
        return not self.waits_for


@dataclass(frozen=True)
class Epoch:
    """One staged epoch. Times are in seconds from the first sample, and a value that cannot be had is NaN.

    `confidence` is the probability of `stage`. `reason` says why the epoch has no sleep stage, if it has none.
    `spectrum` is the power density in 40 bins of 1 Hz. Until `settled`, the stage is only provisional.
    `two_pass` says that it was staged with the whole recording in view.

    Examples
    --------
    >>> epoch = Epoch(30.0, 30.0, Stage.N2, 0.9, "", {"pe": 0.82}, {Stage.N2: 0.9, Stage.N3: 0.1})
    >>> print(epoch.stage, epoch.onset_s + epoch.duration_s, epoch.measures["pe"])
    N2 60.0 0.82
    """

    onset_s: float
    duration_s: float
    stage: Stage
    confidence: float
    reason: str
    measures: Mapping[str, float]
    probabilities: Mapping[Stage, float]
    spectrum: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)
    settled: bool = True
    two_pass: bool = False


@dataclass(frozen=True)
class Event:
    """Something that happened `time_s` after the recording's first sample, such as a note, a gap or a trigger.

    `time_s` is in seconds, `text` is for people, and `details` depend on the `kind`.

    Examples
    --------
    >>> gap = Event(12.0, "gap", "No samples for 2.5 s", {"duration_s": 2.5})
    >>> gap.time_s + gap.details["duration_s"]
    14.5
    """

    time_s: float
    kind: str
    text: str
    details: Mapping[str, Any] = field(default_factory=dict)


class Cutoff(NamedTuple):
    """A `measure` on this `side` of `value` is evidence for `stage`.

    It is evidence against the stage `against` or, if that is None, against all other stages.
    """

    measure: str
    stage: Stage
    against: Stage | None
    side: Literal["above", "below"]
    value: float
    width: float  # The distance from the value that multiplies the odds by e.
    veto: bool = False  # If true, it can lower the odds of its stage, but never raise them.
    zero: float = 0.0  # The value in the profile's rule is counted from this.

    def log_odds(self, measured: float, most: float) -> float:
        distance = measured - self.value if self.side == "above" else self.value - measured
        if self.veto:
            return max(-2 * most, min(0.0, distance / self.width))
        return max(-most, min(most, distance / self.width))


@dataclass(frozen=True)
class Results:
    readings: list[Reading] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    cutoffs: list[tuple[float, list[Cutoff]]] = field(default_factory=list)  # Each set holds after its time.


def chance_text(chance: float) -> str:
    """No stager is ever certain, so rounding must not say that it is."""
    return f"{min(chance, 0.99):.0%}"


def gap_event(from_s: float, to_s: float) -> Event:
    return Event(from_s, "gap", f"No samples for {to_s - from_s:.1f} s", {"duration_s": to_s - from_s})
