"""Which column of a scoring holds the stages, and which time its rows. One that may hold times is never passed over."""

import dataclasses
import itertools
import re

import numpy as np

from devices import text
from devices.tables import zones
from devices.tables.headings import Heading, Role
from devices.tables.moments import is_date, parse_moment
from devices.tables.table import Column, Table, only_one
from monitor.scorings.labels import meaning
from monitor.scorings.tables import by_values
from monitor.scorings.tables.clues import Clues
from monitor.sleep.stages import Stage

_NO_TIME = (None, Role.EVENT, Role.STAGE)
_AT_MIDNIGHT = re.compile(r"(.+)[ T]00:00(:00(\.0+)?)?")


def stage_column(table: Table, wanted: str | None, clues: Clues) -> Column:
    columns = table.columns
    if wanted:
        found = [column for column in columns if text.folded(column.name) == text.folded(wanted)]
        found = found or [column for column in columns if str(column.index + 1) == wanted.strip()]
    else:
        found = columns if len(columns) == 1 else _likely_stages([c for c in columns if c.role in _NO_TIME], clues)
    fitting, every = ([column.name for column in some] for some in (found, columns))
    only_one(fitting, every, table.path, "which column holds the stages", "--scores-column")
    return found[0]


def _likely_stages(columns: list[Column], clues: Clues) -> list[Column]:
    codes = clues.options.codes_or({})

    def spells_stages(column: Column) -> bool:
        words = [cell for cell in set(column.cells) if text.number(cell) is None]
        return any((meaning(word, codes) or Stage.UNSCORED).is_scored for word in words[:1000])

    spelled = list(filter(spells_stages, columns))
    among = spelled or columns
    by_layout = [column for column in among if re.fullmatch(clues.layout.stage_column, text.folded(column.name))]
    titled = [column for column in among if column.role is Role.STAGE]
    events = [column for column in among if column.role is Role.EVENT]
    return by_layout or titled or spelled or events[-1:] or _coded(columns)


def _coded(columns: list[Column]) -> list[Column]:
    """Those with a few values that are no times. A column of 0 and 1 beside another is a flag."""
    few = [column for column in columns if 0 < len(set(column.present)) <= by_values.MOST_STAGES]
    few = [column for column in few if not (column.holds_moments or column.rises)]
    few = [column for column in few if len(set(column.present)) > 1] or few
    words = [column for column in few if not len(column.numbers)]
    return words or [column for column in few if not set(map(text.number, column.present)) <= {0, 1}] or few


def time_columns(table: Table, stages: Column, clues: Clues) -> dict[Role, Column]:
    """Those of onsets, ends and durations: by their names where we know those, and otherwise by their values."""
    beside = [column for column in table.columns if column is not stages and not column.heading.is_time_of_editing]
    columns = [_without_midnight(column) for column in beside if column.present and not _is_flag(column)]
    columns = _with_lengths_of_bouts(_with_dates(_with_clock_of_parts(columns)), stages)
    onset = _named_onset(columns, clues)
    end = _named(columns, Role.END)
    # BIDS has a column of durations even where all are 0.
    duration = _named([each for each in columns if any(text.number(c) != 0 for c in each.present)], Role.DURATION)
    if end and not onset and _holds_onsets(end, duration, clues):
        onset, end = end.taken_as(Role.ONSET), None
    found = {Role.ONSET: onset, Role.END: end, Role.DURATION: duration}

    def add(column: Column | None) -> None:
        role = column.role if column and column.role in (Role.END, Role.DURATION) else Role.ONSET
        found[role] = found[role] or column

    unknown = [column for column in columns if column.role in _NO_TIME]
    if not (onset or end):
        numbers = _named(columns, Role.EPOCH)
        add(by_values.placing_column(unknown, stages, numbers is not None, clues) or numbers)
    if (onset := found[Role.ONSET]) and not (found[Role.END] or found[Role.DURATION]):
        add(by_values.length_column([column for column in unknown if column.index != onset.index], onset, clues))
    times = {role: column for role, column in found.items() if column}
    if all(column.role is Role.EPOCH for column in times.values()):
        by_values.check_for_times(beside, clues)
    if not times:
        by_values.check_for_lengths(columns, clues)
    return times


def _is_flag(column: Column) -> bool:
    """Many rows of 0 and 1 are no ends and no numbers of epochs, whatever the column's name."""
    return column.role in (Role.END, Role.EPOCH) and len(column.cells) > 2 and set(column.cells) <= {"0", "1"}


def _without_midnight(column: Column) -> Column:
    """A workbook and pandas write a date as its midnight."""
    if not all(map(_AT_MIDNIGHT.fullmatch, column.present)) or len(set(column.present)) == len(column.present):
        return column
    return dataclasses.replace(column, cells=[_AT_MIDNIGHT.sub(r"\1", cell) for cell in column.cells])


