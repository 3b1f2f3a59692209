"""Notes that are left in a running recording from another terminal."""

import json

from monitor import Recording
from monitor.protocol.rules import Rule
from monitor.recording.reader import RecordingFile
from tests.support.live import more_signal


def notes(path):
    return [event for event in Recording(path).events() if event.kind == "note"]


def test_a_note_is_in_every_subjects_file_once_the_command_ends(command, live, amplifier, rig_file, stream, tmp_path):
    subjects = {"trigger": (Rule(name="cue", stage="Sleep", max_on_s=1),)}, {}
    amplifier()
    run = live(*subjects)
    more_signal(run.subjects[1], 2)
    rig = rig_file(*subjects)
    before_s = run.subjects[1].saver.totals.end_s
    assert command("control", rig, "note", "--text", "=cage <b>changed</b>, Käfig").out.count("noted at") == 2
    assert command("control", rig, "note", "--text", "injected", "--subject", f"{stream}-1").code == 0
    assert [note.text for note in notes(tmp_path / "0.somno")] == ["=cage <b>changed</b>, Käfig"]
    first, second = notes(tmp_path / "1.somno")
    assert second.text == "injected"
    assert before_s <= first.time_s < second.time_s <= run.subjects[1].saver.now_s()

    # A recorder of release 1.1.0 takes only requests with these fields.
    assert command("control", "0.somno", "arm").code == 0
    (last,) = RecordingFile(tmp_path / "0.somno").query("SELECT json FROM requests")[-1]
    assert set(json.loads(last)) <= {"action", "rule", "profile"}

    run.stop()
    assert command("control", "0.somno", "note", "--text", "too late").code == 3
    assert len(notes(tmp_path / "0.somno")) == 1


def test_a_note_needs_its_text_and_nothing_else_takes_one(command):
    assert command("control", "0.somno", "note").refused("--text")
    assert command("control", "0.somno", "note", "--text", " ").refused("--text")
    assert command("control", "0.somno", "note", "--text", "a", "--rule", "laser").refused("--rule")
    assert command("control", "0.somno", "arm", "--text", "a").refused("Only note")
