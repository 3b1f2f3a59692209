"""Keeps a bridge running in a process of its own, so that a maker's library cannot crash or hold up the recorder."""

import contextlib
import logging
import subprocess
import threading
from typing import IO

from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from monitor.outputs.programs import detached

log = logging.getLogger(__name__)
STUCK_AFTER_S = 60  # Searching for a Bluetooth board takes less.
_REFUSED = 2  # The exit status of a command whose input is wrong.
_LONGEST_PAUSE_S = 30.0
_LEAVES_WITHIN_S = 3.0
_WARNING = "Warning: "


class BridgeProcess:
    """The bridge ends when its input closes, so it does not outlive a recorder that is killed."""

    def __init__(self, settings: BridgeSettings) -> None:
        self.settings = settings
        self.said = "Starting…"  # Its latest message.
        self.in_trouble = False
        self.refusal: InputError | None = None  # Its settings are wrong, so it is not started again.
        self.pid: int | None = None
        self._has_published = False
        self._quiet_s = 0.0
        self._stopping = threading.Event()

    def run(self) -> None:
        """A thread's work, until `stop`."""
        pause_s = 0.0
        while not self._stopping.wait(pause_s):
            published_before, self._has_published = self._has_published, False
            status = self._run_once()
            if self._stopping.is_set() or (status == 0 and self.settings.file):  # A played file must not repeat.
                return
            pause_s = 1.0 if self._has_published else min(_LONGEST_PAUSE_S, 1 + 2 * pause_s)
            self._has_published |= published_before
            self.in_trouble = True
            if status == _REFUSED and not self._has_published:
                self.refusal = InputError(f'Bridge "{self.settings.name}": {self.said}')
                return
            log.error('Bridge "%s" has ended with status %d, and is started again.', self.settings.name, status)

    def stop(self) -> None:
        """`run` returns once the process has gone."""
        self._stopping.set()

    def _run_once(self) -> int:
        words = ["monitor", *self.settings.arguments(), "--attached"]
        process = detached(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert process.stdin and process.stdout
        self.pid = process.pid
        self._quiet_s = 0.0
        listening = threading.Thread(target=self._listen, args=[process.stdout], name="bridge's log", daemon=True)
        listening.start()
        # Turns are counted, and not time, as a computer that has slept has no stuck bridge.
        while process.poll() is None and self._quiet_s < STUCK_AFTER_S and not self._stopping.wait(0.2):
            self._quiet_s += 0.2
        process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_LEAVES_WITHIN_S)
        process.kill()
        status = process.wait()
        listening.join(_LEAVES_WITHIN_S)
        return status

    def _listen(self, output: IO[bytes]) -> None:
        with output:
            for line in output:
                self._quiet_s = 0.0
                if not (text := line.decode(errors="replace").strip()):
                    continue
                self.said = text.removeprefix(_WARNING)
                self.in_trouble = text.endswith("Waiting for it.")
                self._has_published |= text.startswith("Publishing")
                level = logging.WARNING if text.startswith(_WARNING) else logging.INFO
                log.log(level, 'Bridge "%s": %s', self.settings.name, self.said)
