"""A device that is on goes off, whatever else fails. The recorder, its output process and the disk are all real."""

import contextlib
import os
import sys
from pathlib import Path

import psutil
import pytest

from monitor import Recording
from monitor.offline.export.triggers import COLUMNS, trigger_rows
from monitor.protocol.rules import Action
from monitor.recording import disk
from monitor.recording.reader import RecordingFile
from tests.support.disks import hung, own_disk
from tests.support.lasers import Board, Lamp, laser, output_process
from tests.support.live import PATIENCE_S, more_signal, status_when, until


def rows(path):
    file = RecordingFile(path)
    return [dict(zip(COLUMNS, row, strict=True)) for row in trigger_rows(file.events(), file.clock())]


def note_alerts(tmp_path, fails_while="nothing"):
    code = (
        "import os, sys; os.path.exists(sys.argv[1]) and sys.exit('no network');"
        "print(*sys.argv[3:], file=open(sys.argv[2], 'a'))"
    )
    (log := tmp_path / "alerts").touch()
    return log, (sys.executable, "-S", "-c", code, str(tmp_path / fails_while), str(log))


def test_the_recorder_never_holds_the_port_so_off_comes_while_it_is_frozen(spawn, amplifier, rig_file, tmp_path):
    board = Board()
    amplifier()
    daemon = spawn("record", "--config", rig_file(laser(board, max_on_s=3, refractory_s=600)))
    until(lambda: board.heard() == "01")
    daemon.suspend()
    assert board.port not in {os.path.realpath(each) for each in Path(f"/proc/{daemon.pid}/fd").glob("*")}
    child = output_process(daemon.pid)
    until(lambda: board.heard() == "010")
    daemon.resume()
    until(lambda: [row["action"] for row in rows(tmp_path / "0.somno")] == ["off", "on", "off"])
    assert output_process(daemon.pid) == child  # Its silence was the recorder's own fault.


@pytest.mark.parametrize("fate", ["kill", "suspend"])
def test_an_output_process_that_dies_or_freezes_is_replaced(spawn, amplifier, rig_file, tmp_path, fate):
    lamp = Lamp(tmp_path)
    path = tmp_path / "0.somno"
    amplifier()
    daemon = spawn("record", "--config", rig_file({"trigger": (lamp.rule(hold_s=2),)}))
    until(lambda: lamp.heard() == "01" and len(rows(path)) == 2)
    getattr(output_process(daemon.pid), fate)()
    until(lambda: lamp.heard() == "0101" and len(rows(path)) >= 4)
    assert ("off", "the output process ended") in [(row["action"], row["reason"]) for row in rows(path)]
    assert status_when(path, lambda status: status.healthy).triggers[0].fired == 2


def test_a_failed_on_stands_until_an_on_succeeds(command, spawn, amplifier, rig_file, tmp_path):
    lamp = Lamp(tmp_path)
    (other := tmp_path / "other").mkdir()
    path = tmp_path / "0.somno"
    lamp.broken.touch()
    amplifier()
    spawn("record", "--config", rig_file({"trigger": (lamp.rule(off=Lamp(other).action("0"), max_on_s=1, hold_s=1),)}))
    status_when(path, lambda status: "trigger:lamp" in status.alerts)
    until(lambda: [row["outcome"] for row in rows(path) if row["action"] == "off"].count("sent") >= 3)
    assert command("status", path).code == 1
    assert "recovered" not in [event.kind for event in Recording(path).events() if "Trigger" in event.text]
    lamp.broken.unlink()
    status_when(path, lambda status: status.healthy)


