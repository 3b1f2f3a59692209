"""What all plots share: their axes, their colours and the clock."""

import html
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pyqtgraph as pg

from devices.clock import Clock
from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.zeitgeber import LightSchedule
from monitor.ui.models.lights import zt_tick_text
from monitor.ui.widgets.theme import Theme

_TICKS_WIDTH = 44
_TICK_PIXELS = 85
pg.setConfigOptions(imageAxisOrder="row-major")


class View(NamedTuple):
    """The span of time on show, and about how many pixels it has."""

    from_s: float
    to_s: float
    pixels: int


class ClockAxis(pg.AxisItem):  # type: ignore[misc]
    """Positions are seconds from the first sample. Ticks fall on round times of day."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self.clock = Clock.starting(None)
        self.schedule: LightSchedule | None = None

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        step_s = round_step_s((high - low) * _TICK_PIXELS * (1.7 if self.schedule else 1) / max(size, 1))
        return [(step_s, round_times_s(self.clock, low, high, step_s))]

    def tickStrings(self, values: list[float], _scale: float, spacing: float) -> list[str]:
        texts = [time_text(self.clock, value, spacing) for value in values]
        if not (self.schedule and self.clock.known):
            return texts
        zts = [zt_tick_text(self.schedule, self.clock.utc_s(value)) for value in values]
        return [f"{text} · {zt}" for text, zt in zip(texts, zts, strict=True)]


class TitledAxis(pg.AxisItem):  # type: ignore[misc]
    """Its title lies level beside the ticks. Upright, it would be longer than a low plot is high."""

    def __init__(self, title_width: int) -> None:
        super().__init__("left")
        self.label.setRotation(0)
        self.label.setTextWidth(title_width + 8)
        self.setWidth(title_width + _TICKS_WIDTH)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTextLevel=0, maxTickLevel=0)

    def set_title(self, title: str, notes: Sequence[tuple[str, str]] = ()) -> None:
        """Each note has a text and a colour."""
        lines = (
            f'<br><span style="color: {colour}; font-size: 11px">{html.escape(text)}</span>' for text, colour in notes
        )
        self.setLabel(html.escape(title) + "".join(lines))
        self.resizeEvent()

    def set_legend(self, entries: Sequence[tuple[str, str]]) -> None:
        """One line of words, each in its colour."""
        self.setLabel(" ".join(f'<span style="color: {colour}">{html.escape(text)}</span>' for text, colour in entries))
        self.resizeEvent()

    def resizeEvent(self, _event: object = None) -> None:
        if self.label is not None:
            self.label.setPos(-4, (self.size().height() - self.label.boundingRect().height()) / 2)
        self.picture = None


def plain_plot(title: str, title_width: int = 108, clock: ClockAxis | None = None) -> Any:
    left = TitledAxis(title_width)
    plot = pg.PlotItem(enableMenu=False, axisItems={"left": left, **({"bottom": clock} if clock else {})})
    plot.hideButtons()
    plot.disableAutoRange()
    plot.setMouseEnabled(False, False)
    left.set_title(title)
    return plot


def colour_axes(plot: Any, theme: Theme) -> None:
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(theme.line)
        plot.getAxis(side).setTextPen(theme.faint)


def round_ticks(plot: Any, low: float, high: float) -> None:
    """A few ticks. pyqtgraph's own choice can leave a low plot with none."""
    wanted = (high - low) / max(2, min(4, plot.vb.height() / 18))
    power = 10 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 3, 5, 10) if power * factor >= wanted)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    plot.getAxis("left").setTicks([[(value, f"{value:.6g}") for value in values]])
    plot.setYRange(low, high, padding=0.08)
