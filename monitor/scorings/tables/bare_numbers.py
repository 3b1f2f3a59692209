"""Times that are bare numbers count seconds from the first sample, unless the signal shows that they do not."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from devices.errors import InputError
from devices.files import wall_clock
from devices.limits import DAY_S
from devices.tables.moments import Times
from monitor.scorings.alignment import Aligner
from monitor.scorings.spans import common_step_s
from monitor.scorings.tables.columns import Column
from monitor.sleep.stages import Stage

_USUAL_EPOCHS_S = (2, 2.5, 4, 5, 8, 10, 12, 15, 20, 30)
_SHORTEST_EPOCH_S = 2
_SHORTEST_MEAN_BOUT_S = 30  # Even a mouse stays longer in a stage.
_MOST_COVERED = 0.55  # Of the signal, by numbers that count something longer than a second.
_SLACK_S = 60
_GIVE_A_UNIT = "Give the unit in the header, as in onset (min), onset (s), or onset (epochs) with --scores-epoch."
_WAY_OUT = 'name the column "seconds since midnight" or "elapsed (s)"'


def check_unit(onsets: Times, durations: Times, stages: Sequence[Stage], column: Column, aligner: Aligner) -> None:
    """Refuses minutes and epoch numbers. Seconds that score only the first part of the signal pass."""
    if aligner.signal is None or len(onsets) < 2:
        return
    if aligner.path.name.endswith("_events.tsv") and column.name == "onset":  # BIDS defines it as seconds.
        return
    order = onsets.argsort(kind="stable")
    steps = np.diff(onsets[order])
    usual_step = float(np.median(steps))
    end = float(onsets.max() + (durations[order[-1]] or usual_step))
    duration_s = aligner.signal.duration_s
    if not 0 < end <= _MOST_COVERED * duration_s:
        return
    changes = sum(stages[one] is not stages[other] for one, other in itertools.pairwise(order))
    has_epoch_rows = changes < len(steps) and np.isclose(steps, usual_step, rtol=0.02).mean() > 0.5
    if has_epoch_rows and usual_step >= _SHORTEST_EPOCH_S:
        return

    units_s = (60, *_USUAL_EPOCHS_S) if (onsets == onsets.round()).all() else (60, 3600)
    fills_signal = any(_fills(end, unit_s, duration_s) for unit_s in units_s)
    could_lie_in_signal = onsets.max() * min(units_s) <= duration_s + _SLACK_S
    mean_bout = (end - onsets.min()) / (changes + 1)
    is_too_brief = could_lie_in_signal and mean_bout < _SHORTEST_MEAN_BOUT_S
    is_on_epochs = (common_step_s(steps) or 0) >= _SHORTEST_EPOCH_S
    if (fills_signal and is_too_brief) or (not is_on_epochs and (fills_signal or is_too_brief)):
        raise InputError(
            f'{aligner.path}: "{column.name}" does not seem to be in seconds: it would end after {end:g} s, and the '
            f"signal lasts {duration_s:g} s. {_GIVE_A_UNIT}"
        )
    if could_lie_in_signal:
        aligner.doubts.append(
            f'{aligner.path.name}: "{column.name}" is taken as seconds, but it ends so early that it may count minutes '
            f"or epochs. {_GIVE_A_UNIT}"
        )


def count_from_midnight(times_s: Times, column: Column, aligner: Aligner) -> bool:
    """By the column's name, or else by which reading fits the signal. Refuses what could be either."""
    heading = column.heading
    if "midnight" in heading.words or {"of", "day"} <= heading.words:
        return True
    if aligner.signal is None or heading.is_elapsed or not 0 < times_s[0] < DAY_S or len(times_s) < 2:
        return False
    passes_midnight = _passes_midnight(times_s)
    overhangs = aligner.outside_s(times_s.min(), times_s.max()) > _SLACK_S
    if aligner.signal_start is None:
        is_as_long = abs(np.ptp(times_s) - aligner.signal.duration_s) <= _SLACK_S
        if passes_midnight or (overhangs and is_as_long):
            raise _either(column, aligner)
        return False

    start_s = wall_clock.wall_time_of(aligner.signal_start) % DAY_S
    if start_s < 1 and not passes_midnight:  # The two readings are one.
        return False
    by_clock_s = dataclasses.replace(aligner).of_times_of_day(times_s)
    begins_alike = aligner.begins_with_signal(by_clock_s.min()) and abs(by_clock_s.min()) < times_s[0] / 2
    lies_inside = aligner.outside_s(by_clock_s.min(), by_clock_s.max()) <= _SLACK_S
    if (begins_alike and overhangs) or (passes_midnight and (begins_alike or lies_inside)):
        aligner.doubts.append(
            f'{aligner.path.name}: "{column.name}" fits the signal as time since midnight, and is taken as that. '
            f"To be sure, {_WAY_OUT}."
        )
        return True
    if passes_midnight or (overhangs and lies_inside):
        raise _either(column, aligner)
    if begins_alike and not aligner.ends_with_signal(times_s.max()):
        raise _either(column, aligner)
    return False


def _fills(end: float, unit_s: float, duration_s: float) -> bool:
    """Epochs may count from 1, and the last may be unscored."""
    return abs(end * unit_s - duration_s) <= max(0.02 * duration_s, 2 * min(unit_s, 60))


def _passes_midnight(times_s: Times) -> bool:
    """Rows that are merely out of order fall more often, or not from the end of a day to its start."""
    falls = np.flatnonzero(np.diff(times_s) < 0)
    if not len(falls) or times_s.max() > DAY_S or len(falls) > len(times_s) / 3:
        return False
    return bool((times_s[falls] - times_s[falls + 1] > 0.75 * DAY_S).all())


def _either(column: Column, aligner: Aligner) -> InputError:
    return InputError(
        f'{aligner.path}: "{column.name}" may count from midnight, and not from the first sample. '
        f"To say which, {_WAY_OUT}."
    )
