"""Recording one subject in a window."""

import os
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel

from monitor import Recording, load_profile
from monitor.live.rig import SubjectSettings
from monitor.live.run import Run
from monitor.recording.status import read_status
from monitor.ui.pages.start.left_running import remember_recording
from monitor.ui.pages.start.page import StartPage
from monitor.ui.widgets.background import Task
from tests.support.lasers import Lamp
from tests.support.live import PATIENCE_S, gaps_s, more_signal, open_ports, recorded, status_when


def test_from_no_streams_to_a_finished_recording(window, wait, press, user, qtbot, amplifier, stream, tmp_path):
    window.show_start()
    start = window.page
    path = tmp_path / "night.somno"
    wait(start.streams.empty.isVisible)
    assert "firewall" in start.streams.empty.text() and not start.record_button.isEnabled()
    sender = amplifier(labels=["Trig1", "<b>Cz</b>", "EMG"], speed=4)
    wait(lambda: start.preview.quality.text() == "Good signal")
    assert start.channel.currentText() == "<b>Cz</b>" and stream in start.file.text()
    user.types(start.emg.lineEdit(), "EMG")
    wait(lambda: len(start.preview.traces.lanes) == 2)
    user.clicks(start, "mouse")
    user.clicks(start, "Keep the other")
    user.types(start.file, str(path))
    user.clicks(start, "Record")
    page = user.page(window)
    wait(lambda: page.side.stage.text() == "NREM?")
    assert "has not seen this animal" in page.banners.waiting.text()
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in page.findChildren(QLabel))
    wait(lambda: [lane.channel for lane in page.night.traces.lanes] == ["<b>Cz</b>", "EMG", "Trig1"])
    wait(lambda: page.timeline.muscle in page.timeline.shown)
    page.montages.channels_menu.aboutToShow.emit()
    page.montages.channels_menu.actions()[-1].trigger()
    wait(lambda: [lane.channel for lane in page.night.traces.lanes] == ["<b>Cz</b>", "EMG"])

    press("O", "N")
    user.enters(window, "<i>turned</i>")
    wait(lambda: {"Lights off", "<i>turned</i>"} <= {event.text for event in Recording(path).events()})
    press("B")
    wait(lambda: page.bedside.isFullScreen() and page.bedside.stage.text() == "NREM?")
    assert page.bedside.awake is not None
    sender.kill()
    wait(lambda: page.bedside.stage.text() == page.side.stage.text() == "No signal")
    wait(lambda: page.bedside.alert.text() and any("No signal" in line for line in window.alerts.lines))
    qtbot.keyClick(page.bedside, Qt.Key.Key_Escape)
    assert page.bedside.awake is None

    window.close()
    user.answers(window, "Keep recording")
    assert window.isVisible() and read_status(path).alive
    user.clicks(page, "Stop")
    user.answers(window, "Stop")
    wait(lambda: page.side.stage.text() == "Finished")
    assert [file.name for file in tmp_path.glob("*.somno")] == ["night.somno"]
    assert [note.text for note in page.side.notes.notes].count("<i>turned</i>") == 1
    window.show_start()
    assert window.page.profiles.chosen == "mouse" and window.page.file.text().startswith(str(tmp_path))
    wait(window.alerts.isVisible)  # On this page too, as nobody has acknowledged it.
    press("F2")
    assert not window.alerts.isVisible()


def test_a_refusal_is_a_dialog_and_leads_back_to_the_start(window, user, wait, amplifier, tmp_path):
    amplifier(rate=50)
    window.show_start()
    wait(window.page.record_button.isEnabled)
    user.types(window.page.file, str(tmp_path / "x.somno"))
    user.clicks(window.page, "Record")
    assert "needs 96 Hz" in user.reads(window)
    assert isinstance(window.page, StartPage) and not (tmp_path / "x.somno").exists()


def test_an_existing_recording_is_continued_only_on_request(window, user, wait, live, amplifier):
    amplifier()
    run = live({"profile": "human"})
    more_signal(run.subjects[0], 1)
    run.stop()
    path = run.subjects[0].writer.path
    before = recorded(path)
    window.show_start()
    wait(window.page.record_button.isEnabled)
    user.types(window.page.file, str(path))
    user.clicks(window.page, "Record")
    assert window.own_run.run is None
    user.answers(window, "Continue it")
    page = user.page(window)
    wait(lambda: page.status.samples > len(before))
    assert page.history.clock.known  # So the axis shows the time of day.
    window.close_unasked()
    after = recorded(path)
    assert len(after) > len(before) and (after[: len(before)] == before).all()


def test_after_a_crash_the_start_page_offers_to_resume(window, user, wait, spawn, amplifier, stream, tmp_path):
    amplifier()
    path = tmp_path / "x.somno"
    recorder = spawn("record", "--stream", stream, "--profile", "mouse", "--out", path)
    samples = status_when(path, lambda status: status.samples).samples
    recorder.kill()
    status_when(path, lambda status: status.state == "dead")
    remember_recording(SubjectSettings(name=stream, stream=stream, profile="mouse", file=str(path)))
    window.show_start()
    user.clicks(window, "Resume")
    page = user.page(window)
    wait(lambda: page.status.state == "recording" and page.status.samples > samples + 512)


