"""The detectors over a stored file."""

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from devices.block import Signal
from devices.errors import InputError
from monitor.detectors.bank import Detectors
from monitor.detectors.detection import Detection
from monitor.detectors.gate import StageGate
from monitor.detectors.polarity import INVERTED_WARNING, Polarity, PolarityCheck
from monitor.detectors.settings import NOT_VALIDATED, WIRING_FACT, Wiring
from monitor.offline.staged_recording import StagedRecording
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.sleep.stages import Stage
from monitor.staging.engine import Pipeline

log = logging.getLogger(__name__)


def wiring_of(path: Path, declared: Mapping[str, Any] | None = None) -> Wiring:
    """As it was declared for the recording, with what the user declares now in its place."""
    stored = RecordingFile(path).fact(WIRING_FACT, {}) if path.is_file() and schema.is_recording(path) else {}
    try:
        return dataclasses.replace(Wiring(**stored), **declared or {})
    except TypeError:
        raise InputError(f"{path} describes its wiring in a way that is not known here. Upgrade Somnoscope.") from None


def detect(signal: Signal, species: str, wiring: Wiring | None = None) -> list[Detection]:
    """In every stage, in the order of their onsets."""
    detectors = Detectors(species, wiring or Wiring(), signal.source.unit)
    detections = []
    for block in signal.blocks():
        detections += detectors.push(block).detections
    detections += detectors.finish().detections
    return sorted(detections, key=lambda detection: (detection.onset_s, detection.kind))


def gated_detections(staged: StagedRecording) -> list[tuple[Detection, Stage]]:
    """Those that pass the gate of the live stage, as they do in a live run. Doubts are logged."""
    gate = StageGate()
    for reading in _live_stages(staged):
        gate.note(*reading)
    detections = detect(staged.signal, staged.profile.species, wiring_of(staged.path, staged.declared_wiring))
    gated = [(detection, stage) for detection in detections if (stage := gate.stage_of_whole(detection))]
    for caution in cautions(staged.profile.species, (detection for detection, _ in gated)):
        log.warning("%s: %s", staged.path.name, caution)
    return gated


def cautions(species: str, gated: Iterable[Detection]) -> list[str]:
    if species != "human":
        return [NOT_VALIDATED]
    return [INVERTED_WARNING] if PolarityCheck(gated).verdict is Polarity.INVERTED else []


def _live_stages(staged: StagedRecording) -> Iterator[tuple[float, Stage]]:
    """Each stage, with the time from which it held. A user's correction holds for its whole epoch."""
    epoch_s = staged.profile.epoch_s
    for time_s, stage in _readings(staged):
        yield time_s, staged.corrections.get(time_s // epoch_s * epoch_s, stage)


def _readings(staged: StagedRecording) -> Iterator[tuple[float, Stage]]:
    if staged.as_recorded and not staged.scoring:
        stored = RecordingFile(staged.path).readings()
        yield from zip(stored.times_s.tolist(), map(Stage, stored.stages), strict=True)
    elif staged.profile.two_pass or staged.scoring or staged.range_s:  # These have only epochs.
        yield from ((epoch.onset_s, epoch.stage) for epoch in staged.epochs)
    else:
        pipeline = Pipeline(staged.profile)
        for block in staged.signal.blocks():
            for results in pipeline.push_in_parts(block):
                yield from ((reading.time_s, reading.stage) for reading in results.readings)
