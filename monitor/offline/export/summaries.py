"""Tables that sum a recording up: its triggers, the mean spectrum of each stage, the stages by the hour, and bouts."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import timedelta

import numpy as np

from devices.block import has_date
from monitor.offline.export.detections import detection_table
from monitor.offline.export.markers import marker_table
from monitor.offline.export.tables import as_text, number_text, truth_text
from monitor.offline.export.triggers import trigger_table
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.bouts import SMOOTHING_CAUTION, find_bouts
from monitor.sleep.epochs import SPECTROGRAM_TOP_HZ
from monitor.sleep.shares import stage_times
from monitor.sleep.stages import Stage

log = logging.getLogger(__name__)
Rows = Iterator[list[str]]


def spectrum_table(staged: StagedRecording) -> Rows:
    """The mean power density of each stage in bins of 1 Hz, in the signal's unit squared per hertz."""
    spectra = defaultdict(list)
    for epoch, span in zip(staged.epochs, staged.hypnogram().spans, strict=True):
        if epoch.stage.is_scored and epoch.spectrum is not None:
            spectra[span.stage].append(epoch.spectrum)
    unit = f"{staged.signal.source.unit}^2/Hz" if staged.signal.source.unit else ""
    synthetic = truth_text(staged.signal.source.synthetic)
    yield ["stage", "from_hz", "to_hz", "power", "unit", "epochs", "synthetic"]
    for stage in (stage for stage in Stage if stage.is_scored and spectra[stage]):
        means = np.array(spectra[stage], dtype=np.float64).mean(axis=0)
        for hz in range(SPECTROGRAM_TOP_HZ):
            yield [stage, str(hz), str(hz + 1), f"{means[hz]:.6g}", as_text(unit), str(len(spectra[stage])), synthetic]


def hour_table(staged: StagedRecording) -> Rows:
    """Minutes in each stage, for each hour of the local clock, or from the start where that is unknown."""
    clock = staged.signal.clock
    first = clock.at(0.0)
    zero_utc_s = (first - timedelta(minutes=first.minute, seconds=first.second)).timestamp() // 1 if first else 0.0

    def time_s(hour: int) -> float:
        return clock.time_s(zero_utc_s + 3600 * hour) if first else 3600.0 * hour

    grid = staged.grid
    hours = range(math.ceil(((clock.utc_s(grid.end_s) - zero_utc_s) if first else grid.end_s) / 3600))
    times = stage_times(grid, [(time_s(hour), time_s(hour + 1)) for hour in hours])
    synthetic = truth_text(staged.signal.source.synthetic)
    columns = [f"{stage.lower()}_min" for stage in staged.stages]
    yield ["hour", "start", *columns, "unstaged_min", "synthetic", "provisional_s", "stages_from"]
    for hour, time in zip(hours, times, strict=True):
        if time.recorded_min > 1e-6:
            start = clock.at(time_s(hour) + 0.5)
            minutes = (*(time.stage_min[stage] for stage in staged.stages), time.unstaged_min)
            cells = [str(hour), start.isoformat(timespec="seconds") if start else "", *map(_minutes_text, minutes)]
            yield [*cells, synthetic, number_text(round(60 * time.provisional_min, 3)), staged.stages_from]


def _minutes_text(minutes: float) -> str:
    return number_text(round(minutes, 3))


def bout_table(staged: StagedRecording, least_s: float = 0.0) -> Rows:
    """`complete` is false where a gap or an end of the recording hides how long the bout really was."""
    if not staged.scoring:
        log.info("%s", SMOOTHING_CAUTION)
    bouts = find_bouts(staged.grid, least_s)
    is_dated = has_date(staged.signal.start)
    synthetic = truth_text(staged.signal.source.synthetic)
    yield ["stage", "onset_s", "duration_s", "utc", "complete", "stages_from", "synthetic"]
    columns = (bouts.stages(), bouts.onsets_s.tolist(), bouts.durations_s.tolist(), bouts.complete.tolist())
    for stage, onset_s, duration_s, complete in zip(*columns, strict=True):
        utc = staged.signal.clock.iso_text(onset_s) if is_dated else ""
        times = number_text(onset_s), number_text(duration_s)
        yield [stage, *times, utc, truth_text(complete), staged.stages_from, synthetic]


SUMMARIES: dict[str, Callable[[StagedRecording], Rows]] = {
    "triggers": trigger_table,
    "spectra": spectrum_table,
    "hours": hour_table,
    "bouts": bout_table,
    "detections": detection_table,
    "markers": marker_table,
}
