"""A daemon's triggers: their health, their record, the output process, and steering them from another process."""

import csv
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import psutil
import pytest

from monitor import InputError, Recording
from monitor.live.rig import load_rig
from monitor.outputs import programs
from monitor.protocol.rules import load_rules
from monitor.recording import requests
from tests.support.lasers import Lamp
from tests.support.live import PATIENCE_S, status_when, until


@pytest.fixture
def lamp(tmp_path):
    return Lamp(tmp_path)


def trigger_of(command):
    return command("status", "rig.toml", "--json").json["subjects"][0]["triggers"][0]


def exported(command, tmp_path):
    assert command("export", "0.somno", "--out", "t.csv", "--table", "triggers", "--overwrite").code == 0
    return list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))


def test_a_failing_command_fails_the_status_and_raises_an_alert(command, spawn, amplifier, rig_file, lamp, tmp_path):
    note = "import sys; print(sys.argv[2:], file=open(sys.argv[1], 'a'))"
    alerts = tmp_path / "alerts"
    rig = rig_file(
        {"name": "a $(b); c", "trigger": (lamp.rule(),)}, alert_command=(sys.executable, "-c", note, str(alerts))
    )
    lamp.broken.touch()
    amplifier()
    spawn("record", "--config", rig)
    status_when(tmp_path / "0.somno", lambda status: status.stage == "Sleep" and status.triggers[0].failed)
    assert command("status", rig).code == 1
    assert "FAILING" in command("status", rig).out
    until(lambda: alerts.exists() and "['alert', 'a $(b); c', 'Trigger lamp may be ON" in alerts.read_text())
    lamp.broken.unlink()
    until(lambda: command("status", rig).code == 0)
    until(lambda: "['recovered', 'a $(b); c', 'Trigger lamp" in alerts.read_text())
    assert list(trigger_of(command))[:6] == ["name", "armed", "on", "fired", "sham", "failed"]


def test_after_a_kill_off_is_sent_and_the_file_has_it_all(command, spawn, amplifier, rig_file, lamp, tmp_path):
    rig = rig_file({"trigger": (lamp.rule(),)})
    amplifier()
    daemon = spawn("record", "--config", rig)
    until(lambda: lamp.heard() == "01")
    daemon.kill()
    until(lambda: lamp.heard() == "010")
    until(lambda: len(exported(command, tmp_path)) == 3)
    assert command("record", "--config", rig, "--resume", "--duration", 1).code == 0

    def recorded_signals():
        return "".join("1" if row["action"] == "on" else "0" for row in exported(command, tmp_path))

    until(lambda: recorded_signals() == lamp.heard() == "01000")
    assert exported(command, tmp_path)[2]["reason"] == "the recorder ended"
    assert trigger_of(command)["fired"] == 1


def test_if_both_processes_die_the_next_run_takes_the_journal(command, spawn, amplifier, rig_file, lamp, tmp_path):
    rig = rig_file({"trigger": (lamp.rule(hold_s=2),)})
    amplifier()
    daemon = spawn("record", "--config", rig)
    status_when(tmp_path / "0.somno", lambda status: status.samples)
    with closing(sqlite3.connect(tmp_path / "0.somno")) as database:
        database.execute("BEGIN IMMEDIATE")  # The firing cannot be committed.
        until(lambda: lamp.heard() == "01")
        family = [psutil.Process(daemon.pid), *psutil.Process(daemon.pid).children(recursive=True)]
        for process in reversed(family):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        daemon.wait()
    assert "on" not in [event.details.get("action") for event in Recording(tmp_path / "0.somno").events()]
    assert command("record", "--config", rig, "--resume", "--duration", 1).code == 0
    # An off that is slow to be sent is added by the output process, after the recorder has ended.
    until(lambda: [row["action"] for row in exported(command, tmp_path)][:3] == ["off", "on", "off"])


def test_off_is_sent_for_a_frozen_recorder(spawn, amplifier, rig_file, lamp, tmp_path):
    amplifier()
    daemon = spawn("record", "--config", rig_file({"trigger": (lamp.rule(max_on_s=8, refractory_s=600),)}))
    until(lambda: lamp.heard() == "01")
    daemon.suspend()
    until(lambda: lamp.heard() == "010")


