"""The last day of a recording's stages, and its events: as much as a rack shows, however long it has run."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.clock import Clock
from monitor.measures.compiled import Floats, Integers
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Event
from monitor.sleep.grid import CODE, STAGES
from monitor.sleep.stages import Stage
from monitor.ui.models.event_log import EventLog
from monitor.ui.models.lights import recorded_schedule

KEPT_S = 86_400.0
_CLOCK_EVERY_S = 600.0


class RecentUpdate(NamedTuple):
    last_row: int
    epochs: Integers  # A row each: the epoch's index, its stage's code, and 1 if it is provisional.
    events: list[Event]
    clock: Clock


class StageColumns(NamedTuple):
    """Stages on the clock's axis, so that the subjects of a rack line up."""

    covers_utc_s: tuple[float, float]
    shares: Floats
    provisional: Floats


class RecentStages:
    """`fetch` reads the disk and may run on another thread. `take` must follow it before the next `fetch`."""

    def __init__(self, path: Path) -> None:
        self.file = RecordingFile(path)
        self.recording_id: str = self.file.fact("id", str(path))
        self.profile = self.file.profile
        self.schedule = recorded_schedule(self.file)
        self.log = EventLog(self.profile.epoch_s)
        self.clock = Clock.starting(None)
        self._kept = math.ceil(KEPT_S / self.profile.epoch_s)
        self._epochs: Integers = np.empty((0, 3), dtype=np.int64)
        self._last_row = 0
        self._events_read = 0

    @property
    def end_s(self) -> float:
        return float(self._epochs[-1, 0] + 1) * self.profile.epoch_s if len(self._epochs) else 0.0

    def fetch(self) -> RecentUpdate:
        events = self.file.events(self._events_read)
        stages = self.file.last_stages(self._last_row, self._kept)
        rows = [
            (round(each.onset_s / self.profile.epoch_s), CODE[Stage(each.stage)], not each.settled) for each in stages
        ]
        clock = self.clock
        known_s = clock.times_s[-1] if clock.known else 0.0
        # A young recording's rate is not known yet, and its clock is quick to read.
        is_stale = bool(stages) and stages[-1].onset_s >= known_s + min(_CLOCK_EVERY_S, known_s / 4)
        if is_stale or any(event.kind == "gap" for event in events):
            clock = self.file.clock()
        last_row = stages[-1].row if stages else self._last_row
        return RecentUpdate(last_row, np.array(rows, dtype=np.int64).reshape(-1, 3), events, clock)

    def take(self, update: RecentUpdate) -> None:
        if len(update.epochs):
            self._epochs = np.concatenate((self._epochs, update.epochs))[-self._kept :]
        self._last_row = update.last_row
        self._events_read += len(update.events)
        self.clock = update.clock
        self.log.take(update.events)

    def columns(self, span_utc_s: tuple[float, float], pixels: int) -> StageColumns | None:
        """A column for each epoch or each pixel, whichever is wider. A correction takes the stager's place."""
        if not (len(self._epochs) and self.clock.known):
            return None
        epoch_s = self.profile.epoch_s
        from_s, to_s = map(self.clock.time_s, span_utc_s)
        stride = max(1, math.ceil((to_s - from_s) / epoch_s / pixels))
        indexes, codes, provisional = self._epochs[self._epochs[:, 0] >= from_s / epoch_s - stride].T
        if not len(indexes):
            return None
        for index, stage in self.log.corrected.items():
            place = min(int(indexes.searchsorted(index)), len(indexes) - 1)
            if indexes[place] == index:
                codes[place], provisional[place] = CODE[stage], 0
        # Columns keep their edges as the axis slides, or the picture would shimmer.
        first = indexes[0] // stride
        places = indexes // stride - first
        count = int(places[-1]) + 1
        counts = np.bincount(places * len(STAGES) + codes, minlength=count * len(STAGES)).reshape(count, -1)
        totals = np.maximum(1, counts.sum(axis=1, keepdims=True))
        covers_s = first * stride * epoch_s, (first + count) * stride * epoch_s
        covers_utc_s = self.clock.utc_s(covers_s[0]), self.clock.utc_s(covers_s[1])
        return StageColumns(covers_utc_s, counts / totals, np.bincount(places, provisional)[:, np.newaxis] / totals)
