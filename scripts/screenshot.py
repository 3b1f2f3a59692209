"""Makes the pictures of the README and the walkthroughs, from real windows on synthetic EEG.

Name the scenes to make (night, slow-waves, psg, rack, large-rack, calibration), or none for all.
LSL stays on this computer.
"""

import contextlib
import dataclasses
import math
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from PIL import Image
from PyQt6.QtCore import QSettings
from PyQt6.QtWidgets import QApplication, QListWidget, QWidget

from devices.beside import with_channels
from devices.block import Signal, signal_of
from devices.files.selection import Selection
from devices.lsl.library import LOOPBACK_CONFIG, pylsl
from devices.lsl.player import Player
from devices.synthetic import SCHEDULES, Schedule, synthetic_deep_sleep, synthetic_emg, synthetic_signal
from monitor import load_profile
from monitor.live.rig import Rig, SubjectSettings, load_rig, rig_text
from monitor.live.run import Run
from monitor.live.subject import RunOptions
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import record_signal
from monitor.protocol.rules import Action, Rule
from monitor.sleep.stages import Stage
from monitor.ui.models.montage import aasm_montage
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.pages.rack.rule_dialog import RuleDialog
from monitor.ui.pages.subject.page import SubjectPage
from monitor.ui.widgets.theme import apply_theme
from monitor.ui.window import Window
from tests.support.psg import write_psg

DOCS = Path(__file__).resolve().parents[1] / "docs"
PICTURES = DOCS / "walkthroughs" / "pictures"
MOST_BYTES = 250_000
PATIENCE_S = 300
RATE_HZ = 256
MICE = 4
MANY_MICE = 32
EARLIER_S = 7200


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


def psg() -> None:
    path = write_psg(Path("psg.edf"), [("Wake", 900), ("N1", 150), ("N2", 900), ("N3", 900), ("N2", 300), ("REM", 600)])
    with new_window(height=760) as window:
        window.show_file(InputFile(path, Selection("C4-M1", also=("all",))), load_profile("human"))
        page = subject_page(window)
        page.selection.display.chosen = aasm_montage(page.selection.display.labels)
        page.selection.select(0)
        page.selection.select(49, extend=True)
        page.scores.confirm()
        show_epoch(page, 1500)
        save(window, DOCS / "scoring.png")


def mouse_schedule(seed: int) -> Schedule:
    random = np.random.default_rng(seed)
    means_s = {"Wake": 200, "NREM": 300, "REM": 70}
    return [(stage, round(mean_s * random.uniform(0.5, 1.6))) for _ in range(4) for stage, mean_s in means_s.items()]


