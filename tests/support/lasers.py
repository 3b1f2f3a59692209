"""Devices for triggers to drive."""

import contextlib
import os
import select
import sys

import psutil
import pytest

from monitor import Stage
from monitor.protocol.rules import Action, Rule


class Board:
    """What a serial port is sent, through a pseudo-terminal."""

    def __init__(self, socket=None):
        """With a path as its `socket`, it can be unplugged, and comes back under the same name."""
        self._pty = pytest.importorskip("pty", reason="Windows has no pseudo-terminal to stand in for a serial port")
        self._socket = socket
        self._heard = ""
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = self._pty.openpty()
        self.port = str(self._socket or os.ttyname(self._slave))
        if self._socket:
            self._socket.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        self.heard()
        self._socket.unlink()
        os.close(self._master)
        os.close(self._slave)
        self._master = None

    def heard(self):
        while self._master and select.select([self._master], [], [], 0)[0]:
            self._heard += os.read(self._master, 100).decode()
        return self._heard


def laser(board, **rule):
    hardware = {"port": board.port, "reset_s": 0, "on": Action(serial="1"), "off": Action(serial="0")}
    return {"trigger": (Rule(**{"name": "laser", "stage": Stage.SLEEP, "max_on_s": 600} | hardware | rule),)}


def output_process(recorder_pid):
    for child in psutil.Process(recorder_pid).children(recursive=True)[::-1]:
        with contextlib.suppress(psutil.Error):
            if "monitor.outputs.process" in child.cmdline():
                return child


class Lamp:
    """A device that is driven by a command, and fails while `broken` exists. It works on every system."""

    def __init__(self, folder):
        self.broken = folder / "broken"
        self._log = folder / "lamp.log"
        self._log.touch()

    def heard(self):
        return self._log.read_text()

    def action(self, letter):
        code = "import os, sys; os.path.exists(sys.argv[1]) and sys.exit(1); open(sys.argv[2], 'a').write(sys.argv[3])"
        return Action(command=(sys.executable, "-S", "-c", code, str(self.broken), str(self._log), letter))

    def rule(self, **settings):
        usual = {"name": "lamp", "stage": Stage.SLEEP, "max_on_s": 600, "on": self.action("1"), "off": self.action("0")}
        return Rule(**usual | settings)
