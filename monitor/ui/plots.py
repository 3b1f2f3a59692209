"""What all plots share: their axes, their colours and the clock."""

import html
import math
from datetime import datetime
from typing import Any

import pyqtgraph as pg

from monitor.staging.durations import round_step_s, since_midnight_s, time_text
from monitor.ui.theme import Theme

AXIS_WIDTH = 66
_TICK_PIXELS = 85
pg.setConfigOptions(imageAxisOrder="row-major")


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """Positions are seconds from the first sample. Ticks fall on round times of day."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.start: datetime | None = None

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        step_s, zero_s = (round_step_s((high - low) * _TICK_PIXELS / max(size, 1)), since_midnight_s(self.start))
        steps = range(math.ceil((low + zero_s) / step_s), math.floor((high + zero_s) / step_s) + 1)
        return [(step_s, [step * step_s - zero_s for step in steps])]

    def tickStrings(self, values: list[float], _scale: float, spacing: float) -> list[str]:
        return [time_text(self.start, value + 0.01, spacing) for value in values]


def plain_plot(title: str, **options: Any) -> Any:
    plot = pg.PlotItem(enableMenu=False, **options)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.setMouseEnabled(False, False)
    plot.getAxis("left").setWidth(AXIS_WIDTH)
    plot.getAxis("left").enableAutoSIPrefix(False)
    plot.getAxis("left").setStyle(maxTextLevel=0, maxTickLevel=0)
    set_title(plot, title)
    return plot


def set_title(plot: Any, title: str) -> None:
    plot.getAxis("left").setLabel(html.escape(title))  # pyqtgraph reads labels as HTML.


def colour_axes(plot: Any, theme: Theme) -> None:
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(theme.line)
        plot.getAxis(side).setTextPen(theme.faint)


def round_ticks(plot: Any, low: float, high: float) -> None:
    """Two or three ticks. pyqtgraph's own choice can leave a low plot with one, or with none."""
    wanted = (high - low) / 4
    power = 10 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 3, 5, 10) if power * factor >= wanted)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    plot.getAxis("left").setTicks([[(value, f"{value:.6g}") for value in values]])
    plot.setYRange(low, high, padding=0.08)
