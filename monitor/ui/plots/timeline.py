"""One widget that stacks the hypnogram, the spectrogram and the measures on a shared time axis, and zooms them.

Each plot is drawn by its own file in this folder, such as `hypnogram.py`. The raw signal is not among them:
`monitor/ui/pages/subject/night_view.py` puts this widget on a page, with the traces under it.
"""

import math
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import Qt, QTimer, pyqtSignal
from PyQt6.QtGui import QColor

from monitor.calibration.trial import Trial
from monitor.sleep.epochs import MUSCLE_TONE, Cutoff
from monitor.sleep.stages import Stage
from monitor.ui.models.history import History, stage_series
from monitor.ui.models.series import Series
from monitor.ui.models.their_scoring import TheirScoring
from monitor.ui.plots.axes import ClockAxis, View
from monitor.ui.plots.firings import FiringsPlot
from monitor.ui.plots.hypnogram import HypnogramPlot
from monitor.ui.plots.measure import MeasurePlot
from monitor.ui.plots.notes import MarkersPlot, NotesLayer
from monitor.ui.plots.shading import Shading
from monitor.ui.plots.spectrogram import SpectrogramPlot
from monitor.ui.widgets.theme import Theme, current_theme

_LEAST_EPOCHS = 30
_LONGEST_S = 400 * 86_400
_FOLLOWED_S = {"human": 12 * 3600, "rodent": 3600}
_SPAN_NAMES = {Stage.WAKE: "Awake", Stage.NREM: "Asleep", Stage.REM: "REM"}


