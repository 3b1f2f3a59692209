"""Spans of time, shaded behind a plot: the dark phase, and segments flagged as artefact."""

from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt6.QtGui import QColor

from monitor.ui.plots.axes import View

_BEHIND = -10


class Shading:
    def __init__(self, plot: Any, low: float, high: float) -> None:
        """It reaches from `low` to `high` on the plot's own vertical axis."""
        self.spans_s: list[tuple[float, float]] = []
        self._bars = pg.BarGraphItem(x0=[], x1=[], y0=low, y1=high, pen=pg.mkPen(None))
        self._bars.setZValue(_BEHIND)
        self._bars.hide()
        plot.addItem(self._bars)

    def set_colour(self, colour: QColor) -> None:
        self._bars.setOpts(brush=colour)

    def draw(self, spans_s: Sequence[tuple[float, float]], view: View) -> None:
        """In order of time. Those that are less than a pixel apart are joined, and none is thinner than a pixel."""
        pixel_s = (view.to_s - view.from_s) / view.pixels
        self.spans_s = []
        for from_s, to_s in spans_s:
            if self.spans_s and from_s <= self.spans_s[-1][1]:
                self.spans_s[-1] = (self.spans_s[-1][0], max(to_s, self.spans_s[-1][1]))
            else:
                self.spans_s.append((from_s, max(to_s, from_s + pixel_s)))
        self._bars.setVisible(bool(self.spans_s))
        if self.spans_s:
            self._bars.setOpts(x0=[span[0] for span in self.spans_s], x1=[span[1] for span in self.spans_s])
