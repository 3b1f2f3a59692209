"""The window: live, with long recordings, while scoring, and with a rack. All on synthetic EEG."""

import functools
import itertools
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import psutil
from PyQt6.QtCore import QEventLoop, QTimer
from PyQt6.QtWidgets import QApplication

from devices.block import Block, Signal, Source
from monitor import Stage, load_profile
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import record_signal
from monitor.ui.widgets.theme import apply_theme
from monitor.ui.window import Window
from scripts.benchmarks.daemon import wait_for, write_rig
from scripts.benchmarks.measuring import (
    SOMNOSCOPE,
    best_times_s,
    cpu_share,
    rodent_eeg,
    run_chosen,
    running,
    sending,
    show,
)
from scripts.benchmarks.size import LOOP_S

os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if os.environ.get("DISPLAY") else "offscreen")


def long_recording(path: Path, seconds: float, rate_hz: int) -> Path:
    loop = Block(rodent_eeg(min(seconds, LOOP_S), rate_hz).astype(np.int16), rate_hz)
    loops = max(1, round(seconds / LOOP_S))
    signal = Signal(Source("synthetic", "EEG", rate_hz, "uV", True), seconds, lambda: itertools.repeat(loop, loops))
    record_signal(signal, load_profile("mouse"), path)
    return path


@functools.cache
def application() -> QApplication:
    started = QApplication([])
    apply_theme()
    return started


def wait(condition: Callable[[], object]) -> None:
    while not condition():
        application().processEvents()
        time.sleep(0.001)


def opened(path: Path) -> Window:
    application()
    window = Window()
    window.show()
    if path.suffix == ".toml":
        window.show_rack(path)
    else:
        window.show_file(InputFile(path))
    wait(lambda: getattr(window.page, "loaded", False))
    window.grab()
    return window


def watching(folder: Path) -> None:
    flags = "--stream", "bench-0", "--profile", "mouse", "--out", folder / "x.somno"
    with sending("bench"), running(*SOMNOSCOPE, "watch", *flags) as watch:
        time.sleep(15)
        share = cpu_share(watch, 40)
    show(f"watch at 1024 Hz ({os.environ['QT_QPA_PLATFORM']})", f"{share:.1%} of a core", "15%", share <= 0.15)


def a_week(folder: Path) -> None:
    def draw(window: Window) -> None:
        window.page.timeline.draw()
        window.page.grab()

    windows = [opened(long_recording(folder / f"{seconds}.somno", seconds, 128)) for seconds in (600, 7 * 86_400)]
    short_s, long_s = best_times_s(*[functools.partial(draw, window) for window in windows])
    figure = f"{long_s / short_s:.2f}× one with 10 min ({long_s * 1e3:.0f} ms)"
    show("A frame with 7 days", figure, "1.5×", long_s <= 1.5 * short_s)
    for window in windows:
        window.close_unasked()


def scoring(folder: Path) -> None:
    day = long_recording(folder / "day.somno", 86_400, 1024)
    began = time.monotonic()
    window = opened(day)
    open_s = time.monotonic() - began
    show("Opening 24 h, in the running app", f"{open_s:.2f} s", "2 s", open_s <= 2)

    page = window.page
    page.selection.select_time(43_200)
    page.show_scoring()
    drawn = []
    page.selection.loaded.connect(lambda: drawn.append(True))
    wait(lambda: drawn)
    steps_ms = []
    for _ in range(200):
        drawn.clear()
        began = time.monotonic()
        page.scores.score(Stage.REM)
        wait(lambda: drawn)
        application().processEvents()  # This paints it.
        steps_ms.append(1000 * (time.monotonic() - began))
    median, high = np.percentile(steps_ms, [50, 95])
    figure = f"median {median:.0f} ms, 95th percentile {high:.0f} ms"
    show("Scoring an epoch and drawing the next, with 24 h", figure, "50 ms", high < 50)
    window.close_unasked()


def rack(folder: Path) -> None:
    """A timer asks for a turn every 10 ms. The pauses between its turns are what a user would feel."""
    paths = write_rig(folder, 32, 1)
    with sending("bench", 32), running(*SOMNOSCOPE, "record", "--config", folder / "rig.toml"):
        for path in paths:
            wait_for(path, 10 * 1024)
        window = opened(folder / "rig.toml")
        turns_s = []
        timer = QTimer(interval=10, timeout=lambda: turns_s.append(time.monotonic()))
        loop = QEventLoop()
        QTimer.singleShot(30_000, loop.quit)
        before_s = sum(psutil.Process().cpu_times()[:2])
        timer.start()
        loop.exec()
        share = (sum(psutil.Process().cpu_times()[:2]) - before_s) / 30
        window.close_unasked()
    longest_ms = 1000 * np.diff(turns_s).max()
    show("A rack of 32", f"longest pause {longest_ms:.0f} ms, {share:.0%} of a core", "100 ms", longest_ms <= 100)


if __name__ == "__main__":
    run_chosen([watching, a_week, scoring, rack], __doc__)
