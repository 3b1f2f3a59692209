"""Finds where a table of labels begins. Words are its values too, so its header is known by its names or its shape."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from devices import text
from devices.errors import InputError
from devices.tables.headings import heading_of
from devices.tables.moments import is_moment, is_number_or_moment
from devices.tables.rows import TOP_ROWS, Row
from devices.tables.sheets import Sheet
from devices.tables.table import Table, too_many_cells

log = logging.getLogger(__name__)
IsLabel = Callable[[str], bool]
_SHORTEST_TITLE = 5  # Anything shorter is more likely a label that we cannot read.
_LONGEST_NAME = 60
_TELLING_ROWS = 2000


def table_of_labels(sheet: Sheet, path: Path, is_label: IsLabel, may_be_label: IsLabel) -> Table:
    """`may_be_label` also holds for what is a label only among others, such as a dash."""
    starred = [row for row in sheet.rows[:TOP_ROWS] if _is_starred_note(row.cell(0), is_label)]
    rows = _split_at_spaces([row for row in sheet.rows if row not in starred], is_label)
    filled = [row for row in rows if any(row.cells)]
    if not filled or (len(filled) == 1 and all(heading_of(c).role and not is_label(c) for c in filled[0].cells)):
        raise InputError(f"{path} holds no sleep stages. Is it a scoring?")
    header, first = _RowFinder(filled, sheet.column, is_label, may_be_label).header_and_first_row()
    has_names = header is not None and filled[header].width > 1  # A header of one cell may be a title as well.
    titles = [" ".join(row.cells).strip() for row in (*starred, *filled[: header if has_names else first])]
    if header is not None:
        names = _names(filled[header], filled[first:], sheet, path)
        rows = [row for row in rows if row.line > filled[header].line]
    else:
        if first and filled[first].width == 1 and len(titles[-1].split()) == 1:
            log.info('%s: "%s" is taken as a title, not as an epoch.', path.name, titles[-1][:40])
        names = _commented_names(sheet.notes, filled[first])
        rows = [row for row in rows if row.line >= filled[first].line or not (sheet.notes or titles)]
    return Table(path, sheet.notes, titles, names, rows, len(names) or max(row.width for row in rows), sheet.separator)


@dataclass(frozen=True)
class _RowFinder:
    """Its methods take and return indexes into `rows`, none of which is blank."""

    rows: list[Row]
    wanted_column: str | None
    is_label: IsLabel
    may_be_label: IsLabel

    def header_and_first_row(self) -> tuple[int | None, int]:
        if (header := self._known_header()) is not None:
            return header, header + 1
        first = self._first_row()
        above, row = self.rows[first - 1], self.rows[first]
        has_header = first and above.line == row.line - 1 and above.width > 1 and 1 < row.width <= len(above.cells)
        return first - 1 if has_header else None, first

    def _known_header(self) -> int | None:
        """The row near the top with the most names that we know, and with values under it."""
        ranks = {}
        for index, (row, below) in enumerate(itertools.pairwise(self.rows[: TOP_ROWS + 1])):
            known = sum(self._is_known_name(cell, row) for cell in row.cells)
            if known and self._could_be_header(index, known):
                ranks[index] = (known, self._has_values(below))
        return max(ranks, key=ranks.__getitem__, default=None)

    def _first_row(self) -> int:
        """The first that is shaped like most rows."""
        shapes = {index: _shape(row) for index, row in enumerate(self.rows[:_TELLING_ROWS]) if self._has_values(row)}
        if not shapes:
            return 0
        usual = Counter(reversed(shapes.values())).most_common(1)[0][0]  # In a tie, the later rows are the table.
        first = next(index for index, shape in shapes.items() if shape == usual)
        while first and (self._is_data_too(first - 1, len(usual)) or _lacks_first_value(self.rows[first - 1], usual)):
            first -= 1
        return first

    def _could_be_header(self, index: int, known: int) -> bool:
        row, below = self.rows[index : index + 2]
        labels_above = sum(each.width >= min(2, row.width) and self._has_label(each) for each in self.rows[:index])
        heads_a_summary = labels_above > (0 if row.width == 1 else len(self.rows) - index - 1)
        if heads_a_summary or any(map(is_moment, row.cells)):
            return False
        if known > 1:
            return below.width > 1
        if row.width == 1:
            is_one_word = len(row.cells[0].split()) == 1
            return below.width == 1 and self._comes_once(index) and (is_one_word or self._is_data_too(index + 1, 1))
        values = [cell for cell in row.cells if self._is_value(cell) and not self._is_known_name(cell, row)]
        return below.width <= len(row.cells) and not values

    def _is_data_too(self, index: int, width: int) -> bool:
        """For a row that is not shaped like the rest: whether it only has a blank or an unknown label in it."""
        row = self.rows[index]
        first = row.cells[0]
        if width > 1:
            has_value = is_number_or_moment(first) or (self._has_label(row) and len(row.cells) > 1)
            return row.width >= width - 1 and has_value
        return row.width == 1 and (len(first) < _SHORTEST_TITLE or self._is_value(first) or not self._comes_once(index))

    def _comes_once(self, index: int) -> bool:
        """A name or a title comes once. A label comes again."""
        return sum(row.cells == self.rows[index].cells for row in self.rows[:_TELLING_ROWS]) == 1

    def _is_known_name(self, cell: str, row: Row) -> bool:
        if self.wanted_column and text.folded(cell) == text.folded(self.wanted_column) and text.number(cell) is None:
            return True
        if self.is_label(cell):  # "Sleep" is a stage, but may also head a column of stages.
            return text.folded(cell) == "sleep" and row.width > 1 and not any(_shape(row))
        return len(cell) < _LONGEST_NAME and heading_of(cell).role is not None

    def _has_label(self, row: Row) -> bool:
        return any(map(self.is_label, row.cells))

    def _has_values(self, row: Row) -> bool:
        return any(map(self._is_value, row.cells))

    def _is_value(self, cell: str) -> bool:
        return bool(cell) and (is_number_or_moment(cell) or self.may_be_label(cell))


def _lacks_first_value(row: Row, usual: tuple[bool, ...]) -> bool:
    """Whether it is a row of numbers like the rest, but for a blank or a spreadsheet's error in its first cell."""
    is_lacking = text.is_missing(row.cells[0]) or row.cells[0].startswith("#")
    return is_lacking and any(usual[1:]) and _shape(row)[1:] == usual[1:]


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(map(is_number_or_moment, row.cells[: row.width]))


