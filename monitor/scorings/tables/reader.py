"""From a table to a hypnogram: its header, its layout, its columns, and then its times and labels."""

import dataclasses
import math
from pathlib import Path

import numpy as np

from devices import text
from devices.tables.moments import Moments
from monitor.scorings.alignment import Aligner
from monitor.scorings.codes import Codes, parse_codes
from monitor.scorings.labels import Mark, stage_marks, stages_of
from monitor.scorings.options import ScoringOptions
from monitor.scorings.spans import checked_spans
from monitor.scorings.tables import notes
from monitor.scorings.tables.columns import Column, columns_of, stage_column
from monitor.scorings.tables.header import Table, find_table
from monitor.scorings.tables.layouts import LUNA, PLAIN, Layout, layout_of
from monitor.scorings.tables.luna import luna_marks
from monitor.scorings.tables.sheets import read_sheet
from monitor.scorings.tables.time_columns import TimeColumns, find_time_columns
from monitor.scorings.tables.timed import timed_spans
from monitor.scorings.tables.times import TimeReader
from monitor.scorings.tables.untimed import epoch_labels
from monitor.sleep.hypnogram import Hypnogram, Span


def read_scoring_table(path: Path, options: ScoringOptions, aligner: Aligner) -> Hypnogram:
    sheet = read_sheet(path, options.column)
    table = find_table(sheet, options.codes_or({}), path)
    table = dataclasses.replace(table, notes=notes.with_visbrain_description(path, table.notes))
    layout = layout_of(path.suffix, table.notes, table.names)
    if layout is LUNA:
        spans = _luna_spans(luna_marks(sheet.rows, aligner), options, path)
    else:
        spans = _spans(_with_epochs_in_rows(table), sheet.column, layout, options, aligner)
    title = layout.name
    if layout is PLAIN and not table.names:
        title = "a label per epoch" if table.width == 1 else "a table without a header"
    if sheet.container:
        title += f" in {sheet.container}"
    is_ours = {"confidence", "synthetic"} <= set(map(text.folded, table.names))
    return Hypnogram(checked_spans(spans, path), exported=is_ours, format=title)


def _luna_spans(marks: list[Mark], options: ScoringOptions, path: Path) -> list[Span]:
    codes = options.codes_or(parse_codes("L=Unscored"))
    marks = [marks[index] for index in stage_marks(marks, codes, path)]
    stages = stages_of([mark.label for mark in marks], codes, path)
    return [Span(mark.onset_s, mark.duration_s, stage) for mark, stage in zip(marks, stages, strict=True)]


def _with_epochs_in_rows(table: Table) -> Table:
    """A scoring may be one long row of labels."""
    if table.names or len(table.filled) != 1:
        return table
    (row,) = table.filled
    if len({text.number(cell) is None for cell in row.cells if cell}) > 1 and row.width <= 3:
        return table  # One bout, with its times.
    return dataclasses.replace(table, rows=[row._replace(cells=[cell]) for cell in row.cells])


def _spans(table: Table, wanted: str | None, layout: Layout, options: ScoringOptions, aligner: Aligner) -> list[Span]:
    columns = columns_of(table)
    labels = stage_column(columns, wanted, layout, options.codes_or({}), table)
    stated = {**parse_codes(layout.codes), **notes.stated_codes(table.path, labels.name, table.notes)}
    codes = options.codes_or(stated)
    stated_epoch_s = notes.stated_epoch_s(table.notes)
    times = find_time_columns(columns, labels, layout, options.epoch_s or stated_epoch_s, aligner)
    rows = _telling_rows(table, labels, times)
    reader = TimeReader([table.filled[row].line for row in rows], layout, options, stated_epoch_s, aligner)
    if not times.present:
        spans = _untimed_spans(table, labels, codes, reader)
    elif rows:
        spans = timed_spans(times.of_rows(rows), labels.of_rows(rows), codes, reader)
    else:
        spans = []
    offset_s = 0.0 if reader.is_aligned else _stated_offset_s(table, aligner)
    return list(Hypnogram(spans).shifted(offset_s).spans) if offset_s else spans


def _telling_rows(table: Table, labels: Column, times: TimeColumns) -> list[int]:
    """A row with neither a label nor a time holds units, or was cut short."""
    rows = []
    for index, row in enumerate(table.filled):
        has_time = bool(times.present and times.present[0].cells[index])
        is_cut_short = len(row.cells) <= labels.index and index == len(table.filled) - 1
        if labels.cells[index] or (has_time and not is_cut_short):
            rows.append(index)
    return rows


def _untimed_spans(table: Table, labels: Column, codes: Codes, reader: TimeReader) -> list[Span]:
    # Unknown labels are reported before the epoch's length is asked for.
    stages_of(labels.cells, codes, table.path, [row.line for row in table.filled])
    stages = stages_of(epoch_labels(table, labels.index, reader.epoch_s, reader.aligner), codes, table.path)
    return list(Hypnogram.regular(stages, reader.epoch_s).spans)


def _stated_offset_s(table: Table, aligner: Aligner) -> float:
    """Where the table's second 0 lies, if a line above it gives a start."""
    start = notes.stated_start(table.notes, table.path)
    if start is None or (aligner.signal and aligner.signal_start is None):
        return 0.0
    if not start.date and not math.isnan(start.utc_offset_s):
        return float(aligner.of_utc_times_of_day(np.array([start.seconds - start.utc_offset_s]))[0])
    if not start.date:
        return float(aligner.of_times_of_day(np.array([start.seconds]))[0])
    if start.date.startswith("1970") and not (aligner.signal_start and aligner.signal_start.year <= 1970):
        return 0.0
    dated = Moments()
    dated.add(start)
    return float(aligner.of_dated(dated, [1])[0])
