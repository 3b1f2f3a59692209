"""Which columns of a table of samples tell the time, and their cells as they are read."""

import functools
import math
import re
from array import array

import numpy as np

from devices import text
from devices.files.tables.head import TIME_NAME, TableHead
from devices.tables import counters, zones
from devices.tables.moments import Moments, Times, as_unix_time, day_numbers_as_wall_times, is_date, parse_moment

_MUCH_FINER = 4
_SHORTEST_STEP_S = 1e-6  # Numbers that rise more slowly than this count days, not seconds.


class TimeColumn:
    """Collects the cells of one column, with those of the column of dates that goes with it."""

    def __init__(self, head: TableHead, column: int, date_column: int | None) -> None:
        self.column = column
        self.name = head.names[column]
        self.is_named = bool(TIME_NAME.fullmatch(text.folded(self.name)))
        self.moments = Moments() if head.holds_moments(column) else None
        self.top_values = head.numbers[:, column]
        self.distinct = len({row.cell(column) for row in head.rows})
        self.is_counter = self.moments is None and not self.is_named and counters.is_counter(self.top_values)
        first = parse_moment(head.rows[0].cell(column))
        self._date_column = date_column if first and not first.date else None
        self._numbers = array("d")
        self._path = head.path
        self._title = self.name if self._date_column is None else f"{head.names[self._date_column]} {self.name}"

    @functools.cached_property
    def utc_offset_s(self) -> float | None:
        """As its name states it, or that of its column of dates."""
        return zones.stated_offset_s(self._title, self._path)

    def add(self, cells: list[str]) -> bool:
        """False if the cell holds no time."""
        cell = cells[self.column]
        if self.moments is None:
            value = text.number(cell)
            if value is None or not abs(value) < 1e20:
                return False
            self._numbers.append(value)
            return True
        moment = parse_moment(cell)
        if moment is None:
            return False
        if self._date_column is not None:
            moment = moment._replace(date=cells[self._date_column])
        self.moments.add(moment.in_zone(self.utc_offset_s))
        return True

    @property
    def numbers(self) -> Times:
        return np.array(self._numbers)

    @property
    def counts_days(self) -> bool:
        """Whether it holds dates as a spreadsheet or MATLAB counts them."""
        if self.moments is not None or day_numbers_as_wall_times(self.top_values) is None:
            return False
        return bool(0 < self.top_values[-1] - self.top_values[0] < _SHORTEST_STEP_S * len(self.top_values))

    @property
    def tells_time_of_day(self) -> bool:
        return self.moments is not None or self.counts_days or as_unix_time(self.top_values) is not None


def time_columns(head: TableHead) -> list[TimeColumn]:
    """All that may tell the time, the best for timing the samples first."""
    date_column = _date_column(head)
    found = []
    for column, key in enumerate(head.keys):
        is_named = TIME_NAME.fullmatch(key)
        has_values = head.holds_moments(column) or not math.isnan(head.numbers[0, column])
        if column != date_column and (is_named or (has_values and not head.holds_samples(column))):
            found.append(TimeColumn(head, column, date_column))
    found = [each for each in found if not (each.is_counter and _starts_again(each.top_values))]
    found.sort(key=lambda each: (each.is_counter, not each.is_named, not each.tells_time_of_day))
    clocks = [each for each in found if not each.is_counter]
    finest = max(clocks, key=lambda each: each.distinct, default=None)
    if finest and finest.distinct > _MUCH_FINER * found[0].distinct:
        found.remove(finest)
        found.insert(0, finest)
    return found


def _date_column(head: TableHead) -> int | None:
    """A column of dates alone, where another has the times of day."""
    first = head.rows[0]
    for column in range(len(head.names)):
        cell = first.cell(column)
        is_dotted_time = re.fullmatch(r"\d\d\.\d\d\.\d\d", cell) and not text.folded(head.names[column]).startswith(
            "dat"
        )
        others_have_times = any(":" in other for other in first.cells)
        if is_date(cell) and others_have_times and not is_dotted_time:
            return column
    return None


def _starts_again(values: Times) -> bool:
    """True of a packet counter, which says nothing about time."""
    return bool((np.diff(values) < 0).any())
