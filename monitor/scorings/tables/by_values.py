"""Knows a column of times by its values, where it has no name or one that we do not know."""

import itertools
import re

import numpy as np

from devices.limits import DAY_S
from devices.tables.headings import Role
from devices.tables.moments import Times, parse_moment
from devices.tables.scales import unix_scale
from devices.tables.table import Column
from monitor.scorings.tables.clues import Clues

MOST_STAGES = 16
_ROUNDING = 0.051
_UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3}
_LIKE_A_TIME = re.compile(
    r".*\d:\d\d.*"  # A clock among other words.
    r"|\d\d-\d\d-\d\d"
    r"|[\d.,]+ ?(ms|s|secs?|seconds|mins?|minutes|h)"
    r"|(?P<onset>[\d.]+) ?(-|–|to) ?[\d.]+",
    re.IGNORECASE,
)
_BEGINS_WITH_ZERO = re.compile(r"\D*0[0:.,]*(?![\d:.,])(?!-\d\d-)|00-00-00")


def placing_column(columns: list[Column], stages: Column, is_numbered: bool, clues: Clues) -> Column | None:
    """The one that places the rows, with its role. `is_numbered` says that another column numbers the epochs."""
    has_ends = clues.layout.has_ends_only
    for column in columns:
        if column.holds_moments:
            return column.taken_as(Role.END if has_ends else Role.ONSET)
    if has_ends:
        return next((column.taken_as(Role.END) for column in columns if len(column.numbers)), None)
    rising = [column for column in columns if column.rises]
    if not stages.has_name:
        rising = rising or list(filter(_rises_evenly_if_sorted, columns))
    times = [column for column in rising if not _is_count(column)]
    if times and not stages.has_name:
        is_end = len(times) == 1 and _holds_ends(times[0], stages, clues)
        return times[0].taken_as(Role.END if is_end else Role.ONSET)
    for column in times:
        if onset := _as_onsets(column, is_numbered, clues):
            return onset
    counts = list(filter(_is_count, rising))
    if counts and not is_numbered:
        return counts[0].taken_as(Role.EPOCH)
    return None if stages.has_name else _durations_of_bouts(columns, stages)


def length_column(columns: list[Column], onset: Column, clues: Clues) -> Column | None:
    """One of ends or durations, with its role. It shows in that it leads to the next onset."""
    onsets = _times_of_day_s(onset) if onset.holds_moments else onset.numbers
    steps = np.diff(onsets) % DAY_S if onset.holds_moments else np.diff(onsets)
    for column in columns:
        if onset.holds_moments and column.holds_moments and (role := _role_of_moments(column, onset, steps)):
            return column.taken_as(role)
    for column in (each for each in columns if len(each.numbers) == len(onsets) == len(onset.cells)):
        exact, possible = _fitting_roles(column.numbers, onsets, steps)
        roles = exact or possible
        if len(roles) == 1 and (exact or not column.has_name):
            unit = ["epochs"] if onset.heading.counts_epochs else onset.heading.words & _UNITS_S.keys()
            return column.taken_as(roles[0], *unit)
        if roles or (not column.has_name and column.rises and not _is_count(column)):
            raise clues.refusal(
                f'column "{column.name}" may hold ends or durations. Give the table a header such as '
                "onset,end,stage or onset,duration,stage, or take that column out."
            )
    return None


def check_for_times(columns: list[Column], clues: Clues) -> None:
    """For rows that are placed by their order or numbers. Refuses other times, unless they begin with the signal."""
    start = clues.aligner.signal_start
    for column in columns:
        first = next(iter(column.present), "")
        begins_with_signal = _BEGINS_WITH_ZERO.match(first) or (start and re.search(f"{start:%H.%M.%S}", first))
        if column.role is Role.ONSET and not column.present:
            clues.doubt(
                f'column "{column.name}" is empty, so the first row is taken to begin with the signal. '
                "If the column holds formulas, open the workbook and save it again."
            )
        elif not column.rises and _rises_evenly_if_sorted(column):
            clues.doubt(
                f'its rows are taken in their order, but column "{column.name}" gives another. '
                "If it holds times or the numbers of epochs, name it onset or epoch."
            )
        elif begins_with_signal or not _looks_like_times(column):
            continue
        elif start is None and ":" in first:
            clues.doubt(
                f'column "{column.name}" may hold times of day, but cannot be read. '
                "The first row is taken to begin with the first sample: check that it does."
            )
        else:
            raise clues.refusal(
                f'column "{column.name}" may hold times, but "{first[:40]}" cannot be read as one. '
                "Write them as seconds, as 22:30:00 or as 2024-03-14 22:30:00, or take that column out."
            )


def check_for_lengths(columns: list[Column], clues: Clues) -> None:
    """Refuses rows that are too few to be epochs, where a column of numbers would stretch them over the signal."""
    epoch_s = clues.known_epoch_s
    for column in columns:
        if not (epoch_s and len(column.numbers) > 1 and 2 * len(column.cells) * epoch_s <= clues.signal_s):
            continue
        total = column.numbers.sum()
        if any(map(clues.aligner.ends_with_signal, (column.numbers.max(), total, total * epoch_s, total * 60))):
            raise clues.refusal(
                f'column "{column.name}" may hold ends or durations. If so, name it end, duration (s), '
                "duration (min) or duration (epochs). If not, take it out."
            )


