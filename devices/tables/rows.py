"""The rows of a text table, whatever its separator, with quoted line breaks kept inside their cells."""

import contextlib
import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from devices import text
from devices.errors import InputError

TOP_ROWS = 200  # Titles, notes and the header lie within so many rows.
_COMMENT = re.compile(r'[ "]*(sep=|%|#(?!N/A|[A-Z/0]+[!?]|"? *[,;\t] *"?\w))')  # Not #DIV/0!, nor a column named #.
_UNIT = re.compile(
    r"[(\[]?(|-|%|s|secs?|seconds|[uμm]?v(\^?2)?|hz|(?P<other_time>[uμm]s|min|minutes|h|hours))[)\]]?",
)
_OPENS_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*+$')
_CLOSES_QUOTE = re.compile(r'([^"]|"")*+" *([,;\t|]|$)')
_DECIMAL_COMMA = re.compile(r" *[-+]?\d+,\d+([eE][-+]?\d+)? *")
_MOST_LINES_IN_A_CELL = 100
_PIECE_CHARACTERS = 1 << 20


class Row(NamedTuple):
    """An empty line has no cells. A row of blank cells has as many as its separators make."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Up to its last cell that is not blank."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width


def filled_rows(path: Path) -> Iterator[Row]:
    """Rows of trimmed cells, without comments and blank rows."""
    return (row for row in all_rows(path) if any(row.cells))


def all_rows(path: Path) -> Iterator[Row]:
    """Rows of trimmed cells, without comments and without a row of units."""
    rows = rows_in(text.lines(path), separator_of(path))
    yield from with_units_in_header(list(itertools.islice(rows, 2 * TOP_ROWS)))
    yield from rows


def rows_in(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    return (Row(line, split(record, separator)) for line, record in _records(lines, first_line))


def text_pieces(path: Path, line: int = 1) -> Iterator[tuple[int, str]]:
    """The text from that line on, in pieces of whole rows, each with the number of its first line."""
    with text.opened(path) as file:
        for _ in range(line - 1):
            file.readline()
        while content := file.read(_PIECE_CHARACTERS) + file.readline():
            for _ in range(_MOST_LINES_IN_A_CELL):
                if '"' not in content or content.count('"') % 2 == 0:
                    break
                content += file.readline()
            yield line, content
            line += content.count("\n")


def separator_of(path: Path) -> str:
    top = itertools.islice(_records(text.lines(path), 1), 2 * TOP_ROWS)
    filled = [record for _, record in top if record.strip()]
    if any("\x00" in record for record in filled):
        raise InputError(f"{path} is not a text file. Check that its suffix matches its format.")
    return _separator(filled)


def comments_of(path: Path) -> list[str]:
    """The comment lines at the top of a file."""
    top = itertools.islice(text.lines(path), TOP_ROWS)
    return [line.strip().strip('"') for line in top if _COMMENT.match(line)]


def split(record: str, separator: str) -> list[str]:
    if not record.strip(" "):
        return []
    if '"' in record:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([record.strip(" ")], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    if separator == " ":
        return record.split()
    return [cell.strip() for cell in record.split(separator)]


def with_units_in_header(rows: list[Row]) -> list[Row]:
    """A row of units under the header is no data. A unit of time other than seconds joins its column's name."""
    for index, (header, units) in enumerate(itertools.pairwise(rows[:TOP_ROWS])):
        if not _is_row_of_units(units, header):
            continue
        names = []
        for name, cell in zip(header.cells, units.cells, strict=True):
            unit = _UNIT.fullmatch(text.folded(cell))
            names.append(f"{name} ({unit['other_time']})" if unit and unit["other_time"] else name)
        return [*rows[:index], Row(header.line, names), *rows[index + 2 :]]
    return rows


def _is_row_of_units(row: Row, above: Row) -> bool:
    if not len(row.cells) == len(above.cells) > 1:
        return False
    if any(text.number(name) is not None for name in above.cells):
        return False
    if set(row.cells) <= {"", "-", "S", "H"} and row.cells.count("-") < 2:  # These may be a scorer's labels.
        return False
    return all(_UNIT.fullmatch(text.folded(cell)) for cell in row.cells)


def _records(content: Iterable[str], first_line: int) -> Iterator[tuple[int, str]]:
    """Each row's first line number and its text. A quote that is never closed is just a character."""
    lines = enumerate(content, first_line)
    ahead: deque[tuple[int, str]] = deque()
    while True:
        numbered = ahead.popleft() if ahead else next(lines, None)
        if numbered is None:
            return
        number, record = numbered
        if _COMMENT.match(record):
            continue
        if '"' in record and _leaves_quote_open(record):
            ahead.extend(itertools.islice(lines, _MOST_LINES_IN_A_CELL - len(ahead)))
            for _ in range(_lines_until_closed(record, ahead)):
                record += "\n" + ahead.popleft()[1]
        yield number, record


def _leaves_quote_open(record: str) -> bool:
    return record.count('"') % 2 == 1 and bool(_OPENS_QUOTE.search(record))


def _lines_until_closed(record: str, ahead: deque[tuple[int, str]]) -> int:
    for count, (_, line) in enumerate(ahead, 1):
        record += "\n" + line
        if '"' not in line.replace('""', ""):
            continue
        if not _CLOSES_QUOTE.match(line):
            return 0
        if not _leaves_quote_open(record):
            return count
    return 0


def _separator(records: list[str]) -> str:
    """The one that splits most rows. Where notes outnumber a short table's rows, the last rows decide."""
    last_rows = records[-max(2, len(records) // 4) :]
    for sample in (records, last_rows):
        for separator in "\t;,|":
            splits = sum(len(split(record, separator)) > 1 for record in sample)
            if 2 * splits > len(sample) and not (separator == "," and _has_decimal_commas(records)):
                return separator
    by_spaces = 0
    for record in records:
        words = record.split()
        if len(words) > 1 and text.number(words[0].strip('"')) is not None:
            by_spaces += 1
    return " " if 2 * by_spaces > len(records) else "\t"


def _has_decimal_commas(records: list[str]) -> bool:
    """One column of numbers such as 1,5 under a single name."""
    with_commas = [record for record in records if "," in record]
    return len(with_commas) < len(records) and all(map(_DECIMAL_COMMA.fullmatch, with_commas))
