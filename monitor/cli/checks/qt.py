"""Whether Qt can open a window."""

import os
import sys

from devices.errors import install_line
from monitor.cli.checks.child import attempt
from monitor.cli.checks.result import CheckResult, Verdict
from monitor.ui.start_qt import LINUX_CURE, has_display

_START = """
import os, sys
from PyQt6 import QtCore, QtWidgets
def say(kind, context, message):
    if kind == QtCore.QtMsgType.QtFatalMsg:
        os._exit(1)
    print(message, file=sys.stderr, flush=True)
QtCore.qInstallMessageHandler(say)
application = QtWidgets.QApplication(["somnoscope"])
print(f'Version {QtCore.qVersion()} starts, on its platform "{application.platformName()}".', flush=True)
os._exit(0)
"""
# Qt does not say which library its plugin for X11 lacks. The system's loader does.
_LOAD_LINUX_LIBRARIES = """
import ctypes
from PyQt6 import QtCore, QtWidgets
plugins = QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath)
ctypes.CDLL(f"{plugins}/platforms/libqxcb.so")
"""
_WITHOUT_A_WINDOW = "record, watch and the commands that work on files need no window."


def check_qt() -> CheckResult:
    if not has_display():
        text = f"There is no display for a window. {_WITHOUT_A_WINDOW}"
        cure = "For a window, log in at the desktop, or with ssh -X."
        if lack := _lack_on_linux():
            return CheckResult(Verdict.NOTE, f"{text}\nNor do Qt's libraries load: {lack}.", f"{cure}\n{LINUX_CURE}")
        return CheckResult(Verdict.NOTE, text, cure)
    start = attempt(_START)
    if start.succeeded:
        return CheckResult(Verdict.OK, start.output)
    lines = [f"It cannot open a window: {start.last_error}."]
    lack = _lack_on_linux()
    if lack and lack != start.last_error:
        lines.append(f"Its libraries for X11 do not load: {lack}.")
    return CheckResult(Verdict.FAULT, "\n".join([*lines, _WITHOUT_A_WINDOW]), _cure(lacks_libraries=bool(lack)))


def _lack_on_linux() -> str:
    if sys.platform != "linux":
        return ""
    loading = attempt(_LOAD_LINUX_LIBRARIES)
    return "" if loading.succeeded else loading.last_error


def _cure(lacks_libraries: bool) -> str:
    steps = [LINUX_CURE] if lacks_libraries else []
    for name in ("QT_QPA_PLATFORM", "QT_PLUGIN_PATH", "QT_QPA_PLATFORM_PLUGIN_PATH", "DISPLAY", "WAYLAND_DISPLAY"):
        if value := os.environ.get(name):
            steps.append(f"Check {name}, which is {value}.")
    steps.append(f"If nothing else helps: {install_line('--force-reinstall PyQt6')}")
    return "\n".join(steps)