def test_an_unplugged_board_is_an_alert_and_gets_off_before_the_next_on(live, amplifier, tmp_path):
    board = Board(tmp_path / "socket")
    amplifier()
    run = live(laser(board, stage="any", every_s=2, max_on_s=1.5, reset_s=0.3))
    subject = run.subjects[0]
    until(lambda: board.heard() == "01")
    board.unplug()
    until(lambda: "may be ON" in subject.alerts.get("off:laser", ""))
    until(lambda: "on was not sent" in str(rows(subject.writer.path)))
    before = len(board.heard())
    board.plug_in()
    until(lambda: "1" in board.heard()[before:])
    assert board.heard()[before] == "0"
    until(lambda: subject.status().healthy and "off:laser" not in subject.alerts)


def test_a_board_that_is_unplugged_while_it_is_off_is_an_alert_too(live, amplifier, tmp_path):
    board = Board(tmp_path / "socket")
    amplifier()
    subject = live(laser(board, hold_s=600)).subjects[0]
    until(lambda: board.heard() == "0")
    board.unplug()
    until(lambda: "port" in subject.alerts.get("trigger:laser", ""))
    board.plug_in()
    until(lambda: board.heard() == "00" and "trigger:laser" not in subject.alerts)


def test_nothing_is_sent_to_a_board_while_it_resets(live, amplifier):
    board = Board()
    amplifier()
    run = live(laser(board, stage="any", reset_s=60), armed=True)
    more_signal(run.subjects[0], 3)
    assert not board.heard() and not rows(run.subjects[0].writer.path)
    output_process(os.getpid()).kill()  # Or it would wait the reset out, to send its off.
    # Its successor cannot know whether the board is on. So it sends off at once, and does not vouch for that.
    until(lambda: board.heard() == "0" and rows(run.subjects[0].writer.path)[-1:])
    until(
        lambda: ("off", "uncertain") in [(row["action"], row["outcome"]) for row in rows(run.subjects[0].writer.path)]
    )
    child = output_process(os.getpid())
    run.stop()
    child.kill()


def test_a_pulse_train_is_one_firing_and_ends_off(live, amplifier):
    board = Board()
    amplifier()
    run = live(laser(board, pulse_hz=5, pulse_ms=100, max_on_s=1.9, max_firings=1))
    until(lambda: len(rows(run.subjects[0].writer.path)) == 3)
    heard = board.heard()
    assert heard.endswith("0") and "11" not in heard and 3 <= heard.count("1") <= 10
    assert [row["action"] for row in rows(run.subjects[0].writer.path)] == ["off", "on", "off"]


def test_an_off_command_that_fails_is_run_until_it_succeeds(live, tmp_path):
    third_time = "import sys; f = open(sys.argv[1], 'a'); f.write('x'); sys.exit(f.tell() < 3)"
    off = Action(command=(sys.executable, "-c", third_time, str(log := tmp_path / "log")))
    subject = live({"trigger": (Lamp(tmp_path).rule(off=off),)}, armed=True).subjects[0]
    until(lambda: log.exists() and log.read_text() == "xxx" and not subject.status().triggers[0].failure)
    until(lambda: [row["outcome"] for row in rows(subject.writer.path)] == ["failed", "failed", "sent"])


@pytest.fixture
def small_disk(tmp_path):
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(own_disk(tmp_path / "disk"))
        except OSError:
            pytest.skip("only root on Linux can mount a disk of its own")
        yield folder


