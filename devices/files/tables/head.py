"""What the top of a table of samples says: the names of its columns, and which hold samples, times or counts."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import text
from devices.block import Samples
from devices.channels import looks_like_eeg
from devices.errors import InputError
from devices.files.tables.numbered_header import without_numbered_header
from devices.limits import MOST_CHANNELS
from devices.tables import counters
from devices.tables.moments import as_unix_time, parse_moment
from devices.tables.rows import TOP_ROWS, Row, all_rows, comments

TIME_NAME = re.compile(
    r"(t|times?|time[ _]?stamps?|date[ _]?time|lsl[ _]?time(stamp)?|(elapsed[ _]?time)|sec|seconds)"
    r"[ _]*[(\[]?(s|secs?|seconds|ms|msec|milliseconds|us|μs)?[)\]]?"
)
_COUNTER_NAME = re.compile(r"(sample[ _]?)?index|sample|unnamed: 0|")
_MOST_TELLING_CELLS = 200_000


@dataclass(frozen=True)
class TableHead:
    path: Path
    notes: str  # Its comments.
    titles: str  # The other lines above its samples.
    names: list[str]
    has_header: bool
    rows: list[Row]  # Its first rows of samples.
    numbers: Samples  # Of those rows, by row and column. NaN where a cell holds no number.

    @property
    def keys(self) -> list[str]:
        return [text.folded(name) for name in self.names]

    @property
    def is_mind_monitor(self) -> bool:
        return any(key.startswith("raw_") for key in self.keys)

    @property
    def starts_with_counter(self) -> bool:
        return not self.has_header and len(self.names) > 1 and counters.is_counter(self.numbers[:, 0])

    @property
    def is_brainflow(self) -> bool:
        """BrainFlow writes no header. Unix time is its last column but one, before the markers."""
        if self.has_header or len(self.names) < 4:
            return False
        stamps = self.numbers[:, -2]
        return counters.keeps_rising(stamps) and as_unix_time(stamps) is not None

    @property
    def channel_columns(self) -> list[int]:
        """The columns that --channel counts."""
        if self.is_mind_monitor:
            return [column for column, key in enumerate(self.keys) if key.startswith("raw_")]
        return [column for column, key in enumerate(self.keys) if not _is_named_time_or_counter(key)]

    def holds_moments(self, column: int) -> bool:
        """Whether it holds dates or times of day."""
        return parse_moment(self.rows[0].cell(column)) is not None

    def holds_samples(self, column: int) -> bool:
        """False of a counter and of a clock."""
        if self.holds_moments(column):
            return False
        if len(self.names) == 1 or looks_like_eeg(self.names[column]):
            return True
        values = self.numbers[:, column]
        never_falls = (values[1:] >= values[:-1]).all()
        is_slow_clock = "time" in text.folded(self.names[column]) and never_falls
        return not (is_slow_clock or counters.keeps_rising(values))

    def body(self) -> Iterator[Row]:
        """Every row of samples."""
        first_line = self.rows[0].line
        is_one_column = len(self.names) == 1
        columns = self.channel_columns
        raw = slice(columns[0], columns[-1] + 1) if self.is_mind_monitor else slice(None)
        for row in all_rows(self.path):
            # In one column, a blank cell is a missing sample. Mind Monitor's rows of markers have no samples.
            if row.line >= first_line and (any(row.cells[raw]) or (is_one_column and row.cells == [""])):
                yield row


def read_head(path: Path) -> TableHead:
    """The header is the last row above the numbers. Any rows before it are notes."""
    filled = (row for row in all_rows(path) if any(row.cells))
    top = list(itertools.islice(filled, TOP_ROWS))
    first = _first_row_of_samples(top, path)
    width = top[first].width
    if width > MOST_CHANNELS:
        raise InputError(f"{path} has {width} columns. Save it with a row for each sample, and a column per channel.")
    more = min(counters.TELLING_SAMPLES, _MOST_TELLING_CELLS // width)
    rows = [*top[first:], *itertools.islice(filled, more)]
    if not first or top[first - 1].width < width:  # No row above it can be the header.
        rows = without_numbered_header(rows, path)
    notes = " ".join(comments(path))
    titles = " ".join(" ".join(row.cells) for row in top[:first])
    names = top[first - 1].cells if first else _names_of_old_openbci(notes, rows[0])
    if len(names) < width and sum(map(bool, names)) > 1:
        raise InputError(
            f"{path}, line {rows[0].line}: {width} cells under {len(names)} column names. "
            "If commas are decimal marks, save it with semicolons or tabs between the columns."
        )
    is_padded_title = width > 2 and not any(names[1:])
    has_header = len(names) >= width and not is_padded_title
    if not has_header:
        names = _column_numbers(rows)
    return TableHead(path, notes, titles, names, has_header, rows, _numbers(rows, len(names)))


def _is_named_time_or_counter(key: str) -> bool:
    return bool(TIME_NAME.fullmatch(key) or _COUNTER_NAME.fullmatch(key))


def _is_value(cell: str) -> bool:
    return text.number(cell) is not None or parse_moment(cell) is not None


def _first_row_of_samples(top: list[Row], path: Path) -> int:
    rows_begin_with_values = any(_is_value(row.cells[0]) for row in top[-2:])
    for index, row in enumerate(top):
        present = [cell for cell in row.cells if _is_value(cell) or not text.is_missing(cell)]
        values = sum(map(_is_value, present))
        if rows_begin_with_values and not (_is_value(row.cells[0]) or text.is_missing(row.cells[0])):
            continue  # A note, such as: Recorded,14/03/2024,22:00:00
        is_stamped = parse_moment(row.cells[0]) is not None
        next_is_stamped = index + 1 < len(top) and parse_moment(top[index + 1].cells[0]) is not None
        if 2 * values > len(present) or (is_stamped and (len(row.cells) > 2 or next_is_stamped)):
            return index
    raise InputError(f"{path} has no rows of numbers near its top. Is it a signal?")


def _names_of_old_openbci(notes: str, first: Row) -> list[str]:
    """Before version 5, OpenBCI's GUI wrote no header."""
    count = re.search(r"Number of channels = (\d{1,3})", notes)
    if not count:
        return []
    names = ["index", *(f"EXG Channel {index}" for index in range(int(count[1])))]
    names += [""] * (len(first.cells) - len(names))
    if (text.number(first.cells[-1]) or 0) > 1e9:
        names[-1] = "timestamp"
    return names


def _column_numbers(rows: list[Row]) -> list[str]:
    width = rows[0].width
    if counters.is_counter(_numbers(rows, 1)[:, 0]):  # OpenBCI's SD card adds its accelerometer to some rows only.
        width = min(row.width for row in rows[:-1])
    return [str(column + 1) for column in range(width)]


def _numbers(rows: list[Row], width: int) -> Samples:
    numbers = np.full((len(rows), width), math.nan)
    for index, row in enumerate(rows):
        for column, cell in enumerate(row.cells[:width]):
            value = text.number(cell)
            if value is not None:
                numbers[index, column] = value
    return numbers
