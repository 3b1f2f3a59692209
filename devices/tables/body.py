"""Reads the wanted columns of a long table, a piece at a time, as a description says and with no guess of its own.

pandas reads a piece of plain rows. One with comments or bad cells is read row by row, which can name the line at fault.
"""

import io
import itertools
import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices import text
from devices.errors import InputError
from devices.tables.clock_cells import ClockCells
from devices.tables.layouts import Layout
from devices.tables.moments import Moments, Times
from devices.tables.rows import Row, all_rows, rows_in, split, text_pieces
from devices.tables.table import LARGEST_TIME, Column, Table, bad_cell, too_many_cells

log = logging.getLogger(__name__)
_NOT_PLAIN = "#%=\x00\x1a\ufeff"
_MISSING = ["", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "null", "NULL", "None"]
_Piece = tuple[NDArray[np.int64], dict[int, NDArray[Any]]]  # The line of each row, and cells by column.


@dataclass(frozen=True)
class BodyPlan:
    table: Table
    layout: Layout
    needed: Collection[int]  # Columns of samples in which a bad cell is an error.
    wanted: Collection[int] = ()  # Those in which it is kept among the faults.
    times: Sequence[Column] = ()  # Each must have a number in every row.
    clocks: Sequence[ClockCells] = ()  # Each must have a time of day in every row.
    sample_span: slice = field(default_factory=lambda: slice(None))  # A row with nothing here is left out.
    may_be_wider: bool = False


@dataclass(frozen=True)
class Body:
    lines: NDArray[np.int64]  # Of each row.
    numbers: dict[int, Times]  # By column, with NaN where a sample is missing.
    moments: dict[int, Moments]
    faults: dict[int, InputError]  # Why a wanted column cannot be used.

    def place_of(self, row: int) -> str:
        return f"line {self.lines[min(row, len(self.lines) - 1)]}"


def read_body(plan: BodyPlan) -> Body:
    table = plan.table
    reader = _PieceReader(plan)
    all_lines = [np.empty(0, np.int64)]
    pieces = defaultdict(list)
    for first_line, content in text_pieces(table.path, table.rows[0].line):
        lines, cells = reader.with_pandas(first_line, content) or reader.row_by_row(first_line, content)
        all_lines.append(lines)
        for index in cells.keys() & reader.numeric:
            pieces[index].append(cells[index])
        for clock in plan.clocks:
            clock.add(cells)
    lines = np.concatenate(all_lines)
    numbers = {index: np.concatenate(pieces.pop(index)) for index in list(pieces)}

    bad = [(line, index, "a number") for index, line in reader.bad_lines.items() if index in plan.needed]
    for column in plan.times:
        is_bad = ~(np.abs(numbers[column.index]) < LARGEST_TIME)
        bad += [(line, column.index, "a time") for line in lines[is_bad][:1].tolist()]
    bad += [(lines[each.first_bad], each.column.index, "a time") for each in plan.clocks if each.first_bad is not None]
    if bad and (len(lines) == 1 or min(bad)[0] < lines[-1]):
        raise _bad_cell(table, *min(bad))
    if bad:
        log.warning("%s: left out its last line, which is incomplete.", table.path.name)
        lines = lines[:-1]
    if not len(lines):
        raise InputError(f"{table.path} holds no samples.")
    faults = {i: _bad_cell(table, line, i, "a number") for i, line in reader.bad_lines.items() if line <= lines[-1]}
    moments = {clock.column.index: clock.moments(len(lines)) for clock in plan.clocks}
    return Body(lines, {index: values[: len(lines)] for index, values in numbers.items()}, moments, faults)


def _bad_cell(table: Table, line: int, index: int, kind: str) -> InputError:
    row = next(row for row in all_rows(table.path) if row.line >= line)
    return bad_cell(table.path, line, row.cell(index), table.columns[index], kind)