@pytest.mark.parametrize("closed", ["the dialog", "the window"])
def test_no_recording_is_left_without_a_window(
    window, user, wait, qtbot, amplifier, stream, tmp_path, monkeypatch, closed
):
    amplifier()
    may_start = threading.Event()
    start = Run.start
    monkeypatch.setattr(Run, "start", lambda run: may_start.wait() and start(run))
    path = tmp_path / "x.somno"
    window.own_run.start(SubjectSettings(name=stream, stream=stream, profile="mouse", file=str(path)))
    starting = user.sees(window, Task)
    starting.close()
    qtbot.keyClick(starting, Qt.Key.Key_Escape)
    assert starting.isVisible() and starting.maximum() == 0  # Its bar runs to and fro, and does not sit at 0%.
    may_start.set()
    if closed == "the dialog":
        assert user.page(window).recording.own_run
    else:
        window.close()
        assert starting.future.result().stopped


def test_a_stalled_window_loses_no_sample(window, user, live, amplifier):
    amplifier(rate=1024)
    run = live({"channel": "Index"})
    window.show_run(run)
    user.page(window)
    more_signal(run.subjects[0], 3)  # No event is processed meanwhile.
    window.close_unasked()
    samples = recorded(run.subjects[0].writer.path)
    assert (samples == np.arange(len(samples))).all() and not gaps_s(run.subjects[0].writer.path)


def test_a_dragged_cut_off_is_tried_applied_and_saved(window, wait, user, live, amplifier, tmp_path):
    amplifier(speed=5)
    run = live()
    window.show_run(run)
    page = user.page(window)
    wait(lambda: page.history.stages.count > 10 and (window.alerts.isVisible() or not run.subjects[0].alerts))
    user.drags(page.timeline, page.timeline.measures[0].plot, 20, 0.94, 0.5)
    wait(lambda: "give 0 s asleep" in page.tuning.message.text())
    assert page.side.stage.text() == "Sleep"
    user.clicks(page, "Apply")
    wait(lambda: page.side.stage.text() == "Wake")
    page.tuning.save(tmp_path / "mine.toml")
    wait((tmp_path / "mine.toml").exists)
    run.stop()
    recording = Recording(run.subjects[0].writer.path)
    assert load_profile(tmp_path / "mine.toml").stagers == recording.profile.stagers
    assert recording.epochs()[5].stage == "Sleep" and "profile" in [event.kind for event in recording.events()]


def test_a_trigger_is_disarmed_tested_and_armed_from_its_own_window(window, wait, user, live, amplifier, tmp_path):
    amplifier()
    lamp = Lamp(tmp_path)
    window.show_run(live({"trigger": (lamp.rule(),)}))
    page = user.page(window)
    wait(lambda: page.triggers.rows and page.triggers.rows["lamp"].state.text() == "ON" and lamp.heard() == "01")
    row = page.triggers.rows["lamp"]
    user.clicks(row, "Disarm")
    wait(lambda: row.state.text() == "disarmed" and lamp.heard() == "010")
    user.clicks(row, "Test")
    wait(lambda: lamp.heard() == "01010")
    user.clicks(row, "Arm")
    wait(lambda: row.counts.text() == "2 fired, 0 sham, 0 failed")
    wait(lambda: len(page.history.log.firings.get("lamp", ())) == 2 and page.timeline.firings in page.timeline.shown)


def test_long_work_can_be_cancelled(window, wait):
    ended = threading.Event()
    results = []

    def work(progress):
        try:
            while not ended.wait(0.01):
                progress(0.5)
        finally:
            ended.set()

    task = Task(window, "Working", work, results.append)
    wait(lambda: task.isVisible() and task.value() == 50)
    task.close()
    wait(lambda: ended.is_set() and not window.findChildren(Task))
    assert not results


def test_a_page_that_is_left_stops_looking_for_streams(window, wait):
    before = open_ports()
    window.show_start()
    start = window.page
    wait(lambda: start.streams.finder and len(open_ports() - before) > 4)
    window.close()
    wait(lambda: open_ports() <= before)


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="it needs Xvfb, which is not installed or not for this system")
def test_the_demo_in_a_real_window_ends_unasked(tmp_path):
    words = [
        "xvfb-run",
        "-a",
        sys.executable,
        "-m",
        "monitor",
        "demo",
        "--duration",
        "600",
        "--speed",
        "150",
        "--out",
        "x.somno",
    ]
    ended = subprocess.run(
        words,
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "xcb"},
        capture_output=True,
        text=True,
        timeout=PATIENCE_S,
    )
    assert ended.returncode == 0 and "Traceback" not in ended.stderr and "terminal" not in ended.stderr
    assert len(Recording(tmp_path / "x.somno").epochs()) == 20
