"""Finds where a scoring's table begins: its notes, its header if it has one, and its rows."""

import functools
import itertools
import logging
import re
from dataclasses import dataclass
from pathlib import Path

from devices import text
from devices.errors import InputError
from devices.tables.rows import TOP_ROWS, Row
from monitor.scorings.codes import Codes
from monitor.scorings.labels import meaning
from monitor.scorings.tables.first_row import RowFinder, is_number_or_time
from monitor.scorings.tables.names import heading_of
from monitor.scorings.tables.sheets import Sheet

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Table:
    path: Path
    notes: list[str]
    names: list[str]  # Empty if it has no header.
    rows: list[Row]  # With the blank ones among them.

    @functools.cached_property
    def filled(self) -> list[Row]:
        return [row for row in self.rows if any(row.cells)]

    @functools.cached_property
    def width(self) -> int:
        return len(self.names) or max((row.width for row in self.filled), default=0)

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.filled]

    def name_of(self, column: int) -> str:
        return (self.names[column] if self.names else "") or str(column + 1)


def find_table(sheet: Sheet, codes: Codes, path: Path) -> Table:
    rows, starred = _without_starred_notes(sheet.rows)
    rows = _split_at_spaces(rows, codes)
    filled = [row for row in rows if any(row.cells)]
    if not filled or _is_only_a_header(filled, codes):
        raise InputError(f"{path} holds no sleep stages. Is it a scoring?")
    finder = RowFinder(filled, codes, sheet.column)
    header = finder.named_header()
    first = finder.first_row() if header is None else header + 1
    if header is None and finder.has_unknown_names_above(first):
        header = first - 1
    notes = [*sheet.notes, *starred]
    has_names = header is not None and filled[header].width > 1  # A header of one cell may be a note as well.
    notes += [" ".join(row.cells).strip() for row in filled[: header if has_names else first]]
    if header is not None:
        body = [row for row in rows if row.line > filled[header].line]
        return Table(path, notes, _names(filled[header], filled[first:], path), body)
    if first and filled[first].width == 1 and len(notes[-1].split()) == 1:
        log.info('%s: "%s" is taken as a title, not as an epoch.', path.name, notes[-1][:40])
    body = [row for row in rows if row.line >= filled[first].line or not notes]
    return Table(path, notes, _commented_names(sheet.notes, filled[first]), body)


def _is_only_a_header(rows: list[Row], codes: Codes) -> bool:
    return len(rows) == 1 and all(heading_of(cell).role and not meaning(cell, codes) for cell in rows[0].cells)


def _without_starred_notes(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """Visbrain begins its notes with a star. A starred stage, such as *W, is no note."""
    starred = [row for row in rows[:TOP_ROWS] if re.match(r"\*\w", row.cell(0))]
    notes = [row for row in starred if not meaning(row.cell(0)[1:], {}) and text.number(row.cell(0)[1:]) is None]
    lines = {row.line for row in notes}
    return [row for row in rows if row.line not in lines], [" ".join(row.cells) for row in notes]


def _split_at_spaces(rows: list[Row], codes: Codes) -> list[Row]:
    """For columns with only spaces between them. "Sleep stage 2" is one label, though."""
    last = [row for row in rows if any(row.cells)][-10:]
    if any(row.width > 1 or meaning(row.cells[0], codes) for row in last[len(last) // 2 :]):
        return rows
    with_times = [row for row in last if " " in row.cells[0] and any(map(is_number_or_time, row.cells[0].split()))]
    if 2 * len(with_times) <= len(last):
        return rows
    return [Row(row.line, re.split(r"\s+(?![AP]M\b)", " ".join(row.cells).strip())) for row in rows]


def _names(header: Row, body: list[Row], path: Path) -> list[str]:
    names = header.cells
    wider = [row for row in body if row.width > len(names)]
    if len(wider) == len(body) and _begin_with_row_numbers(body):
        return ["", *names]  # R numbers its rows in a column without a name.
    for row in wider:
        if is_number_or_time(row.cell(len(names) - 1)):  # A comma in a last column of words does no harm.
            raise InputError(
                f"{path}, line {row.line}: {row.width} cells under {len(names)} column names. "
                "If commas are decimal marks, save it with semicolons or tabs between the columns."
            )
    return names


def _begin_with_row_numbers(body: list[Row]) -> bool:
    numbers = [text.number(row.cells[0]) for row in body]
    return all(number and following == number + 1 for number, following in itertools.pairwise(numbers))


def _commented_names(comments: list[str], first: Row) -> list[str]:
    """MNE and NumPy write the header as a comment."""
    for comment in reversed(comments):
        for delimiter in (r"\s*[,;\t]\s*", r"\s+"):
            names = re.split(delimiter, comment.replace('"', "").lstrip("#% ").rstrip(",;\t"))
            if 1 < first.width <= len(names) <= len(first.cells) and sum(bool(heading_of(n).role) for n in names) > 1:
                return names
    return []
