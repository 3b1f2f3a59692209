"""Times that a table spreads over several columns, put together in one."""

import dataclasses
import re

from devices.tables import zones
from devices.tables.moments import parse_moment
from monitor.scorings.tables.columns import Column
from monitor.scorings.tables.names import Heading, Role

_AT_MIDNIGHT = re.compile(r"(.+)[ T]00:00(:00(\.0+)?)?")


def with_whole_times(columns: list[Column]) -> list[Column]:
    """Each of the columns must have a cell that is not blank."""
    return _with_dates(_with_clock_of_parts([_without_midnight(column) for column in columns]))


def _without_midnight(column: Column) -> Column:
    """A workbook and pandas write a date as its midnight."""
    if not all(map(_AT_MIDNIGHT.fullmatch, column.present)) or len(set(column.present)) == len(column.present):
        return column
    return dataclasses.replace(column, cells=[_AT_MIDNIGHT.sub(r"\1", cell) for cell in column.cells])


def _with_clock_of_parts(columns: list[Column]) -> list[Column]:
    """Columns named hour, minute and second become one of h:mm:ss."""
    by_unit_s = {}
    for column in columns:
        if column.heading.is_only_a_unit and all(map(str.isdecimal, column.cells)):
            by_unit_s[column.heading.unit_s] = column
    if not {3600, 60, 1} <= by_unit_s.keys():
        return columns
    hours, minutes, seconds = by_unit_s[3600], by_unit_s[60], by_unit_s[1]
    if max(map(len, minutes.cells + seconds.cells)) > 2:
        return columns
    cells = []
    for hour, minute, second in zip(hours.cells, minutes.cells, seconds.cells, strict=True):
        cells.append(f"{hour}:{minute:0>2}:{second:0>2}")
    clock = dataclasses.replace(hours, heading=Heading(Role.ONSET, frozenset({"time"})), cells=cells)
    return [*(column for column in columns if column not in (hours, minutes, seconds)), clock]


def _with_dates(columns: list[Column]) -> list[Column]:
    """Each column of dates is joined to the times of day that follow it, or else to those before it."""
    dates = [column for column in columns if column.holds_dates]
    joined = []
    for column in columns:
        if column in dates:
            continue
        first = parse_moment(column.present[0])
        needs_date = first is not None and not first.date and not column.heading.is_elapsed
        if column.heading.role is Role.DATE and first:  # It has the times as well.
            column = column.taken_as(Role.END if "end" in column.heading.words else Role.ONSET)
        elif dates and needs_date and column.heading.role is not Role.DURATION:
            before = [each for each in dates if each.index < column.index]
            days = before[-1] if before else dates[0]
            cells = [f"{day} {time}" if time else "" for day, time in zip(days.cells, column.cells, strict=True)]
            name = f"{days.name} {column.name}" if zones.names_a_zone(days.name) else column.name
            column = dataclasses.replace(column, name=name, cells=cells)
        joined.append(column)
    return joined
