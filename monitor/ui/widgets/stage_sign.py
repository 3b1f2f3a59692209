"""The present stage, in large letters."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PyQt6.QtWidgets import QLabel

from monitor.recording.status import Status
from monitor.sleep.stages import Stage
from monitor.ui.models.rack import is_alarming
from monitor.ui.widgets.theme import current_theme

_STATES = {"finished": "Finished", "waiting": "Waiting", "dead": "Stopped", "stalled": "Stalled"}
_STAGES = {Stage.NO_SIGNAL: "No signal", Stage.UNSCORED: "Measuring"}


def headline(status: Status) -> str:
    """A provisional stage has a question mark."""
    if status.state == "recording" and Stage(status.stage).is_scored and not status.settled:
        return f"{status.stage}?"
    return _STATES.get(status.state) or _STAGES.get(Stage(status.stage), status.stage)


class StageSign(QLabel):
    def __init__(self, letter_pixels: int) -> None:
        super().__init__()
        self._letter_pixels = letter_pixels
        self._stage = Stage.NO_SIGNAL
        self._alarming = False
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setFixedHeight(round(1.25 * letter_pixels))
        self.setMinimumWidth(5 * letter_pixels)

    def show_status(self, status: Status) -> None:
        self._stage = Stage(status.stage)
        self._alarming = is_alarming(status)
        self.setText(headline(status))

    def show_idle(self, text: str) -> None:
        self._stage = Stage.UNSCORED
        self._alarming = False
        self.setText(text)

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        theme = current_theme()
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self._alarming:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.alarm))
            painter.drawRoundedRect(self.rect(), 4, 4)
        font = painter.font()
        font.setPixelSize(self._letter_pixels if self._stage.is_scored else self._letter_pixels * 3 // 4)
        font.setWeight(QFont.Weight.Bold)
        painter.setFont(font)
        painter.setPen(QColor("white" if self._alarming else theme.stages[self._stage]))
        painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.text())
