"""Full screen, dim and warm: the stage, the time asleep and the hypnogram, and nothing else."""

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFont, QHideEvent, QKeyEvent, QMouseEvent, QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QWidget

from monitor.live.awake import KeepAwake
from monitor.recording.status import Status
from monitor.sleep.durations import spoken_text
from monitor.ui.alerts.board import BOARD
from monitor.ui.models.history import History
from monitor.ui.plots.axes import ClockAxis
from monitor.ui.plots.hypnogram import HypnogramPlot
from monitor.ui.widgets.parts import STRETCH, OneLine, column, label
from monitor.ui.widgets.stage_sign import headline
from monitor.ui.widgets.theme import BEDSIDE


class Bedside(QWidget):
    def __init__(self, history: History, parent: QWidget) -> None:
        QWidget.__init__(self, parent, Qt.WindowType.Window)
        self._history = history
        self._axis = ClockAxis()
        self.stage = label()
        self.asleep = label()
        self.alert = OneLine()
        self.awake: KeepAwake | None = None
        self._hypnogram = HypnogramPlot("", history.profile.stages, title_width=20, clock=self._axis)
        self._hypnogram.set_theme(BEDSIDE)
        self._view = pg.PlotWidget(plotItem=self._hypnogram.plot, background=BEDSIDE.window)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        font = QFont()
        font.setPixelSize(17)
        for side in ("left", "bottom"):
            self._hypnogram.plot.getAxis(side).setTickFont(font)
        for text in (self.stage, self.asleep, self.alert):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = column(self.alert, STRETCH, self.stage, self.asleep, STRETCH, self._view)
        layout.setContentsMargins(30, 10, 50, 30)
        layout.setSizeConstraint(layout.SizeConstraint.SetNoConstraint)
        self.setLayout(layout)
        self.setStyleSheet(f"background: {BEDSIDE.window}; color: {BEDSIDE.text};")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setWindowTitle("Somnoscope bedside (any key leaves)")

    def show_stage(self, status: Status) -> None:
        self.stage.setText(headline(status))
        self.alert.setText(next(iter(BOARD.lines()), ""))

    def show_status(self, status: Status, now_s: float) -> None:
        asleep_s = sum(seconds for stage, seconds in self._history.seconds_by_stage().items() if stage.is_sleep)
        self.show_stage(status)
        self.asleep.setText(f"{'Synthetic EEG: ' if status.synthetic else ''}{spoken_text(asleep_s)} asleep")
        self._axis.clock = self._history.clock
        to_s = max(1.02 * now_s, 30 * self._history.profile.epoch_s)
        self._hypnogram.plot.setXRange(0, to_s, padding=0)
        self._hypnogram.draw(self._history.stages, (0, to_s, self.width()), provisional=self._history.provisional)

    def showEvent(self, _event: QShowEvent | None) -> None:
        if self.awake is None:
            self.awake = KeepAwake(screen_too=True)
            self.awake.start()

    def hideEvent(self, _event: QHideEvent | None) -> None:
        if self.awake:
            self.awake.stop()
            self.awake = None

    def resizeEvent(self, _event: QResizeEvent | None) -> None:
        size = min(self.height() // 4, self.width() // 7)
        self.stage.setStyleSheet(f"font-size: {size}px; font-weight: 600;")
        self.asleep.setStyleSheet(f"font-size: {size // 4}px; color: {BEDSIDE.faint};")
        self.alert.setStyleSheet(f"font-size: {max(12, size // 8)}px;")
        self._view.setFixedHeight(self.height() // 3)

    def keyPressEvent(self, _event: QKeyEvent | None) -> None:
        self.close()

    def mousePressEvent(self, _event: QMouseEvent | None) -> None:
        self.close()
