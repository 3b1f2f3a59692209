"""A channel's samples, cut into the records of an EDF file."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from devices.block import BLOCK_SAMPLES, Signal, timed
from monitor.measures.compiled import Floats

DIGITAL_LOW = -32768
DIGITAL_HIGH = 32767
LONGEST_PADDED_S = 86_400
_LARGEST = 9_999_999.0  # What the header's eight characters can hold.


@dataclass
class EdfPart:
    """All that a channel holds at one rate."""

    rate_hz: float
    onset_s: float
    count: int = 0
    low: float = math.inf
    high: float = -math.inf
    whole_numbers: bool = True
    holes: list[tuple[int, int]] = field(default_factory=list)  # Where there are no samples, or only NaN.
    long_gaps: list[tuple[int, int]] = field(default_factory=list)

    def add_hole(self, first: int, end: int) -> None:
        if self.holes and self.holes[-1][1] == first:
            first = self.holes.pop()[0]
        if end > first:
            self.holes.append((first, end))

    def place_of(self, onset_s: float, written: int, restart_s: float | None) -> int:
        """The index of a block's first sample."""
        return written if restart_s is None else max(written, round((onset_s - self.onset_s) * self.rate_hz))


class Scaling(NamedTuple):
    """How samples become 16-bit numbers. The range is text, as the header will have it."""

    factor: float
    unit: str
    low: str
    high: str

    def digital(self, samples: Floats) -> bytes:
        low = float(self.low)
        high = float(self.high)
        physical = np.where(np.isfinite(samples), samples * self.factor, 0.0).clip(low, high)
        steps = np.rint((physical - low) / ((high - low) / (DIGITAL_HIGH - DIGITAL_LOW)))
        return bytes((steps + DIGITAL_LOW).astype("<i2").tobytes())


def survey(signal: Signal) -> list[EdfPart]:
    parts: dict[float, EdfPart] = {}
    for onset_s, block in timed(signal.blocks()):
        part = parts.setdefault(block.rate_hz, EdfPart(block.rate_hz, onset_s))
        first = part.place_of(onset_s, part.count, block.restart_s)
        part.add_hole(part.count, first)
        if first - part.count > LONGEST_PADDED_S * part.rate_hz:
            part.long_gaps.append((part.count, first))
        finite = np.isfinite(block.samples)
        for begin, end in np.flatnonzero(np.diff(finite, prepend=True, append=True)).reshape(-1, 2).tolist():
            part.add_hole(first + begin, first + end)
        if finite.any():
            known = block.samples[finite]
            part.low = min(part.low, float(known.min()))
            part.high = max(part.high, float(known.max()))
            part.whole_numbers = part.whole_numbers and bool((known == known.round()).all())
        part.count = first + len(block.samples)
    return list(parts.values())


def skipped_records(part: EdfPart, size: int) -> list[range]:
    """Those that lie well inside a gap too long to pad."""
    return [range(first // size + 2, end // size - 1) for first, end in part.long_gaps]


def records_of(signal: Signal, part: EdfPart, size: int, skipped: list[range]) -> Iterator[Floats]:
    """Records without end, but for the `skipped`, with NaN in the gaps and after the last sample."""
    rest = np.empty(0)
    written = 0
    for onset_s, block in timed(signal.blocks()):
        if block.rate_hz != part.rate_hz:
            continue
        gap = part.place_of(onset_s, written, block.restart_s) - written
        inside = [records for records in skipped if written <= records.start * size < written + gap]
        written += gap + len(block.samples)
        gap -= size * sum(map(len, inside))
        fills = (np.full(min(BLOCK_SAMPLES, gap - done), np.nan) for done in range(0, gap, BLOCK_SAMPLES))
        for piece in itertools.chain(fills, [block.samples]):
            joined = np.concatenate((rest, piece))
            whole = len(joined) // size * size
            yield from joined[:whole].reshape(-1, size)
            rest = joined[whole:]
    yield np.pad(rest, (0, size - len(rest)), constant_values=np.nan)
    yield from itertools.repeat(np.full(size, np.nan))


def record_length_s(rates_hz: list[float]) -> float:
    """A record holds a whole number of each channel's samples, and its length must fit eight characters."""
    exact = [Fraction(rate_hz).limit_denominator(60) for rate_hz in rates_hz]
    if all(math.isclose(fraction, rate_hz, rel_tol=1e-12) for fraction, rate_hz in zip(exact, rates_hz, strict=True)):
        return float(math.lcm(*(fraction.denominator for fraction in exact)))
    slowest_hz = min(rates_hz)
    lengths_s = (np.arange(math.ceil(slowest_hz), math.ceil(8 * slowest_hz) + 1) / slowest_hz).round(6)
    counts = lengths_s[:, np.newaxis] * rates_hz
    errors = (np.abs(counts - counts.round()) / counts).max(axis=1)
    return float(lengths_s[errors.argmin()])


def scaling_of(part: EdfPart, unit: str) -> Scaling:
    low, high = (part.low, part.high) if part.low <= part.high else (0.0, 0.0)
    size = max(abs(low), abs(high))
    steps = DIGITAL_HIGH - DIGITAL_LOW
    if part.whole_numbers and high - low <= steps and size + steps < _LARGEST:  # These can be kept exactly.
        low = DIGITAL_LOW if DIGITAL_LOW <= low and high <= DIGITAL_HIGH else low
        return Scaling(1.0, unit, f"{low:.0f}", f"{low + steps:.0f}")
    factor = 1.0
    if unit == "V" and size < 1:
        factor = 1e6
        unit = "uV"
    elif size and not 1e-5 < size < _LARGEST:  # The header cannot spell it, so the unit takes a power of ten.
        power = math.floor(math.log10(size)) - 2
        factor = 10.0**-power
        unit = f"e{power}{unit}"
    margin = 1.0 if low == high else 0.0
    return Scaling(
        factor, unit, _rounded(low * factor - margin, math.floor), _rounded(high * factor + margin, math.ceil)
    )


def _rounded(value: float, outwards: Callable[[float], int]) -> str:
    texts = (f"{outwards(value * 10**digits) / 10**digits:.{digits}f}" for digits in range(6, -1, -1))
    return next(text for text in texts if len(text) <= 8)
