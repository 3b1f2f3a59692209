"""A channel that is slower than the rows of its table or matrix has NaN or blanks between its samples."""

import dataclasses
import itertools
import logging
from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction

import numpy as np

from devices.block import Samples, Signal, Source, signal_of
from devices.files.stamps import Restart

log = logging.getLogger(__name__)
_FEWEST_SAMPLES = 16
_TELLING_ROWS = 1 << 22  # So that an array on the disk need not be read whole.
_LEAST_SPACING = 1.2
_LONGEST_PATTERN = 32  # In samples. At 1000 rows and 256 samples a second, the blanks repeat after 32.


def rows_per_sample(samples: Samples) -> float:
    """Above 1 if the blanks keep to a pattern, as padding does and lost samples do not."""
    is_missing = np.isnan(samples[:_TELLING_ROWS])
    if not is_missing.any() or len(is_missing) - is_missing.sum() < _FEWEST_SAMPLES:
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


def unpadded_signal(
    samples: Samples,
    spacing: float,
    source: Source,
    restarts: Sequence[Restart],
    start: datetime | None,
    labels: list[str],
) -> Signal:
    """`source` has the rate of the rows, and `spacing` is the rows per sample."""
    if spacing > 1:
        source = dataclasses.replace(source, rate_hz=round(source.rate_hz / spacing, 9))
        message = '%s: channel "%s" has a sample in every %g rows, so its rate is %g Hz.'
        log.info(message, source.name, source.channel, spacing, source.rate_hz)
        samples, restarts = _unpadded(samples, spacing, restarts)
    elif np.isnan(samples[-1]) and np.isnan(samples[len(samples) // 2 :]).all():
        message = (
            '%s: channel "%s" fills only the first %d of %d rows, and the rest is taken as missing. '
            "If it is a slower channel, save it by itself, and give its own rate with --rate."
        )
        if filled := int(np.flatnonzero(~np.isnan(samples)).max(initial=-1)) + 1:
            log.warning(message, source.name, source.channel, filled, len(samples))
    return signal_of(samples, source, restarts, start, labels)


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
