"""Tells a header of column numbers, such as the 0,1,2 that pandas writes, from a first row of samples."""

import logging
import math
from pathlib import Path

from devices import text
from devices.tables.rows import Row

log = logging.getLogger(__name__)


def without_numbered_header(rows: list[Row], path: Path) -> list[Row]:
    """`rows` begin with the first row of numbers."""
    first, *below = rows
    if len(below) < 2:
        return rows
    if _numbers_the_columns(first, below):
        log.info(
            "%s: line %d is taken as a header of column numbers, not as a sample. --channel counts columns from 1.",
            path.name,
            first.line,
        )
        return below
    return rows


def _numbers_the_columns(first: Row, below: list[Row]) -> bool:
    cells = first.cells[: first.width]
    if cells[0] == "":  # Above pandas's index.
        return cells[1:] == _counted(0, len(cells) - 1) and all(row.cell(0) for row in below)
    if _begins_a_clock(first, below):
        return False
    from_zero = cells == _counted(0, len(cells))
    from_one = cells == _counted(1, len(cells))
    if len(cells) == 1:
        return from_zero and _all_have_decimals(below)
    return from_zero or (from_one and _all_have_decimals(below))


def _counted(first: int, count: int) -> list[str]:
    return [str(number) for number in range(first, first + count)]


def _begins_a_clock(first: Row, below: list[Row]) -> bool:
    """Whether the first column runs on evenly from the first row, as time does from 0."""
    one, two, three = (text.number(row.cell(0)) for row in (first, *below[:2]))
    if one is None or two is None or three is None:
        return False
    return two > one and math.isclose(two - one, three - two, rel_tol=0.35)


def _all_have_decimals(rows: list[Row]) -> bool:
    """pandas writes a sample of nought as 0.0, so among such numbers a bare 0 is none."""
    return not any(cell.lstrip("-").isdecimal() for row in rows for cell in row.cells)
