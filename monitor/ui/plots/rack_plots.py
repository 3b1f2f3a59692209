"""The pictures of a rack: each subject's hypnogram and raw trace, and the time axis above them."""

from collections.abc import Sequence

from PyQt6.QtCore import QLineF, QPoint, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from devices.clock import Clock
from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.zeitgeber import LightSchedule
from monitor.ui.models.lanes import Lane
from monitor.ui.models.lights import dark_spans_utc_s, zt_tick_text
from monitor.ui.models.rack import TRACE_S, RackSubject
from monitor.ui.plots.axes import View
from monitor.ui.plots.firings import in_view
from monitor.ui.plots.hypnogram import hypnogram_image, rows_for
from monitor.ui.plots.strips import Strip
from monitor.ui.plots.traces import paint_curve, size_text, trace_colour
from monitor.ui.widgets.theme import current_theme

SpanUtc = tuple[float, float]
_UNIX_TIME = Clock.through([(0.0, 0.0)])
_PIXELS_PER_TICK = 58
_LINE = 13
_BAR = 5


class SubjectStrip(Strip):
    """A subject's hypnogram, dark phase and firings, on the clock's axis."""

    def __init__(self, subject: RackSubject, with_names: bool) -> None:
        super().__init__("", [], 36 if with_names else 0)
        self._subject = subject
        self._with_names = with_names
        self._drawn: object = None

    def show_span(self, span_utc_s: SpanUtc | None) -> None:
        recent = self._subject.recent
        wanted = (span_utc_s, self._subject.changes, self.pixels_wide, current_theme())
        if recent is None or span_utc_s is None or wanted == self._drawn or not self.isVisible():
            return
        self._drawn = wanted
        rows = rows_for(recent.profile.stages)
        self.row_names = rows if self._with_names else []
        self.shaded_s = dark_spans_utc_s(recent.schedule, *span_utc_s)
        columns = recent.columns(span_utc_s, self.pixels_wide)
        if columns is None:
            return self.clear(span_utc_s)
        if self._subject.status.triggers:
            utc_s = recent.clock.utc_s
            view = View(recent.clock.time_s(span_utc_s[0]), recent.clock.time_s(span_utc_s[1]), self.pixels_wide)
            shown = (firing for own in recent.log.firings.values() for firing in in_view(own, view))
            self.firings = [each._replace(from_s=utc_s(each.from_s), to_s=utc_s(each.to_s)) for each in shown]
        pixels = hypnogram_image(columns.shares, rows, current_theme(), provisional=columns.provisional)
        self.draw(pixels, columns.covers_utc_s, span_utc_s)


class ShortTrace(QWidget):
    """The last few seconds of raw signal."""

    def __init__(self, width: int, with_names: bool) -> None:
        """Without names, it shows the EEG alone."""
        super().__init__()
        self.lanes: Sequence[Lane] = ()
        self._with_names = with_names
        self.setFixedWidth(width)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("Raw signal")
        self.setToolTip(f"The last {TRACE_S:g} s of raw signal")

    def draw(self, lanes: Sequence[Lane]) -> None:
        self.lanes = [lane for lane in lanes if lane.type == "eeg" or (lane.type == "emg" and self._with_names)]
        self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        theme = current_theme()
        painter = QPainter(self)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        left = 58 if self._with_names else 0
        top = 0.0
        for lane in self.lanes:
            height = self.height() * lane.height / sum(each.height for each in self.lanes)
            if self._with_names:
                name = painter.fontMetrics().elidedText(lane.channel, Qt.TextElideMode.ElideMiddle, left)
                painter.setPen(QColor(theme.faint))
                text = f"{name}\n±{size_text(lane.range / 2, lane.unit)}"
                text = text if height >= 2 * _LINE else name
                painter.drawText(QRectF(0, top, left, height), Qt.AlignmentFlag.AlignVCenter, text)
            if len(lane.times_s):
                xs = self.width() - (lane.times_s[-1] - lane.times_s) / TRACE_S * (self.width() - left)
                ys = top + height * (0.5 - lane.samples / lane.range).clip(-2, 3)
                painter.setPen(QPen(QColor(trace_colour(lane, theme)), 0))
                paint_curve(painter, xs, ys, round((self.width() - left) * self.devicePixelRatioF()))
            top += height


class RackAxis(QWidget):
    """Clock time, ZT and the light–dark bar, over each column of strips."""

    def __init__(self) -> None:
        super().__init__()
        self.span_utc_s: SpanUtc | None = None
        self.schedule: LightSchedule | None = None
        self._strips: Sequence[Strip] = ()
        self.setFixedHeight(2 * _LINE + _BAR + 2)
        self.setAccessibleName("Time axis")

    def draw(self, span_utc_s: SpanUtc | None, schedule: LightSchedule | None, over: Sequence[Strip]) -> None:
        self.span_utc_s = span_utc_s
        self.schedule = schedule
        self._strips = over
        self.update()

    def ticks(self, pixels: int) -> list[tuple[float, str]]:
        if self.span_utc_s is None:
            return []
        from_s, to_s = self.span_utc_s
        step_s = round_step_s(max(60, (to_s - from_s) * _PIXELS_PER_TICK / pixels))
        ticks = []
        for utc_s in round_times_s(_UNIX_TIME, from_s, to_s, step_s):
            zt = f"\n{zt_tick_text(self.schedule, utc_s)}" if self.schedule else ""
            ticks.append((utc_s, time_text(_UNIX_TIME, utc_s, 60) + zt))
        return ticks

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        painter = QPainter(self)
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        for strip in self._strips if self.span_utc_s else ():
            right = self.mapFromGlobal(strip.mapToGlobal(QPoint(strip.width(), 0))).x()
            self._paint(painter, right - strip.pixels_wide, strip.pixels_wide)

    def _paint(self, painter: QPainter, left: int, pixels: int) -> None:
        assert self.span_utc_s is not None
        theme = current_theme()
        from_s, to_s = self.span_utc_s

        def x_of(utc_s: float) -> float:
            return left + (utc_s - from_s) / (to_s - from_s) * pixels

        bar = QRectF(left, self.height() - _BAR - 1, pixels, _BAR)
        if self.schedule:
            painter.fillRect(bar, QColor("#f4efd8"))
            for dark_from_s, dark_to_s in dark_spans_utc_s(self.schedule, from_s, to_s):
                dark = QRectF(x_of(dark_from_s), bar.top(), x_of(dark_to_s) - x_of(dark_from_s), _BAR)
                painter.fillRect(dark, QColor("black"))
        painter.setPen(QColor(theme.faint))
        painter.drawRect(bar if self.schedule else bar.adjusted(0, _BAR, 0, 0))
        at_the_foot = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
        for utc_s, text in self.ticks(pixels):
            painter.drawLine(QLineF(x_of(utc_s), bar.top() - 1, x_of(utc_s), bar.bottom()))
            painter.drawText(QRectF(x_of(utc_s) - 40, -2, 80, bar.top() + 1), at_the_foot, text)
