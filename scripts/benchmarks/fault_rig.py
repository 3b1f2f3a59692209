"""A rig of two subjects with triggers, its devices, and the faults that can befall it. It needs Linux."""

import contextlib
import os
import pty
import random
import select
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from monitor.recording.status import status_or_dead
from scripts.benchmarks.measuring import BENCHMARKS, SOMNOSCOPE
from tests.support.disks import hung, own_disk
from tests.support.lasers import output_process

MAX_ON_S = 1.5
SUBJECTS = ("serial", "command")
STOPPED = "stopped"  # No fault, but part of one.
_PATIENCE_S = 120
_PROFILE = """
format = 1
name = "quick"
species = "rodent"
rate_hz = 128
epoch_s = 1
window_s = 1
[measures]
[[cutoffs.rule]]
measure = "pe"
stage = "Sleep"
side = "below"
value = 0.96
"""
_SUBJECT = """
[[subject]]
name = "{stream}-{name}"
stream = "{stream}"
channel = "{channel}"
also = "Time"
profile = "quick.toml"
file = "disk/{name}.somno"
[[subject.trigger]]
name = "laser"
stage = "Sleep"
max_on_s = {max_on_s}
refractory_s = 2
"""
_SERIAL = 'port = "{}"\nreset_s = 0.2\non = {{ serial = "1" }}\noff = {{ serial = "0" }}\n'
_COMMAND = '{} = {{ command = ["sh", "-c", "test ! -e failing && printf {} > device"] }}\n'


class InjectedFault(NamedTuple):
    kind: str
    began_s: float  # In Unix time.
    ended_s: float


