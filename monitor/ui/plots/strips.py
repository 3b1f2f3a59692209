"""Low pictures of a span of epochs: the hypnogram, the spectrogram and the stage probabilities.

They are painted by hand, because a rack has dozens, and the scoring view redraws them at every key.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF, Qt, pyqtSignal
from PyQt6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.measures.compiled import Floats
from monitor.sleep.stages import Stage
from monitor.ui.models.event_log import Firing
from monitor.ui.plots.firings import firing_colours
from monitor.ui.widgets.theme import Theme, current_theme

Pixels = NDArray[np.uint8]  # Rows, columns, and red, green, blue and alpha.
_PROBABILITY_ROWS = 40
_FIRINGS_HEIGHT = 8


class Strip(QWidget):
    clicked = pyqtSignal(float, bool, arguments=["time_s", "extend"])

    def __init__(self, title: str, row_names: Sequence[str], left_pixels: int) -> None:
        """`row_names` go down its left edge, after the title."""
        super().__init__()
        self.row_names = row_names
        self.marked_s: tuple[float, float] | None = None
        self.shaded_s: Sequence[tuple[float, float]] = ()  # The dark phase.
        self.firings: Sequence[Firing] | None = None
        self._title = title
        self._left = left_pixels
        self._image = QImage()
        self._image_span_s = (0.0, 1.0)
        self._span_s = (0.0, 1.0)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(max(22, 9 * len(row_names)))
        self.setAccessibleName(title or "Hypnogram")

    @property
    def pixels_wide(self) -> int:
        return max(50, self.width() - self._left)

    def draw(self, pixels: Pixels, covers_s: tuple[float, float], span_s: tuple[float, float]) -> None:
        """The picture `covers_s` may reach beyond the span that is shown."""
        rows, columns, _ = pixels.shape
        self._image = QImage(pixels.tobytes(), columns, rows, QImage.Format.Format_RGBA8888).copy()
        self._image_span_s = covers_s
        self._span_s = span_s
        self.update()

    def clear(self, span_s: tuple[float, float]) -> None:
        self._image = QImage()
        self._span_s = span_s
        self.update()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        if event and event.position().x() > self._left:
            share = (event.position().x() - self._left) / self.pixels_wide
            self.clicked.emit(self._span_s[0] + share * (self._span_s[1] - self._span_s[0]), False)

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        theme = current_theme()
        painter = QPainter(self)
        height = self.height() - (0 if self.firings is None else min(_FIRINGS_HEIGHT, self.height() // 5))
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        painter.setPen(QColor(theme.faint))
        painter.drawText(QRectF(0, 0, self._left, height), Qt.AlignmentFlag.AlignVCenter, self._title)
        for index, name in enumerate(self.row_names):
            middle = (index + 0.5) * height / len(self.row_names)
            right_middle = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.drawText(QRectF(0, middle - 8, self._left - 4, 16), right_middle, name)
        painter.setClipRect(self._left, 0, self.pixels_wide, self.height())
        for shaded_s in self.shaded_s:
            painter.fillRect(self._box(*shaded_s, 0, self.height()), QColor(theme.dark_phase))
        painter.drawImage(self._box(*self._image_span_s, 0, height), self._image)
        self._paint_firings(painter, height, theme)
        if self.marked_s:
            painter.setPen(QColor(theme.text))
            box = self._box(*self.marked_s, 0, height)
            painter.drawRect(box.adjusted(0, -1, 0, 1))  # Only its sides show.

    def _paint_firings(self, painter: QPainter, top: float, theme: Theme) -> None:
        colours = firing_colours(theme)
        for firing in self.firings or ():
            box = self._box(firing.from_s, firing.to_s, top + 1, self.height() - top - 1)
            if firing.kind == "failed":
                painter.setPen(QColor(colours["failed"]))
                box = QRectF(box.left() - 3, box.top(), 6, 6)
                painter.drawLine(box.topLeft(), box.bottomRight())
                painter.drawLine(box.bottomLeft(), box.topRight())
            else:
                lowered = box.height() / 2 if firing.kind == "sham" else 0
                painter.fillRect(box.adjusted(0, lowered, 0, 0), QColor(colours[firing.kind]))

    def _box(self, from_s: float, to_s: float, top: float, height: float) -> QRectF:
        pixels_per_s = self.pixels_wide / (self._span_s[1] - self._span_s[0])
        left = self._left + (from_s - self._span_s[0]) * pixels_per_s
        return QRectF(left, top, max(2.0, (to_s - from_s) * pixels_per_s), height)


def probability_image(probabilities: Floats, stages: Sequence[Stage], theme: Theme) -> Pixels:
    """Each column is filled from the top, by each stage's share."""
    colours = np.array([*(QColor(theme.stages[stage]).getRgb() for stage in stages), (0, 0, 0, 0)], dtype=np.uint8)
    depths = (np.arange(_PROBABILITY_ROWS) + 0.5) / _PROBABILITY_ROWS
    ends = np.nan_to_num(probabilities).cumsum(axis=1)
    return np.asarray(colours[(depths[:, np.newaxis, np.newaxis] > ends).sum(axis=2)])
