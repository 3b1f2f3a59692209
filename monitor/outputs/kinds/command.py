"""A program of the lab's own."""

import subprocess
from collections.abc import Sequence

from devices.errors import InputError
from monitor.outputs import programs, typed
from monitor.outputs.output import Output, Sending
from monitor.protocol.rules import Rule


class _RunningCommand(Sending):
    def __init__(self, command: Sequence[str]) -> None:
        self._name = command[0]
        self._process = programs.start_command(command)
        self.pid = self._process.pid

    def wait(self, timeout_s: float) -> bool:
        try:
            status = self._process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return False
        if status:
            raise OSError(f"{self._name} ended with status {status}")
        return True

    def abort(self) -> None:
        try:
            programs.end_command(self._process.pid)
            self._process.wait(0.3)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise OSError(f"its command could not be ended: {error}") from error


class CommandOutput(Output):
    title = "Run a command"
    examples = ("python laser.py on", "python laser.py off")
    is_slow = True
    from_line = staticmethod(typed.command_of)

    @staticmethod
    def to_line(value: Sequence[str]) -> str:
        return typed.command_line(value)

    @staticmethod
    def check(rule: Rule) -> None:
        for command in filter(None, (rule.on.command, rule.off.command)):
            if not programs.find_program(command[0]):
                raise InputError(
                    f'Trigger "{rule.name}": there is no program "{command[0]}". Give its full path, '
                    "and each argument as an item of its own."
                )
            try:
                programs.as_started(command)
            except OSError as error:
                raise InputError(f'Trigger "{rule.name}": {error}') from None

    def send(self, on: bool, cue: str, at_s: float) -> Sending | None:
        command = (self.rule.on if on else self.rule.off).command
        return _RunningCommand(command) if command else None


KIND = CommandOutput
