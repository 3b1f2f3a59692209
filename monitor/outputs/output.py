"""What a kind of output must offer. Times are of `shared_clock`."""

import time
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from monitor.protocol.rules import Rule

shared_clock = time.perf_counter  # It is the same in every process, and on Windows far finer than `monotonic`.


class Untimely(OSError):
    """An output that keeps the time by itself could not keep it. The device is sound, so this raises no alert."""

    def __init__(self, outcome: str, reason: str) -> None:
        super().__init__(reason)
        self.outcome = outcome  # For the record.


class Sending(ABC):
    """An action that takes a while, such as a command."""

    pid: int | None = None  # Of a process that would outlive the output process.

    @abstractmethod
    def wait(self, timeout_s: float) -> bool:
        """Whether it has ended. Raises OSError if it has failed."""

    @abstractmethod
    def abort(self) -> None:
        """Raises OSError if it goes on."""


class Output(ABC):
    """One rule's hold on a device. Only that rule's thread calls it. What rules share needs a lock."""

    # For the rule editor.
    title: ClassVar[str]
    examples: ClassVar[tuple[str, str]]  # Of on, and of off. Empty if off cannot have one.

    is_slow: ClassVar[bool] = False  # Its `send` returns a `Sending`.
    needs_notice: ClassVar[bool] = False  # It keeps the time by itself, if it is sent `lead_s` ahead.
    lead_s = 0.0

    def __init__(self, rule: Rule) -> None:
        self.rule = rule

    @staticmethod
    @abstractmethod
    def check(rule: Rule) -> None:
        """In the recorder, before it starts. Raises InputError, and opens nothing."""

    @staticmethod
    @abstractmethod
    def from_line(line: str) -> Any:
        """Its key's value, from what a user has typed. Raises InputError."""

    @staticmethod
    @abstractmethod
    def to_line(value: Any) -> str: ...

    def connect(self) -> float:
        """Opens the device, or sees that it is still there. It is called every second, and before each order.

        Returns the time from which it takes orders, which is new whenever it was opened afresh. Raises OSError.
        """
        return 0.0

    @abstractmethod
    def send(self, on: bool, cue: str, at_s: float) -> Sending | None:
        """Raises OSError. Off must be safe to repeat."""
