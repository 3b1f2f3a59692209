"""Finds where a table of numbers begins. Its header is the last row above them, and any rows before that are titles."""

import itertools
import logging
import math
import re
from pathlib import Path

import numpy as np

from devices import text
from devices.errors import InputError
from devices.limits import MOST_CHANNELS
from devices.tables import counters
from devices.tables.moments import is_moment, is_number_or_moment
from devices.tables.rows import TOP_ROWS, Row, comments_of, filled_rows, separator_of
from devices.tables.table import Table, too_many_cells

log = logging.getLogger(__name__)
_MOST_TELLING_CELLS = 200_000
_LISTED_NAMES = re.compile(r"\b(labels|columns|channels) ?[:=] *([^,;\t]+)", re.IGNORECASE)


def table_of_numbers(path: Path) -> Table:
    filled = filled_rows(path)
    top = list(itertools.islice(filled, TOP_ROWS))
    first = _first_row(top, path)
    width = top[first].width
    if width > MOST_CHANNELS:
        raise InputError(f"{path} has {width} columns. Save it with a row for each sample, and a column per channel.")
    rows = [*top[first:], *itertools.islice(filled, min(counters.TELLING_SAMPLES, _MOST_TELLING_CELLS // width))]
    if (not first or top[first - 1].width < width) and _numbers_the_columns(rows[0], rows[1:]):
        message = "%s: line %d is taken as a header of column numbers, not as a sample. --channel counts from 1."
        log.info(message, path.name, rows.pop(0).line)
    comments = comments_of(path)
    separator = separator_of(path)
    names = _names_above(top[first - 1], rows[0]) if first else _names_of_old_openbci(" ".join(comments), rows[0])
    if len(names) < width and sum(map(bool, names)) > 1:
        raise too_many_cells(path, rows[0], len(names), separator)
    if len(names) < width or (width > 2 and not any(names[1:])):  # It is a title, perhaps padded with separators.
        names = []
    titles = [" ".join(row.cells) for row in top[:first]]
    return Table(path, comments, titles, names, rows, len(names) or _width(rows), separator)


def _first_row(top: list[Row], path: Path) -> int:
    rows_begin_with_values = any(is_number_or_moment(row.cells[0]) for row in top[-2:])
    for index, row in enumerate(top):
        if rows_begin_with_values and not (is_number_or_moment(row.cells[0]) or text.is_missing(row.cells[0])):
            continue  # A note, such as: Recorded,14/03/2024,22:00:00
        values = sum(map(is_number_or_moment, row.cells))
        words = sum(not (is_number_or_moment(cell) or text.is_missing(cell)) for cell in row.cells)
        next_has_time = index + 1 < len(top) and is_moment(top[index + 1].cells[0])
        if values > words or (is_moment(row.cells[0]) and (len(row.cells) > 2 or next_has_time)):
            return index
    raise InputError(f"{path} has no rows of numbers near its top. Is it a signal?")


def _names_above(above: Row, first: Row) -> list[str]:
    """A row of facts, such as "title:t1, sampling:128, labels:COUNTER AF3", is no header. It may list the names."""
    for key, listed in _LISTED_NAMES.findall("\t".join(above.cells)):
        if (above.width > 1 or key.lower() == "labels") and first.width <= len(listed.split()) <= len(first.cells):
            return list(listed.split())
    return [] if re.match(r"title ?:", above.cells[0], re.IGNORECASE) else above.cells


def _names_of_old_openbci(comments: str, first: Row) -> list[str]:
    """Before version 5, OpenBCI's GUI wrote no header."""
    count = re.search(r"Number of channels = (\d{1,3})", comments)
    if not count:
        return []
    names = ["index", *(f"EXG Channel {index}" for index in range(int(count[1])))]
    names += [""] * (len(first.cells) - len(names))
    if (text.number(first.cells[-1]) or 0) > 1e9:
        names[-1] = "timestamp"
    return names


def _width(rows: list[Row]) -> int:
    if counters.is_counter(np.array([text.number(row.cells[0]) for row in rows], dtype=np.float64)):
        return min(row.width for row in rows[:-1])  # OpenBCI's SD card adds its accelerometer to some rows only.
    return min(len(rows[0].cells), max(row.width for row in rows[:TOP_ROWS]))  # The first row may end in a blank.


def _numbers_the_columns(first: Row, below: list[Row]) -> bool:
    """Tells a header such as the 0,1,2 that pandas writes from a first row of samples."""
    cells = first.cells[: first.width]
    counted = [str(number) for number in range(len(cells) + 1)]
    if len(below) < 2:
        return False
    if cells[0] == "":  # Above pandas's index.
        return cells[1:] == counted[:-2] and all(row.cell(0) for row in below)
    if cells not in (counted[:-1], counted[1:]):
        return False
    one, two, three = np.array([text.number(row.cell(0)) for row in (first, *below[:2])], dtype=np.float64).tolist()
    if two > one and math.isclose(two - one, three - two, rel_tol=0.35):  # It runs on evenly, as time does from 0.
        return False
    # pandas writes a sample of nought as 0.0, so among such numbers a bare 0 is none.
    all_have_decimals = not any(cell.lstrip("-").isdecimal() for row in below for cell in row.cells)
    return (len(cells) > 1 or all_have_decimals) if cells[0] == "0" else (len(cells) > 1 and all_have_decimals)
