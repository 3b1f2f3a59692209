"""How an EDF file is cut into records, and a channel's samples in them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from devices.block import BLOCK_SAMPLES
from monitor.measures.compiled import Floats
from monitor.offline.export.survey import Track

LARGEST_RECORD_BYTES = 61_440  # As the standard recommends.
ROOM_FOR_ANNOTATIONS_BYTES = 4096
_MOST_RATE_ERROR = 1e-7


@dataclass(frozen=True)
class RecordGrid:
    record_s: float
    sizes: list[int]  # Each track's samples in a record.
    spanned: int  # From the first record to the last, with those that are skipped.
    skipped: list[range]  # Those that lie well inside a gap too long to pad.

    @property
    def count(self) -> int:
        return self.spanned - sum(map(len, self.skipped))

    def places(self) -> Iterator[int]:
        """Where each written record lies, in records from the start."""
        edges = [0, *(edge for records in self.skipped for edge in (records.start, records.stop)), self.spanned]
        return itertools.chain.from_iterable(map(range, edges[::2], edges[1::2]))

    def index_at(self, time_s: float) -> int:
        """Of the written record that holds this time, or else of the last one before it."""
        place = min(self.spanned - 1, math.floor(time_s / self.record_s + 1e-9))
        return place - sum(len(range(each.start, min(each.stop, place + 1))) for each in self.skipped)

    def records_of(self, track: Track, size: int) -> Iterator[Floats]:
        """Without end, with NaN in the gaps and after the last sample."""
        rest = np.empty(0)
        written = 0
        for first, samples in track.placed_blocks():
            inside = [records for records in self.skipped if written <= records.start * size < first]
            gap = first - written - size * sum(map(len, inside))
            written = first + len(samples)
            fills = (np.full(min(BLOCK_SAMPLES, gap - done), np.nan) for done in range(0, gap, BLOCK_SAMPLES))
            for piece in itertools.chain(fills, [samples]):
                joined = np.concatenate((rest, piece))
                whole = len(joined) // size * size
                yield from joined[:whole].reshape(-1, size)
                rest = joined[whole:]
        yield np.pad(rest, (0, size - len(rest)), constant_values=np.nan)
        yield from itertools.repeat(np.full(size, np.nan))


def grid_of(tracks: Sequence[Track], sample_bytes: int) -> RecordGrid:
    eeg = tracks[0].part
    rates_hz = [track.part.rate_hz for track in tracks]
    longest_s = (LARGEST_RECORD_BYTES - ROOM_FOR_ANNOTATIONS_BYTES) / sample_bytes / sum(rates_hz)
    record_s = _record_length_s(rates_hz, longest_s)
    sizes = [round(rate_hz * record_s) for rate_hz in rates_hz]
    skipped = [range(first // sizes[0] + 2, end // sizes[0] - 1) for first, end in eeg.long_gaps]
    return RecordGrid(record_s, sizes, math.ceil(eeg.count / sizes[0]), skipped)


def _record_length_s(rates_hz: list[float], longest_s: float) -> float:
    """A record holds a whole number of each channel's samples, and its length must fit eight characters.

    It lasts over `longest_s` only where no shorter one keeps the rates true.
    """
    exact = [Fraction(rate_hz).limit_denominator(60) for rate_hz in rates_hz]
    is_exact = all(math.isclose(*pair, rel_tol=1e-12) for pair in zip(exact, rates_hz, strict=True))
    whole_s = float(math.lcm(*(fraction.denominator for fraction in exact)))
    if is_exact and whole_s <= longest_s:
        return whole_s
    slowest_hz = min(rates_hz)
    lengths_s = (np.arange(1, math.ceil(8 * slowest_hz) + 1) / slowest_hz).round(6)
    counts = lengths_s[:, np.newaxis] * rates_hz
    errors = (np.abs(counts - counts.round()) / counts).max(axis=1).round(12)
    fit = (lengths_s <= longest_s) & (errors <= _MOST_RATE_ERROR)
    if is_exact and not fit.any():
        return whole_s
    # Of the truest, one that divides a second, so that whole seconds need no padding, and then the nearest to it.
    divides = np.isclose(1 / lengths_s, (1 / lengths_s).round(), rtol=1e-9)
    is_tiny = lengths_s < min(1.0, longest_s) / 4
    return float(lengths_s[np.lexsort((np.abs(lengths_s - 1), ~divides, errors, is_tiny, ~fit))[0]])
