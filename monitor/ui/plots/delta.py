"""A rodent's NREM delta power over the last day, as bars."""

from PyQt6.QtCore import QLineF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from monitor.sleep.stages import Stage
from monitor.ui.models.rodent_day import DeltaCourse
from monitor.ui.widgets.theme import current_theme

_LEFT = 40
_LINE = 17


class DeltaPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.course: DeltaCourse | None = None
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(5 * _LINE)
        self.setAccessibleName("NREM delta power")

    def draw(self, course: DeltaCourse | None) -> None:
        self.course = course
        self.update()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        theme = current_theme()
        painter = QPainter(self)
        painter.setPen(QColor(theme.faint))
        course = self.course
        if course is None:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "No settled NREM so far.")
            return
        painter.drawText(QRectF(0, 0, self.width(), _LINE), Qt.AlignmentFlag.AlignLeft, course.title)
        area = QRectF(_LEFT, _LINE + 8, self.width() - _LEFT, self.height() - 2 * _LINE - 8)
        top_pct = max(150.0, 1.05 * max(pct for *_, pct in course.bars))

        def x_of(time_s: float) -> float:
            return area.left() + (time_s - course.span_s[0]) / (course.span_s[1] - course.span_s[0]) * area.width()

        def box(from_s: float, to_s: float, pct: float) -> QRectF:
            height = pct / top_pct * area.height()
            return QRectF(x_of(from_s), area.bottom() - height, x_of(to_s) - x_of(from_s), height) & area

        for from_s, to_s in course.dark_s:
            painter.fillRect(box(from_s, to_s, top_pct), QColor(theme.dark_phase))
        for bar in course.bars:
            painter.fillRect(box(*bar).adjusted(0, 0, -1, 0), QColor(theme.stages[Stage.NREM]))
        for pct in (0, 100):
            y = area.bottom() - pct / top_pct * area.height()
            painter.setPen(QPen(QColor(theme.faint), 0, Qt.PenStyle.DashLine if pct else Qt.PenStyle.SolidLine))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.drawText(QRectF(0, y - 8, _LEFT - 4, 16), Qt.AlignmentFlag.AlignRight, f"{pct}%")
        for time_s, text in course.ticks:
            if x_of(time_s) + painter.fontMetrics().horizontalAdvance(text) / 2 < self.width():
                painter.drawText(
                    QRectF(x_of(time_s) - 40, area.bottom(), 80, _LINE), Qt.AlignmentFlag.AlignCenter, text
                )