def _with_clock_of_parts(columns: list[Column]) -> list[Column]:
    """Columns named hour, minute and second become one of h:mm:ss."""
    by_unit_s = {c.heading.unit_s: c for c in columns if c.heading.is_only_a_unit and all(map(str.isdecimal, c.cells))}
    parts = [by_unit_s[unit_s] for unit_s in (3600, 60, 1) if unit_s in by_unit_s]
    if len(parts) < 3 or max(map(len, parts[1].cells + parts[2].cells)) > 2:
        return columns
    cells = list(map(":".join, zip(*(part.cells for part in parts), strict=True)))
    clock = dataclasses.replace(parts[0], heading=Heading(Role.ONSET, frozenset({"time"})), cells=cells)
    return [*(column for column in columns if column not in parts), clock]


def _with_dates(columns: list[Column]) -> list[Column]:
    """Each column of dates is joined to the times of day that follow it, or else to those before it."""
    dates = [column for column in columns if column.holds_dates]
    joined = []
    for column in (column for column in columns if column not in dates):
        first = parse_moment(column.present[0])
        if first and column.role is Role.DATE:  # It has the times as well.
            column = column.taken_as(Role.END if "end" in column.heading.words else Role.ONSET)
        elif first and dates and not (first.date or column.heading.is_elapsed or column.role is Role.DURATION):
            days = [dates[0], *(each for each in dates if each.index < column.index)][-1]
            pairs = zip(days.cells, column.cells, strict=True)
            cells = [f"{day} {time}".strip() if time or not is_date(day) else "" for day, time in pairs]
            name = f"{days.name} {column.name}" if zones.names_a_zone(days.name) else column.name
            column = dataclasses.replace(column, name=name, cells=cells)
        joined.append(column)
    return joined


def _with_lengths_of_bouts(columns: list[Column], stages: Column) -> list[Column]:
    """Among bouts, a column such as "seconds" or "epochs" whose numbers go up and down holds their durations."""
    repeats = sum(one == other for one, other in itertools.pairwise(stages.cells))
    if 4 * repeats >= len(stages.cells) or any(column.role in (Role.END, Role.DURATION) for column in columns):
        return columns
    has_onsets = any(each.role is Role.ONSET and (each.rises or each.holds_moments) for each in columns)
    for column in columns:
        heading, values = column.heading, column.numbers
        is_named_by_unit = "epochs" in heading.words or (heading.unit_s is not None and heading.is_only_a_unit)
        goes_up_and_down = len(values) > 1 and values.min() > 0 and (np.diff(values) < 0).mean() > 0.25
        if goes_up_and_down and (is_named_by_unit or (column.role is Role.ONSET and has_onsets)):
            return [each.taken_as(Role.DURATION) if each is column else each for each in columns]
    return columns


def _holds_onsets(column: Column, duration: Column | None, clues: Clues) -> bool:
    """For a column named like an end, with no onsets beside it. "Offset" may also mean the time since the start."""
    values = column.numbers
    if len(values) < 2 or "offset" not in column.heading.words:
        return False
    if values[0] == 0:
        return True
    steps = np.diff(values)
    if duration and len(duration.numbers) == len(values):
        fit_as_onsets = np.isclose(steps, duration.numbers[:-1]).sum()
        fit_as_ends = np.isclose(steps, duration.numbers[1:]).sum()
        if fit_as_onsets != fit_as_ends:
            return bool(fit_as_onsets > fit_as_ends)
    ends_with_signal = abs(values[-1] * (column.heading.unit_s or 1) - clues.signal_s) < 1
    if ends_with_signal or np.isclose(values[0], np.median(steps)):
        return False
    raise clues.refusal(f'does "{column.name}" give the start or the end of a row? Name it onset or end.')


def _named(columns: list[Column], role: Role) -> Column | None:
    """Seconds come before epochs, and those before samples."""
    named = [column for column in columns if column.role is role]
    return min(named, key=lambda each: (each.heading.counts_samples, each.heading.counts_epochs), default=None)


def _named_onset(columns: list[Column], clues: Clues) -> Column | None:
    """One that is called an onset comes first. Times of day come last where the signal has no start."""

    def rank(column: Column) -> tuple[bool, ...]:
        heading = column.heading
        is_called_onset = bool(heading.words & {"onset", "start", "begin"}) and not heading.is_elapsed
        if clues.aligner.signal_start is None:
            return column.holds_moments, not is_called_onset, not heading.is_elapsed
        return (not is_called_onset,)

    # A name such as "hour" or "min" may mean something else.
    believed = [each for each in columns if not each.heading.is_only_a_unit or each.holds_moments or each.rises]
    return _named(sorted(believed, key=rank), Role.ONSET)
