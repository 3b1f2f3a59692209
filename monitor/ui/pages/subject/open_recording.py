"""What a subject's page shows: a subject of this process's own run, or a file that anyone may be writing."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from monitor.live.remote import Outcome, ask_all
from monitor.live.run import Run
from monitor.live.sample_saver import RECENT_S
from monitor.offline.input_file import InputFile
from monitor.offline.kept_edits import KeptEdits
from monitor.recording.reader import RecordingFile
from monitor.recording.requests import Request
from monitor.recording.samples import Excerpt, StoredSamples
from monitor.recording.status import Status, read_status
from monitor.sleep.epochs import Event
from monitor.sleep.hypnogram import StageSpans
from monitor.staging.explanation import SETTLING_S, Patterns, patterns_of
from monitor.ui.models.history import History, HistoryUpdate
from monitor.ui.models.rack import present_s
from monitor.ui.models.their_scoring import TheirScoring
from monitor.ui.models.viewing import Viewing
from monitor.ui.pages.subject.edits import Edits


@dataclass(frozen=True)
class Update:
    history: HistoryUpdate
    status: Status
    latest: Excerpt | None  # None if no sample is new.
    patterns: Patterns | None


class OpenRecording:
    def __init__(
        self,
        path: Path,
        run: Run | None = None,
        scoring: StageSpans | None = None,
        original: Path | None = None,
        kept: KeptEdits | None = None,
        viewing: Viewing | None = None,
    ) -> None:
        """`original` is the signal file that `path` is a temporary staging of, and `kept` keeps the edits of that."""
        self.history = History(RecordingFile(path))
        self.edits = Edits(self.history, self._write_edits)
        self.run = run
        self.opened_as: InputFile | None = None  # With the channels and the scoring that the user chose.
        self.viewing = viewing or Viewing()
        self.history.schedule = self.viewing.schedule or self.history.schedule
        self.scoring = TheirScoring(scoring, self.history.profile) if scoring else None
        self.path = original or path
        self.history.log.warnings += scoring.doubts if scoring else ()
        self.history.log.warnings += kept.remarks if kept else ()
        self._kept = kept
        self._samples: StoredSamples | None = None
        self._samples_end_s = 0.0

    @property
    def own_run(self) -> Run | None:
        return self.run if self.run and not self.run.stopped else None

    def now_s(self, status: Status) -> float:
        return max(self.history.end_s, present_s(status))

    # The rest reads or writes the disk, and belongs on a worker's thread.

    def update(self) -> Update:
        file = self.history.file
        status = self.own_run.subjects[0].status() if self.own_run else read_status(file.path)
        gained = self.history.fetch()
        end_s = file.end_s()
        if end_s == self._samples_end_s:
            return Update(gained, status, None, None)
        self._samples = StoredSamples(file.path)
        self._samples_end_s = end_s
        return Update(gained, status, self.excerpt(end_s - RECENT_S, end_s), self.patterns_at(end_s))

    def excerpt(self, from_s: float, to_s: float) -> Excerpt:
        return self._samples.between(from_s, to_s) if self._samples else Excerpt(np.empty(0), {}, None)

    def patterns_at(self, end_s: float) -> Patterns | None:
        profile = self.history.profile
        channels = self.excerpt(end_s - profile.window_s - SETTLING_S, end_s).channels
        eeg = next(iter(channels), None)
        return patterns_of(channels[eeg], eeg.rate_hz, profile) if eeg else None

    def ask(self, request: Request) -> dict[str, Outcome]:
        """Of whichever recorder is writing this file."""
        return ask_all({self.path.name: self.path}, request)

    def _write_edits(self, events: Sequence[Event]) -> None:
        if run := self.own_run:
            for event in events:
                run.subjects[0].writer.add_event(event)
            return
        if self._kept:
            self._kept.add(events, self.history.profile.epoch_s)
        self.history.file.add_events(events)
