"""A table whose header has been found, and what the cells of each column show about it."""

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import text
from devices.errors import InputError
from devices.tables.headings import Heading, Role, heading_of
from devices.tables.moments import Times, is_date, is_moment
from devices.tables.rows import Row

LARGEST_TIME = 1e20
_TELLING_CELLS = 20


@dataclass(frozen=True, eq=False)
class Column:
    index: int
    name: str  # Its number, if the table has no name for it.
    heading: Heading
    cells: list[str]

    @property
    def has_name(self) -> bool:
        return self.name != str(self.index + 1)

    @property
    def role(self) -> Role | None:
        return self.heading.role

    def taken_as(self, role: Role, *words: str) -> "Column":
        """As if its name stated this role, and had these words too."""
        return dataclasses.replace(self, heading=Heading(role, self.heading.words | set(words)))

    def of_rows(self, rows: list[int]) -> "Column":
        return dataclasses.replace(self, cells=[self.cells[row] for row in rows])

    @functools.cached_property
    def present(self) -> list[str]:
        return [cell for cell in self.cells if not text.is_missing(cell)]

    @functools.cached_property
    def values(self) -> Times:
        """NaN where a cell holds no number."""
        if self.holds_moments:
            return np.full(len(self.cells), math.nan)
        return np.array(list(map(text.number, self.cells)), dtype=np.float64)

    @functools.cached_property
    def numbers(self) -> Times:
        """Without the cells that hold none. Empty if those are more than a tenth."""
        numbers = self.values[np.abs(self.values) < LARGEST_TIME]
        return numbers if 10 * len(numbers) >= 9 * len(self.cells) else numbers[:0]

    @property
    def rises(self) -> bool:
        """As times do, and codes and measures do not."""
        return len(self.numbers) > 1 and bool((np.diff(self.numbers) > 0).mean() >= 0.9)

    @functools.cached_property
    def holds_moments(self) -> bool:
        """Dates, times of day, or both."""
        return self._mostly(is_moment)

    @functools.cached_property
    def holds_dates(self) -> bool:
        """Dates alone. 22.00.00 is a time, unless the column is named as dates or hardly changes."""
        if not self._mostly(is_date):
            return False
        is_dotted = re.fullmatch(r"\d\d\.\d\d\.\d\d", self.present[0])
        return not is_dotted or self.role is Role.DATE or 2 * len(set(self.present)) < len(self.cells)

    def _mostly(self, fits: Callable[[str], bool]) -> bool:
        first = list(itertools.islice(itertools.filterfalse(text.is_missing, self.cells), _TELLING_CELLS))
        return 2 * sum(map(fits, first)) > len(first)


@dataclass(frozen=True)
class Table:
    path: Path
    comments: list[str]
    titles: list[str]  # The other lines above its header.
    names: list[str]  # Empty if it has no header.
    rows: list[Row]  # Of a scoring, all, with the blank ones among them. Of a signal, the first few thousand.
    width: int
    separator: str = ""

    @property
    def notes(self) -> list[str]:
        return [*self.comments, *self.titles]

    @functools.cached_property
    def filled(self) -> list[Row]:
        return [row for row in self.rows if any(row.cells)]

    @functools.cached_property
    def columns(self) -> list[Column]:
        columns = []
        for index, name in enumerate(self.names or [""] * self.width):
            cells = [row.cell(index) for row in self.filled]
            columns.append(Column(index, name or str(index + 1), heading_of(name), cells))
        return columns


def only_one(names: Sequence[str], among: Sequence[str], path: Path, question: str, flag: str) -> str:
    """The one candidate that fits. With none or several, the user is asked to choose `among` all, or among those."""
    if len(names) != 1:
        raise InputError(f"{path}: {question}? Pick one with {flag}: {', '.join(names or among) or 'it has none'}.")
    return names[0]


def too_many_cells(path: Path, row: Row, names: int, separator: str) -> InputError:
    way_out = "Name every column, or fix that row."
    if separator == ",":
        way_out += " If commas are decimal marks, save it with semicolons or tabs between the columns."
    return InputError(f"{path}, line {row.line}: {row.width} cells under {names} column names. {way_out}")


def bad_cell(path: Path, line: int, cell: str, column: Column, kind: str) -> InputError:
    return InputError(f'{path}, line {line}: "{cell[:40]}" under "{column.name}" is not {kind}. Fix that row.')
