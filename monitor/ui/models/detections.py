"""Detections and stimuli for the window. The detectors run over the file as it grows, so nothing has to be stored."""

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from devices.block import Block
from monitor.detectors.bank import Detectors
from monitor.detectors.detection import Detection
from monitor.detectors.gate import StageGate
from monitor.detectors.hindsight import reach_s
from monitor.offline.detections import wiring_of
from monitor.offline.stimuli import PhaseReview, Stimulus, StimulusLog
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import Excerpt, StoredSamples
from monitor.sleep.stages import Stage

_AT_ONCE_S = 1200.0
_SETTLING_S = 15.0  # Of the filters, before a stimulus.


class DetectionUpdate(NamedTuple):
    detections: list[Detection]  # The new ones.
    stimuli: list[Stimulus] | None  # All of them, if they have changed.
    reviews: list[PhaseReview]
    unit: str
    is_behind: bool


class DetectionReader:
    """`fetch` reads the disk, and belongs on a worker's thread."""

    def __init__(self, file: RecordingFile) -> None:
        self._file = file
        self._wiring = wiring_of(file.path)
        self._log = StimulusLog(file.profile.species, self._wiring)
        self._gate = StageGate()
        self._detectors: Detectors | None = None
        self._unit = ""
        self._events_read = 0
        self._readings_read = 0
        self._staged_s = 0.0
        self._detected_s = 0.0
        self._next_sample_s = -1.0

    def fetch(self, detect: bool) -> DetectionUpdate:
        events = self._file.events(self._events_read)
        self._events_read += len(events)
        self._log.take(events)
        end_s = self._file.end_s()
        from_s = self._log.unmeasured_from_s - _SETTLING_S
        if from_s + _SETTLING_S + reach_s(self._file.profile.species) < end_s:
            to_s = min(end_s, from_s + _AT_ONCE_S)
            self._log.measure(_blocks(self._excerpt(from_s, to_s), -1.0), to_s)
        detections = self._detect(end_s) if detect else []
        is_behind = from_s + _AT_ONCE_S < end_s or (detect and self._detected_s < min(end_s, self._staged_s) - 2)
        stimuli = self._log.stimuli() if events else None
        return DetectionUpdate(detections, stimuli, self._log.reviews(), self._unit, is_behind)

    def _excerpt(self, from_s: float, to_s: float) -> Excerpt:
        excerpt = StoredSamples(self._file.path).between(from_s, to_s)
        self._unit = next(iter(excerpt.channels)).unit
        return excerpt

    def _detect(self, end_s: float) -> list[Detection]:
        readings = self._file.readings(self._readings_read)
        self._readings_read += len(readings.stages)
        for time_s, stage in zip(readings.times_s.tolist(), readings.stages, strict=True):
            self._gate.note(time_s, Stage(stage))
            self._staged_s = time_s
        to_s = min(end_s, self._staged_s, self._detected_s + _AT_ONCE_S)
        if to_s <= self._detected_s:
            return []
        excerpt = self._excerpt(self._detected_s, to_s)
        self._detected_s = to_s
        self._detectors = self._detectors or Detectors(self._file.profile.species, self._wiring, self._unit)
        found = []
        for block in _blocks(excerpt, self._next_sample_s):
            found += self._detectors.push(block).detections
            self._next_sample_s = excerpt.times_s[-1] + 1 / block.rate_hz
        return [detection for detection in found if self._gate.stage_of_whole(detection)]


def _blocks(excerpt: Excerpt, expected_s: float) -> Iterator[Block]:
    """A block for each segment. The first goes on from the samples before it, if it begins at `expected_s`."""
    source, samples = next(iter(excerpt.channels.items()))
    times_s = excerpt.times_s
    # An excerpt marks a gap by a NaN that shares its time with the next sample.
    marks = np.flatnonzero(np.diff(times_s) == 0).tolist()
    for first, end in zip([0, *(mark + 1 for mark in marks)], [*marks, len(times_s)], strict=True):
        if end > first:
            rate_hz = source.rate_hz
            if end - first > 1 and abs((times_s[first + 1] - times_s[first]) * rate_hz - 1) > 1e-3:
                rate_hz = round((end - first - 1) / (times_s[end - 1] - times_s[first]), 3)
            goes_on = abs(times_s[first] - expected_s) < 0.5 / rate_hz
            yield Block(samples[first:end], rate_hz, None if goes_on else float(times_s[first]))


class ShownEvents:
    """What is drawn on the traces. It belongs to the window's thread."""

    def __init__(self) -> None:
        self.detections: list[Detection] = []  # In the order of their onsets.
        self.stimuli: list[Stimulus] = []
        self._longest_s = 0.0

    def take(self, update: DetectionUpdate) -> None:
        for detection in update.detections:
            bisect.insort(self.detections, detection, key=lambda each: each.onset_s)
            self._longest_s = max(self._longest_s, detection.duration_s)
        self.stimuli = self.stimuli if update.stimuli is None else update.stimuli

    def detections_between(self, from_s: float, to_s: float) -> list[Detection]:
        first, end = (
            bisect.bisect(self.detections, time_s, key=lambda each: each.onset_s)
            for time_s in (from_s - self._longest_s, to_s)
        )
        return [each for each in self.detections[first:end] if each.onset_s + each.duration_s > from_s]

    def stimuli_between(self, from_s: float, to_s: float) -> list[Stimulus]:
        first, end = (bisect.bisect(self.stimuli, time_s, key=lambda each: each.due_s) for time_s in (from_s, to_s))
        return self.stimuli[first:end]
