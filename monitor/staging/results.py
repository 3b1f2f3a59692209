"""What the engine says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from monitor.measures.compiled import Floats
from monitor.staging.stages import Stage

SPECTROGRAM_TOP_HZ = 40


class Reading(NamedTuple):
    """The live state, at least once a second. `values` follows the order of the profile's measures."""

    time_s: float
    stage: Stage
    confidence: float
    reason: str
    values: Sequence[float]


@dataclass(frozen=True)
class Epoch:
    """One scored epoch. A value that cannot be had is NaN. `reason` says why it was not staged."""

    onset_s: float
    duration_s: float
    stage: Stage
    confidence: float
    reason: str
    measures: Mapping[str, float]
    probabilities: Mapping[Stage, float]
    spectrum: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Event:
    """Something that happened `time_s` after the recording's first sample."""

    time_s: float
    kind: str
    text: str
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Results:
    readings: list[Reading] = field(default_factory=list)
    epochs: list[Epoch] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
