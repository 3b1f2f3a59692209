"""Samples on their way from a source to the engine."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.clock import Clock

Samples = NDArray[Any]
BLOCK_SAMPLES = 1 << 18
FASTEST_HZ = 200_000
SHORTEST_GAP_S = 0.25  # A shorter loss cannot be told from jitter in the stamps.


class Block(NamedTuple):
    """Consecutive samples of one channel.

    `restart_s` is set on the first block after a gap: the time of its first sample, counted from the
    recording's first sample. Every other block follows the one before it without a break.
    """

    samples: Samples
    rate_hz: float
    restart_s: float | None = None
    stamps: NDArray[np.float64] | None = None
    emg: Samples | None = None  # The muscle channel at the same moments.
    others: tuple[Samples, ...] = ()  # Every channel that is kept beside the EEG, with any EMG first.
    device_on: bool = False  # A rule's device, such as a laser, was on, and may have left its mark on the samples.


@dataclass(frozen=True)
class Source:
    """Where a channel came from."""

    name: str
    channel: str
    rate_hz: float
    unit: str = ""
    synthetic: bool = False


class FileMarker(NamedTuple):
    """Another program's marker, as a file holds it."""

    time_s: float  # From the signal's first sample.
    text: str
    stream: str = ""


@dataclass(frozen=True)
class Signal:
    """One channel of a file. `blocks()` reads it from the start, a piece at a time."""

    source: Source
    duration_s: float
    blocks: Callable[[], Iterator[Block]]
    start: datetime | None = None
    labels: tuple[str, ...] = ()  # Of all the channels in its file.
    emg: "Signal | None" = None
    also: tuple["Signal", ...] = ()
    read_clock: Callable[[], Clock] | None = None  # For a file that knows more than when it began.
    read_markers: Callable[[], Sequence[FileMarker]] = tuple  # A recording keeps its own among its events.

    @property
    def others(self) -> tuple["Signal", ...]:
        return (self.emg, *self.also) if self.emg else self.also

    @functools.cached_property
    def clock(self) -> Clock:
        return self.read_clock() if self.read_clock else Clock.starting(self.start)


def has_date(start: datetime | None) -> bool:
    """EDF+ withholds a date as 1 January 1985, and may still give the time of day."""
    if start is None:
        return False
    # The year comes first, as Windows knows no local time before 1970.
    return start.year not in (1984, 1985) or start.astimezone().date() != date(1985, 1, 1)


def signal_of(
    samples: Samples,
    source: Source,
    restarts: Sequence[tuple[int, float]] = (),
    start: datetime | None = None,
    labels: Sequence[str] = (),
) -> Signal:
    """A signal held in an array. `restarts` has the index and the time of the first sample after each gap."""
    onsets = {0: 0.0, **dict(restarts)}
    firsts = list(onsets)

    def blocks() -> Iterator[Block]:
        for first, end in zip(firsts, [*firsts[1:], len(samples)], strict=True):
            for index in range(first, end, BLOCK_SAMPLES):
                restart_s = onsets.get(index) if index else None
                stop = min(end, index + BLOCK_SAMPLES)
                yield Block(np.array(samples[index:stop]), source.rate_hz, restart_s)

    last = firsts[-1]
    duration_s = onsets[last] + (len(samples) - last) / source.rate_hz
    return Signal(source, duration_s, blocks, start, tuple(labels))


def with_progress(signal: Signal, progress: Callable[[float], None]) -> Signal:
    """`progress` is told the share that has been read, and may raise to cancel."""

    def blocks() -> Iterator[Block]:
        for onset_s, block in timed(signal.blocks()):
            progress(onset_s / signal.duration_s)
            yield block

    return replace(signal, blocks=blocks)


def timed(blocks: Iterator[Block]) -> Iterator[tuple[float, Block]]:
    """Each block with the time of its first sample."""
    stretch_s = 0.0
    count = 0
    for block in blocks:
        if block.restart_s is not None:
            stretch_s = block.restart_s
            count = 0
        yield stretch_s + count / block.rate_hz, block
        count += len(block.samples)
