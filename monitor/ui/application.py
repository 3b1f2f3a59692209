"""The ways into the desktop app. Each returns when its last window has closed."""

import logging
import sys
import threading
from collections.abc import Callable
from types import TracebackType

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QApplication, QMessageBox

from monitor.live.run import Run
from monitor.offline.input_file import InputFile
from monitor.staging.profile import Profile
from monitor.ui.models.viewing import Viewing
from monitor.ui.widgets.parts import tell
from monitor.ui.widgets.theme import apply_theme
from monitor.ui.window import Window, open_windows

log = logging.getLogger(__name__)


def show_start(stopping: threading.Event) -> None:
    _show(Window.show_start, stopping)


def show_run(run: Run, stopping: threading.Event) -> None:
    # A run that the user has stopped stays on show. One that ends by itself takes its own window with it.
    _show(lambda window: window.show_run(run), stopping, lambda: run.ended.is_set() and not run.stopped)


def show_file(input_file: InputFile, profile: Profile | None, viewing: Viewing, stopping: threading.Event) -> None:
    _show(lambda window: window.show_file(input_file, profile, viewing), stopping)


def _show(fill: Callable[[Window], None], stopping: threading.Event, ended: Callable[[], bool] = bool) -> None:
    def check() -> None:
        if stopping.is_set():
            for each in open_windows():
                each.close_unasked()
        elif ended():
            window.close_unasked()
        if not open_windows():
            QApplication.exit()

    sys.excepthook = _survive  # PyQt would abort on an error in a slot, and take the recording with it.
    apply_theme()
    window = Window()
    timer = QTimer()
    fill(window)
    window.show()
    timer.timeout.connect(check)  # It also lets Python see Ctrl-C.
    timer.start(100)
    QApplication.exec()


def _survive(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    log.error("The window met an unexpected error.", exc_info=(kind, error, trace))
    for window in open_windows()[:1]:
        if not window.findChildren(QMessageBox):
            tell(window, f"The window met an unexpected error: {error}. Any recording goes on.")
