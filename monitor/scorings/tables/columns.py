"""Which column of a scoring holds the stages, and which hold times."""

import dataclasses
import itertools
import re
from dataclasses import dataclass

import numpy as np

from devices import text
from devices.errors import InputError
from devices.tables.moments import Times, is_date, parse_moment
from monitor.scorings.codes import Codes
from monitor.scorings.labels import meaning
from monitor.scorings.tables.header import Table
from monitor.scorings.tables.layouts import Layout
from monitor.scorings.tables.names import Heading, Role, heading_of
from monitor.sleep.stages import Stage

_TIME_ROLES = (Role.ONSET, Role.END, Role.DURATION, Role.DATE, Role.EPOCH)
_MOST_STAGES = 16


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    heading: Heading
    cells: list[str]

    @property
    def has_name(self) -> bool:
        """Without one, it goes by its number."""
        return self.name != str(self.index + 1)

    def taken_as(self, role: Role, *words: str) -> "Column":
        return dataclasses.replace(self, heading=Heading(role, self.heading.words | set(words)))

    def of_rows(self, rows: list[int]) -> "Column":
        return dataclasses.replace(self, cells=[self.cells[row] for row in rows])

    @property
    def present(self) -> list[str]:
        return [cell for cell in self.cells if not text.is_missing(cell)]

    @property
    def holds_dates(self) -> bool:
        """Dates alone. 22.00.00 is a time, unless the column is named as dates or hardly changes."""
        distinct = set(self.present)
        if not distinct or not all(map(is_date, distinct)):
            return False
        is_dotted = all(re.fullmatch(r"\d\d\.\d\d\.\d\d", cell) for cell in distinct)
        return not is_dotted or self.heading.role is Role.DATE or 2 * len(distinct) < len(self.cells)

    @property
    def holds_moments(self) -> bool:
        first = self.present[:20]
        return 2 * sum(parse_moment(cell) is not None for cell in first) > len(first)

    def numbers(self) -> Times | None:
        """None unless nearly all its cells are numbers. The others are left out."""
        values = []
        misses = 0
        for cell in self.cells:
            value = text.number(cell)
            if value is not None and abs(value) < 1e20:
                values.append(value)
                continue
            misses += 1
            if misses > len(self.cells) / 10:
                return None
        return np.array(values)

    @property
    def rises(self) -> bool:
        """As times do, and codes and measures do not."""
        values = self.numbers()
        if values is None or len(values) < 2:
            return False
        return bool((np.diff(values) > 0).mean() >= 0.9)

    @property
    def rises_evenly_if_sorted(self) -> bool:
        """As the times of epochs do in a table that was sorted by something else."""
        values = self.numbers()
        if values is None or len(values) <= _MOST_STAGES:
            return False
        steps = np.diff(np.sort(values))
        return bool(steps.min() > 0 and np.isclose(steps, steps.min(), rtol=0.02).mean() >= 0.9)

    @property
    def goes_up_and_down(self) -> bool:
        """As the lengths of bouts do, which are all above 0."""
        values = self.numbers()
        if values is None or len(values) < 2 or values.min() <= 0:
            return False
        return bool((np.diff(values) < 0).mean() > 0.25)

    @property
    def holds_bouts(self) -> bool:
        """For a column of stages: whether nearly every row differs from the one before it."""
        repeats = sum(one == other for one, other in itertools.pairwise(self.cells))
        return 4 * repeats < len(self.cells)


def columns_of(table: Table) -> list[Column]:
    columns = []
    for index in range(table.width):
        heading = heading_of(table.names[index]) if table.names else Heading(None)
        columns.append(Column(index, table.name_of(index), heading, table.cells(index)))
    return columns


def stage_column(columns: list[Column], wanted: str | None, layout: Layout, codes: Codes, table: Table) -> Column:
    if wanted:
        found = [column for column in columns if text.folded(column.name) == text.folded(wanted)]
        found = found or [column for column in columns if str(column.index + 1) == wanted.strip()]
    else:
        found = _likely_stage_columns(columns, layout, codes)
    if len(found) != 1:
        choices = ", ".join(column.name for column in found or columns)
        raise InputError(f"{table.path}: which column holds the stages? Pick one with --scores-column: {choices}.")
    return found[0]


def _likely_stage_columns(columns: list[Column], layout: Layout, codes: Codes) -> list[Column]:
    if len(columns) == 1:
        return columns
    columns = [column for column in columns if column.heading.role not in _TIME_ROLES]
    spelled = [column for column in columns if _spells_stages(column, codes)]
    by_layout = [column for column in columns if re.fullmatch(layout.stage_column, text.folded(column.name))]
    titled = [column for column in columns if column.heading.role is Role.STAGE]
    events = [column for column in columns if column.heading.role is Role.EVENT]
    if spelled:
        return _shared(by_layout, spelled) or _shared(titled, spelled) or spelled
    return by_layout or titled or events[-1:] or _coded(columns)


def _shared(columns: list[Column], others: list[Column]) -> list[Column]:
    indexes = {column.index for column in others}
    return [column for column in columns if column.index in indexes]


def _spells_stages(column: Column, codes: Codes) -> bool:
    words = [cell for cell in set(column.cells) if text.number(cell) is None]
    return any((meaning(word, codes) or Stage.UNSCORED).is_scored for word in words[:1000])


def _coded(columns: list[Column]) -> list[Column]:
    """Those with a few values that are no times. A column of 0 and 1 beside another is a flag."""
    few = []
    for column in columns:
        if 0 < len(set(column.present)) <= _MOST_STAGES and not (column.holds_moments or column.rises):
            few.append(column)
    few = [column for column in few if len(set(column.present)) > 1] or few
    words = [column for column in few if column.numbers() is None]
    no_flags = [column for column in few if not set(map(text.number, column.present)) <= {0, 1}]
    return words or no_flags or few
