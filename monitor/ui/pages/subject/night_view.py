"""Lays out a subject's overview: the timeline of the whole recording, the raw traces under it, and the side panel.

It draws nothing itself. The hypnogram and the other plots of the night are in `monitor/ui/plots/timeline.py`.
"""

from PyQt6.QtWidgets import QWidget

from monitor.live.sample_saver import RECENT_S
from monitor.recording.samples import Excerpt
from monitor.sleep.durations import time_text
from monitor.sleep.stages import Stage
from monitor.staging.explanation import Patterns
from monitor.ui.models.gains import FollowingRanges
from monitor.ui.models.lanes import raw_lanes
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.pages.subject.side_panel import SidePanel
from monitor.ui.plots.timeline import TimePlots
from monitor.ui.plots.traces import Traces
from monitor.ui.widgets.parts import OneLine, card, column, label, row

_EEG_HEIGHT = 88
_OTHER_HEIGHT = 30
_MOST_HEIGHT = 190


class NightView(QWidget):
    def __init__(self, recording: OpenRecording, selection: EpochSelection) -> None:
        super().__init__()
        self._history = recording.history
        self._selection = selection
        self._ranges = FollowingRanges()
        self.timeline = TimePlots(self._history, recording.scoring)
        self.traces = Traces(left_pixels=120)
        self.side = SidePanel(recording)
        self.traces_title = OneLine(kind="faint")
        self.why = label(wrap=True)
        self.why.hide()
        signal = column(self.traces_title, self.why, self.traces)
        signal.setSpacing(1)
        plots = column(self.timeline, card(signal))
        plots.setStretchFactor(self.timeline, 1)
        self.setLayout(row(plots, self.side))
        self._fit_height()
        self.timeline.epoch_clicked.connect(self._clicked)
        self.side.notes.jumped_to.connect(selection.select_time)
        selection.moved.connect(self._selection_moved)
        selection.loaded.connect(self.draw_epoch)

    def draw_latest(self, excerpt: Excerpt | None) -> None:
        """None while the signal is away, so that old samples do not pass for new."""
        if self._selection.index is None and self.isVisible():
            self.traces_title.setText(f"The last {RECENT_S:g} s. Click an epoch to see it, or double-click to score.")
            lanes = raw_lanes(excerpt, self._ranges, self._selection.display.hidden)
            self.traces.draw_latest(lanes, RECENT_S, self._history.log.markers)
            self._fit_height()

    def draw_latest_patterns(self, patterns: Patterns | None) -> None:
        if self._selection.index is None:
            self.side.patterns.show_patterns(patterns)

    def draw_epoch(self) -> None:
        selection = self._selection
        in_view = selection.in_view
        if in_view is None or not self.isVisible():
            return
        when = time_text(self._history.clock, in_view.index * self._history.profile.epoch_s)
        self.traces_title.setText(f"Epoch at {when}: {selection.stage_text(in_view.index)}  (V scores, Esc goes back)")
        explanation = selection.explanation()
        self.why.setText(explanation.text)
        self.why.show()
        self.side.show_evidence(explanation, in_view.epoch.stage if in_view.epoch else Stage.UNSCORED)
        self.side.patterns.show_patterns(in_view.patterns)
        selection.draw_on(self.traces, in_brief=True)
        self._fit_height()

    def _fit_height(self) -> None:
        others = max(0, len(self.traces.lanes) - 1)
        self.traces.setFixedHeight(min(_MOST_HEIGHT, _EEG_HEIGHT + others * _OTHER_HEIGHT))

    def _clicked(self, index: int, extend: bool) -> None:
        if index < self._history.stages.count:
            self._selection.select(index, extend)
        else:
            self._selection.clear()

    def _selection_moved(self) -> None:
        self.timeline.select(self._selection.span_s)
        if self._selection.index is None:
            self.why.hide()
            self.side.hide_evidence()
