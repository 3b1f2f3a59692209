"""A scoring without times, in which a row's place is its time. So a blank row is an epoch, and moves nothing."""

import itertools

from devices.tables.rows import Row
from monitor.scorings.alignment import Aligner
from monitor.scorings.tables.first_row import is_number_or_time
from monitor.scorings.tables.header import Table


def epoch_labels(table: Table, column: int, epoch_s: float, aligner: Aligner) -> list[str]:
    """One for each epoch, and blank where it is unscored."""
    rows = [row for row in table.rows if row.line <= table.filled[-1].line]
    # An empty line is no epoch where blank cells are written otherwise: as delimiters, or as two quotes.
    if table.width > 1 or any(row.cells == [""] for row in rows) or _is_double_spaced(rows):
        rows = [row for row in rows if row.cells]
    blanks = [row for row in rows if not any(row.cells)]
    if blanks and _fills_signal(len(rows) - len(blanks), epoch_s, aligner):
        rows = table.filled
    elif any(not row.cells for row in blanks) and not _fills_signal(len(rows), epoch_s, aligner):
        aligner.doubts.append(
            f"{table.path.name} has {len(blanks)} empty lines, the first at line {blanks[0].line}. "
            "Each is taken as an unscored epoch. If they are not epochs, take them out."
        )
    elif not table.names or any(map(is_number_or_time, table.names)):
        _question_skipped_lines(rows, epoch_s, aligner)
    return [row.cell(column) for row in rows]


def _question_skipped_lines(rows: list[Row], epoch_s: float, aligner: Aligner) -> None:
    """A label such as "#", or an unknown one in the first line, looks like a comment, a title or a header."""
    last_line = rows[-1].line
    if _fills_signal(last_line, epoch_s, aligner) and not _fills_signal(len(rows), epoch_s, aligner):
        skipped = set(range(1, last_line + 1)) - {row.line for row in rows}
        aligner.doubts.append(
            f"{aligner.path.name}: line {min(skipped)} is taken as no epoch, but the labels would fill "
            "the signal with it. If it is one, write its stage there, or Unscored."
        )


def _is_double_spaced(rows: list[Row]) -> bool:
    """Some programs end each line twice on Windows."""
    has_cells = [bool(row.cells) for row in rows]
    followed = [after for before, after in itertools.pairwise(has_cells) if before]
    return len(followed) > 2 and not any(followed)


def _fills_signal(count: int, epoch_s: float, aligner: Aligner) -> bool:
    return aligner.signal is not None and abs(count * epoch_s - aligner.signal.duration_s) < epoch_s
