"""A first pass over a channel, for formats that state its length and its range before its samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from devices.block import Samples, Signal, timed
from monitor.measures.compiled import Floats

LONGEST_PADDED_S = 86_400
Runs = list[tuple[int, int]]  # The first sample and the end of each.


@dataclass
class RatePart:
    """All that a channel holds at one rate, with its gaps counted in."""

    rate_hz: float
    onset_s: float
    count: int = 0
    whole_numbers: bool = True
    float_type: np.dtype[Any] = field(default_factory=lambda: np.dtype(np.float32))  # It holds every sample exactly.
    holes: Runs = field(default_factory=list)  # Where there are no samples, or only NaN.
    long_gaps: Runs = field(default_factory=list)
    extremes: list[Floats] = field(default_factory=list)  # For each block, the lowest and the highest of each second.

    @property
    def end_s(self) -> float:
        return self.onset_s + self.count / self.rate_hz

    @property
    def range(self) -> tuple[float, float]:
        lows, highs = self.extremes_by_second()
        return (float(lows.min()), float(highs.max())) if len(lows) else (0.0, 0.0)

    def extremes_by_second(self) -> Floats:
        return np.concatenate([np.empty((2, 0)), *self.extremes], axis=1)

    def place_of(self, onset_s: float, written: int, restart_s: float | None) -> int:
        """The index of a block's first sample."""
        return written if restart_s is None else max(written, round((onset_s - self.onset_s) * self.rate_hz))

    def add(self, first: int, samples: Samples) -> None:
        if first - self.count > LONGEST_PADDED_S * self.rate_hz:
            self.long_gaps.append((self.count, first))
        finite = np.isfinite(samples)
        add_runs(self.holes, [(self.count, first), *runs_of(~finite, first)])
        if finite.any():
            known = samples[finite]
            seconds = np.arange(0, len(known), math.ceil(self.rate_hz))
            self.extremes.append(np.array([np.minimum.reduceat(known, seconds), np.maximum.reduceat(known, seconds)]))
            self.whole_numbers = self.whole_numbers and bool((known == known.round()).all())
        self.float_type = np.result_type(self.float_type, samples.dtype)
        self.count = first + len(samples)


class Track(NamedTuple):
    """One channel at one rate."""

    signal: Signal
    part: RatePart

    def placed_blocks(self) -> Iterator[tuple[int, Samples]]:
        """Its samples, with the index of the first of each block."""
        end = 0
        for onset_s, block in timed(self.signal.blocks()):
            if block.rate_hz == self.part.rate_hz:
                first = self.part.place_of(onset_s, end, block.restart_s)
                yield first, block.samples
                end = first + len(block.samples)


def tracks_by_rate(signal: Signal) -> list[list[Track]]:
    """A list for each rate that the EEG has had. Its first track is the EEG."""
    channels = (signal, *signal.others)
    return [list(map(Track, channels, parts)) for parts in zip(*map(_survey, channels), strict=False)]


def runs_of(flags: np.ndarray, first: int) -> Runs:
    edges = first + np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [(begin, end) for begin, end in edges.reshape(-1, 2).tolist()]


def add_runs(runs: Runs, more: Runs, joined_within: float = 0) -> None:
    for first, end in more:
        if end > first:
            runs.append((runs.pop()[0] if runs and first - runs[-1][1] <= joined_within else first, end))


def _survey(signal: Signal) -> list[RatePart]:
    parts: dict[float, RatePart] = {}
    for onset_s, block in timed(signal.blocks()):
        part = parts.setdefault(block.rate_hz, RatePart(block.rate_hz, onset_s))
        part.add(part.place_of(onset_s, part.count, block.restart_s), block.samples)
    return list(parts.values())