def lights_on_for_dusk_in(minutes: float) -> str:
    return time.strftime("%H:%M", time.localtime((time.time() + 60 * minutes) // 600 * 600 - 12 * 3600))


def write_rig(channels: list[tuple[str, str, str | None]], dusk_min: float) -> Path:
    """Each subject's stream, EEG and EMG."""
    Path("laser.py").touch()  # It stands in for a device, and always succeeds.
    subjects = []
    for number, (stream, channel, emg) in enumerate(channels, 1):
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
            stream=stream,
            channel=channel,
            emg=emg,
            profile="mouse",
            file=f"{name}.somno",
            trigger=(laser,),
        )
        subjects.append(settings)
    path = Path("rig.toml")
    path.write_text(
        rig_text(Rig(tuple(subjects), lights_on=lights_on_for_dusk_in(dusk_min), stage_streams="none")),
        encoding="utf-8",
    )
    return path


@contextlib.contextmanager
def running_rack(window: Window, path: Path) -> Iterator[RackPage]:
    run = Run(load_rig(path), RunOptions(armed=True, resume=True))
    run.start()
    try:
        window.show_rack(path)
        wait(lambda: isinstance(window.page, RackPage) and window.page.loaded)
        yield window.page
    finally:
        run.stop()


def rack() -> None:
    path = write_rig([(f"Cage {number}", "EEG", "EMG") for number in range(1, MICE + 1)], dusk_min=20)
    with contextlib.ExitStack() as stack:
        for seed in range(MICE):
            signal = synthetic("rodent", seed=seed, schedule=mouse_schedule(seed))
            stack.enter_context(replaying(signal, f"Cage {seed + 1}", 12))
        window = stack.enter_context(new_window())
        window.set_up_rack(path)
        wait(lambda: isinstance(window.page, RackEditor) and window.page.preview.quality.text().startswith("Good"))
        wait(lambda: len(window.page.streams.streams) == MICE)
        wait_for_drawing()
        save(window, PICTURES / "rack-editor.png")
        window.page.forms[0].add_rule_button.click()
        dialog = window.findChild(RuleDialog)
        dialog.recipe.setCurrentIndex(1)
        wait_for_drawing()
        save(dialog, DOCS / "rule-editor.png")
        dialog.reject()

        page = stack.enter_context(running_rack(window, path))
        wait(lambda: page.subjects[0].status.time_s > 1300 and any(s.status.triggers[0].on for s in page.subjects))
        save(window, PICTURES / "rack-running.png")
        with new_window(height=760) as full:
            full.show_file(InputFile(page.subjects[0].path))
            subject_page(full)
            wait_for_drawing(1.5)
            save(full, PICTURES / "rack-mouse.png")


def large_rack() -> None:
    """The first two hours are staged beforehand, and the rack then goes on live."""
    path = write_rig([("Rack", f"EEG{number}", None) for number in range(1, MANY_MICE + 1)], dusk_min=-40)
    mice = []
    start = datetime.now().astimezone() - timedelta(seconds=EARLIER_S)
    for seed, subject in enumerate(load_rig(path).subject):
        schedule = mouse_schedule(seed)
        earlier = synthetic_signal("rodent", EARLIER_S, 128, seed, schedule)
        source = dataclasses.replace(earlier.source, name="Rack", channel=str(subject.channel))
        samples = np.concatenate([block.samples for block in earlier.blocks()])  # Long blocks are saved sooner.
        record_signal(signal_of(samples, source, start=start), load_profile("mouse"), Path(subject.file))
        later = synthetic_signal("rodent", math.inf, 128, seed, schedule[seed % 5 :])
        mice.append(dataclasses.replace(later, source=source))
    signal = with_channels(mice[0], None, mice[1:])
    with replaying(signal, "Rack", 1), new_window() as window, running_rack(window, path) as page:
        wait(lambda: all(Stage(subject.status.stage).is_scored for subject in page.subjects))
        wait_for_drawing(15)
        save(window, DOCS / "rack.png")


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


def slow_waves() -> None:
    clicks = Rule(name="clicks", when="slow_wave", stage=("N2", "N3"), sham=0.5, seed=1, on=Action(sound="pink"))
    settings = SubjectSettings(name="synthetic", stream="Deep", profile="human", file="deep.somno", trigger=(clicks,))
    with replaying(synthetic_deep_sleep(), "Deep", 12), new_window(height=760) as window:
        run = Run(Rig((settings,)), RunOptions())
        run.start()
        try:
            window.show_run(run)
            page = subject_page(window)
            view = page.detections
            wait(lambda: view.plots.review and view.plots.review.summary.total >= 50)
            wait(lambda: view.events.stimuli_between(*page.night.traces.span_s))
            save(window, PICTURES / "slow-waves.png")
        finally:
            run.stop()


SCENES = {
    "night": night,
    "slow-waves": slow_waves,
    "psg": psg,
    "rack": rack,
    "large-rack": large_rack,
    "calibration": calibration,
}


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
            Path(name).mkdir()
            with contextlib.chdir(name):
                SCENES[name]()
        application.quit()


if __name__ == "__main__":
    main(sys.argv[1:])
