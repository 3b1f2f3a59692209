"""The signal: a lane for each trace, with a scale bar, and the epochs and marks where there are any.

It is painted by hand, because it must keep up with a key that is held down.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QFont, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.measures.compiled import Floats
from monitor.sleep.stages import Stage
from monitor.ui.models.event_log import MarkedSpan, SpanList
from monitor.ui.models.gains import round_size_below
from monitor.ui.models.lanes import MICROVOLTS, SLOW_WAVE_UV, Lane
from monitor.ui.widgets.theme import Theme, current_theme

_TICKS_HEIGHT = 17
_LINE = 17
_SMALL_LINE = 12
_LEAST_DRAG_PIXELS = 5
_LEAST_PIXELS_PER_SECOND = 6
_LONGEST_MARK = 40
_WHEEL_STEP = 120
_LEFT_MIDDLE = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_CUT_MIDDLE = Qt.TextElideMode.ElideMiddle


class EpochBox(NamedTuple):
    """The heading over one epoch."""

    from_s: float
    to_s: float
    stage: Stage
    text: str
    second_line: str
    selected: bool
    reviewed: bool


class Traces(QWidget):
    clicked = pyqtSignal(float, bool, arguments=["time_s", "extend"])
    dragged = pyqtSignal(float, float, arguments=["from_s", "to_s"])
    name_clicked = pyqtSignal(int, arguments=["place"])
    wheeled = pyqtSignal(int, bool, arguments=["place", "up"])

    def __init__(self, left_pixels: int = 100) -> None:
        """`left_pixels` is the room for the names and the scale bars."""
        super().__init__()
        self.lanes: Sequence[Lane] = ()
        self.span_s = (0.0, 1.0)
        self.epochs: Sequence[EpochBox] = ()
        self.marks: Sequence[MarkedSpan] = ()
        self.dragged_s: tuple[float, float] | None = None
        self.picked: int | None = None  # The place in the montage of the trace that the gain keys act on.
        self.overlay: Callable[[QPainter, Traces, QRectF], None] | None = None  # Painted last, over the lanes.
        self._left = left_pixels
        self._ticks: Sequence[tuple[float, str]] = ()
        self._pressed_x: float | None = None
        self._is_dragging = False
        self._wheel_turn = 0
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumHeight(80)
        self.setAccessibleName("Signal")

    def draw_latest(self, lanes: Sequence[Lane], seconds: float, markers: SpanList | None = None) -> None:
        """The last sample is at the right edge."""
        end_s = float(lanes[0].times_s[-1]) if lanes and len(lanes[0].times_s) else 0.0
        ticks = [(end_s - ago_s, f"−{ago_s} s") for ago_s in range(2, int(seconds), 2)]
        marks = markers.between(end_s - seconds, end_s) if markers and lanes else ()
        self.draw(lanes, (end_s - seconds, end_s), ticks, marks=marks)

    def draw(
        self,
        lanes: Sequence[Lane],
        span_s: tuple[float, float],
        ticks: Sequence[tuple[float, str]],
        epochs: Sequence[EpochBox] = (),
        marks: Sequence[MarkedSpan] = (),
    ) -> None:
        self.lanes = lanes
        self.span_s = span_s
        self.epochs = epochs
        self.marks = marks
        self._ticks = ticks
        self.update()

    def x_of(self, time_s: float) -> float:
        return self._left + (time_s - self.span_s[0]) / (self.span_s[1] - self.span_s[0]) * (self.width() - self._left)

    def lane_boxes(self) -> list[QRectF]:
        area = self._area()
        edges = np.cumsum([0.0, *(lane.height for lane in self.lanes)])
        edges = area.top() + edges * area.height() / (edges[-1] or 1)
        return [QRectF(area.left(), edges[i], area.width(), edges[i + 1] - edges[i]) for i in range(len(self.lanes))]

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        assert event is not None
        self._is_dragging = False
        self._pressed_x = event.position().x() if event.position().x() > self._left else None
        if self._pressed_x is None and (lane := self._lane_at(event.position().y())):
            self.name_clicked.emit(lane.place)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event and self._pressed_x is not None:
            self._is_dragging |= abs(event.position().x() - self._pressed_x) >= _LEAST_DRAG_PIXELS
            if self._is_dragging:
                self.dragged.emit(*sorted((self._time_at(self._pressed_x), self._time_at(event.position().x()))))

    def mouseReleaseEvent(self, event: QMouseEvent | None) -> None:
        if event and self._pressed_x is not None and not self._is_dragging:
            extend = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.clicked.emit(self._time_at(self._pressed_x), extend)
        self._pressed_x = None

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        assert event is not None
        self._wheel_turn += event.angleDelta().y()  # A touchpad sends many small turns.
        if abs(self._wheel_turn) >= _WHEEL_STEP:
            if lane := self._lane_at(event.position().y()):
                self.wheeled.emit(lane.place, self._wheel_turn > 0)
            self._wheel_turn = 0

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        theme = current_theme()
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(theme.panel))
        area = self._area()
        for epoch in self.epochs:
            self._paint_epoch(painter, epoch, area, theme)
        self._paint_ticks(painter, area, theme)
        self._paint_marks(painter, area, theme)
        for lane, box in zip(self.lanes, self.lane_boxes(), strict=True):
            self._paint_name(painter, lane, box, theme)
            self._paint_lane(painter, lane, box, area, theme)
        if self.overlay and self.lanes:
            self.overlay(painter, self, area)

    def _area(self) -> QRectF:
        heading_lines = 2 if any(epoch.second_line for epoch in self.epochs) else 1
        top = _LINE * heading_lines + 8 if self.epochs else 0
        return QRectF(self._left, top, self.width() - self._left, self.height() - top - _TICKS_HEIGHT)

    def _time_at(self, x: float) -> float:
        share = min(1.0, max(0.0, (x - self._left) / (self.width() - self._left)))
        return self.span_s[0] + share * (self.span_s[1] - self.span_s[0])

    def _lane_at(self, y: float) -> Lane | None:
        boxes = zip(self.lanes, self.lane_boxes(), strict=True)
        return next((lane for lane, box in boxes if box.top() <= y < box.bottom()), None)

    def _box(self, from_s: float, to_s: float, area: QRectF) -> QRectF:
        return QRectF(QPointF(self.x_of(from_s), area.top()), QPointF(self.x_of(to_s), area.bottom())) & area

    def _paint_epoch(self, painter: QPainter, epoch: EpochBox, area: QRectF, theme: Theme) -> None:
        box = self._box(epoch.from_s, epoch.to_s, area)
        box.setTop(0)
        colour = theme.stages[epoch.stage]
        painter.fillRect(QRectF(box.left() + 1, 0, box.width() - 1, 4), QColor(colour))
        if epoch.reviewed:
            painter.fillRect(QRectF(box.left() + 1, 4, box.width() - 1, _LINE + 1), _tint(colour, 110))
        if epoch.selected:
            painter.fillRect(box, _tint(colour, 26))
        painter.setPen(QColor(theme.faint))
        painter.drawLine(QLineF(box.topLeft(), box.bottomLeft()))
        painter.drawText(
            QRectF(box.left(), 5 + _LINE, box.width(), _LINE), Qt.AlignmentFlag.AlignCenter, epoch.second_line
        )
        painter.save()
        font = painter.font()
        font.setWeight(QFont.Weight.Bold if epoch.selected else QFont.Weight.Normal)
        painter.setFont(font)
        painter.setPen(QColor(theme.text))
        text = painter.fontMetrics().elidedText(epoch.text, Qt.TextElideMode.ElideRight, int(box.width()) - 4)
        painter.drawText(QRectF(box.left(), 5, box.width(), _LINE), Qt.AlignmentFlag.AlignCenter, text)
        painter.restore()

    def _paint_ticks(self, painter: QPainter, area: QRectF, theme: Theme) -> None:
        from_s, to_s = self.span_s
        if self.epochs and area.width() / (to_s - from_s) >= _LEAST_PIXELS_PER_SECOND:
            painter.setPen(_tint(theme.faint, 45))
            for second in range(math.ceil(from_s), math.ceil(to_s)):
                painter.drawLine(QLineF(self.x_of(second), area.top(), self.x_of(second), area.bottom()))
        painter.setPen(QColor(theme.faint))
        for time_s, text in self._ticks:
            x = self.x_of(time_s)
            painter.drawLine(QLineF(x, area.bottom() - 4, x, area.bottom() + 1))
            if x + painter.fontMetrics().horizontalAdvance(text) / 2 < self.width():
                painter.drawText(QRectF(x - 50, area.bottom(), 100, _TICKS_HEIGHT), Qt.AlignmentFlag.AlignCenter, text)

    def _paint_marks(self, painter: QPainter, area: QRectF, theme: Theme) -> None:
        """The scorer's own marks are named at the top, and the program's at the bottom."""
        shown = [(mark, theme.caution if mark.is_artefact else theme.event) for mark in self.marks]
        if self.dragged_s:
            length = f"{self.dragged_s[1] - self.dragged_s[0]:.1f} s"
            shown.append((MarkedSpan(*self.dragged_s, "", length, by_scorer=False), theme.accent))
        written: list[QRectF] = []
        for mark, colour in reversed(shown):
            box = self._box(mark.from_s, mark.to_s, area)
            painter.setPen(QColor(colour if mark.kind else theme.text))
            if mark.from_s == mark.to_s:
                box = QRectF(self.x_of(mark.from_s), area.top(), 0, area.height())
                painter.drawLine(QLineF(box.topLeft(), box.bottomLeft()))
            elif box.isEmpty():
                continue
            painter.fillRect(box, _tint(colour, 60 if mark.by_scorer or not mark.kind else 30))
            top = box.top() if mark.by_scorer else box.bottom() - _LINE
            text = " ".join(mark.text.split())[:_LONGEST_MARK]
            place = QRectF(box.left() + 3, top, painter.fontMetrics().horizontalAdvance(text) + 2, _LINE)
            if not any(place.intersects(other) for other in written):
                written.append(place)
                painter.drawText(place, _LEFT_MIDDLE, text)

    def _paint_lane(self, painter: QPainter, lane: Lane, box: QRectF, area: QRectF, theme: Theme) -> None:
        pixels_per_unit = box.height() / lane.range
        if lane.has_slow_wave_lines and lane.range >= SLOW_WAVE_UV:
            painter.setPen(QPen(_tint(theme.accent, 170), 0, Qt.PenStyle.DashLine))
            for side in (-0.5, 0.5):
                y = box.center().y() + side * SLOW_WAVE_UV * pixels_per_unit
                painter.drawLine(QLineF(box.left(), y, box.right(), y))
        from_s, to_s = self.span_s
        xs = box.left() + (lane.times_s - from_s) / (to_s - from_s) * box.width()
        # A large wave may run into the next lane, as on paper. Cut at the edge, it would look clipped.
        ys = (box.center().y() - lane.samples * pixels_per_unit).clip(-self.height(), 2 * self.height())
        painter.save()
        painter.setClipRect(box.adjusted(0, -box.height(), 0, box.height()) & area)
        painter.setPen(QPen(QColor(trace_colour(lane, theme)), 0))
        paint_curve(painter, xs, ys, round(box.width() * self.devicePixelRatioF()))
        painter.restore()

    def _paint_name(self, painter: QPainter, lane: Lane, box: QRectF, theme: Theme) -> None:
        if lane.place == self.picked:
            painter.fillRect(QRectF(0, box.top(), self._left - 1, box.height()), _tint(theme.accent, 70))
        size = round_size_below(lane.range * (0.35 if box.height() > 120 else 0.8), (1.0, 2.0, 5.0))
        if lane.has_slow_wave_lines and SLOW_WAVE_UV <= lane.range <= 10 * SLOW_WAVE_UV:
            size = SLOW_WAVE_UV
        scale = size_text(size, lane.unit) if len(lane.samples) else ""
        if scale:
            bar = size / lane.range * box.height()
            painter.fillRect(QRectF(self._left - 6, box.center().y() - bar / 2, 2, bar), QColor(theme.text))
        if lane.level:
            scale += f", at {lane.level:.3g}"
        room = int(box.height() // _SMALL_LINE) - 1  # For lines under the name.
        facts = [fact for fact in (scale, lane.remark) if fact]
        facts = [", ".join(facts)] if room == 1 else facts if room > 1 else []
        width = self._left - 10
        line = QRectF(2, box.center().y() - (len(facts) + 1) * _SMALL_LINE / 2 - 2, width, _SMALL_LINE + 3)
        painter.setPen(QColor(trace_colour(lane, theme)))
        painter.drawText(line, _LEFT_MIDDLE, painter.fontMetrics().elidedText(lane.channel, _CUT_MIDDLE, width))
        painter.save()
        small = painter.font()
        small.setPixelSize(10)
        painter.setFont(small)
        painter.setPen(QColor(theme.faint))
        for fact in facts:
            line.translate(0, _SMALL_LINE)
            painter.drawText(line, _LEFT_MIDDLE, painter.fontMetrics().elidedText(fact, _CUT_MIDDLE, width))
        painter.restore()


def trace_colour(lane: Lane, theme: Theme) -> str:
    return {"eeg": theme.text, "eog": theme.eye, "emg": theme.muscle}.get(lane.type, theme.faint)


def paint_curve(painter: QPainter, xs: Floats, ys: Floats, pixels: int) -> None:
    """Through the lowest and the highest sample of each pixel, so that no spike is lost."""
    run = len(ys) // max(1, pixels)
    if run >= 3:
        runs = ys[len(ys) % run :].reshape(-1, run)
        xs = np.repeat(xs[len(ys) % run :: run], 2)
        ys = np.column_stack((runs.min(axis=1), runs.max(axis=1))).ravel()
    if len(xs):
        painter.drawPath(pg.arrayToQPath(xs, ys, connect="finite"))


def _tint(colour: str, alpha: int) -> QColor:
    tint = QColor(colour)
    tint.setAlpha(alpha)
    return tint


def size_text(size: float, unit: str) -> str:
    if unit == MICROVOLTS and size >= 1000:
        return f"{size / 1000:g} mV"
    return f"{size:g} {unit or 'a.u.'}"
