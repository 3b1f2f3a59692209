"""What the detectors say. Times are in seconds from the recording's first sample."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


class EventKind(StrEnum):
    SLOW_WAVE = "slow_wave"
    SPINDLE = "spindle"
    AROUSAL = "arousal"


class Detection(NamedTuple):
    """An event that is over. It was first recognised at `detected_s`, which may be before its end."""

    kind: EventKind
    onset_s: float
    duration_s: float
    detected_s: float
    amplitude: float  # Peak to peak within the detector's band, in the signal's unit.
    frequency_hz: float
    peak_s: float  # A spindle's or an arousal's largest amplitude, or a slow wave's trough.
    coupling: complex = 0j  # Of a slow wave: the phase at which its sigma power peaks, and from 0 to 1 how sharply.


class Aim(NamedTuple):
    """What a phase-locked rule wants: to hear of each large slow wave at least `lead_s` before it reaches a phase."""

    phase_deg: float = 0.0  # 0 is the positive peak (the up state), -90 the rising zero crossing and 180 the trough.
    lead_s: float = 0.05
    min_uv: float = 0.0  # Peak to peak.


class Sighting(NamedTuple):
    """What a rule can act on at `time_s`: a spindle or an arousal under way, or a slow wave that is coming."""

    kind: EventKind
    time_s: float
    due_s: float = math.nan  # When the slow wave will reach the phase that was aimed at.
    aim: str = ""  # The name under which that aim was given.


@dataclass(frozen=True)
class DetectorResults:
    sightings: list[Sighting] = field(default_factory=list)
    detections: list[Detection] = field(default_factory=list)
