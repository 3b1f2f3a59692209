"""One measure over time, with its cut-offs."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from monitor.recording.history import History
from monitor.staging.cutoff import CutoffRules
from monitor.ui.plots import colour_axes, plain_plot, round_ticks, set_title
from monitor.ui.theme import Theme


class MeasurePlot:
    def __init__(self, name: str, moved: Callable[[int, float], None], **options: Any) -> None:
        """`moved` gets a dragged rule's index, and where it was dropped."""
        self.plot, self.name, self._moved = plain_plot("", **options), name, moved
        self._curve = pg.PlotCurveItem()
        self.plot.addItem(self._curve)
        self.lines: dict[int, Any] = {}
        self._placed: dict[int, float] = {}
        self._shown, self._range = ("", ""), (0.0, 0.0)

    def set_theme(self, theme: Theme) -> None:
        self._theme, self._shown = theme, ("", "")
        self._curve.setPen(pg.mkPen(theme.text))
        colour_axes(self.plot, theme)

    def draw(self, history: History, rules: CutoffRules | None, view: tuple[float, float, int]) -> None:
        edges_s, means = history.readings.means(*view)
        values = means[:, list(history.profile.measures).index(self.name)]
        self._curve.setData(np.minimum(edges_s[1:], history.end_s), values, connect="finite")
        if any(line.moving for line in self.lines.values()):
            return
        self._place_lines(history, rules)
        known = values[np.isfinite(values)]
        spread = [*(np.percentile(known, [0.5, 99.5]) if len(known) else ()), *self._placed.values()]
        low, high = (min(spread), max(spread)) if spread else (0.9, 1.0)
        margin = max(0.0, 0.02 * (abs(high) or 1) - (high - low)) / 2
        low, high = low - margin, high + margin
        slack = 0.08 * (self._range[1] - self._range[0])  # A scale that always twitches is hard to read.
        if abs(low - self._range[0]) > slack or abs(high - self._range[1]) > slack:
            self._range = (low, high)
            round_ticks(self.plot, low, high)

    def _place_lines(self, history: History, rules: CutoffRules | None) -> None:
        own = {index: rule for index, rule in enumerate(rules.rule if rules else ()) if rule.measure == self.name}
        found = {index: history.levels(rules).threshold(rule, index) for index, rule in own.items() if rules}
        self._placed = {index: value for index, value in found.items() if value is not None}
        texts = {i: f"{own[i].stage} {'only ' * own[i].veto}{own[i].side} {{value:.3f}}" for i in self._placed}
        if self._shown != (self.name, str(texts)):
            self._shown = self.name, str(texts)
            set_title(self.plot, history.profile.title_of(self.name))
            for line in self.lines.values():
                self.plot.removeItem(line)
            self.lines = {
                index: self._line(index, texts[index], self._theme.stages[own[index].stage], 0.01 + 0.24 * place)
                for place, index in enumerate(self._placed)
            }
        for index, value in self._placed.items():
            self.lines[index].setValue(value)

    def _line(self, index: int, text: str, colour: str, position: float) -> Any:
        line = pg.InfiniteLine(
            angle=0,
            movable=True,
            pen=pg.mkPen(colour, style=Qt.PenStyle.DashLine),
            hoverPen=pg.mkPen(colour, width=3),
            label=text,
            labelOpts={
                "position": position,
                "color": colour,
                "fill": f"{self._theme.panel}c0",
                "anchors": [(0, 1), (0, 1)],
            },
        )
        line.setCursor(Qt.CursorShape.SizeVerCursor)
        line.sigPositionChangeFinished.connect(lambda: self._moved(index, line.value()))
        self.plot.addItem(line)
        return line
