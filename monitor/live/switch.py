"""A rule's commands and serial bytes, sent from a thread of their own so that a hung one delays nothing."""

import contextlib
import functools
import hashlib
import queue
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from typing import Any

import platformdirs
import psutil

from devices.errors import InputError
from monitor.live.rig import Action, Rule

_RETRY_S = 0.2
_LINGER_S = 0.3  # How long a command may finish before the next one takes its place.
_PORT_RETRY_S = 1.0


class _Port:
    """Several rules may drive one board."""

    def __init__(self, name: str, baud: int) -> None:
        self._name, self._baud, self._lock = name, baud, threading.Lock()
        self._serial: Any = None

    def write(self, data: bytes) -> None:
        import serial

        with self._lock:
            try:
                self._serial = self._serial or serial.Serial(self._name, self._baud, write_timeout=0.5)
                self._serial.write(data)
            except Exception as error:  # pyserial lets each system's own errors through.
                with contextlib.suppress(Exception):
                    self._serial.close()
                self._serial = None
                raise OSError(f"port {self._name}: {error}") from error


_port = functools.cache(_Port)


def check_hardware(rule: Rule) -> None:
    """Before the night, not at the first REM bout."""
    for action in (rule.on, rule.off):
        if action.command and not shutil.which(action.command[0]):
            raise InputError(
                f'Trigger "{rule.name}": there is no program "{action.command[0]}". Give its full path, '
                "and each argument as an item of its own."
            )
    if rule.port:
        try:
            import serial  # noqa: F401
        except ImportError:
            raise InputError("Serial triggers need pyserial. Install it with: pip install pyserial") from None


class Switch:
    """Silent until `enable`."""

    def __init__(self, rule: Rule, failed: Callable[[str], None]) -> None:
        self._rule, self._failed = rule, failed
        self._orders: queue.SimpleQueue[Action | None] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._off_due: float | None = None
        self._thread = threading.Thread(target=self._run, name=f"switch {rule.name}", daemon=True)
        key = hashlib.sha256(repr((rule.port, rule.off)).encode()).hexdigest()[:16]
        # This file outlives a crash, so the next start can switch off before it has even found its stream.
        self._in_use = platformdirs.user_state_path("somnoscope") / f"switch-{key}"
        self.enabled = False

    @property
    def left_in_use(self) -> bool:
        with contextlib.suppress(OSError):
            return self._in_use.exists()
        return False

    def enable(self) -> None:
        if not self.enabled and self._rule.off.drives_hardware:
            self.enabled = True
            self._orders.put(self._rule.off)
            self._thread.start()

    def send(self, action: Action) -> None:
        if self.enabled:
            self._orders.put(action)

    def stop(self) -> None:
        self._orders.put(None)

    def join(self, timeout_s: float) -> None:
        if self.enabled:
            self._thread.join(timeout_s)

    def _run(self) -> None:
        with contextlib.suppress(OSError):
            self._in_use.parent.mkdir(parents=True, exist_ok=True)
            self._in_use.touch()
        while True:
            try:
                action = self._orders.get(timeout=_RETRY_S)
            except queue.Empty:
                self._look_after()
                continue
            if action is None:
                break
            if action is self._rule.off or self._orders.empty():  # An on that its off has overtaken is void.
                self._perform(action)
            else:
                self._failed("on was not sent, because off was already due")
        if self._process:
            self._process.wait()
            self._look_after()
        if self._off_due is None:
            with contextlib.suppress(OSError):
                self._in_use.unlink()

    def _perform(self, action: Action) -> None:
        self._off_due = None
        self._write(action)
        self._end_command()
        if action.command:
            try:
                # In a group of its own, or Ctrl-C would also stop the command that switches off.
                self._process = subprocess.Popen(
                    action.command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                self._failed(f"{action.command[0]} did not start: {error}")

    def _write(self, action: Action) -> None:
        try:
            if action.serial:
                _port(self._rule.port, self._rule.baud).write(action.serial.encode("latin-1"))
            self._off_due = None
        except OSError as error:
            if self._off_due is None:
                self._failed(f"{error}. Off is sent again until it gets through")
            self._off_due = time.monotonic() + _PORT_RETRY_S

    def _look_after(self) -> None:
        if self._process and (status := self._process.poll()) is not None:
            if status:
                self._failed(f"{self._process.args!r} ended with status {status}")
            self._process = None
        if self._off_due is not None and time.monotonic() > self._off_due:
            self._write(self._rule.off)

    def _end_command(self) -> None:
        """A slow on must not finish after its off."""
        if self._process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_LINGER_S)
            self._look_after()
        if self._process:
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(self._process.pid).children(recursive=True):
                    child.kill()
            self._process.kill()
            self._process.wait()
            self._process = None