class TimePlots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    epoch_clicked = pyqtSignal(int, bool, arguments=["index", "extend"])
    epoch_double_clicked = pyqtSignal(arguments=[])
    cutoff_moved = pyqtSignal(int, float, bool, arguments=["index", "to", "dropped"])
    following_changed = pyqtSignal(bool, arguments=["following"])

    def __init__(self, history: History, scoring: TheirScoring | None) -> None:
        super().__init__()
        profile = history.profile
        self.following = True
        self.live = True
        self.now_s = 0.0
        self.trial: Trial | None = None
        self._history = history
        self._scoring = scoring
        self._trial_stages = Series(1, 1.0)
        self._spans: dict[Any, Stage] = {}
        self._axis = ClockAxis()

        self.ours = HypnogramPlot("Stage", profile.stages, headroom=True)
        self.firings = FiringsPlot()
        self.theirs = HypnogramPlot("Scoring", scoring.stage_set if scoring else ())
        self.tried = HypnogramPlot("Trial", (profile.stager_with_cutoffs or profile).stages)
        self.muscle = MeasurePlot(MUSCLE_TONE, None)
        self._spectrogram = SpectrogramPlot()
        self.markers = MarkersPlot()
        self._notes = NotesLayer(self.ours.plot, lambda theme: theme.caution)
        self.dark = Shading(self.ours.plot, -1, self.ours.row_count)
        self.flagged = Shading(self.ours.plot, -0.15, 0.1)
        deciding = profile.stager_with_cutoffs.measure_names if profile.stager_with_cutoffs else []
        others = [name for name in (*deciding, *profile.measures) if name not in ("pe", "mspe")]
        self.measures = [MeasurePlot(name, self.cutoff_moved.emit) for name in (*others[:1], "pe")]
        self.measures.append(MeasurePlot("mspe", self.cutoff_moved.emit, clock=self._axis))
        self._parts: list[Any] = [self.ours, self.firings, self.markers, self.theirs, self.tried, self._spectrogram]
        self._parts += [self.muscle, *self.measures]
        self.shown: list[Any] = []

        self._selection = pg.LinearRegionItem(movable=False)
        self._selection.hide()
        self.ours.plot.addItem(self._selection)
        self._redraw = QTimer(self)
        self._redraw.setSingleShot(True)
        self._redraw.timeout.connect(self.draw)
        for part in self._parts:
            part.plot.showAxis("bottom", part is self._parts[-1])
            part.plot.setMouseEnabled(x=True, y=False)
            part.plot.setLimits(xMin=0, xMax=_LONGEST_S, minXRange=2 * profile.epoch_s)
            part.plot.vb.sigRangeChangedManually.connect(lambda _, box=part.plot.vb: self.look_at(*box.viewRange()[0]))
        self._arrange()
        self.measures[-1].plot.vb.sigResized.connect(self.draw_soon)
        self.scene().sigMouseClicked.connect(self._clicked)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setAccessibleName("Hypnogram, spectrogram and entropies")

    def set_theme(self, theme: Theme) -> None:
        self.setBackground(theme.panel)
        for part in (*self._parts, self._notes):
            part.set_theme(theme)
        self.dark.set_colour(QColor(theme.dark_phase))
        self.flagged.set_colour(QColor(theme.stages[Stage.ARTEFACT]))
        _tint(self._selection, theme.text)
        for region, stage in self._spans.items():
            _tint(region, theme.stages[stage])
            region.label.fill = pg.mkBrush(theme.panel)  # Filled, or the trace crosses it out.
            region.label.setColor(theme.stages[stage])
        self.draw()

    @property
    def span_s(self) -> tuple[float, float]:
        from_s, to_s = self.ours.plot.viewRange()[0]
        return from_s, to_s

    def follow(self) -> None:
        self.following = True
        self.following_changed.emit(True)
        self.draw()

    def look_at(self, from_s: float, to_s: float) -> None:
        self.following = False
        self.following_changed.emit(False)
        self._set_span(max(0.0, from_s), to_s - min(0.0, from_s))
        self.draw_soon()

    def zoom(self, factor: float) -> None:
        from_s, to_s = self.span_s
        middle_s = sum(self._selection.getRegion()) / 2 if self._selection.isVisible() else (from_s + to_s) / 2
        self.look_at(middle_s - (middle_s - from_s) * factor, middle_s + (to_s - middle_s) * factor)

    def pan(self, share: float) -> None:
        from_s, to_s = self.span_s
        self.look_at(from_s + share * (to_s - from_s), to_s + share * (to_s - from_s))

    def select(self, span_s: tuple[float, float] | None) -> None:
        self._selection.setVisible(span_s is not None)
        if span_s:
            self._selection.setRegion(span_s)
            if span_s[0] > self.span_s[1] or span_s[1] < self.span_s[0]:
                self.pan((sum(span_s) - sum(self.span_s)) / 2 / (self.span_s[1] - self.span_s[0]))

    def add_span(self, span_s: tuple[float, float], stage: Stage) -> None:
        """A span whose edges the user can drag."""
        region = pg.LinearRegionItem(span_s)
        region.label = pg.InfLineLabel(region.lines[0], _SPAN_NAMES[stage], position=0.2, anchors=[(0, 0.5)] * 2)
        self.measures[-1].plot.addItem(region)
        self._spans[region] = stage
        self.set_theme(current_theme())

    def spans_s(self, stage: Stage) -> list[tuple[float, float]]:
        return [region.getRegion() for region, marked_as in self._spans.items() if marked_as is stage]

    def remove_spans(self) -> None:
        for region in self._spans:
            self.measures[-1].plot.removeItem(region)
        self._spans = {}

    @property
    def present_cutoffs(self) -> list[Cutoff]:
        return self.trial.cutoffs[-1][1] if self.trial else self._history.cutoffs_at(math.inf)

    def show_trial(self, trial: Trial | None) -> None:
        self.trial = trial
        self._trial_stages = stage_series(trial.stages if trial else [], self._history.profile.epoch_s)
        self.draw()

    def draw_soon(self) -> None:
        self._redraw.start(0)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.draw()

    def draw(self) -> None:
        history = self._history
        if self.following:
            self._follow_the_end()
        if not self.isVisible():
            return
        if self._axis.clock is not history.clock or self._axis.schedule != history.schedule:
            self._axis.clock = history.clock
            self._axis.schedule = history.schedule
            self._axis.picture = None
        view = View(*self.span_s, max(200, self.width() - 170))
        machine = history.machine if history.log.corrected else None
        self.ours.draw(history.stages, view, machine, history.provisional, history.reviewed)
        # A rodent falls asleep a hundred times a day, so the first time marks nothing.
        is_human = history.profile.species == "human"
        self._notes.draw([mark for mark in history.log.marks if is_human or mark.kind != "sleep_onset"], view)
        self.dark.draw(history.dark_spans_s(view.from_s, view.to_s), view)
        self.flagged.draw([span[:2] for span in history.log.flagged.between(view.from_s, view.to_s)], view)
        self.ours.show_flagged_key(bool(history.log.flagged))
        self.markers.draw(history.log.markers, view)
        self.firings.draw(history.log.firings, view)
        if self._scoring:
            self.theirs.draw(self._scoring.series, view)
        if self.trial:
            self.tried.draw(self._trial_stages, view)
        self._spectrogram.draw(history.spectra, view)
        for measure in self.measures:
            measure.draw(history, self.trial.cutoffs if self.trial else history.cutoffs, self.present_cutoffs, view)
        if history.has_muscle_tone:
            self.muscle.draw(history, history.cutoffs, history.cutoffs_at(math.inf), view)
        self._arrange()

    def _follow_the_end(self) -> None:
        profile = self._history.profile
        to_s = max(self.now_s, self._history.end_s)
        from_s = 0.0
        if self.live:
            from_s = max(0.0, to_s - _FOLLOWED_S[profile.species])
            to_s += 0.02 * (to_s - from_s)
        self._set_span(from_s, max(_LEAST_EPOCHS * profile.epoch_s, to_s))

    def _set_span(self, from_s: float, to_s: float) -> None:
        for part in self._parts:
            part.plot.setXRange(from_s, to_s, padding=0)

    def _arrange(self) -> None:
        """Shows the plots that have something to show."""
        wanted = {
            self.firings: bool(self.firings.rules),
            self.markers: bool(self._history.log.markers),
            self.theirs: bool(self._scoring),
            self.tried: bool(self.trial),
            self.muscle: self._history.has_muscle_tone,
        }
        shown = [part for part in self._parts if wanted.get(part, True)]
        is_dragging = any(measure.is_dragged for measure in self.measures)
        if shown == self.shown or is_dragging:
            return
        self.shown = shown
        self.ci.clear()
        for row in range(len(self._parts)):
            self.ci.layout.setRowSpacing(row, 6 if row < len(shown) - 1 else 0)
            self.ci.layout.setRowStretchFactor(row, shown[row].height_weight if row < len(shown) else 0)
        for row, part in enumerate(shown):
            part.plot.setPreferredHeight(1)
            self.ci.addItem(part.plot, row, 0)

    def _clicked(self, event: Any) -> None:
        time_s = self.ours.plot.vb.mapSceneToView(event.scenePos()).x()
        if event.button() == Qt.MouseButton.LeftButton and time_s >= self.span_s[0]:
            extend = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.epoch_clicked.emit(int(time_s // self._history.profile.epoch_s), extend)
            if event.double():
                self.epoch_double_clicked.emit()


def _tint(region: Any, colour: str) -> None:
    fill = QColor(colour)
    fill.setAlpha(60)
    region.setBrush(fill)
    region.setHoverBrush(fill)
    for line in region.lines:
        line.setPen(pg.mkPen(colour))
