"""Knows a column of times by its values, where it has no name or one that we do not know."""

import itertools
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.limits import DAY_S
from devices.tables.moments import Times, as_unix_time, parse_moment
from monitor.scorings.alignment import Aligner
from monitor.scorings.tables.columns import Column
from monitor.scorings.tables.layouts import Layout
from monitor.scorings.tables.names import Role

_ROUNDING = 0.051
_UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3}


def timing_column(
    columns: list[Column], stages: Column, layout: Layout, epoch_s: float | None, is_numbered: bool, aligner: Aligner
) -> Column | None:
    """The one that places the rows, with its role. `is_numbered` says that another column numbers the epochs."""
    for column in columns:
        if column.holds_moments:
            return column.taken_as(Role.END if layout.has_ends_only else Role.ONSET)
    if layout.has_ends_only:
        return next((column.taken_as(Role.END) for column in columns if len(_numbers(column))), None)
    rising = [column for column in columns if column.rises]
    if not stages.has_name:
        rising = rising or [column for column in columns if column.rises_evenly_if_sorted]
    times = [column for column in rising if not _is_count(column)]
    if times and not stages.has_name:
        is_end = len(times) == 1 and _holds_ends(times[0], stages, aligner)
        return times[0].taken_as(Role.END if is_end else Role.ONSET)
    for column in times:
        if onset := _as_onsets(column, epoch_s, is_numbered, aligner.path):
            return onset
    counts = [column for column in rising if _is_count(column)]
    if counts and not is_numbered:
        return counts[0].taken_as(Role.EPOCH)
    return None if stages.has_name else _durations_of_bouts(columns, stages)


def length_column(columns: list[Column], onset: Column, path: Path) -> Column | None:
    """One of ends or durations, with its role. It shows in that it leads to the next onset."""
    onsets = _times_of_day_s(onset) if onset.holds_moments else _numbers(onset)
    steps = np.diff(onsets) % DAY_S if onset.holds_moments else np.diff(onsets)
    for column in columns:
        if onset.holds_moments and column.holds_moments and (role := _role_of_moments(column, onset, steps)):
            return column.taken_as(role)
    for column in columns:
        values = _numbers(column)
        if not len(values) == len(onsets) == len(onset.cells):
            continue
        exact, possible = _fitting_roles(values, onsets, steps)
        roles = exact or possible
        if len(roles) == 1 and (exact or not column.has_name):
            unit = ["epochs"] if onset.heading.counts_epochs else onset.heading.words & _UNITS_S.keys()
            return column.taken_as(roles[0], *unit)
        if roles or (not column.has_name and column.rises and not _is_count(column)):
            raise InputError(
                f'{path}: column "{column.name}" may hold ends or durations. Give the table a header such as '
                "onset,end,stage or onset,duration,stage, or take that column out."
            )
    return None


def _role_of_moments(column: Column, onset: Column, steps_s: Times) -> Role | None:
    """For h:mm:ss beside onsets of that kind. None for a second clock, which is neither an end nor a duration."""
    if any(end == next_onset for end, next_onset in zip(column.cells, onset.cells[1:], strict=False)):
        return Role.END
    values_s = _times_of_day_s(column)
    onsets_s = _times_of_day_s(onset)
    if len(values_s) == len(onsets_s) > 2:
        for role, lengths_s in ((Role.END, (values_s - onsets_s) % DAY_S), (Role.DURATION, values_s)):
            fits = (lengths_s > 0).all() and (lengths_s[:-1] <= steps_s + _ROUNDING).all()
            if fits and lengths_s.max() > steps_s.min() / 2:
                return role
    return None if column.has_name else Role.END


def _fitting_roles(values: Times, onsets: Times, steps: Times) -> tuple[list[Role], list[Role]]:
    """Those in which the values lead exactly to the next onset, and those in which they merely stop short of it."""
    has_epochs = len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=0.02).mean() > 0.5
    exact = []
    possible = []
    for role, lengths in ((Role.END, values - onsets), (Role.DURATION, values)):
        if (lengths <= 0).any() or (lengths[:-1] > steps + _ROUNDING).any():
            continue
        leads_on = np.abs(lengths[:-1] - steps) <= _ROUNDING
        if leads_on.sum() > (len(steps) / 2 if has_epochs else 0):
            exact.append(role)
        elif not has_epochs and values.min() >= 1:  # Any small number fits between two epochs.
            possible.append(role)
    return exact, possible


def _numbers(column: Column) -> Times:
    values = column.numbers()
    return np.empty(0) if values is None else values


def _times_of_day_s(column: Column) -> Times:
    return np.array([moment.seconds for moment in map(parse_moment, column.cells) if moment])


def _is_count(column: Column) -> bool:
    return bool((np.diff(np.sort(_numbers(column))) == 1).mean() > 0.5)


def _holds_ends(column: Column, stages: Column, aligner: Aligner) -> bool:
    """Visbrain writes each stage and then its end. Elsewhere, ends are known by stopping where the signal does."""
    values = np.sort(_numbers(column))
    if values[0] <= 0 or as_unix_time(values) is not None:
        return False
    if aligner.signal and abs(values[-1] - aligner.signal.duration_s) < min(1.0, values[0]):
        return True
    if column.index < stages.index:
        return False
    if aligner.signal and not aligner.ends_with_signal(values[-1]):
        aligner.doubts.append(
            f"{aligner.path.name} has no header, and its times are taken as the end of each bout. "
            'If they are onsets, add the header "stage,onset".'
        )
    return True


def _as_onsets(column: Column, epoch_s: float | None, is_numbered: bool, path: Path) -> Column | None:
    """Under a name that we do not know, the unit shows only in a step that is as long as an epoch."""
    values = _numbers(column)
    steps = np.diff(values)
    if as_unix_time(values) is not None:
        return column.taken_as(Role.ONSET)
    for unit, unit_s in _UNITS_S.items():
        is_one_epoch = epoch_s is not None and abs(np.median(steps) * unit_s / epoch_s - 1) < 0.02
        if is_one_epoch or column.heading.unit_s == unit_s:
            return column.taken_as(Role.ONSET, unit)
    # Even steps from 0 say no more than the order of the rows does.
    adds_nothing = values[0] == 0 and np.allclose(steps, steps[0], rtol=0.05)
    if is_numbered or adds_nothing or values.max() <= 1:
        return None
    raise InputError(
        f'{path} has no column of onsets, but "{column.name}" may hold times. If so, name it onset (s), '
        "onset (min) or onset (ms). If not, take it out."
    )


def _durations_of_bouts(columns: list[Column], stages: Column) -> Column | None:
    """Bouts differ from their neighbours. A column of small numbers that only repeats the stages holds codes."""
    if any(one == other for one, other in itertools.pairwise(stages.cells)):
        return None
    for column in columns:
        values = _numbers(column)
        repeats_stages = len(set(zip(stages.cells, column.cells, strict=True))) == len(set(stages.cells))
        if len(values) and values.min() >= 1 and (values.max() > 9 or not repeats_stages):
            return column.taken_as(Role.DURATION)
    return None
