"""Each trigger rule's firings, in a row under the hypnogram."""

import bisect
from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg

from monitor.ui.models.event_log import Firing
from monitor.ui.plots.axes import View, colour_axes, plain_plot
from monitor.ui.widgets.theme import Theme

_LONGEST_NAME = 6
_CROSS_PIXELS = 4


def firing_colours(theme: Theme) -> dict[str, str]:
    return {"fired": theme.caution, "sham": theme.faint, "failed": theme.danger}


class FiringsPlot:
    """A firing is a box as long as it was on, a sham is a low box, and a failure is a cross."""

    def __init__(self) -> None:
        self.plot = plain_plot("")
        self.rules: list[str] = []
        self.curves = {kind: pg.PlotCurveItem() for kind in ("fired", "sham", "failed")}
        for curve in self.curves.values():
            self.plot.addItem(curve)

    @property
    def height_weight(self) -> int:
        return 2 + 2 * len(self.rules)

    def set_theme(self, theme: Theme) -> None:
        colours = firing_colours(theme)
        for kind, curve in self.curves.items():
            curve.setPen(pg.mkPen(colours[kind]))
        colour_axes(self.plot, theme)
        self.plot.getAxis("left").set_legend(
            [("fired", colours["fired"]), ("sham", colours["sham"]), ("×", colours["failed"])]
        )

    def draw(self, firings: Mapping[str, Sequence[Firing]], view: View) -> None:
        if list(firings) != self.rules:
            self.rules = list(firings)
            self.plot.setYRange(0, len(self.rules), padding=0)
            ticks = [(row + 0.5, name[:_LONGEST_NAME]) for row, name in enumerate(self.rules)]
            self.plot.getAxis("left").setTicks([ticks])
        pixel_s = (view.to_s - view.from_s) / view.pixels
        points: dict[str, list[tuple[float, float]]] = {kind: [] for kind in self.curves}
        for row, own in enumerate(firings.values()):
            for firing in in_view(own, view):
                points[firing.kind] += [(x, row + y) for x, y in _outline(firing, pixel_s)]
        for kind, curve in self.curves.items():
            xs, ys = np.array(points[kind]).reshape(-1, 2).T
            curve.setData(xs, ys, connect="finite")


def in_view(firings: Sequence[Firing], view: View) -> list[Firing]:
    """At most one of each kind for each pixel."""
    first = max(0, bisect.bisect(firings, view.from_s, key=lambda firing: firing.from_s) - 1)
    end = bisect.bisect(firings, view.to_s, key=lambda firing: firing.from_s)
    pixel_s = (view.to_s - view.from_s) / view.pixels
    return list({(firing.kind, firing.from_s // pixel_s): firing for firing in firings[first:end]}.values())


def _outline(firing: Firing, pixel_s: float) -> list[tuple[float, float]]:
    """NaN lifts the pen."""
    at_s = firing.from_s
    lift = (at_s, np.nan)
    if firing.kind == "failed":
        arm_s = _CROSS_PIXELS * pixel_s
        return [(at_s - arm_s, 0.2), (at_s + arm_s, 0.8), lift, (at_s - arm_s, 0.8), (at_s + arm_s, 0.2), lift]
    top = 0.9 if firing.kind == "fired" else 0.45
    to_s = max(firing.to_s, at_s + pixel_s)
    return [(at_s, 0.1), (at_s, top), (to_s, top), (to_s, 0.1), (at_s, 0.1), lift]