def _looks_like_times(column: Column) -> bool:
    """Times differ from row to row, as remarks and settings do not."""
    times = {found["onset"] or found[0] for found in map(_LIKE_A_TIME.fullmatch, column.present) if found}
    return len(times) > max(1, 0.9 * len(column.cells)) and not len(column.numbers)


def _rises_evenly_if_sorted(column: Column) -> bool:
    """As the times of epochs do in a table that was sorted by something else."""
    steps = np.diff(np.sort(column.numbers))
    return bool(len(steps) >= MOST_STAGES and steps.min() > 0 and np.isclose(steps, steps.min(), 0.02).mean() >= 0.9)


def _role_of_moments(column: Column, onset: Column, steps_s: Times) -> Role | None:
    """For h:mm:ss beside onsets of that kind. None for a second clock, which is neither an end nor a duration."""
    if any(end == next_onset for end, next_onset in zip(column.cells, onset.cells[1:], strict=False)):
        return Role.END
    values_s = _times_of_day_s(column)
    onsets_s = _times_of_day_s(onset)
    if len(values_s) == len(onsets_s) > 2:
        for role, lengths_s in ((Role.END, (values_s - onsets_s) % DAY_S), (Role.DURATION, values_s)):
            if _fit_between(lengths_s, steps_s) and lengths_s.max() > steps_s.min() / 2:
                return role
    return None if column.has_name else Role.END


def _fitting_roles(values: Times, onsets: Times, steps: Times) -> tuple[list[Role], list[Role]]:
    """Those in which the values lead exactly to the next onset, and those in which they merely stop short of it."""
    has_epochs = len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=0.02).mean() > 0.5
    exact = []
    possible = []
    for role, lengths in ((Role.END, values - onsets), (Role.DURATION, values)):
        if not _fit_between(lengths, steps):
            continue
        if (np.abs(lengths[:-1] - steps) <= _ROUNDING).sum() > (len(steps) / 2 if has_epochs else 0):
            exact.append(role)
        elif not has_epochs and values.min() >= 1:  # Any small number fits between two epochs.
            possible.append(role)
    return exact, possible


def _fit_between(lengths: Times, steps: Times) -> bool:
    return bool((lengths > 0).all() and (lengths[:-1] <= steps + _ROUNDING).all())


def _times_of_day_s(column: Column) -> Times:
    return np.array([moment.seconds for moment in map(parse_moment, column.cells) if moment])


def _is_count(column: Column) -> bool:
    return bool((np.diff(np.sort(column.numbers)) == 1).mean() > 0.5)


def _holds_ends(column: Column, stages: Column, clues: Clues) -> bool:
    """Visbrain writes each stage and then its end. Elsewhere, ends are known by stopping where the signal does."""
    first, last = column.numbers.min(), column.numbers.max()
    if first <= 0 or unix_scale(column.numbers):
        return False
    if abs(last - clues.signal_s) < min(1.0, first):
        return True
    if column.index > stages.index and clues.aligner.signal and not clues.aligner.ends_with_signal(last):
        clues.doubt(
            "it has no header, and its times are taken as the end of each bout. "
            'If they are onsets, add the header "stage,onset".'
        )
    return column.index > stages.index


def _as_onsets(column: Column, is_numbered: bool, clues: Clues) -> Column | None:
    """Under a name that we do not know, the unit shows only in a step that is as long as an epoch."""
    values = column.numbers
    steps = np.diff(values)
    epoch_s = clues.known_epoch_s
    if unix_scale(values):
        return column.taken_as(Role.ONSET)
    for unit, unit_s in _UNITS_S.items():
        if column.heading.unit_s == unit_s or (epoch_s and abs(np.median(steps) * unit_s / epoch_s - 1) < 0.02):
            return column.taken_as(Role.ONSET, unit)
    adds_nothing = values[0] == 0 and np.allclose(steps, steps[0], rtol=0.05)  # It says no more than the rows' order.
    if is_numbered or adds_nothing or values.max() <= 1:
        return None
    raise clues.refusal(
        f'it has no column of onsets, but "{column.name}" may hold times. If so, name it onset (s), onset (min) or '
        "onset (ms). If not, take it out."
    )


def _durations_of_bouts(columns: list[Column], stages: Column) -> Column | None:
    """Bouts differ from their neighbours. A column of small numbers that only repeats the stages holds codes."""
    if any(one == other for one, other in itertools.pairwise(stages.cells)):
        return None
    for column in columns:
        repeats_stages = len(set(zip(stages.cells, column.cells, strict=True))) == len(set(stages.cells))
        if len(column.numbers) and column.numbers.min() >= 1 and (column.numbers.max() > 9 or not repeats_stages):
            return column.taken_as(Role.DURATION)
    return None