class _PieceReader:
    def __init__(self, plan: BodyPlan) -> None:
        self._plan = plan
        self._table = plan.table
        self.numeric = {*plan.needed, *plan.wanted, *(column.index for column in plan.times)}
        self.bad_lines: dict[int, int] = {}  # The first in each column.
        self._text_types = {each.index: clock.text_type for clock in plan.clocks for each in clock.columns}
        self._decimal = decimal_mark([plan.table.columns[index] for index in self.numeric])

    def with_pandas(self, first_line: int, content: str) -> _Piece | None:
        """None if the piece is not plain."""
        import pandas as pd

        if any(character in content for character in _NOT_PLAIN):
            return None
        table = self._table
        numeric = self.numeric - {index for index in self.bad_lines if index not in self._plan.needed}
        spare = [] if self._plan.may_be_wider else [table.width, table.width + 1]  # To notice a row that is too long.
        header = table.separator.join(map(str, range(table.width + 2)))
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{header}\n{content}".encode()),
                sep=r"\s+" if table.separator == " " else table.separator,
                decimal=self._decimal,
                usecols=[*numeric, *self._text_types, *spare],
                dtype={str(index): kind for index, kind in self._text_types.items()},
                na_values={str(index): _MISSING if index in numeric else [""] for index in (*numeric, *spare)},
                keep_default_na=False,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                **_exact_floats(pd.__version__),
            )
        except (ValueError, OverflowError):
            return None
        cells = {int(name): frame[name].to_numpy() for name in frame}
        has_a_row_per_line = '"' not in content or len(frame) == content.count("\n") + (content[-1] != "\n")
        if not has_a_row_per_line or any(cells[index].dtype.kind not in "iuf" for index in (*numeric, *spare)):
            return None
        if not all(np.isnan(cells.pop(index)).all() for index in spare):
            return None
        cells = {index: np.asarray(values, self._text_types.get(index, float)) for index, values in cells.items()}
        lines = first_line + np.arange(len(frame))
        blank = self._blank_rows(content, cells)
        if not blank:
            return lines, cells
        return np.delete(lines, blank), {index: np.delete(values, blank) for index, values in cells.items()}

    def _blank_rows(self, content: str, cells: dict[int, NDArray[Any]]) -> list[int]:
        """pandas gives NaN for a blank row and for a missing sample alike, so the text has to tell them apart."""
        telling = self._plan.needed if self._plan.layout.has_marker_rows else cells.keys() & self.numeric
        doubtful = np.flatnonzero(np.logical_and.reduce([np.isnan(cells[index]) for index in telling])).tolist()
        lines = content.split("\n") if doubtful else []
        return [row for row in doubtful if not self._holds_samples(split(lines[row], self._table.separator))]

    def row_by_row(self, first_line: int, content: str) -> _Piece:
        table = self._table
        rows = rows_in(map(text.trimmed, content.split("\n")), table.separator, first_line)
        if self._plan.layout.has_blocks:
            rows = (without_remark(row) for row in rows if "=" not in row.cell(0))
        kept = [row for row in rows if self._holds_samples(row.cells)]
        for row in kept:
            if len(row.cells) > table.width and row.width > table.width and not self._plan.may_be_wider:
                raise too_many_cells(table.path, row, table.width, table.separator)
        cells = {}
        for index in self.numeric:
            values = [text.number(row.cell(index)) for row in kept]
            cells[index] = np.array(values, dtype=np.float64)
            for row, value in zip(kept, values, strict=True):
                if value is None and not text.is_missing(row.cell(index)):
                    self.bad_lines.setdefault(index, row.line)
        for index, kind in self._text_types.items():
            cells[index] = np.array([row.cell(index).encode() for row in kept], dtype=kind)
        return np.array([row.line for row in kept], dtype=np.int64), cells

    def _holds_samples(self, cells: list[str]) -> bool:
        """In a table of one column, a blank cell is a missing sample, and an empty line is nothing."""
        return any(cells[self._plan.sample_span]) or (self._table.width == 1 and cells == [""])


def without_remark(row: Row) -> Row:
    kept = itertools.takewhile(lambda cell: not cell.startswith("#"), row.cells[1:])
    return Row(row.line, [*row.cells[:1], *kept])


def decimal_mark(columns: Sequence[Column]) -> str:
    has_commas = any("," in "".join(column.cells) and not column.holds_moments for column in columns)
    return "," if has_commas else "."


def _exact_floats(pandas_version: str) -> dict[str, str]:
    """Before 3.1, pandas may miss the last bit of a long number unless it is told not to."""
    major, minor = map(int, pandas_version.split(".")[:2])
    return {"float_precision": "round_trip"} if (major, minor) < (3, 1) else {}
