"""A column's cells as numbers or as moments. A cell that is neither is refused by its line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import text
from devices.errors import InputError
from devices.tables import zones
from devices.tables.moments import Moment, Times, day_numbers_as_wall_times, parse_moment
from monitor.scorings.tables.columns import Column


@dataclass(frozen=True)
class CellParser:
    path: Path
    lines: list[int]

    def numbers(self, column: Column, missing: float | None = None) -> Times:
        values = []
        for index, cell in enumerate(column.cells):
            value = missing if text.is_missing(cell) else text.number(cell)
            if value is None or not abs(value) < 1e20:
                raise self._no_time(column, index)
            values.append(value)
        return np.array(values)

    def moments(self, column: Column, missing: Moment | None = None) -> list[Moment]:
        offset_s = zones.stated_offset_s(column.name, self.path)
        moments = []
        for index, cell in enumerate(column.cells):
            moment = missing if text.is_missing(cell) else parse_moment(cell)
            if moment is None:
                raise self._no_time(column, index)
            moments.append(moment.in_zone(offset_s))
        return moments

    def in_seconds(self, column: Column, values: Times, unit_s: float | None) -> Times:
        if column.heading.counts_samples:
            raise InputError(f'{self.path}: "{column.name}" counts samples. Add a column in seconds.')
        if unit_s is None or unit_s <= 1:
            return values * (unit_s or 1.0)
        decimals = max(len(cell.replace(",", ".").partition(".")[2]) for cell in column.cells)
        return snapped(values * unit_s, unit_s * 10.0 ** -min(decimals, 6))

    def _no_time(self, column: Column, index: int) -> InputError:
        return InputError(
            f'{self.path}, line {self.lines[index]}: "{column.cells[index][:40]}" under "{column.name}" is '
            "not a time like the others. Mend that row, or take it out."
        )


def as_day_numbers(values: Times, column: Column) -> Times | None:
    """Wall times, if the column holds a spreadsheet's dates: large numbers, a small fraction apart."""
    wall_s = day_numbers_as_wall_times(values)
    if wall_s is None or column.heading.unit_s or len(values) < 2 or not 0 < np.median(np.diff(values)) < 0.2:
        return None
    return snapped(wall_s, 0.1)


def snapped(times_s: Times, rounding_s: float) -> Times:
    """2.0667 minutes are 124 s. Times that rounding could have moved off whole or half seconds are put back."""
    for step_s in (1.0, 0.5):
        on_grid_s = np.rint(times_s / step_s) * step_s
        if np.abs(on_grid_s - times_s).max() <= rounding_s:
            return on_grid_s
    return times_s
