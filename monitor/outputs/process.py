"""The output process. The recorder holds the other ends of its standard input and output.

However the recorder ends, the system closes those pipes. Every device that is on is then switched off, and the journals
are saved into their recordings.
"""

import contextlib
import functools
import os
import queue
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO

from monitor.outputs import journal, messages
from monitor.outputs.messages import Dispatch, Saved, Setup
from monitor.outputs.switch import Switch
from monitor.outputs.witness import Witness
from monitor.protocol.orders import RuleId
from monitor.protocol.rules import Rule

_LONGEST_TRY_S = 86_400.0  # For an off that keeps failing after the recorder has ended.
_DISK_S = 10.0
_LAST_TO_BE_ENDED = 0x100  # At a shutdown of Windows.


class OutputProcess:
    def __init__(self, to_recorder: IO[bytes]) -> None:
        self._to_recorder = to_recorder
        self._outbox: queue.SimpleQueue[tuple[object, threading.Event]] = queue.SimpleQueue()
        self._scribe = journal.Scribe()
        self._switches: dict[RuleId, Switch] = {}
        self._unused: dict[RuleId, Rule] = {}
        self._threads: list[tuple[Setup, threading.Thread]] = []

    def serve(self, from_recorder: IO[bytes]) -> None:
        threading.Thread(target=self._report, name="reports", daemon=True).start()
        for message in messages.read(from_recorder):
            if isinstance(message, Dispatch):
                self._switches[message.order.of].orders.put(message)
                if message.to_device and (rule := self._unused.pop(message.order.of, None)):
                    self._scribe.later(functools.partial(journal.mark_in_use, rule, True))
            elif isinstance(message, Setup):
                self._set_up(message)
            elif isinstance(message, Saved):
                self._scribe.later(message.journal.unlink)
        for switch in self._switches.values():
            switch.orders.put(None)
        self._finish()

    def _set_up(self, setup: Setup) -> None:
        switch = Switch(setup, Witness(setup, self._scribe, self._tell))
        self._switches[setup.state.of] = switch
        self._unused[setup.state.of] = setup.rule
        self._tell(setup.state)
        self._threads.append((setup, threading.Thread(target=self._run, args=[switch, setup], daemon=True)))
        self._threads[-1][1].start()

    def _run(self, switch: Switch, setup: Setup) -> None:
        try:
            switch.run()
        except BaseException:  # The recorder starts another process, which first sends off.
            self._tell(traceback.format_exc()).wait(0.1)
            os._exit(1)
        state = switch.device.state
        if switch.stopped_cleanly and state.enabled and not state.may_be_on:
            self._scribe.later(functools.partial(journal.mark_in_use, setup.rule, False))

    def _tell(self, message: object) -> threading.Event:
        """Through a queue, as a frozen recorder must hold nothing up."""
        told = threading.Event()
        self._outbox.put((message, told))
        return told

    def _report(self) -> None:
        while True:
            message, told = None, None  # A heartbeat.
            with contextlib.suppress(queue.Empty):
                message, told = self._outbox.get(timeout=messages.HEARTBEAT_S)
            with contextlib.suppress(OSError):
                messages.write(self._to_recorder, message)
            if told:
                told.set()

    def _finish(self) -> None:
        give_up_s = time.monotonic() + _LONGEST_TRY_S
        self._rescue(wait_s=_DISK_S)
        while trying := [(setup, thread) for setup, thread in self._threads if thread.is_alive()]:
            # A new recorder sends off by itself, and needs the port for that.
            if time.monotonic() > give_up_s or all(_has_a_recorder(setup.recording) for setup, _ in trying):
                break
            trying[0][1].join(0.2)
        self._rescue(wait_s=0.0)

    def _rescue(self, wait_s: float) -> None:
        """Once the switches have ended, or have had so long."""
        give_up_s = time.monotonic() + wait_s
        for _, thread in self._threads:
            thread.join(max(0.0, give_up_s - time.monotonic()))
        for recording, path in {(setup.recording, setup.journal) for setup, _ in self._threads}:
            if recording and path:
                self._scribe.later(functools.partial(journal.rescue, recording, [path]))
        self._scribe.later(lambda: None).wait(_DISK_S)


def _has_a_recorder(recording: Path | None) -> bool:
    from monitor.recording import lock

    return recording is not None and lock.is_locked(recording)


def main() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # Whoever ends the recorder may signal this one too.
        if number := getattr(signal, name, None):
            signal.signal(number, lambda *_: None)
    if sys.platform == "win32":
        import ctypes

        ctypes.WinDLL("kernel32").SetProcessShutdownParameters(_LAST_TO_BE_ENDED, 0)
    to_recorder = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a device's library prints must not reach the pipe.
    sys.setswitchinterval(0.001)
    OutputProcess(to_recorder).serve(sys.stdin.buffer)
    os._exit(0)


if __name__ == "__main__":
    main()
