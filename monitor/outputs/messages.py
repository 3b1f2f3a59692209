"""What the recorder and its output process tell each other, pickled, through that process's own pipes."""

import contextlib
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from monitor.protocol.orders import Order, RuleId
from monitor.protocol.rules import Rule

HEARTBEAT_S = 0.5
Entry = dict[str, Any]  # A line of a journal.


class SwitchState(NamedTuple):
    """From the output process, at each change. It is also what a new one takes over from one that has died."""

    of: RuleId
    enabled: bool = False  # It has begun to use its device.
    on: bool = False
    may_be_on: bool = False
    on_failure: str = ""  # Each stands until that very action succeeds.
    off_failure: str = ""
    absence: str = ""  # Why the device cannot be reached.
    command_pid: int | None = None
    lead_s: float = 0.0  # How long before its moment the device needs an order.

    @property
    def failure(self) -> str:
        return self.off_failure or self.absence or self.on_failure


class Setup(NamedTuple):
    """To the output process, once for each rule."""

    rule: Rule
    state: SwitchState
    journal: Path | None
    recording: Path | None = None  # Where the journal goes if the recorder dies.


class Dispatch(NamedTuple):
    """To the output process: an order, placed on the shared clock."""

    order: Order
    at_s: float
    to_device: bool = False  # For an off: even if nothing is on. The first such order enables the device.
    ticket: int = 0  # It is returned once the order has been carried out, or has failed.
    last: bool = False


class Saved(NamedTuple):
    """To the output process: the recording has all that this journal holds."""

    journal: Path


class Report(NamedTuple):
    """From the output process."""

    of: RuleId
    entry: Entry
    number: int = 0  # Of the firing that it is about.
    own_time: bool = False  # Its time is that process's estimate.


class Ticket(NamedTuple):
    number: int


def write(pipe: IO[bytes], *messages: object) -> None:
    pipe.write(b"".join(map(pickle.dumps, messages)))
    pipe.flush()


def read(pipe: IO[bytes]) -> Iterator[Any]:
    """Until the other side has ended, however that came about."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)