class FaultRig:
    def __init__(self, folder: Path, stream: str, seed: int) -> None:
        self.folder = folder
        self.faults: list[InjectedFault] = []
        self.device_logs: dict[str, list[tuple[float, str]]] = {name: [] for name in SUBJECTS}
        self._stream = stream
        self._dice = random.Random(seed)
        self._rate_hz = 256
        self._environment = os.environ | {"XDG_STATE_HOME": str(folder), "XDG_DATA_HOME": str(folder)}
        self._ended = threading.Event()
        self.answers_s: dict[str, list[float]] = {"disarm": [], "stop": []}  # Of `control`, while the disk hangs.
        self._devices_lock = threading.Lock()
        os.mkfifo(folder / "device")
        self._devices = {os.open(folder / "device", os.O_RDWR): "command"}
        self._plug_in()
        serial, command = (
            _SUBJECT.format(stream=stream, name=name, channel=f"EEG {number}", max_on_s=MAX_ON_S)
            for number, name in enumerate(SUBJECTS, 1)
        )
        serial += _SERIAL.format(folder / "port")
        command += _COMMAND.format("on", 1) + _COMMAND.format("off", 0)
        (folder / "rig.toml").write_text(serial + command)
        (folder / "quick.toml").write_text(_PROFILE)

    def run(self, count: int) -> None:
        """It leaves the recordings in its folder."""
        kinds = [self.kill, self.silence, self.restart, self.new_rate, self.leap, self.failing_command, self.full_disk]
        kinds += [self.frozen_recorder, self.unplugged_port, self.killed_output]
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(own_disk(self.folder / "disk", megabytes=1000))
                kinds.append(self.hung_disk)
            except OSError:
                print("No disk will hang, as only root can mount one of its own.")
            self._go_through(kinds, count)
            shutil.copytree(self.folder / "disk", self.folder, dirs_exist_ok=True)

    def _go_through(self, kinds: list, count: int) -> None:
        # Each kind comes as often as the others, in a random order.
        planned = self._dice.sample((kinds * count)[:count], count)
        threading.Thread(target=self._log_devices, daemon=True).start()
        self._start_sender()
        self._start_recorder()
        try:
            self._wait_for_samples()
            for fault in planned:
                time.sleep(self._dice.uniform(0.5, 2.0))
                began_s = time.time()
                fault()
                self.faults.append(InjectedFault(fault.__name__, began_s, time.time()))
                self._wait_for_samples()
            self._recorder.terminate()
            self._recorder.wait(_PATIENCE_S)
            time.sleep(1)
        finally:
            self._ended.set()
            for process in (self._recorder, self._sender):
                with contextlib.suppress(psutil.Error):
                    process.kill()
                process.communicate()

    def kill(self) -> None:
        self._recorder.kill()
        self._recorder.communicate()
        self._start_recorder()

    def silence(self) -> None:
        seconds = self._dice.uniform(0.8, 3.0)
        self._tell_sender("pause", seconds)
        time.sleep(seconds)

    def restart(self) -> None:
        self._sender.kill()
        self._sender.communicate()
        self._start_sender()

    def new_rate(self) -> None:
        self._rate_hz = self._dice.choice([rate_hz for rate_hz in (200, 256, 500) if rate_hz != self._rate_hz])
        self.restart()

    def leap(self) -> None:
        self._tell_sender("leap", self._dice.choice([-1, 1]) * self._dice.choice([2, 30, 3600, 10**6]))
        time.sleep(0.6)

    def failing_command(self) -> None:
        (self.folder / "failing").touch()
        time.sleep(self._dice.uniform(0.5, 2.5))
        (self.folder / "failing").unlink()

    def full_disk(self) -> None:
        """No file of the recorder's may grow, the journal included."""
        limits = self._recorder.rlimit(psutil.RLIMIT_FSIZE)
        self._recorder.rlimit(psutil.RLIMIT_FSIZE, (0, limits[1]))
        time.sleep(self._dice.uniform(0.8, 2.5))
        self._recorder.rlimit(psutil.RLIMIT_FSIZE, limits)

    def frozen_recorder(self) -> None:
        self._wait_until_on()
        self._recorder.suspend()
        time.sleep(self._dice.uniform(2.0, 4.0))
        self._recorder.resume()

    def unplugged_port(self) -> None:
        with self._devices_lock:
            (self.folder / "port").unlink()
            self._read_devices()
            del self._devices[self._board]
            os.close(self._board)
            os.close(self._port)
        time.sleep(self._dice.uniform(0.2, 2.5))
        self._plug_in()

    def killed_output(self) -> None:
        self._wait_until_on()
        time.sleep(self._dice.uniform(0, MAX_ON_S))
        output_process(self._recorder.pid).kill()
        time.sleep(0.5)

    def hung_disk(self) -> None:
        action = self._dice.choice(list(self.answers_s))
        with hung(self.folder / "disk"):
            time.sleep(self._dice.uniform(0.5, 1.5))
            began_s = time.time()
            self._control(action)
            self.answers_s[action].append(time.time() - began_s)
        if action == "disarm":
            return self._control("arm")
        self._recorder.communicate()
        self.faults.append(InjectedFault(STOPPED, began_s, time.time()))
        self._start_recorder()

    def _control(self, action: str) -> None:
        words = [*SOMNOSCOPE, "control", "rig.toml", action]
        subprocess.run(words, cwd=self.folder, env=self._environment, check=True, stdout=subprocess.DEVNULL)

    def _wait_until_on(self) -> None:
        give_up_s = time.time() + 3
        while time.time() < give_up_s and not any(log and log[-1][1] == "on" for log in self.device_logs.values()):
            time.sleep(0.02)

    def _plug_in(self) -> None:
        self._board, self._port = pty.openpty()
        (self.folder / "port").symlink_to(os.ttyname(self._port))
        self._devices[self._board] = "serial"

    def _start_sender(self) -> None:
        words = [sys.executable, BENCHMARKS / "fault_sender.py", self._stream, str(self._rate_hz)]
        self._sender = psutil.Popen(words, stdin=subprocess.PIPE, text=True)

    def _tell_sender(self, order: str, seconds: float) -> None:
        print(order, seconds, file=self._sender.stdin, flush=True)

    def _start_recorder(self) -> None:
        with (self.folder / "log").open("a") as log:
            words = [*SOMNOSCOPE, "record", "--config", "rig.toml", "--resume"]
            self._recorder = psutil.Popen(words, cwd=self.folder, stderr=log, env=self._environment)

    def _wait_for_samples(self) -> None:
        """Until both files have samples that came after this moment."""
        now_s = time.time()
        for name in SUBJECTS:
            while True:
                status = status_or_dead(name, self.folder / "disk" / f"{name}.somno")
                if status.state == "recording" and (status.last_sample_utc_s or 0) > now_s + 0.2:
                    break
                if time.time() > now_s + _PATIENCE_S:
                    raise TimeoutError(f"The rig did not recover from {self.faults[-1:]}: {status}")
                time.sleep(0.1)

    def _log_devices(self) -> None:
        while not self._ended.is_set():
            with contextlib.suppress(OSError):  # It may just have been unplugged.
                select.select(list(self._devices), [], [], 0.02)
            with self._devices_lock:
                self._read_devices()

    def _read_devices(self) -> None:
        for device in select.select(list(self._devices), [], [], 0)[0]:
            heard = os.read(device, 100).decode()
            self.device_logs[self._devices[device]] += [(time.time(), "on" if c == "1" else "off") for c in heard]
