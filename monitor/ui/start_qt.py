"""Starts Qt, or says why it cannot start and what cures that."""

import os
import sys
from typing import Any

from devices.errors import InputError

LINUX_CURE = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libglib2.0-0 libxkbcommon-x11-0 libdbus-1-3 "
    "libfontconfig1 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core"
)
_CURE = LINUX_CURE if sys.platform == "linux" else "somnoscope doctor says how to fix it."
_kept_alive: list[Any] = []


def has_display() -> bool:
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    return chosen or sys.platform in ("win32", "darwin")


def start_qt(without_a_window: str) -> None:
    """Raises InputError, whose message ends in `without_a_window`."""
    if not has_display():
        raise InputError(f"There is no display for a window. {without_a_window}")
    try:
        from PyQt6 import QtCore, QtWidgets
    except ImportError as error:
        raise InputError(f"Qt cannot open a window: {error}.\n{_CURE}\n{without_a_window}") from None

    def explain(kind: Any, _context: Any, message: str | None) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:  # Qt would abort next, and no exception can be raised here.
            print(
                "Qt cannot open a window. Check that DISPLAY and QT_QPA_PLATFORM are right, and that its libraries "
                f"are installed.\n{_CURE}\nWithout a window: somnoscope record, or somnoscope demo --headless",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)
        print(message, file=sys.stderr)

    if QtWidgets.QApplication.instance() is None:
        QtCore.qInstallMessageHandler(explain)
        _kept_alive.append(QtWidgets.QApplication(["somnoscope"]))
        QtCore.qInstallMessageHandler(None)
