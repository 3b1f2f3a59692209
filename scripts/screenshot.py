"""Makes the pictures of the README and the walkthroughs, from real windows on synthetic EEG.

Name the scenes to make (night, rack, calibration), or none for all. LSL stays on this computer.
"""

import contextlib
import math
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PIL import Image
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QApplication, QListWidget, QWidget

from devices.beside import with_channels
from devices.block import Signal
from devices.lsl.library import LOOPBACK_CONFIG, pylsl
from devices.lsl.player import Player
from devices.synthetic import SCHEDULES, Schedule, synthetic_emg, synthetic_signal
from monitor import load_profile
from monitor.live.rig import Rig, SubjectSettings, load_rig, rig_text
from monitor.live.run import Run
from monitor.live.subject import RunOptions
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import record_signal
from monitor.protocol.rules import Action, Rule
from monitor.sleep.stages import Stage
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.pages.subject.page import SubjectPage
from monitor.ui.widgets.theme import apply_theme
from monitor.ui.window import Window

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURES = DOCS / "walkthroughs" / "pictures"
MOST_BYTES = 250_000
PATIENCE_S = 120
RATE_HZ = 512
SECOND_MOUSE = [("Wake", 200), ("NREM", 300), ("Wake", 30), ("NREM", 210), ("REM", 90)]


def wait(condition: Callable[[], object]) -> None:
    give_up_at = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > give_up_at:
            raise SystemExit("The window never showed what the picture needs.")
        QApplication.processEvents()
        time.sleep(0.01)


def wait_for_drawing(seconds: float = 0.6) -> None:
    drawn_at = time.monotonic() + seconds
    wait(lambda: time.monotonic() > drawn_at)


def save(widget: QWidget, path: Path) -> None:
    """In 256 colours, which keeps it small, and without this computer's name."""
    for listing in widget.findChildren(QListWidget):
        for row in range(listing.count()):
            item = listing.item(row)
            item.setText(item.text().replace(f"on {socket.gethostname()}", "on this computer"))
    widget.grab().save("grabbed.png")
    with Image.open("grabbed.png") as grabbed:
        picture = grabbed.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3, dither=Image.Dither.NONE)
    picture.save(path, optimize=True)
    size = path.stat().st_size
    print(f"{path.relative_to(DOCS)}: {size // 1000} kB")
    if size > MOST_BYTES:
        raise SystemExit(f"That is over {MOST_BYTES // 1000} kB.")


def synthetic(species: str, duration_s: float = math.inf, seed: int = 0, schedule: Schedule = ()) -> Signal:
    eeg = synthetic_signal(species, duration_s, RATE_HZ, seed, schedule)
    emg = synthetic_emg(species, duration_s, RATE_HZ, seed, schedule)
    return with_channels(eeg, emg)


@contextlib.contextmanager
def replaying(signal: Signal, name: str, speed: float) -> Iterator[None]:
    player = Player(signal, name, f"screenshot-{name}-{speed}", speed, "replay")
    sender = threading.Thread(target=player.play)
    sender.start()
    try:
        yield
    finally:
        player.stopping.set()
        sender.join()


@contextlib.contextmanager
def new_window(height: int = 690) -> Iterator[Window]:
    window = Window()
    window.resize(window.width(), height)
    window.show()
    try:
        yield window
    finally:
        window.close_unasked()


def subject_page(window: Window) -> SubjectPage:
    wait(lambda: isinstance(window.page, SubjectPage) and window.page.loaded)
    return window.page


def show_epoch(page: SubjectPage, time_s: float) -> None:
    page.selection.select_time(time_s)
    page.show_scoring()
    wait_for_drawing(1.5)


def night() -> None:
    with replaying(synthetic("human"), "Amplifier", 10), new_window() as window:
        window.show_start()
        start = window.page
        wait(lambda: start.preview.quality.text().startswith("Good"))
        start.emg.setCurrentText("EMG")
        start.file.setText("night.somno")
        wait_for_drawing(1.5)
        save(window, PICTURES / "night-start.png")

    settings = SubjectSettings(name="synthetic", stream="Night", emg="EMG", profile="human", file="night.somno")
    with replaying(synthetic("human"), "Night", 300), new_window() as window:
        run = Run(Rig((settings,)), RunOptions())
        run.start()
        window.show_run(run)
        page = subject_page(window)
        wait(lambda: page.history.end_s > 7000)
        save(window, DOCS / "window.png")
        run.stop()
        show_epoch(page, 3005)
        page.scores.score(Stage.REM)
        page.scores.step(-1, False)
        wait_for_drawing(1.5)
        save(window, PICTURES / "night-scoring.png")


