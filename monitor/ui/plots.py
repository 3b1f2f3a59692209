"""What all plots share: their axes, their colours and the clock."""

import html
import math
from datetime import datetime, timedelta
from typing import Any

import pyqtgraph as pg

from monitor.staging.durations import clock_text
from monitor.ui.theme import Theme

AXIS_WIDTH = 66
_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800)
_TICK_PIXELS = 85
pg.setConfigOptions(imageAxisOrder="row-major")


def time_text(start: datetime | None, time_s: float, seconds: bool = True) -> str:
    """By the local clock, or from the first sample where a file has no start time."""
    if start is None:
        return clock_text(max(0, time_s))
    return f"{(start + timedelta(seconds=time_s)).astimezone():{'%H:%M:%S' if seconds else '%H:%M'}}"


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """Positions are seconds from the first sample. Ticks fall on round times of day."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.start: datetime | None = None

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        wanted_s = (high - low) * _TICK_PIXELS / max(size, 1)
        step_s = next((step for step in _STEPS_S if step >= wanted_s), max(_STEPS_S[-1], wanted_s))
        zero_s = 0.0
        if self.start:
            local = self.start.astimezone()
            zero_s = (local - local.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        steps = range(math.ceil((low + zero_s) / step_s), math.floor((high + zero_s) / step_s) + 1)
        return [(step_s, [step * step_s - zero_s for step in steps])]

    def tickStrings(self, values: list[float], _scale: float, spacing: float) -> list[str]:
        if self.start and spacing >= _STEPS_S[-5]:
            return [f"{(self.start + timedelta(seconds=value + 0.01)).astimezone():%a %H:%M}" for value in values]
        return [time_text(self.start, value + 0.01, spacing < 60) for value in values]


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
    wanted = (high - low) / 3.2
    power = 10 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= wanted)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    plot.getAxis("left").setTicks([[(value, f"{value:.6g}") for value in values]])
    plot.setYRange(low, high, padding=0.08)
