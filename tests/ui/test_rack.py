"""Setting a rack up and running it, with the mouse and keys alone."""

import contextlib

import psutil
import pytest
from PyQt6.QtCore import QObject, QUrl, pyqtSlot
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QApplication, QFileDialog, QLabel

from monitor import Recording
from monitor.live.rig import load_rig
from monitor.offline.input_file import InputFile
from monitor.outputs.typed import command_line
from monitor.recording.reader import RecordingFile
from monitor.recording.status import read_status
from monitor.ui.alerts.bar import set_sound
from monitor.ui.alerts.board import BOARD
from monitor.ui.pages.rack.editor import RackEditor
from monitor.ui.pages.rack.page import RackPage
from monitor.ui.pages.rack.rule_dialog import RuleDialog
from monitor.ui.window import Window, open_windows
from tests.support.lasers import Lamp
from tests.support.live import status_when

CYCLE = [["Wake", 160], ["NREM", 240], ["REM", 120], ["Wake", 40]]


class Browser(QObject):
    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = url.toLocalFile()


@pytest.fixture
def recorders(tmp_path):
    """The recorders that a window has started for this test. They outlive it, so the test ends them."""

    def found():
        return [each for each in psutil.Process().children() if _records_in(each, tmp_path)]

    yield found
    for each in found():
        each.kill()


def _records_in(process, folder):
    with contextlib.suppress(psutil.Error):
        return "record" in process.cmdline() and str(folder) in process.cmdline()[-1] + process.cmdline()[-2]


def has_alert(window, *words):
    return any(all(word in line for word in words) for line in window.alerts.lines)


def test_a_rack_from_setting_it_up_to_its_report(
    window, user, wait, press, amplifier, stream, tmp_path, recorders, monkeypatch
):
    labels = ["A", "B", "C", "EMG"]
    amplifier(name=f"{stream}-1", source_id="1", labels=labels, schedule=CYCLE)
    doomed = amplifier(name=f"{stream}-2", source_id="2", schedule=CYCLE)
    lamp = Lamp(tmp_path)

    window.show_start()
    user.clicks(window, "Set up a rack")
    editor = user.page(window, RackEditor)
    wait(lambda: len(editor.streams.streams) == 2)
    for row in (0, 0, 0, 1):
        editor.streams.list.setCurrentRow([each.name for each in editor.streams.streams].index(f"{stream}-{row + 1}"))
        user.clicks(editor, "Add a subject")
    for number, form in enumerate(editor.forms):
        user.types(form.name, f"m{number}")
    assert [form.emg.chosen for form in editor.forms] == ["EMG", None, None, None]
    editor.forms[0].name.setFocus()
    wait(lambda: [lane.channel for lane in editor.preview.traces.lanes] == ["A", "EMG"])
    user.clicks(editor.forms[0], "Add a rule")
    dialog = user.sees(window, RuleDialog)
    user.types(dialog.actions_by_side["on"]["command"], command_line(lamp.action("{subject}+").command))
    user.clicks(dialog, "OK")
    assert "has an on action but no off" in dialog.problem.text()
    user.types(dialog.actions_by_side["off"]["command"], command_line(lamp.action("{subject}-").command))
    user.clicks(dialog, "Give it to every")
    user.clicks(dialog, "OK")
    user.types(editor.path, str(tmp_path / "rack.toml"))
    user.clicks(editor, "Save")
    rack = user.page(window, RackPage)
    subjects = load_rig(tmp_path / "rack.toml").subject
    assert [(each.channel, each.trigger[0].stage) for each in subjects] == [(name, "REM") for name in [*"ABC", "EEG"]]
    assert {row.stage.text() for row in rack.cards} == {"Ready"}

    user.clicks(rack, "Start")
    wait(lambda: all(each.status.state == "recording" for each in rack.subjects))
    window.close()
    assert not open_windows()
    BOARD.forget_all()  # As if the app had been closed.
    doomed.kill()
    status_when(rack.subjects[3].path, lambda status: "signal" in status.alerts)

    window = Window()
    window.show()
    window.show_start()
    user.sees(window, QLabel, lambda each: each.text() == "The rack rack needs attention. No signal: m3.")
    user.clicks(window, "Show")
    rack = user.page(window, RackPage)
    wait(lambda: rack.cards[3].stage.text() == "No signal" and has_alert(window, "m3", "No signal"))
    assert "Not settled" in rack.cards[0].message.text()
    wait(lambda: [len(card.trace.lanes) for card in rack.cards] == [2, 1, 1, 0])
    press("N", into=window)
    user.enters(window, "Cages changed")
    wait(lambda: all("Cages changed" in [note.text for note in each.recent.log.notes] for each in rack.subjects))
    user.clicks(rack.cards[1], "Test")
    wait(lambda: "m1+m1-" in lamp.heard())
    lamp.broken.touch()
    user.clicks(rack.cards[2], "Test")
    assert "laser failed" in user.reads(window)
    wait(
        lambda: rack.cards[2].triggers.rows["laser"].state.text() == "FAILING" and has_alert(window, "m2", "may be ON")
    )
    lamp.broken.unlink()
    wait(lambda: has_alert(window, "m2", "over now") and has_alert(window, "m2", "Trigger laser failed"))
    user.clicks(rack.cards[2], "Test")  # Only an on that succeeds clears the fault of one that failed.
    wait(lambda: not rack.subjects[2].status.triggers[0].failure)
    press("Ctrl+D", into=window)
    wait(lambda: {row.triggers.rows["laser"].state.text() for row in rack.cards} == {"disarmed"})

    user.clicks(rack.cards[0], "Open")
    full = open_windows()[-1]
    page = user.page(full)
    wait(lambda: has_alert(full, "m3"))
    user.clicks(full, "Acknowledge")
    wait(lambda: not window.alerts.isVisible())
    wait(lambda: page.history.stages.count > 3)
    press("V", "G", into=full)
    user.enters(full, "#1")
    press("W", "2", "R", into=full)
    wait(lambda: len(RecordingFile(rack.subjects[0].path).corrections().spans) == 3)

    user.clicks(rack, "Stop")
    user.answers(window, "Stop")
    wait(lambda: {row.stage.text() for row in rack.cards} == {"Finished"} and not recorders())
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "open")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "m0.html"), ""))
    press("Ctrl+R", into=full)
    wait(lambda: browser.opened)
    QDesktopServices.unsetUrlHandler("file")
    assert "Disarmed laser" in (tmp_path / "m0.html").read_text(encoding="utf-8")


