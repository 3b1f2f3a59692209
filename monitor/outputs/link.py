"""The recorder's end of the output process. It starts that process, and another if that one dies or freezes."""

import contextlib
import itertools
import logging
import subprocess
import threading
import time
from collections.abc import Callable

from monitor.outputs import journal, messages, programs
from monitor.outputs.messages import Entry, Report, Setup, SwitchState, Ticket
from monitor.protocol.orders import RuleId

log = logging.getLogger(__name__)
_NOT_RUNNING = "the output process is not running"
# For how many heartbeats it may be silent. They are counted, not timed, as the recorder itself may have been frozen.
_SILENT_WHILE_ON = 4
_SILENT_WHILE_OFF = 20  # Loading a sound library can hold a slow computer up.
_SILENT_AT_THE_START = 120
_SHORT_LIFE_S = 1.0


class OutputLink:
    """`heard` gets each report. `lost` is called before a new process takes over. Both run on `listen`'s thread."""

    def __init__(self, heard: Callable[[Report], None], lost: Callable[[], None]) -> None:
        self.states: dict[RuleId, SwitchState] = {}
        self._heard = heard
        self._lost = lost
        self._setups: list[Setup] = []
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._ended = threading.Event()
        self._silent_looks = 0
        self._has_spoken = False
        self._ticket_numbers = itertools.count(1)
        self._tickets: dict[int, threading.Event] = {}
        self._unconfirmed: dict[str, Report] = {}

    def add(self, setup: Setup) -> None:
        self._setups.append(setup)
        self.states[setup.state.of] = setup.state

    def open(self) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._silent_looks = 0
        self._has_spoken = False
        process = programs.detached(["monitor.outputs.process"], urgent=True, **pipes)
        with self._lock:
            self._process = process
        self.send(*(setup._replace(state=self.states[setup.state.of]._replace(absence="")) for setup in self._setups))

    def send(self, *said: object) -> None:
        with self._lock, contextlib.suppress(OSError, ValueError):  # `listen` notices a process that has died.
            if self._process and self._process.stdin:
                messages.write(self._process.stdin, *said)

    def ticket(self) -> tuple[int, threading.Event]:
        """For a `Dispatch`, and what is set when the ticket comes back."""
        number = next(self._ticket_numbers)
        return number, self._tickets.setdefault(number, threading.Event())

    def listen(self) -> None:
        """Until `close`. `open` comes first."""
        quick_deaths = 0
        while (process := self._process) and process.stdout and process.stdin:
            began_s = time.monotonic()
            with process.stdout:
                for message in messages.read(process.stdout):
                    self._silent_looks = 0
                    self._has_spoken = True
                    self._take(message)
            process.kill()
            process.wait()
            with self._lock, contextlib.suppress(OSError):
                process.stdin.close()
            if self._closed.is_set():
                break
            self._clear_up()
            quick_deaths = quick_deaths + 1 if time.monotonic() - began_s < _SHORT_LIFE_S else 0
            if quick_deaths > 2:  # It cannot run at all, and must not take the CPU from the recording.
                time.sleep(_SHORT_LIFE_S)
            self._lost()
        self._ended.set()

    def watch(self) -> None:
        """Until `close`. A frozen process keeps no deadline, so it is ended."""
        while not self._closed.wait(messages.HEARTBEAT_S):
            self._silent_looks += 1
            if self._silent_looks > _SILENT_WHILE_ON and self._silent_looks > self._patience() and self._process:
                self._process.kill()

    def close(self, wait_s: float) -> None:
        """The process ends too, once it has sent any off that is still owed."""
        self._closed.set()
        with self._lock, contextlib.suppress(OSError):
            if self._process and self._process.stdin:
                self._process.stdin.close()
        if self._process:
            self._ended.wait(wait_s)

    def _patience(self) -> int:
        if not self._has_spoken:
            return _SILENT_AT_THE_START
        return _SILENT_WHILE_ON if any(state.may_be_on for state in self.states.values()) else _SILENT_WHILE_OFF

    def _take(self, message: object) -> None:
        if isinstance(message, SwitchState):
            self.states[message.of] = message
        elif isinstance(message, Ticket):
            self._tickets.pop(message.number).set()
        elif isinstance(message, Report) and "confirmed" in message.entry:
            self._unconfirmed.pop(message.entry["confirmed"], None)
        elif isinstance(message, Report):
            entry: Entry = message.entry
            if entry["details"].get("sent"):
                self._unconfirmed[entry["details"]["id"]] = message
            self._heard(message)
        elif message:
            log.error("The output process failed.\n%s", message)

    def _clear_up(self) -> None:
        """After a process that has died."""
        for report in self._unconfirmed.values():
            self._heard(Report(report.of, journal.doubt_about(report.entry, "the output process")))
        self._unconfirmed.clear()
        for rule, state in list(self.states.items()):
            if state.command_pid:  # A slow on must not finish after its off.
                with contextlib.suppress(OSError):
                    programs.end_command(state.command_pid)
            self.states[rule] = SwitchState(
                rule, may_be_on=state.enabled or state.may_be_on, on_failure=state.on_failure, absence=_NOT_RUNNING
            )