def test_disarm_alerts_and_stop_work_while_the_disk_hangs(small_disk, spawn, amplifier, rig_file, tmp_path, stream):
    board = Board()
    log, alert_command = note_alerts(tmp_path)
    path = small_disk / "x.somno"
    rig = rig_file(laser(board) | {"file": str(path)}, {}, alert_command=alert_command)
    amplifier()
    daemon = spawn("record", "--config", rig)
    until(lambda: board.heard() == "01")
    with hung(small_disk):
        assert spawn("control", path, "disarm", "--rule", "laser").wait(PATIENCE_S) == 0
        assert board.heard() == "010"
        until(lambda: "the disk does not answer" in log.read_text())
        assert spawn("control", rig, "stop", "--subject", f"{stream}-0").wait(PATIENCE_S) == 0
        samples = status_when(tmp_path / "1.somno", lambda status: status.healthy).samples
        status_when(tmp_path / "1.somno", lambda status: status.samples > samples + 256)
        assert spawn("control", rig, "stop", "--subject", f"{stream}-1").wait(PATIENCE_S) == 0
        until(lambda: "The rest of it is in" in daemon.said())
        daemon.kill()
    daemon.wait(PATIENCE_S)
    rescued = daemon.said().split("The rest of it is in ")[1].splitlines()[0].removesuffix(".")
    assert RecordingFile(Path(rescued)).end_s() > RecordingFile(path).end_s() + 3

    spawn("record", "--config", rig, "--resume")
    status = status_when(path, lambda status: status.state == "recording" and status.in_stage_s > 1)
    assert not status.triggers[0].armed and board.heard().count("1") == 1


def test_offs_come_while_the_journal_s_disk_hangs(small_disk, spawn, amplifier, rig_file):
    board = Board()
    amplifier()
    rig = rig_file(laser(board, max_on_s=0.5))
    spawn("record", "--config", rig, env=os.environ | {"XDG_STATE_HOME": str(small_disk)})
    until(lambda: "1" in board.heard())
    with hung(small_disk):
        before = len(board.heard())
        until(lambda: board.heard()[before:].count("10") >= 2)


def test_every_subject_that_cannot_start_is_an_alert(spawn, rig_file, tmp_path):
    log, alert_command = note_alerts(tmp_path)
    for index in range(3):
        (tmp_path / f"{index}.somno").write_text("an earlier night")
    assert spawn("record", "--config", rig_file({}, {}, {}, alert_command=alert_command)).wait(PATIENCE_S) == 2
    assert log.read_text().count("NOT being recorded") == 3


def test_a_failed_alert_command_is_logged_and_tried_again(spawn, amplifier, rig_file, tmp_path):
    log, alert_command = note_alerts(tmp_path, fails_while="offline")
    (tmp_path / "offline").touch()
    (tmp_path / "0.somno").write_text("an earlier night")
    amplifier()
    daemon = spawn("record", "--config", rig_file({}, {}, alert_command=alert_command))
    until(lambda: "no network" in daemon.said())
    (tmp_path / "offline").unlink()
    until(lambda: "NOT being recorded" in log.read_text())


@pytest.mark.skipif(sys.platform == "win32", reason="hard links to open files stand in for the share")
def test_a_live_recording_is_refused_over_a_network(command, spawn, amplifier, rig_file, tmp_path, monkeypatch):
    (tmp_path / "local").mkdir()
    amplifier()
    daemon = spawn("record", "--config", rig_file({"file": "local/x.somno"}))
    status_when(tmp_path / "local/x.somno", lambda status: status.samples)
    (share := tmp_path / "share").mkdir()
    for file in (tmp_path / "local").iterdir():  # The same files by another path, as over a share.
        (share / file.name).hardlink_to(file)
    mounted = psutil.disk_partitions(all=True)[0]._replace(mountpoint=str(share), fstype="cifs")
    monkeypatch.setattr(disk.psutil, "disk_partitions", lambda **_: [mounted])
    rig = rig_file({"file": "share/x.somno"})
    for target in (share / "x.somno", rig):
        for words in (["status", target], ["view", target], ["control", target, "disarm"]):
            assert command(*words).refused("over a network share", "local path"), words
    assert command("export", share / "x.somno", "--out", "x.csv").refused("over a network share")
    monkeypatch.setattr(disk, "is_on_network", lambda _: True)  # Its own computer may read one that it writes there.
    assert command("status", "local/x.somno").code in (0, 1)
    daemon.terminate()
    daemon.wait(PATIENCE_S)
    for name in ("x.somno-wal", "x.somno-shm", "x.somno.lock"):
        (share / name).unlink()
    assert "finished" in command("status", share / "x.somno").out
