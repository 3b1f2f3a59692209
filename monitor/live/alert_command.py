"""Runs the lab's own command for each alert, and again if it fails."""

import contextlib
import logging
import queue
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from devices.errors import InputError
from monitor.outputs import programs

log = logging.getLogger(__name__)
_COMMAND_S = 30.0
_RETRIES_AFTER_S = (1, 3, 10, 30, 60, 300, 900, 1800)
_SAID_BYTES = 500


def check_alert_command(command: Sequence[str]) -> None:
    if not command:
        return
    program = programs.find_program(command[0])
    if program is None:
        raise InputError(f'alert_command: there is no program "{command[0]}". Give its full path.')
    if programs.is_batch_file(program):
        raise InputError(
            f"alert_command: Windows would pass an alert's text to {command[0]} through a shell. "
            'Name a program instead, as in ["python", "alert.py"].'
        )


@dataclass
class _Message:
    words: tuple[str, str, str]
    tries: int = 0
    due_s: float = 0.0


class AlertCommand:
    def __init__(self, command: Sequence[str]) -> None:
        check_alert_command(command)
        self._command = command
        self._new: queue.SimpleQueue[_Message | None] = queue.SimpleQueue()
        self._ended = threading.Event()

    def send(self, state: str, subject: str, text: str) -> None:
        if self._command:
            self._new.put(_Message((state, subject, text.replace("\x00", " "))))

    def close(self, wait_s: float) -> None:
        """Each message that waits gets one more try."""
        self._new.put(None)
        self._ended.wait(wait_s)

    def run(self) -> None:
        """The thread's work, until `close`."""
        failed: list[_Message] = []
        is_last_round = False
        while not is_last_round:
            news: list[_Message | None] = []
            with contextlib.suppress(queue.Empty):
                wait_s = min((max(0.0, each.due_s - time.monotonic()) for each in failed), default=None)
                news.append(self._new.get(timeout=wait_s))
                while True:
                    news.append(self._new.get_nowait())
            is_last_round = None in news
            still_failing = []
            for message in [*failed, *filter(None, news)]:
                # A recovery must not overtake its alert, so a subject's earlier messages are tried before its new one.
                is_pressed = is_last_round or any(each and each.words[1] == message.words[1] for each in news)
                if not (is_pressed or time.monotonic() >= message.due_s) or not self._is_done_with(message):
                    still_failing.append(message)
            failed = still_failing
        for message in failed:
            self._is_done_with(message)
        self._ended.set()

    def _is_done_with(self, message: _Message) -> bool:
        try:
            self._run_for(message)
        except (OSError, ValueError) as error:
            is_last = message.tries == len(_RETRIES_AFTER_S)
            outlook = "It is given up" if is_last else "It is tried again"
            log.error('The alert command failed for "%s". %s. %s', " ".join(message.words[:2]), outlook, error)
            if not is_last:
                message.due_s = time.monotonic() + _RETRIES_AFTER_S[message.tries]
                message.tries += 1
            return is_last
        return True

    def _run_for(self, message: _Message) -> None:
        # A pipe, because the disk may be the very thing that has failed.
        process = programs.start_command([*self._command, *message.words], stderr=subprocess.PIPE)
        said = b""
        try:
            _, said = process.communicate(timeout=_COMMAND_S)
        except subprocess.TimeoutExpired:
            if process.poll() is None:  # Otherwise it has ended, and only a child of its own holds the pipe.
                programs.end_command(process.pid)
                process.wait()
                raise OSError(f"It took over {_COMMAND_S:g} s, and was ended.") from None
        if process.returncode:
            raise OSError(
                f"Its status was {process.returncode}. {said[-_SAID_BYTES:].decode(errors='replace')}".strip()
            )
