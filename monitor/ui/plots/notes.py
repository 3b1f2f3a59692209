"""Notes and lights above a hypnogram, and markers in a row of their own."""

import bisect
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg

from monitor.sleep.epochs import Event
from monitor.ui.models.event_log import SpanList
from monitor.ui.plots.axes import View, colour_axes, plain_plot
from monitor.ui.widgets.theme import Theme

_MOST_MARKS = 300
_MOST_LABELS = 10
_LONGEST = 28
_HEIGHT = -0.4
_PIXELS_PER_CHARACTER = 7


class NotesLayer:
    def __init__(self, plot: Any, colour: Callable[[Theme], str]) -> None:
        self.texts: list[str] = []  # Those that are written out.
        self._colour = colour
        self._marks = pg.PlotCurveItem(connect="pairs")
        self._labels = [pg.TextItem(anchor=(0, 0.5)) for _ in range(_MOST_LABELS)]
        for item in (self._marks, *self._labels):
            plot.addItem(item)

    def set_theme(self, theme: Theme) -> None:
        self._marks.setPen(pg.mkPen(self._colour(theme), width=2))
        for text in self._labels:
            text.setColor(self._colour(theme))

    def draw(self, marks: list[Event], view: tuple[float, float, int]) -> None:
        from_s, to_s, pixels = view
        first, end = (bisect.bisect(marks, edge_s, key=lambda mark: mark.time_s) for edge_s in (from_s - 1e-6, to_s))
        shown = marks[first : end : 1 + (end - first) // _MOST_MARKS]
        times_s = np.repeat([mark.time_s for mark in shown], 2)  # Each mark is a line, from its top to its foot.
        self._marks.setData(times_s, [2 * _HEIGHT, 0] * len(shown), connect="pairs")
        character_s = (to_s - from_s) / pixels * _PIXELS_PER_CHARACTER
        free = list(self._labels)
        self.texts = []
        for mark, next_s in zip(shown, [*(mark.time_s for mark in shown[1:]), to_s], strict=False):
            words = "Sleep onset" if mark.kind == "sleep_onset" else " ".join(mark.text.split())
            room = min(_LONGEST, int((next_s - mark.time_s) / character_s) - 1)
            if free and room >= min(5, len(words)):
                text = free.pop()
                text.setPlainText(words if len(words) <= room else f"{words[: room - 1]}…")
                self.texts.append(text.toPlainText())
                text.setPos(mark.time_s, _HEIGHT)
                text.show()
        for text in free:
            text.hide()


class MarkersPlot:
    """A row for the markers of other programs."""

    height_weight = 3

    def __init__(self) -> None:
        self.plot = plain_plot("Markers")
        self.plot.setYRange(2 * _HEIGHT, 0, padding=0)
        self.plot.getAxis("left").setTicks([[]])
        self.layer = NotesLayer(self.plot, lambda theme: theme.event)

    def set_theme(self, theme: Theme) -> None:
        self.layer.set_theme(theme)
        colour_axes(self.plot, theme)

    def draw(self, markers: SpanList, view: View) -> None:
        shown = markers.between(view.from_s, view.to_s, _MOST_MARKS)
        self.layer.draw([Event(marker.from_s, marker.kind, marker.text) for marker in shown], view)
