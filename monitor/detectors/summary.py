"""Detections by stage."""

import bisect
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from monitor.detectors.detection import Detection, EventKind
from monitor.detectors.gate import counts_in
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage

_AROUSED_FROM_S = 15.0  # An arousal can make its own epoch Wake. It belongs to the sleep this long before it.


class StageSummary(NamedTuple):
    """The last three are means, and NaN where nothing was detected."""

    kind: EventKind
    stage: Stage
    count: int  # type: ignore[assignment]
    per_min: float
    amplitude: float
    duration_s: float
    frequency_hz: float


def staged_detections(detections: Iterable[Detection], hypnogram: StageSpans) -> list[tuple[Detection, Stage]]:
    """Those that began in a stage in which they count, each with that stage."""
    onsets_s = [span.onset_s for span in hypnogram.spans]

    def stage_at(time_s: float) -> Stage:
        index = bisect.bisect_right(onsets_s, time_s) - 1
        return hypnogram.spans[index].stage if index >= 0 and time_s < hypnogram.spans[index].end_s else Stage.UNSCORED

    staged = []
    for detection in detections:
        stage = stage_at(detection.onset_s)
        if detection.kind is EventKind.AROUSAL and stage in (Stage.WAKE, Stage.ARTEFACT):
            stage = stage_at(detection.onset_s - _AROUSED_FROM_S)
        if counts_in(detection.kind, stage):
            staged.append((detection, stage))
    return staged


def by_stage(detections: Iterable[Detection], hypnogram: StageSpans) -> list[StageSummary]:
    """A row for each kind, in each of the hypnogram's stages in which it counts."""
    minutes: dict[Stage, float] = defaultdict(float)
    for span in hypnogram.spans:
        minutes[span.stage] += span.duration_s / 60
    groups = defaultdict(list)
    for detection, stage in staged_detections(detections, hypnogram):
        groups[detection.kind, stage].append((detection.amplitude, detection.duration_s, detection.frequency_hz))
    rows = []
    for kind in EventKind:
        for stage in (stage for stage in Stage if minutes.get(stage) and counts_in(kind, stage)):
            group = groups[kind, stage]
            means = [statistics.fmean(column) for column in zip(*group, strict=True)] or [math.nan] * 3
            rows.append(StageSummary(kind, stage, len(group), len(group) / minutes[stage], *means))
    return rows
