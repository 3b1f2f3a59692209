"""Tells a scoring's header and its first row from the notes above them."""

from collections import Counter
from dataclasses import dataclass

from devices import text
from devices.tables.moments import parse_moment
from devices.tables.rows import TOP_ROWS, Row
from monitor.scorings.codes import Codes
from monitor.scorings.labels import meaning
from monitor.scorings.tables.names import heading_of

_SHORTEST_TITLE = 5  # Anything shorter is more likely a stage that we cannot read.
_LONGEST_NAME = 60
_TELLING_ROWS = 2000


def is_number_or_time(cell: str) -> bool:
    return text.number(cell) is not None or parse_moment(cell) is not None


@dataclass(frozen=True)
class RowFinder:
    """Its methods take and return indexes into `rows`, none of which is blank."""

    rows: list[Row]
    codes: Codes
    wanted_column: str | None

    def named_header(self) -> int | None:
        """The row near the top with the most names that we know, and with values under it."""
        best = None
        best_rank = (0, False)
        for index in range(min(TOP_ROWS, len(self.rows) - 1)):
            row = self.rows[index]
            known = sum(self._is_known_name(cell, row) for cell in row.cells)
            rank = (known, self._has_values(self.rows[index + 1]))
            if known and rank > best_rank and self._could_be_header(index, known):
                best = index
                best_rank = rank
        return best

    def first_row(self) -> int:
        """Without a header that we know: the first row that is shaped like most rows."""
        shapes = {}
        for index, row in enumerate(self.rows[:_TELLING_ROWS]):
            if self._has_values(row):
                shapes[index] = _shape(row)
        if not shapes:
            return 0
        usual = Counter(reversed(shapes.values())).most_common(1)[0][0]  # In a tie, the later rows are the table.
        first = next(index for index, shape in shapes.items() if shape == usual)
        while first and (self._is_data_too(first - 1, len(usual)) or _lacks_first_value(self.rows[first - 1], usual)):
            first -= 1
        return first

    def has_unknown_names_above(self, first: int) -> bool:
        names = self.rows[first - 1]
        is_just_above = first > 0 and names.line == self.rows[first].line - 1
        return is_just_above and names.width > 1 and 1 < self.rows[first].width <= len(names.cells)

    def _could_be_header(self, index: int, known: int) -> bool:
        row = self.rows[index]
        below = self.rows[index + 1]
        if any(map(parse_moment, row.cells)) or self._heads_a_summary(index):
            return False
        if known > 1:
            return below.width > 1
        if row.width == 1:
            is_one_word = len(row.cells[0].split()) == 1
            return below.width == 1 and self._comes_once(index) and (is_one_word or self._is_data_too(index + 1, 1))
        values = [cell for cell in row.cells if self._is_value(cell) and not self._is_known_name(cell, row)]
        return below.width <= len(row.cells) and not values

    def _heads_a_summary(self, index: int) -> bool:
        """Whether the scoring lies above this row, and not under it."""
        width = min(2, self.rows[index].width)
        stages_above = sum(row.width >= width and self._has_stage(row) for row in self.rows[:index])
        return stages_above > (0 if width == 1 else len(self.rows) - index - 1)

    def _is_data_too(self, index: int, width: int) -> bool:
        """For a row that is not shaped like the rest: whether it only has a blank or an unknown label in it."""
        row = self.rows[index]
        if width > 1:
            begins_with_value = is_number_or_time(row.cells[0])
            return row.width >= width - 1 and (begins_with_value or (self._has_stage(row) and len(row.cells) > 1))
        label = row.cells[0]
        return row.width == 1 and (len(label) < _SHORTEST_TITLE or self._is_value(label) or not self._comes_once(index))

    def _comes_once(self, index: int) -> bool:
        """A name or a title comes once. A label comes again."""
        return sum(row.cells == self.rows[index].cells for row in self.rows[:_TELLING_ROWS]) == 1

    def _is_known_name(self, cell: str, row: Row) -> bool:
        if self.wanted_column and text.folded(cell) == text.folded(self.wanted_column) and text.number(cell) is None:
            return True
        if meaning(cell, self.codes):  # "Sleep" is a stage, but may also head a column of stages.
            return text.folded(cell) == "sleep" and row.width > 1 and not any(_shape(row))
        return len(cell) < _LONGEST_NAME and heading_of(cell).role is not None

    def _has_stage(self, row: Row) -> bool:
        return any(meaning(cell, self.codes) for cell in row.cells)

    def _has_values(self, row: Row) -> bool:
        return any(map(self._is_value, row.cells))

    def _is_value(self, cell: str) -> bool:
        return bool(cell) and (is_number_or_time(cell) or meaning(cell, self.codes, among_stages=True) is not None)


def _lacks_first_value(row: Row, usual: tuple[bool, ...]) -> bool:
    """Whether it is a row of numbers like the rest, but for a blank or a spreadsheet's error in its first cell."""
    is_lacking = text.is_missing(row.cells[0]) or row.cells[0].startswith("#")
    return is_lacking and any(usual[1:]) and _shape(row)[1:] == usual[1:]


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(map(is_number_or_time, row.cells[: row.width]))
