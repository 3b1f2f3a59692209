import shutil
from types import SimpleNamespace

from monitor import Recording
from tests.support.live import until


def test_subjects_on_one_disk_are_counted_together(command, amplifier, rig_file, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e8))
    amplifier(format="float32", speed=4)
    done = command("record", "--config", rig_file({}, {}), "--duration", 2)
    assert "A day takes up to about 225 MB for 2 subjects. The disk has room for 2.2 days." in done.err


def test_too_little_room_is_a_warning_in_each_recording(live, amplifier, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e8))
    amplifier(format="float32")
    for subject in live({}, {}).subjects:
        path = subject.writer.path
        until(lambda path=path: any("room for only about 2.2 days" in each.text for each in Recording(path).events()))