def write_rig() -> Path:
    Path("laser.py").touch()  # It stands in for a device, and always succeeds.
    subjects = []
    for number in (1, 2):
        name = f"mouse-{number}"
        laser = Rule(
            name="laser",
            stage=Stage.REM,
            hold_s=8,
            min_confidence=0.8,
            max_on_s=30,
            refractory_s=60,
            on=Action(command=("python", "laser.py", name, "on")),
            off=Action(command=("python", "laser.py", name, "off")),
        )
        settings = SubjectSettings(
            name=name,
            stream=f"Cage {number}",
            channel="EEG",
            emg="EMG",
            profile="mouse",
            file=f"{name}.somno",
            trigger=(laser,),
        )
        subjects.append(settings)
    path = Path("rig.toml")
    path.write_text(rig_text(Rig(tuple(subjects))), encoding="utf-8")
    return path


def rack() -> None:
    path = write_rig()
    first = replaying(synthetic("rodent"), "Cage 1", 60)
    second = replaying(synthetic("rodent", seed=2, schedule=SECOND_MOUSE), "Cage 2", 60)
    with first, second, new_window(height=400) as window:
        window.set_up_rack(path)
        wait(lambda: isinstance(window.page, RackEditor) and len(window.page.streams.streams) == 2)
        wait_for_drawing()
        save(window, PICTURES / "rack-editor.png")

        run = Run(load_rig(path), RunOptions(armed=True))
        run.start()
        try:
            window.show_rack(path)
            wait(lambda: isinstance(window.page, RackPage) and window.page.loaded)
            window.resize(window.width(), 220)
            row = window.page.subjects[0]
            wait(lambda: row.status.time_s > 1700 and row.status.stage == Stage.REM)
            save(window, PICTURES / "rack-running.png")
            with new_window(height=760) as full:
                full.show_file(InputFile(row.path))
                subject_page(full)
                wait_for_drawing(1.5)
                save(full, PICTURES / "rack-mouse.png")
        finally:
            run.stop()


def calibration() -> None:
    rows = ["onset,duration,stage"]
    onset_s = 0.0
    for stage, seconds in 2 * list(SCHEDULES["rodent"]):
        rows.append(f"{onset_s},{seconds},{stage}")
        onset_s += seconds
    scores = Path("scores.csv")
    scores.write_text("\n".join(rows), encoding="utf-8")
    path = Path("practice.somno")
    record_signal(synthetic("rodent", onset_s), load_profile("mouse"), path)

    with new_window(height=760) as window:
        window.show_file(InputFile(path, scores=scores))
        page = subject_page(window)
        page.tuning.calibrate()
        wait(lambda: page.timeline.trial)
        wait_for_drawing()
        save(window, PICTURES / "calibration-trial.png")
        page.tuning.discard()
        show_epoch(page, 973)
        save(window, PICTURES / "calibration-scoring.png")


SCENES = {"night": night, "rack": rack, "calibration": calibration}


def keep_lsl_to_ourselves() -> None:
    """On loopback, and in an LSL session of its own, so that no other program's stream gets into a picture."""
    config = LOOPBACK_CONFIG.read_text(encoding="utf-8")
    pylsl().set_config_content(config.replace("[lab]", f"[lab]\nSessionID = screenshot-{os.getpid()}"))


def main(names: list[str]) -> None:
    if unknown := set(names) - set(SCENES):
        raise SystemExit(f"There is no scene {', '.join(unknown)}. Choose from: {', '.join(SCENES)}.")
    PICTURES.mkdir(parents=True, exist_ok=True)
    keep_lsl_to_ourselves()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, contextlib.chdir(folder):
        os.environ.update(QT_QPA_PLATFORM="offscreen", QT_SCALE_FACTOR="1.25", XDG_STATE_HOME=folder)
        os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, folder)  # Not the user's own.
        application = QApplication([])
        apply_theme()
        for name in names or SCENES:
            SCENES[name]()
        application.quit()


if __name__ == "__main__":
    main(sys.argv[1:])
