"""From a column of samples to a signal. A channel that is slower than the rows has blanks between its samples."""

import dataclasses
import itertools
import logging
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from devices.block import Samples, Signal, Source, has_date, signal_of
from devices.files.stamps import Restart, with_clock
from devices.files.tables.timing import RowTiming
from devices.tables.body import decimal_mark
from devices.tables.table import Table

log = logging.getLogger(__name__)
_FEWEST_SAMPLES = 16
_LEAST_SPACING = 1.2
_LONGEST_PATTERN = 32  # In samples. At 1000 rows and 256 samples a second, the blanks repeat after 32.
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


def rows_per_sample(samples: Samples) -> float:
    """Above 1 if the blanks keep to a pattern, as padding does and lost samples do not."""
    is_missing = np.isnan(samples)
    if not is_missing.any() or len(samples) - is_missing.sum() < _FEWEST_SAMPLES:
        return 1.0
    steps = np.diff(np.flatnonzero(~is_missing))
    is_usual = np.abs(steps - np.median(steps)) <= 1
    spacing = Fraction(steps[is_usual].mean() if is_usual.any() else 1).limit_denominator(_LONGEST_PATTERN)
    if np.mean(steps == np.median(steps)) > 0.95:  # A lost sample or a new block is no part of the pattern.
        spacing = Fraction(int(np.median(steps)))
    if spacing < _LEAST_SPACING or len(steps) < 2 * spacing.denominator:
        return 1.0
    rows_in_pattern = np.convolve(steps, np.ones(spacing.denominator), "valid")
    is_even = np.mean(np.abs(steps - float(spacing)) < 1) > 0.9
    return float(spacing) if is_even and np.mean(rows_in_pattern == spacing.numerator) > 0.8 else 1.0


def signal_of_rows(
    samples: Samples, spacing: float, source: Source, timing: RowTiming, labels: Sequence[str]
) -> Signal:
    restarts = timing.restarts
    if spacing > 1:
        source = dataclasses.replace(source, rate_hz=round(timing.rate_hz / spacing, 9))
        message = '%s: channel "%s" has a sample in every %g rows, so its rate is %g Hz.'
        log.info(message, source.name, source.channel, spacing, source.rate_hz)
        samples, restarts = _unpadded(samples, spacing, restarts)
    return with_clock(signal_of(samples, source, restarts, timing.start, labels), timing.clock)


def _unpadded(samples: Samples, spacing: float, restarts: Sequence[Restart]) -> tuple[Samples, list[Restart]]:
    """A sample that is missing from the pattern stays missing."""
    segments = []
    for segment in np.split(samples, [first for first, _ in restarts]):
        rows = np.flatnonzero(~np.isnan(segment))
        steps = np.maximum(1, np.rint(np.diff(rows) / spacing))
        places = np.cumsum(np.concatenate((rows[:1] // spacing, steps))).astype(np.int64)
        unpadded = np.full(max(int(len(segment) / spacing), places.max(initial=0) + 1), np.nan)
        unpadded[places] = segment[rows]
        segments.append(unpadded)
    firsts = itertools.accumulate(map(len, segments))
    return np.concatenate(segments), [(first, time_s) for (_, time_s), first in zip(restarts, firsts, strict=False)]


def announce(table: Table, layout: str, timed_by: str, signal: Signal) -> None:
    """Says in one line how the file was read."""
    form = [_SEPARATORS[table.separator]] if table.width > 1 else []
    form += ["decimal commas"] if decimal_mark(table.columns) == "," else []
    form.append(f"samples from line {table.rows[0].line}")
    facts = [f'channel "{signal.source.channel}" at {signal.source.rate_hz:g} Hz', timed_by, f"{signal.duration_s:g} s"]
    if signal.start:
        facts[-1] += f" from {signal.start:%Y-%m-%d %H:%M:%S}" if has_date(signal.start) else f" from {signal.start:%X}"
    log.info("Read %s as %s (%s): %s.", table.path.name, layout, ", ".join(form), ", ".join(filter(None, facts)))
