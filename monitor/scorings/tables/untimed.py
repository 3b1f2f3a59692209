"""A scoring without times, in which a row's place is its time. So a blank row is an epoch, and moves nothing."""

import itertools

from devices.tables.moments import is_number_or_moment
from devices.tables.table import Column, Table
from monitor.scorings.codes import Codes
from monitor.scorings.labels import stages_of
from monitor.scorings.tables.clues import Clues
from monitor.sleep.hypnogram import Span, StageSpans


def untimed_spans(table: Table, labels: Column, codes: Codes, clues: Clues) -> list[Span]:
    stages_of(labels.cells, codes, table.path, [row.line for row in table.filled])  # Unknown labels are told first.
    epoch_s = clues.epoch_s

    def fill_signal(epochs: int) -> bool:
        return abs(epochs * epoch_s - clues.signal_s) < epoch_s

    rows = [row for row in table.rows if row.line <= table.filled[-1].line]
    followed = [bool(after.cells) for before, after in itertools.pairwise(rows) if before.cells]
    is_double_spaced = len(followed) > 2 and not any(followed)  # Some programs end each line twice on Windows.
    # An empty line is no epoch where blank cells are written otherwise: as separators, or as two quotes.
    if table.width > 1 or any(row.cells == [""] for row in rows) or is_double_spaced:
        rows = [row for row in rows if row.cells]
    blanks = [row for row in rows if not any(row.cells)]
    if blanks and fill_signal(len(rows) - len(blanks)):
        rows = table.filled
    elif any(not row.cells for row in blanks) and not fill_signal(len(rows)):
        clues.doubt(
            f"it has {len(blanks)} empty lines, the first at line {blanks[0].line}. "
            "Each is taken as an unscored epoch. If they are not epochs, take them out."
        )
    elif fill_signal(rows[-1].line) and not fill_signal(len(rows)):
        # A label such as "#", or an unknown one in the first line, looks like a comment, a title or a header.
        skipped = set(range(1, rows[-1].line + 1)) - {row.line for row in rows}
        if skipped and (not table.names or any(map(is_number_or_moment, table.names))):
            clues.doubt(
                f"line {min(skipped)} is taken as no epoch, but the labels would fill the signal with it. "
                "If it is one, write its stage there, or Unscored."
            )
    stages = stages_of([row.cell(labels.index) for row in rows], codes, table.path)
    return list(StageSpans.regular(stages, epoch_s).spans)
