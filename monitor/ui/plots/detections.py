"""Detections and stimuli over the traces: a bar along the top for each detection, and a line for each stimulus."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from PyQt6.QtCore import QLineF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPen

from monitor.detectors.detection import Detection, EventKind
from monitor.ui.widgets.theme import Theme

if TYPE_CHECKING:
    from monitor.offline.stimuli import Stimulus

_BAR = 3
_ROW = 5
_LINE = 12


def paint_detections(
    painter: QPainter, detections: Sequence[Detection], x_of: Callable[[float], float], area: QRectF, theme: Theme
) -> None:
    colours = {EventKind.SLOW_WAVE: theme.accent, EventKind.SPINDLE: theme.event, EventKind.AROUSAL: theme.muscle}
    for row, (kind, colour) in enumerate(colours.items()):
        painter.setPen(QColor(colour))
        named_to = -1.0
        for detection in (each for each in detections if each.kind is kind):
            left = max(area.left(), x_of(detection.onset_s))
            right = x_of(detection.onset_s + detection.duration_s)
            painter.fillRect(QRectF(left, area.top() + row * _ROW, max(1, right - left - 1), _BAR), QColor(colour))
            if left > named_to:  # A run of them is named once.
                _write(painter, left, area.top() + len(colours) * _ROW + row * _LINE, kind.replace("_", " "), theme)
                named_to = left + 400


def paint_stimuli(
    painter: QPainter, stimuli: Sequence["Stimulus"], x_of: Callable[[float], float], area: QRectF, theme: Theme
) -> None:
    named_to = -1.0
    for stimulus in stimuli:
        was_on = stimulus.outcome == "on"
        colour = {"on": theme.caution, "sham": theme.faint}.get(stimulus.outcome, theme.danger)
        painter.setPen(QPen(QColor(colour), 1, Qt.PenStyle.SolidLine if was_on else Qt.PenStyle.DashLine))
        x = x_of(stimulus.due_s)
        painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        text = stimulus.rule[:12] if was_on else stimulus.outcome
        if x > named_to:
            named_to = _write(painter, x + 2, area.bottom() - _LINE, text, theme)


def _write(painter: QPainter, left: float, top: float, text: str, theme: Theme) -> float:
    """On a patch of background, or the trace would make it unreadable. Returns where it ends."""
    box = QRectF(left, top, painter.fontMetrics().horizontalAdvance(text) + 2, _LINE)
    background = QColor(theme.panel)
    background.setAlpha(200)
    painter.fillRect(box, background)
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    return box.right()
