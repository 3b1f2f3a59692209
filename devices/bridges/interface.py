"""What the bridge asks of a maker's protocol."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from devices.block import Samples
from devices.errors import InputError
from devices.text import folded

WAIT_S = 0.1


@dataclass(frozen=True)
class Acquired:
    """What an amplifier is sending."""

    amplifier: str
    rate_hz: float
    labels: tuple[str, ...]
    unit: str
    replayed: bool = False  # It comes from a file or a generator, so no trigger drives hardware unless armed.
    synthetic: bool = False


class Packet(NamedTuple):
    """Consecutive samples, by time and channel. `first` is the first one's number, by the amplifier's own counter."""

    acquired: Acquired
    first: int
    samples: Samples


class UnreachableError(Exception):
    """The amplifier sends nothing usable just now. The message says what to check."""


class Amplifier(Protocol):
    def read(self) -> list[Packet]:
        """What has arrived, after waiting `WAIT_S` at most. It connects first if need be, which may take longer.

        After an UnreachableError it is called again. InputError ends the bridge, and so does EOFError.
        """

    def silent(self) -> str:
        """Called every few seconds while nothing arrives. It may drop the connection. Returns what to check."""

    def close(self) -> None: ...


def picked(channels: Sequence[Sequence[str]], wanted: Sequence[str], owner: str) -> dict[int, str]:
    """The index and label of each wanted channel, or of all. Each channel has a label, and may have other names.

    A channel that is asked for by another name keeps that name, so that `record --channel` can use it too.
    """
    if not wanted:
        return {index: names[0] for index, names in enumerate(channels)}
    chosen: dict[int, str] = {}
    for asked in wanted:
        found = {index: name for index, names in enumerate(channels) for name in names if folded(name) == folded(asked)}
        if not found and asked.strip().isdecimal() and 1 <= int(asked) <= len(channels):
            found = {int(asked) - 1: channels[int(asked) - 1][0]}
        if len(found) > 1:
            numbers = " or ".join(str(index + 1) for index in found)
            raise InputError(f'{owner} has several channels "{asked}". Pick by number: --channel {numbers}.')
        if not found:
            listing = ", ".join(names[0] for names in channels)
            raise InputError(f'{owner} has no channel "{asked}". It has: {listing}.')
        chosen |= found
    return chosen
