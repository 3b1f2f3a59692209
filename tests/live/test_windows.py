"""What only Windows does: batch files, and the end of a user's session."""

import ctypes
import os
import subprocess
import sys

import psutil
import pytest

from monitor import Recording
from monitor.cli.windows_session import WINDOW_CLASS
from monitor.protocol.rules import Action
from monitor.recording.status import read_status
from tests.support.lasers import Lamp
from tests.support.live import PATIENCE_S, status_when, until

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has batch files and session messages")
QUERY_END_SESSION = 0x11
END_SESSION = 0x16
LOG_OFF = 0x80000000
SHUT_DOWN = 0


def session_window(process):
    user = ctypes.WinDLL("user32")
    owner = ctypes.c_ulong()
    window = None
    while window := user.FindWindowExW(None, window, WINDOW_CLASS, None):
        user.GetWindowThreadProcessId(window, ctypes.byref(owner))
        if owner.value == process.pid:
            return window


def send(window, message, really, reason):
    return ctypes.WinDLL("user32").SendMessageW(window, message, ctypes.c_size_t(really), ctypes.c_size_t(reason))


@pytest.mark.parametrize("where", ["on the path", "in full", "beside the rig"])
def test_a_trigger_finds_a_batch_file_named_without_its_suffix(spawn, amplifier, rig_file, tmp_path, where):
    folder = tmp_path if where == "beside the rig" else tmp_path / "lab tools"
    folder.mkdir(exist_ok=True)
    (folder / "lamp.bat").write_text('@>>"%~dp0heard.log" echo %1\n')
    (heard := folder / "heard.log").touch()
    name = str(folder / "lamp") if where == "in full" else "lamp"
    environment = dict(os.environ)
    if where == "on the path":
        environment["PATH"] += f";{folder}"
    rule = Lamp(tmp_path).rule(on=Action(command=(name, "lit")), off=Action(command=(name, "dark")))
    amplifier()
    daemon = spawn("record", "--config", rig_file({"trigger": (rule,)}), env=environment)
    status_when(tmp_path / "0.somno", lambda status: status.triggers and status.triggers[0].on)
    until(lambda: heard.read_text().split() == ["dark", "lit"])
    daemon.kill()
    until(lambda: heard.read_text().split() == ["dark", "lit", "dark"])  # From the output process.


def test_cmd_does_not_split_a_batch_file_s_arguments(spawn, amplifier, rig_file, tmp_path, command):
    (folder := tmp_path / "R&D tools").mkdir()
    (folder / "lamp.bat").write_text('@>>"%~dp0heard.log" echo %1\n')
    (heard := folder / "heard.log").touch()
    action = Action(command=(str(folder / "lamp.bat"), "{subject}"))
    rule = Lamp(tmp_path).rule(on=action, off=action)
    refused = rig_file({"trigger": (rule.for_subject("%PATH%"),)})
    assert command("record", "--config", refused).refused("cmd.exe", "%PATH%")
    amplifier()
    spawn("record", "--config", rig_file({"trigger": (rule.for_subject("a&mkdir,split"),)}))
    until(lambda: heard.read_text().split() == ['"a&mkdir,split"'] * 2)
    assert not (tmp_path / "split").exists()


def test_a_recorder_that_starts_below_normal_priority_leaves_it(spawn, amplifier, rig_file, tmp_path):
    amplifier()
    daemon = spawn("record", "--config", rig_file(), creationflags=subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    status_when(tmp_path / "0.somno", lambda status: status.samples)
    assert psutil.Process(daemon.pid).nice() == psutil.NORMAL_PRIORITY_CLASS


@pytest.mark.parametrize("reason", [LOG_OFF, SHUT_DOWN], ids=["log off", "shut down"])
def test_the_end_of_the_session_switches_off_and_closes_the_file(spawn, amplifier, rig_file, tmp_path, reason):
    lamp = Lamp(tmp_path)
    path = tmp_path / "0.somno"
    amplifier()
    daemon = spawn("record", "--config", rig_file({"trigger": (lamp.rule(),)}))
    until(lambda: lamp.heard() == "01")
    window = until(lambda: session_window(daemon))

    assert send(window, QUERY_END_SESSION, 0, reason) == 1
    send(window, END_SESSION, 0, reason)  # The user has changed their mind.
    samples = read_status(path).samples
    status_when(path, lambda status: status.samples > samples + 512)
    assert lamp.heard() == "01"

    send(window, END_SESSION, 1, reason)
    assert daemon.wait(PATIENCE_S) == 0
    assert lamp.heard().startswith("010")
    assert read_status(path).state == "finished"
    reasons = [event.details["reason"] for event in Recording(path).events() if event.kind == "trigger"]
    assert "the program stopped" in reasons  # So the recorder ordered it before it ended.
