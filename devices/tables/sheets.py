"""The rows of a short table, whether it was saved as text, as a workbook, as an array or as JSON."""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from devices import text
from devices.errors import InputError, reading_as, require_file
from devices.tables import matlab
from devices.tables.headings import Role, heading_of
from devices.tables.json_rows import json_tables
from devices.tables.rows import Row, all_rows, comments_of, separator_of, with_units_in_header
from devices.tables.table import only_one

_MOST_ROWS = 2_000_000
_LARGEST_WORKBOOK_BYTES = 1 << 30
_STAGE_VARIABLE = re.compile(r".*(label|scor|stag|state|hypno).*")
_EPOCH_VARIABLE = re.compile(r"epoch(len|length|duration|size)?(s|sec|seconds)?")
_LIKE_JSON = re.compile(r'[\s\[]*\{\s*"')


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    container: str = ""  # For the user, where it is not a text file.
    column: str | None = None  # What is left of --scores-column, once it has picked the sheet or the variable.
    separator: str = ""


def read_sheet(path: Path, column: str | None) -> Sheet:
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        return _of_workbook(path, column)
    if suffix in (".xls", ".ods"):
        raise InputError(f"{path} is a kind of workbook that cannot be read. Save it as .xlsx or .csv.")
    if suffix == ".mat":
        return _of_matlab(path, column)
    if suffix == ".npy":
        with reading_as(path, "a NumPy array"):
            array = np.lib.format.open_memmap(path, mode="r")
        return Sheet(_limited(_array_rows(array, path), path), container="a NumPy array", column=column)
    if suffix in (".json", ".jsonl") or _LIKE_JSON.match("".join(itertools.islice(text.lines(path), 5))):
        return _of_json(path, column)
    return Sheet(_limited(all_rows(path), path), comments_of(path), column=column, separator=separator_of(path))


def _limited(rows: Iterable[Row], path: Path) -> list[Row]:
    kept = list(itertools.islice(rows, _MOST_ROWS + 1))
    if len(kept) > _MOST_ROWS:
        raise InputError(f"{path} has over {_MOST_ROWS} rows. Is it a scoring? If so, save a row per epoch or bout.")
    return kept


def _of_workbook(path: Path, column: str | None) -> Sheet:
    import openpyxl

    with reading_as(path, "a workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns of styles that it does not keep.
        if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > _LARGEST_WORKBOOK_BYTES:
            raise InputError(f"{path} unpacks to over 1 GB. Save the scoring by itself, as .csv.")
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: _limited(_worksheet_rows(sheet), path) for sheet in workbook.worksheets}
    title, column = _chosen_sheet(sheets, list(sheets), column, path, "sheet")
    return Sheet(with_units_in_header(sheets[title]), container=f'sheet "{title}"', column=column)


def _of_json(path: Path, column: str | None) -> Sheet:
    tables, facts = json_tables(path)
    if not tables:
        raise InputError(f"{path} is JSON, but has no list of epochs or stages. Is it a scoring?")
    sheets = {}
    for title, table in tables.items():
        sheets[title] = _limited((Row(line, list(map(_cell_text, row))) for line, row in enumerate(table)), path)
    with_stages = [t for t, rows in sheets.items() if any(heading_of(n).role is Role.STAGE for n in rows[0].cells)]
    title, column = _chosen_sheet(sheets, with_stages or list(sheets), column, path, "list")
    notes = [f"{name}: {value}" for name, value in facts.items()]
    return Sheet(sheets[title], [*_epoch_notes(facts), *notes], "JSON", column)


def _chosen_sheet(
    sheets: dict[str, list[Row]], likely: list[str], column: str | None, path: Path, kind: str
) -> tuple[str, str | None]:
    """Its title, and what is left of `column` after a leading "Title!". A short one holds notes or a summary."""
    title, has_title, rest = (column or "").rpartition("!")
    if has_title:
        titles = [each for each in sheets if text.folded(each) == text.folded(title)]
    else:
        sizes = {each: sum(any(row.cells) for row in sheets[each]) for each in likely}
        titles = [each for each in likely if 4 * sizes[each] >= max(sizes.values())]
    fitting, every = ([f'"{each}!"' for each in some] for some in (titles, sheets))
    only_one(fitting, every, path, f"which {kind} holds the stages", "--scores-column")
    return titles[0], rest or None


def _epoch_notes(variables: dict[str, Any]) -> list[str]:
    """The length of an epoch, spelled as a line above a table would have it."""
    named = [name for name in variables if _EPOCH_VARIABLE.fullmatch(matlab.plain(name.rpartition(".")[2]))]
    return [f"epoch length {variables[name]} s" for name in named if matlab.scalar(variables[name])]


def _worksheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # A workbook may claim any size.
    width = 1
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        row = Row(line, [_cell_text(value) for value in values])
        if row.cell(0).startswith("# ") and row.width == 1:
            continue
        width = max(width, row.width)
        yield Row(line, [row.cell(column) for column in range(width)])


def _cell_text(value: object) -> str:
    """As a text file would have it. A spreadsheet's times are a little off, so they are rounded to milliseconds."""
    if isinstance(value, datetime) and value.year > 1904:
        return (value + timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(value, datetime):  # A time past 24 h, on the first days of the spreadsheet's calendar.
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _of_matlab(path: Path, column: str | None) -> Sheet:
    variables = matlab.read_variables(path)
    for name, value in list(variables.items()):
        if isinstance(value, dict):
            variables.update({f"{name}.{key}": inner for key, inner in value.items()})
    arrays = [name for name, value in variables.items() if isinstance(value, np.ndarray | list) and len(value) > 1]
    names = [name for name in arrays if text.folded(name) == text.folded(column or "")]
    if names:
        column = None
    else:
        names = [name for name in arrays if _STAGE_VARIABLE.fullmatch(name.lower())] or arrays
    name = only_one(names, [], path, "which variable holds the stages", "--scores-column")
    rows = _limited(_array_rows(variables[name], path), path)
    if rows[0].width <= 1:
        rows = _with_times(rows, {each: variables[each] for each in arrays if each != name})
    return Sheet(rows, _epoch_notes(variables), f'MATLAB variable "{name}"', column)


def _with_times(rows: list[Row], variables: dict[str, Any]) -> list[Row]:
    """A vector that is named like times, and is as long as the stages, becomes a column beside them."""
    times = {}
    for name, value in variables.items():
        own_name = name.rpartition(".")[2]
        is_time = heading_of(own_name).role in (Role.ONSET, Role.END, Role.DURATION)
        if is_time and matlab.is_numeric(value) and value.shape == (len(rows),):
            times[own_name] = value.tolist()
    if not times:
        return rows
    table = [Row(0, ["stage", *times])]
    for row, *values in zip(rows, *times.values(), strict=True):
        table.append(Row(row.line, [row.cell(0), *map(_cell_text, values)]))
    return table


def _array_rows(values: Any, path: Path) -> Iterator[Row]:
    with reading_as(path, "a scoring"):
        array = np.asarray(values).squeeze()
    if not 1 <= array.ndim <= 2:
        raise InputError(f"{path} holds no vector of stages. Save one, with a value per epoch.")
    table = array[:, np.newaxis] if array.ndim == 1 else array
    if table.shape[1] > table.shape[0]:
        table = table.T
    for line, row in enumerate(table, 1):
        yield Row(line, [_cell_text(value) if np.size(value) else "" for value in row.tolist()])
