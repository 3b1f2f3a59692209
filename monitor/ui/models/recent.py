"""The last stages of a recording, and its events: as much as a row of a rack shows, however long it has run."""

from collections import deque
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.measures.compiled import Floats
from monitor.recording.reader import RecordingFile, StoredStage
from monitor.sleep.epochs import Event
from monitor.ui.models.event_log import EventLog
from monitor.ui.models.history import one_hot

KEPT_EPOCHS = 900


class RecentUpdate(NamedTuple):
    stages: list[StoredStage]
    events: list[Event]


class RecentStages:
    """`fetch` reads the disk and may run on another thread. `take` must follow it before the next `fetch`."""

    def __init__(self, path: Path) -> None:
        self._file = RecordingFile(path)
        self.recording_id: str = self._file.fact("id", str(path))
        self.profile = self._file.profile
        self.log = EventLog(self.profile.epoch_s)
        self._stages: deque[StoredStage] = deque(maxlen=KEPT_EPOCHS)
        self._events_read = 0

    @property
    def span_s(self) -> tuple[float, float]:
        if not self._stages:
            return 0.0, 0.0
        return self._stages[0].onset_s, self._stages[-1].onset_s + self.profile.epoch_s

    def fetch(self) -> RecentUpdate:
        events = self._file.events(self._events_read)
        stages = self._file.last_stages(self._stages[-1].row if self._stages else 0, KEPT_EPOCHS)
        return RecentUpdate(stages, events)

    def take(self, update: RecentUpdate) -> None:
        self._stages.extend(update.stages)
        self._events_read += len(update.events)
        self.log.take(update.events)

    def shares(self) -> Floats:
        """A row for each epoch, with a 1 under its stage. A correction takes the stager's place."""
        epoch_s = self.profile.epoch_s
        return one_hot([self.log.corrected.get(round(each.onset_s / epoch_s), each.stage) for each in self._stages])

    def provisional(self) -> Floats:
        epoch_s = self.profile.epoch_s
        firm = [each.settled or round(each.onset_s / epoch_s) in self.log.corrected for each in self._stages]
        return 1.0 - np.array(firm, dtype=np.float64)[:, np.newaxis]
