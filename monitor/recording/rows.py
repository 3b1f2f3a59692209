"""Results as rows of the recording file, and back."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.recording.schema import Statement, storable
from monitor.sleep.epochs import Cutoff, Epoch, Reading
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile

INSERT_READING = "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?)"
_STAGES = {stage.value: stage for stage in Stage}  # Many times faster than `Stage(name)`.


def _packed(values: Sequence[float], dtype: str = "<f8") -> bytes:
    return np.array(values, dtype).tobytes()


def _unpacked(blob: bytes) -> list[float]:
    values: list[float] = np.frombuffer(blob, "<f8").tolist()
    return values


def reading_row(reading: Reading) -> Statement:
    row = (
        reading.time_s,
        reading.stage.value,
        reading.confidence,
        _packed(reading.values),
        reading.settled,
        reading.muscle_tone,
    )
    return INSERT_READING, row


def epoch_row(epoch: Epoch) -> Statement:
    with np.errstate(over="ignore", under="ignore"):
        spectrum = None if epoch.spectrum is None else epoch.spectrum.astype("<f4").tobytes()
    row = (
        epoch.onset_s,
        epoch.duration_s,
        epoch.stage.value,
        epoch.confidence,
        epoch.reason,
        _packed(list(epoch.measures.values())),
        _packed(list(epoch.probabilities.values())),
        spectrum,
        epoch.settled,
    )
    return "INSERT INTO epochs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", row


def cutoffs_row(from_s: float, cutoffs: Sequence[Cutoff]) -> Statement:
    rounded = [cutoff._replace(value=_rounded(cutoff.value), width=_rounded(cutoff.width)) for cutoff in cutoffs]
    return "INSERT INTO cutoffs VALUES (?, ?)", (from_s, json.dumps(rounded, separators=(",", ":")))


def _rounded(value: float) -> float:
    return float(f"{value:.8g}")


def profile_row(from_s: float, profile: Profile) -> Statement:
    return "INSERT INTO profiles VALUES (?, ?)", (from_s, storable(profile.to_toml()))


def epoch_of(row: tuple[Any, ...], profile: Profile) -> Epoch:
    onset_s, duration_s, stage, confidence, reason, measures, probabilities, spectrum = row[:8]
    settled = bool(row[8]) if len(row) > 8 else True  # Format 1 has no such column.
    return Epoch(
        onset_s,
        duration_s,
        Stage(stage),
        math.nan if confidence is None else confidence,
        reason,
        dict(zip(profile.published_measures, _unpacked(measures), strict=True)),
        dict(zip(profile.stages, _unpacked(probabilities), strict=False)),
        np.frombuffer(spectrum, "<f4") if spectrum else None,
        settled,
    )


def cutoffs_of(row: tuple[Any, ...]) -> tuple[float, list[Cutoff]]:
    from_s, stored = row
    cutoffs = []
    for measure, stage, against, *rest in json.loads(stored):
        cutoffs.append(Cutoff(measure, _STAGES[stage], _STAGES[against] if against else None, *rest))
    return from_s, cutoffs
