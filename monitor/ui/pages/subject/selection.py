"""The selected epochs, and the signal around them. Both views of a subject show these."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PyQt6.QtCore import QObject, pyqtSignal
from PyQt6.QtWidgets import QWidget

from monitor.recording.samples import Excerpt
from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.epochs import Epoch
from monitor.sleep.stages import Stage
from monitor.staging.explanation import Patterns, explain
from monitor.staging.stagers.interface import Explanation
from monitor.ui.models.display_filter import LEAD_IN_S, filtered_for_display
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.plots.gains import Gains, fitting_reach
from monitor.ui.plots.traces import EpochBox, Traces, centred
from monitor.ui.widgets.background import Latest

_PLACES_SAMPLED = 12
_PIXELS_PER_TICK = 90


@dataclass(frozen=True)
class EpochInView:
    index: int
    span_s: tuple[float, float]  # With its neighbours.
    excerpt: Excerpt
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
        self.gains = Gains()
        self.neighbours = 0.0  # Epochs on each side.
        self.filtered = False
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
        self.moved.emit()
        self.read_again()

    def select_time(self, time_s: float, extend: bool = False) -> None:
        self.select(int(time_s // self._history.profile.epoch_s), extend)

    def clear(self) -> None:
        self.index = None
        self.in_view = None
        self.moved.emit()

    def read_again(self) -> None:
        if (index := self.index) is not None:
            self._reader.ask(lambda: self._read(index), self._take)

    def explanation(self) -> Explanation:
        if self.in_view is None or self.in_view.epoch is None:
            return Explanation("This epoch's stage was not saved.")
        history = self._history
        epoch = self.in_view.epoch
        cutoffs = history.cutoffs_at(epoch.onset_s + epoch.duration_s)
        return explain(history.profile, epoch, history.ticks_of(self.in_view.index), cutoffs)

    def draw_on(self, traces: Traces, with_headings: bool) -> None:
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
        traces.draw(self.in_view.excerpt, (from_s, to_s), self.gains, ticks, boxes if with_headings else ())

    def stage_text(self, index: int) -> str:
        stage = self._history.stage_at(index)
        is_guess = stage.is_scored and self._history.guesses.rows[index, 0] > 0
        ours = f"{stage}?" if is_guess else str(stage)
        corrected = self._history.log.corrected.get(index)
        if corrected is None:
            return ours
        return f"{corrected} ✓" if corrected is stage else f"{corrected} ✓, was {ours}"

    def _box(self, index: int) -> EpochBox:
        epoch_s = self._history.profile.epoch_s
        scoring = self._recording.scoring
        stage: Stage = self._history.log.corrected.get(index) or self._history.stage_at(index)
        theirs = f"scoring: {scoring.stage_at(index)}" if scoring else ""
        span_s = (index * epoch_s, (index + 1) * epoch_s)
        return EpochBox(*span_s, stage, self.stage_text(index), theirs, index in self.epochs)

    def _take(self, in_view: EpochInView) -> None:
        if self.index is not None:
            self.in_view = in_view
            self.loaded.emit()

    # The rest reads the disk, on a worker's thread.

    def _read(self, index: int) -> EpochInView:
        epoch_s = self._history.profile.epoch_s
        if not self.gains.reaches:
            self._fit_gains()
        span_s = ((index - self.neighbours) * epoch_s, (index + 1 + self.neighbours) * epoch_s)
        excerpt = self._excerpt(*span_s)
        patterns = self._recording.patterns_at((index + 1) * epoch_s) if self.with_patterns else None
        return EpochInView(index, span_s, excerpt, self._history.file.epoch_at(index), patterns)

    def _excerpt(self, from_s: float, to_s: float) -> Excerpt:
        if not self.filtered:
            return self._recording.excerpt(from_s, to_s)
        return filtered_for_display(self._recording.excerpt(from_s - LEAD_IN_S, to_s), from_s)

    def _fit_gains(self) -> None:
        """To the larger waves of the whole recording, so that the first epoch looked at does not set them."""
        reaches: dict[str, list[float]] = {}
        for from_s in np.linspace(0, self._history.end_s, _PLACES_SAMPLED, endpoint=False):
            for source, samples in self._excerpt(from_s, from_s + 8).channels.items():
                if reach := fitting_reach(centred(samples)):
                    reaches.setdefault(source.channel, []).append(reach)
        self.gains.reaches = {label: sorted(found)[len(found) * 3 // 4] for label, found in reaches.items()}
