"""The selected epochs, and the signal around them. Both views of a subject show these."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.epochs import Epoch
from monitor.sleep.stages import Stage
from monitor.staging.explanation import Patterns, explain
from monitor.staging.stagers.interface import Explanation
from monitor.ui.models.lanes import Lane, MontageDisplay
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.plots.traces import EpochBox, Traces
from monitor.ui.widgets.background import Latest

_PIXELS_PER_TICK = 90


@dataclass(frozen=True)
class EpochInView:
    index: int
    span_s: tuple[float, float]  # With its neighbours.
    lanes: list[Lane]
    epoch: Epoch | None
    patterns: Patterns | None


class EpochSelection(QObject):
    moved = pyqtSignal(arguments=[])
    remarked = pyqtSignal(str, arguments=["text"])  # Why it has not moved.
    loaded = pyqtSignal(arguments=[])  # The signal of the selected epoch has been read.

    def __init__(self, page: QWidget, recording: OpenRecording, failed: Callable[[str], object]) -> None:
        super().__init__()
        self.index: int | None = None  # The epoch that was last moved to.
        self.in_view: EpochInView | None = None
        viewing = recording.viewing
        self.display = MontageDisplay(recording.history.profile.species, viewing.montage, viewing.rates_hz)
        self.blind = False  # If so, nothing shows the stager's opinion, or another scorer's.
        self.dragged_s: tuple[float, float] | None = None  # Some seconds of the traces, to be marked.
        self.neighbours = 0.0  # Epochs on each side.
        self.with_patterns = True
        self._anchor = 0  # The epoch that was first picked.
        self._recording = recording
        self._history = recording.history
        self._reader = Latest(page, failed)

    @property
    def epochs(self) -> range:
        if self.index is None:
            return range(0)
        return range(min(self._anchor, self.index), max(self._anchor, self.index) + 1)

    @property
    def span_s(self) -> tuple[float, float] | None:
        epoch_s = self._history.profile.epoch_s
        return (self.epochs.start * epoch_s, self.epochs.stop * epoch_s) if self.epochs else None

    def select(self, index: int, extend: bool = False) -> None:
        """The nearest epoch that there is."""
        if not self._history.stages.count:
            return
        index = min(max(0, index), self._history.stages.count - 1)
        if not extend or self.index is None:
            self._anchor = index
        self.index = index
        self.dragged_s = None
        self.moved.emit()
        self.read_again()

    def select_time(self, time_s: float, extend: bool = False) -> None:
        self.select(math.floor(time_s / self._history.profile.epoch_s + 1e-9), extend)

    def drag(self, span_s: tuple[float, float] | None) -> None:
        """What lies outside the recording is left out."""
        from_s, to_s = span_s or (0.0, 0.0)
        from_s, to_s = max(0.0, from_s), min(self._history.end_s, to_s)
        self.dragged_s = (from_s, to_s) if to_s > from_s else None
        self.loaded.emit()

    def clear(self) -> None:
        self.index = None
        self.in_view = None
        self.moved.emit()

    def read_again(self) -> None:
        if (index := self.index) is not None:
            self._reader.ask(lambda: self._read(index), self._take)

    def draw_again(self) -> None:
        """Unless another epoch is being read, which will be drawn anyway."""
        if self.in_view and self.in_view.index == self.index:
            self.loaded.emit()

    def explanation(self) -> Explanation:
        if self.blind:
            return Explanation("Blind scoring: the stager's stages are hidden.")
        if self.in_view is None or self.in_view.epoch is None:
            return Explanation("This epoch's stage was not saved.")
        history = self._history
        epoch = self.in_view.epoch
        cutoffs = history.cutoffs_at(epoch.onset_s + epoch.duration_s)
        return explain(history.profile, epoch, history.ticks_of(self.in_view.index), cutoffs)

    def draw_on(self, traces: Traces, in_brief: bool) -> None:
        """`in_brief` leaves out the epochs' headings, and all but the staged EEG and the first EMG."""
        if self.in_view is None:
            return
        history = self._history
        from_s, to_s = self.in_view.span_s
        epoch_s = history.profile.epoch_s
        epochs = range(
            max(0, math.floor(from_s / epoch_s + 1e-6)), min(history.stages.count, math.ceil(to_s / epoch_s - 1e-6))
        )
        step_s = round_step_s((to_s - from_s) * _PIXELS_PER_TICK / traces.width())
        ticks_s = round_times_s(history.clock, max(0.0, from_s), to_s, step_s)
        ticks = [(time_s, time_text(history.clock, time_s)) for time_s in ticks_s]
        boxes = [self._box(index) for index in epochs]
        lanes = self.in_view.lanes
        if in_brief:
            staged = [lane for lane in lanes if lane.channel in self.display.labels[:1]]
            eeg = staged or [lane for lane in lanes if lane.type == "eeg"] or lanes
            emg = [lane for lane in lanes if lane.type == "emg" and lane is not eeg[0]]
            lanes = [lane._replace(height=height) for each, height in ((eeg, 2), (emg, 1)) for lane in each[:1]]
        marks = [mark for mark in history.log.spans_between(from_s, to_s) if mark.kind != "flagged" or not self.blind]
        traces.dragged_s = self.dragged_s
        traces.draw(lanes, (from_s, to_s), ticks, () if in_brief else boxes, marks)

    def stage_text(self, index: int) -> str:
        corrected = self._history.log.corrected.get(index)
        if self.blind:
            return f"{corrected} ✓" if corrected else "Unscored"
        stage = self._history.stage_at(index)
        is_provisional = stage.is_scored and self._history.unsettled.rows[index, 0] > 0
        ours = f"{stage}?" if is_provisional else str(stage)
        if corrected is None:
            return ours
        return f"{corrected} ✓" if corrected is stage else f"{corrected} ✓, was {ours}"

    def _box(self, index: int) -> EpochBox:
        epoch_s = self._history.profile.epoch_s
        scoring = self._recording.scoring
        corrected = self._history.log.corrected.get(index)
        stage = corrected or (Stage.UNSCORED if self.blind else self._history.stage_at(index))
        theirs = f"scoring: {scoring.stage_at(index)}" if scoring and not self.blind else ""
        span_s = (index * epoch_s, (index + 1) * epoch_s)
        return EpochBox(*span_s, stage, self.stage_text(index), theirs, index in self.epochs, corrected is not None)

    def _take(self, in_view: EpochInView) -> None:
        if self.index is not None:
            self.in_view = in_view
            self.loaded.emit()

    # The rest reads the disk, on a worker's thread.

    def _read(self, index: int) -> EpochInView:
        epoch_s = self._history.profile.epoch_s
        span_s = ((index - self.neighbours) * epoch_s, (index + 1 + self.neighbours) * epoch_s)
        lanes = self.display.lanes(self._recording.excerpt, span_s, self._history.end_s)
        patterns = self._recording.patterns_at((index + 1) * epoch_s) if self.with_patterns else None
        return EpochInView(index, span_s, lanes, self._history.file.epoch_at(index), patterns)