def _is_starred_note(cell: str, is_label: IsLabel) -> bool:
    """Visbrain begins its notes with a star. A starred label, such as *W, is no note."""
    return bool(re.match(r"\*\w", cell)) and not is_label(cell[1:]) and text.number(cell[1:]) is None


def _split_at_spaces(rows: list[Row], is_label: IsLabel) -> list[Row]:
    """For columns with only spaces between them. "Sleep stage 2" is one label, though."""
    last = [row for row in rows if any(row.cells)][-10:]
    if any(row.width > 1 or is_label(row.cells[0]) for row in last[len(last) // 2 :]):
        return rows
    with_times = [row for row in last if " " in row.cells[0] and any(map(is_number_or_moment, row.cells[0].split()))]
    if 2 * len(with_times) <= len(last):
        return rows
    return [Row(row.line, re.split(r"\s+(?![AP]M\b)", " ".join(row.cells).strip())) for row in rows]


def _names(header: Row, body: list[Row], sheet: Sheet, path: Path) -> list[str]:
    names = header.cells
    wider = [row for row in body if row.width > len(names)]
    firsts = (text.number(row.cells[0]) for row in body)
    if len(wider) == len(body) and all(one and other == one + 1 for one, other in itertools.pairwise(firsts)):
        return ["", *names]  # R numbers its rows in a column without a name.
    for row in wider:
        if is_number_or_moment(row.cell(len(names) - 1)):  # A comma in a last column of words does no harm.
            raise too_many_cells(path, row, len(names), sheet.separator)
    return names


def _commented_names(comments: list[str], first: Row) -> list[str]:
    """MNE and NumPy write the header as a comment."""
    for comment in reversed(comments):
        for separator in (r"\s*[,;\t]\s*", r"\s+"):
            names = re.split(separator, comment.replace('"', "").lstrip("#% ").rstrip(",;\t"))
            if 1 < first.width <= len(names) <= len(first.cells) and sum(bool(heading_of(n).role) for n in names) > 1:
                return names
    return []
