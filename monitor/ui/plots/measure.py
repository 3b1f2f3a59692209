"""One measure over time, with its cut-offs: as they were learned, and as lines that can be dragged."""

import bisect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from monitor.sleep.epochs import MUSCLE_TONE, Cutoff
from monitor.sleep.stages import Stage
from monitor.ui.models.history import History
from monitor.ui.plots.axes import View, colour_axes, plain_plot, round_ticks
from monitor.ui.widgets.theme import Theme

_MOST_STEPS = 150
Placed = Sequence[tuple[float, Sequence[Cutoff]]]  # Sets of cut-offs, each with the time from which it held.


class MeasurePlot:
    def __init__(self, name: str, moved: Callable[[int, float, bool], None] | None, **options: Any) -> None:
        """`moved` gets a dragged cut-off's index among the present ones, its place, and whether it was dropped."""
        self.height_weight = 13 if "clock" in options else 9
        self.plot = plain_plot("", **options)
        self.name = name
        self.lines: dict[int, Any] = {}
        self._moved = moved
        self._curve = pg.PlotCurveItem()
        self._past = {stage: pg.PlotCurveItem() for stage in (Stage.NREM, Stage.REM, Stage.SLEEP)}
        for item in (self._curve, *self._past.values()):
            self.plot.addItem(item)
        self._shown: dict[int, Cutoff] = {}
        self._line_stages: dict[int, Stage] = {}
        self._title = ""
        self._labelled: tuple[str, list[tuple[str, str]]] = ("", [])
        self._range = (0.0, 0.0)
        self._height = 0.0

    @property
    def is_dragged(self) -> bool:
        return any(line.moving for line in self.lines.values())

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._line_stages = {-1: Stage.WAKE}  # Unlike any real set, so the lines are made again.
        self._curve.setPen(pg.mkPen(theme.text))
        for stage, curve in self._past.items():
            curve.setPen(pg.mkPen(theme.stages[stage]))
        colour_axes(self.plot, theme)

    def draw(self, history: History, past: Placed, present: Sequence[Cutoff], view: View) -> None:
        edges_s, means = history.readings.means(*view)
        values = means[:, history.measure_names.index(self.name)]
        self._curve.setData(np.minimum(edges_s[1:], history.end_s), values, connect="finite")
        if self.is_dragged:
            return
        self._title = history.profile.title_of(self.name)
        self._draw_past(past, view, history.end_s)
        self._place_lines(present)
        known = values[np.isfinite(values)]
        spread = [cutoff.value for cutoff in self._shown.values()]
        if len(known):
            spread += np.percentile(known, [0.5, 99.5]).tolist()
        self._scale(min(spread, default=0.9), max(spread, default=1.0))

    def _is_drawn(self, cutoff: Cutoff) -> bool:
        """Those between REM and NREM would crowd the plot. The explanation of an epoch shows them."""
        if self.name == MUSCLE_TONE and cutoff.stage is Stage.REM and not cutoff.veto:
            return False
        return cutoff.measure == self.name and cutoff.against in (None, Stage.WAKE)

    def _draw_past(self, past: Placed, view: View, end_s: float) -> None:
        first = max(0, bisect.bisect(past, view.from_s, key=lambda placed: placed[0]) - 1)
        end = bisect.bisect(past, view.to_s, key=lambda placed: placed[0])
        steps = past[first : end : 1 + (end - first) // _MOST_STEPS] if len(past) > 1 else []
        edges_s = [*(from_s for from_s, _ in steps), end_s]
        values = {stage: np.full(len(steps), np.nan) for stage in self._past}
        for step, (_, cutoffs) in enumerate(steps):
            for cutoff in cutoffs:
                if self._is_drawn(cutoff) and not cutoff.veto:
                    values[cutoff.stage][step] = cutoff.value
        for stage, curve in self._past.items():
            curve.setData(np.repeat(edges_s, 2)[1:-1], np.repeat(values[stage], 2), connect="finite")

    def _place_lines(self, present: Sequence[Cutoff]) -> None:
        self._shown = {index: cutoff for index, cutoff in enumerate(present) if self._is_drawn(cutoff)}
        stages = {index: cutoff.stage for index, cutoff in self._shown.items()}
        if stages != self._line_stages:
            for line in self.lines.values():
                self.plot.removeItem(line)
            self._line_stages = stages
            self.lines = {index: self._line(index) for index in self._shown}
        for index, cutoff in self._shown.items():
            self.lines[index].setValue(cutoff.value)
        self._label_lines()

    def _scale(self, low: float, high: float) -> None:
        margin = max(0.0, 0.02 * (abs(high) or 1) - (high - low)) / 2
        low -= margin
        high += margin
        slack = 0.08 * (self._range[1] - self._range[0])  # A scale that always twitches is hard to read.
        height = self.plot.vb.height()
        if max(abs(low - self._range[0]), abs(high - self._range[1])) > slack or height != self._height:
            self._range = (low, high)
            self._height = height
            round_ticks(self.plot, low, high)

    def _label_lines(self) -> None:
        """Beside the plot, where the words hide no data."""
        notes = []
        for index, line in self.lines.items():
            cutoff = self._shown[index]
            sign = "<" if cutoff.side == "below" else ">"
            only = " only" if cutoff.veto else ""
            notes.append((f"{cutoff.stage}{only} {sign} {line.value():.3f}", self._theme.stages[cutoff.stage]))
        if (self._title, notes) != self._labelled:
            self._labelled = (self._title, notes)
            self.plot.getAxis("left").set_title(self._title, notes)

    def _line(self, index: int) -> Any:
        colour = self._theme.stages[self._shown[index].stage]
        pen = pg.mkPen(colour, style=Qt.PenStyle.DashLine)
        line = pg.InfiniteLine(angle=0, movable=bool(self._moved), pen=pen, hoverPen=pg.mkPen(colour, width=3))
        if moved := self._moved:
            line.setCursor(Qt.CursorShape.SizeVerCursor)
            line.sigDragged.connect(lambda: self._label_lines())
            line.sigDragged.connect(lambda: moved(index, line.value(), False))
            line.sigPositionChangeFinished.connect(lambda: moved(index, line.value(), True))
        self.plot.addItem(line)
        return line