def test_corrections_recalibrate_a_subject_while_it_records(
    window, user, wait, press, spawn, amplifier, rig_file, tmp_path
):
    amplifier(schedule=CYCLE, speed=40)
    spawn("record", "--config", rig_file({"profile": "mouse"}))
    status_when(tmp_path / "0.somno", lambda status: status.time_s > 400)
    window.show_file(InputFile(tmp_path / "0.somno"))
    page = user.page(window)
    press("G")
    user.enters(window, "#21")
    press(*"W" * 10, "G")
    user.enters(window, "#61")
    press(*"2" * 10, "C")
    user.clicks(page, "Apply")
    wait(lambda: "Applied" in page.tuning.message.text() and Recording(tmp_path / "0.somno").profile.stager.animal)
    wait(lambda: page.status.settled)


def test_a_killed_rack_raises_an_alert_and_is_resumed(window, user, wait, amplifier, rig_file, recorders, monkeypatch):
    beeps = []
    monkeypatch.setattr(QApplication, "beep", lambda: beeps.append(1))
    set_sound(True)
    amplifier()
    window.show_file(InputFile(rig_file({}, {"stream": "absent"})))
    rack = user.page(window, RackPage)
    user.clicks(rack, "Start")
    wait(lambda: [row.stage.text() for row in rack.cards] == ["Sleep", "Waiting"])
    path = rack.subjects[0].path
    for recorder in recorders():
        recorder.kill()
    wait(lambda: rack.cards[0].stage.text() == "Stopped" and has_alert(window, "Nothing is being recorded") and beeps)
    samples = read_status(path).samples
    window.show_start()
    user.clicks(window, "Resume")
    rack = user.page(window, RackPage)
    wait(lambda: rack.subjects[0].status.samples > samples + 512 and rack.subjects[0].status.gaps == 1)


def test_a_recorder_that_refuses_to_start_says_why(window, user, rig_file, tmp_path):
    window.show_file(InputFile(rig_file({"file": "absent/0.somno"})))
    user.clicks(user.page(window, RackPage), "Start")
    assert "Cannot write" in user.reads(window)


def test_editing_a_rig_keeps_what_the_form_does_not_show_and_the_hand_written_file(window, user, rig_file, tmp_path):
    path = rig_file({"rate_hz": 250.0, "also": ("A", "B"), "trigger": (Lamp(tmp_path).rule(sham=0.25, hold_s=0.25),)})
    written = "# Cage 4\n" + path.read_text(encoding="utf-8")
    path.write_text(written, encoding="utf-8")
    before = load_rig(path)
    window.show_file(InputFile(path))
    user.clicks(user.page(window, RackPage), "Edit")
    user.clicks(user.page(window, RackEditor), "lamp in")
    user.clicks(user.sees(window, RuleDialog), "OK")
    user.clicks(window, "Save")
    user.page(window, RackPage)
    assert load_rig(path) == before and (tmp_path / "rig.toml.1.bak").read_text(encoding="utf-8") == written
