"""Tells packet counters and clocks from samples, by their values."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from devices.block import Samples
from devices.errors import InputError
from devices.tables.scales import unix_scale

TELLING_SAMPLES = 5000
_FEWEST_RISES = 20
_MOST_FALLS = 0.1  # Of the rises. A counter falls when it starts again, and a clock when it jitters.
_MOST_RESTARTS = 0.35
_SAMPLES_AT_ONCE = 1 << 16


def keeps_rising(values: Samples) -> bool:
    """True of a counter or a clock. Any signal falls about as often as it rises."""
    steps = _steps(values)
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    if rises < _FEWEST_RISES:  # Unix time in whole seconds rises only a few times among so few samples.
        return bool(rises and not falls and unix_scale(np.asarray(values[:TELLING_SAMPLES])))
    counts_in_ones = np.count_nonzero(steps == 1) == rises  # A counter of a few bits starts again very often.
    return bool(falls <= (_MOST_RESTARTS if counts_in_ones else _MOST_FALLS) * rises)


def runs_one_way(values: Samples) -> bool:
    """True of a counter or a clock, whether it rises or falls and however slowly. It reads as far as it must."""
    steps = _first_changes(values)
    if len(values) <= _FEWEST_RISES or len(steps) < 2:
        return False
    if np.median(steps) < 0:
        steps = -steps
    rises = steps[steps > 0]
    if not len(rises):
        return False
    counts_evenly = np.allclose(rises, rises[0], rtol=1e-3, atol=0)
    return len(steps) - len(rises) <= (_MOST_RESTARTS if counts_evenly else _MOST_FALLS) * len(rises)


def is_counter(values: Samples) -> bool:
    """Whether it counts in ones, or in twos as a board does that sends each sample in two packets."""
    if not keeps_rising(values):
        return False
    steps = _steps(values)
    rises = steps[steps > 0]
    return bool(max(np.mean(rises == 1), np.mean(rises == 2)) > 0.8)


def not_a_signal(path: Path, label: str, others: Sequence[str]) -> InputError:
    way_out = f"Pick another: {', '.join(others)}" if others else "The file has no other, so export it with its EEG"
    return InputError(f'{path}: channel "{label}" is a packet counter or a clock, not a signal. {way_out}.')


def _first_changes(values: Samples) -> Samples:
    """The steps between values that differ, until there are enough to tell by."""
    changes = np.empty(0)
    last = np.empty(0)
    for first in range(0, len(values), _SAMPLES_AT_ONCE):
        part = np.asarray(values[first : first + _SAMPLES_AT_ONCE], dtype=np.float64)
        known = np.concatenate((last, part[np.abs(part) < 1e300]))
        steps = np.diff(known)
        changes = np.concatenate((changes, steps[steps != 0]))
        last = known[-1:]
        if len(changes) >= TELLING_SAMPLES:
            break
    return changes


def _steps(values: Samples) -> Samples:
    with np.errstate(all="ignore"):
        return np.diff(np.asarray(values[:TELLING_SAMPLES], dtype=np.float64))
