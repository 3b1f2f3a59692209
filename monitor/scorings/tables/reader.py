"""From a file to a hypnogram: find its table, describe its columns, and read by that description."""

import dataclasses
from pathlib import Path

from devices import text
from devices.tables.headings import Role
from devices.tables.labelled_header import table_of_labels
from devices.tables.layouts import PLAIN, layout_of
from devices.tables.moments import Moments
from devices.tables.sheets import read_sheet
from devices.tables.table import Table
from monitor.scorings.alignment import Aligner
from monitor.scorings.codes import parse_codes
from monitor.scorings.labels import meaning
from monitor.scorings.options import ScoringOptions
from monitor.scorings.spans import checked_spans
from monitor.scorings.tables import notes
from monitor.scorings.tables.clues import Clues
from monitor.scorings.tables.columns import stage_column, time_columns
from monitor.scorings.tables.luna import luna_spans
from monitor.scorings.tables.reading import Describer
from monitor.scorings.tables.timed import timed_spans
from monitor.scorings.tables.untimed import untimed_spans
from monitor.sleep.hypnogram import Span, StageSpans


def read_scoring_table(path: Path, options: ScoringOptions, aligner: Aligner) -> StageSpans:
    sheet = read_sheet(path, options.column)
    codes = options.codes_or({})
    table = table_of_labels(
        sheet, path, lambda cell: bool(meaning(cell, codes)), lambda cell: bool(meaning(cell, codes, among_stages=True))
    )
    table = dataclasses.replace(table, titles=[*table.titles, *notes.visbrain_description(path)])
    layout = layout_of(table, "scoring")
    title = layout.name
    if layout is PLAIN and not table.names:
        title = "a label per epoch" if table.width == 1 else "a table without a header"
    if sheet.container:
        title += f" in {sheet.container}"
    if layout.has_mixed_times:
        spans = luna_spans(sheet.rows, options.codes_or(parse_codes(layout.codes)), aligner)
    else:
        clues = Clues(layout, options, aligner, notes.stated_epoch_s(table.notes))
        spans, columns = _spans(_with_epochs_in_rows(table), sheet.column, clues)
        title += f" ({columns})" if layout is PLAIN and table.width > 1 and columns else ""
    is_ours = {"confidence", "synthetic"} <= set(map(text.folded, table.names))
    return StageSpans(checked_spans(spans, path), exported=is_ours, format=title)


def _with_epochs_in_rows(table: Table) -> Table:
    """A scoring may be one long row of labels."""
    if table.names or len(table.filled) != 1:
        return table
    (row,) = table.filled
    if len({text.number(cell) is None for cell in row.cells if cell}) > 1 and row.width <= 3:
        return table  # One bout, with its times.
    return dataclasses.replace(table, rows=[row._replace(cells=[cell]) for cell in row.cells], width=1)


def _spans(table: Table, wanted: str | None, clues: Clues) -> tuple[list[Span], str]:
    """Also tells which column was taken for what."""
    labels = stage_column(table, wanted, clues)
    stated = {**parse_codes(clues.layout.codes), **notes.stated_codes(table.path, labels.name, table.notes)}
    codes = clues.options.codes_or(stated)
    times = time_columns(table, labels, clues)
    used = {**{role: column.name for role, column in times.items()}, Role.STAGE: labels.name}
    described = ", ".join(f'{role.name.lower()}s in "{name}"' for role, name in used.items())
    if not times:
        return _from_stated_start(untimed_spans(table, labels, codes, clues), table, clues.aligner), described
    # A row with neither a label nor a time holds units. A last row that stops before its label was cut short.
    placing = next(iter(times.values()))
    rows = [row for row, label in enumerate(labels.cells) if label or placing.cells[row]]
    if len(table.filled[-1].cells) <= labels.index and len(table.filled) - 1 in rows[-1:]:
        rows.pop()
    if not rows:
        return [], described
    lines = [table.filled[row].line for row in rows]
    reading = Describer(lines, clues).reading({role: column.of_rows(rows) for role, column in times.items()})
    spans = timed_spans(reading, labels.of_rows(rows), lines, codes, clues)
    return spans if reading.columns[0].is_placed else _from_stated_start(spans, table, clues.aligner), described


def _from_stated_start(spans: list[Span], table: Table, aligner: Aligner) -> list[Span]:
    """A line above the table may say when its second 0 was."""
    start = notes.stated_start(table.notes, table.path)
    signal_start = aligner.signal_start
    if start is None or (aligner.signal and signal_start is None):
        return spans
    if start.date.startswith("1970") and not (signal_start and signal_start.year <= 1970):
        return spans
    return list(StageSpans(spans).shifted(float(aligner.of_moments(Moments([start]), [1])[0])).spans)