def test_an_installed_copy_does_not_hand_our_packages_to_a_command_s_own_python(monkeypatch, tmp_path):
    monkeypatch.setattr(programs, "__file__", str(tmp_path / "site-packages/monitor/outputs/programs.py"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "tell.py").write_text("import os; print(os.environ['PYTHONPATH'])")
    said, _ = programs.detached(["tell"], stdout=subprocess.PIPE).communicate(timeout=PATIENCE_S)
    assert said.decode().strip() == str(tmp_path)


def test_control_disarms_tests_arms_and_stops(command, spawn, amplifier, rig_file, lamp, tmp_path, stream):
    rig = rig_file({"trigger": (lamp.rule(),)}, {})
    amplifier()
    daemon = spawn("record", "--config", rig)
    status_when(tmp_path / "0.somno", lambda status: status.triggers and status.triggers[0].on)
    assert command("control", rig, "disarm", "--rule", "lump").refused('Did you mean "lamp"')
    assert command("control", rig, "disarm").code == 0
    assert lamp.heard() == "010"
    assert command("control", rig, "stop", "--subject", f"{stream}-1").code == 0
    assert [each["state"] for each in command("status", rig, "--json").json["subjects"]] == ["recording", "finished"]
    assert command("control", "0.somno", "stop").code == 0
    assert daemon.wait(PATIENCE_S) == 0
    assert command("control", rig, "arm").code == 3

    spawn("record", "--config", rig, "--resume")
    status_when(tmp_path / "0.somno", lambda status: status.stage == "Sleep" and status.in_stage_s > 1)
    assert lamp.heard().count("1") == 1
    assert not trigger_of(command)["armed"]
    assert command("control", rig, "test").code == 0
    until(lambda: lamp.heard().endswith("010") and lamp.heard().count("1") == 2)
    assert command("control", rig, "arm", "--rule", "lamp").code == 0
    until(lambda: trigger_of(command)["on"] and trigger_of(command)["fired"] == 2)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows will not rename a folder that holds an open file")
def test_a_recorder_is_disarmed_and_stopped_while_its_disk_is_away(command, spawn, amplifier, rig_file, lamp, tmp_path):
    (tmp_path / "disk").mkdir()
    rig = rig_file({"trigger": (lamp.rule(),), "file": "disk/x.somno"})
    amplifier()
    daemon = spawn("record", "--config", rig)
    until(lambda: lamp.heard() == "01")
    (tmp_path / "disk").rename(tmp_path / "away")
    assert command("control", rig, "arm").code == 3
    assert "Disarmed" in command("control", rig, "disarm").out
    until(lambda: lamp.heard() == "010")
    assert command("control", "disk/x.somno", "stop").code == 0
    daemon.wait(PATIENCE_S)
    assert lamp.heard().count("1") == 1
    assert command("control", rig, "disarm").code == 3


def test_a_request_to_one_run_is_never_acted_on_by_the_next(command, spawn, amplifier, rig_file, tmp_path):
    amplifier()
    daemon = spawn("record", "--config", rig := rig_file())
    status_when(tmp_path / "0.somno", lambda status: status.samples)
    psutil.Process(daemon.pid).suspend()
    until(lambda: not_locked_for_writing(tmp_path / "0.somno", psutil.Process(daemon.pid)))
    requests.leave(tmp_path / "0.somno", requests.Request("stop"))
    daemon.kill()
    daemon.wait()
    assert command("record", "--config", rig, "--resume", "--duration", 3).code == 0
    assert "control" not in [event.kind for event in Recording(tmp_path / "0.somno").events()]


def not_locked_for_writing(path, process):
    """It may have been suspended in the middle of a commit."""
    with closing(sqlite3.connect(path, timeout=0)) as database:
        try:
            return database.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            process.resume()
            process.suspend()


def test_one_port_at_two_speeds_is_refused(tmp_path):
    rule = '[[{}]]\nname = "{}"\nstage = "REM"\nmax_on_s = 1\nport = "{}"\nbaud = {}\noff = {{ serial = "0" }}\n'
    subject = '[[subject]]\nname = "{0}"\nstream = "s"\nprofile = "mouse"\nfile = "{0}.somno"\n'
    (tmp_path / "rules.toml").write_text(
        rule.format("trigger", "a", "COM3", 9600) + rule.format("trigger", "b", "com3", 300)
    )
    tables = [
        subject.format(name) + rule.format("subject.trigger", name, "COM3", baud) for name, baud in (("a", 1), ("b", 2))
    ]
    (tmp_path / "rig.toml").write_text("".join(tables))
    for load, name in ((load_rules, "rules.toml"), (load_rig, "rig.toml")):
        with pytest.raises(InputError, match="same baud"):
            load(tmp_path / name)
