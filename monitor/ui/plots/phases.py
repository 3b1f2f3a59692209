"""How a phase-locked rule is doing: a polar histogram of the phases that it hit, and the mean EEG around them."""

import math
from typing import TYPE_CHECKING

import numpy as np
from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.ui.models.gains import round_size_below
from monitor.ui.plots.traces import paint_curve, size_text
from monitor.ui.widgets.theme import Theme, current_theme

if TYPE_CHECKING:
    from monitor.offline.stimuli import PhaseReview

_LINE = 14
_CENTRE = Qt.AlignmentFlag.AlignCenter


class PhasePlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.review: PhaseReview | None = None
        self._unit = ""
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(100)
        self.setAccessibleName("Phases that were hit")

    def draw(self, review: "PhaseReview", unit: str) -> None:
        self.review = review
        self._unit = unit.replace("uV", "µV")
        self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        if self.review is None:
            return
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        whole = QRectF(self.rect())
        if whole.height() > 0.85 * whole.width():
            split = 0.55 * whole.height()
            first, second = whole.adjusted(0, 0, 0, split - whole.height()), whole.adjusted(0, split + 6, 0, 0)
        else:
            split = min(whole.height(), 0.46 * whole.width())
            first, second = whole.adjusted(0, 0, split - whole.width(), 0), whole.adjusted(split + 8, 0, 0, 0)
        _paint_histogram(painter, self.review, first, current_theme())
        _paint_means(painter, self.review, self._unit, second, current_theme())


def _paint_histogram(painter: QPainter, review: "PhaseReview", box: QRectF, theme: Theme) -> None:
    """The up state is at the top, and time runs clockwise. Shams are stacked outside the stimuli."""
    centre = box.center()
    radius = min(box.width(), box.height() - 2 * _LINE) / 2 - 1
    painter.setPen(QColor(theme.line))
    painter.drawEllipse(centre, radius, radius)
    painter.drawLine(QLineF(centre - QPointF(radius, 0), centre + QPointF(radius, 0)))
    painter.setPen(QColor(theme.faint))
    painter.drawText(QRectF(box.left(), centre.y() - radius - _LINE, box.width(), _LINE), _CENTRE, "0° up state")
    painter.drawText(QRectF(box.left(), centre.y() + radius, box.width(), _LINE), _CENTRE, "180° trough")
    painter.drawText(QPointF(centre.x() - radius + 3, centre.y() + _LINE - 2), "−90°")
    stimuli, shams = review.histograms
    step_deg = 360 / len(stimuli)
    painter.setPen(Qt.PenStyle.NoPen)
    for counts, colour in ((stimuli + shams, theme.faint), (stimuli, theme.caution)):
        painter.setBrush(QColor(colour))
        for index, length in enumerate(counts * radius / max(1, (stimuli + shams).max())):
            square = QRectF(centre - QPointF(length, length), centre + QPointF(length, length))
            # Qt counts sixteenths of a degree, anticlockwise from the right.
            painter.drawPie(square, round(16 * (90 - (index + 0.5) * step_deg)), round(16 * (step_deg - 1)))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    target = math.radians(review.target_deg)
    painter.setPen(QPen(QColor(theme.text), 1, Qt.PenStyle.DashLine))
    painter.drawLine(QLineF(centre, centre + QPointF(math.sin(target), -math.cos(target)) * radius))


def _paint_means(painter: QPainter, review: "PhaseReview", unit: str, box: QRectF, theme: Theme) -> None:
    named = (("sham", review.sham_mean, theme.faint), ("stimulus", review.mean, theme.caution))
    curves = [(name, mean, colour) for name, mean, colour in named if mean is not None]
    largest = max((float(np.abs(mean).max()) for _, mean, _ in curves), default=0.0)
    if not largest:
        return
    area = box.adjusted(0, _LINE, 0, -_LINE)
    middle = area.center()
    painter.setPen(QColor(theme.line))
    painter.drawLine(QLineF(middle.x(), area.top(), middle.x(), area.bottom()))
    painter.drawLine(QLineF(area.left(), middle.y(), area.right(), middle.y()))
    painter.setPen(QColor(theme.faint))
    below = QRectF(area.left(), area.bottom(), area.width(), _LINE)
    reach_s = review.lags_s[-1]
    for text, side in (
        (f"−{reach_s:g} s", Qt.AlignmentFlag.AlignLeft),
        (f"{reach_s:g} s", Qt.AlignmentFlag.AlignRight),
    ):
        painter.drawText(below, side, text)
    painter.drawText(below, Qt.AlignmentFlag.AlignHCenter, "0")
    scale = area.height() / 2 / largest
    size = round_size_below(0.8 * largest, (1.0, 2.0, 5.0))
    painter.fillRect(QRectF(area.left(), area.top(), 2, size * scale), QColor(theme.faint))
    painter.drawText(QPointF(area.left() + 5, area.top() + 9), size_text(size, unit))
    left = area.left()
    for name, mean, colour in curves:
        painter.setPen(QPen(QColor(colour), 1.3))
        paint_curve(painter, middle.x() + review.lags_s / reach_s * area.width() / 2, middle.y() - mean * scale, 1000)
        painter.drawText(QPointF(left, box.top() + 10), name)
        left += painter.fontMetrics().horizontalAdvance(name) + 8
