"""Replaces a recording's newest rows with packed ones.

Half a second of samples is too little to compress, and yet must be on the disk at once. So samples are committed
plain, and packed later in a transaction of its own. A kill at any moment leaves either form, whole.
"""

import contextlib
import logging
import sqlite3
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from monitor.recording import blocks, columns, rows
from monitor.recording.blocks import BlockRow
from monitor.recording.schema import Statement
from monitor.recording.stretches import Stretch

log = logging.getLogger(__name__)
PACKED_SAMPLES = 1 << 15  # Of each channel, in a packed block.
PACKED_READINGS = 1024  # Packing makes them no smaller, but a long recording then opens several times faster.
_MOST_WAITING = 32  # Packs. Only a sped-up stream gets so far ahead, and is then held back.
# Compressing must not delay a writer's next commit. One thread serves all, so a rack's subjects take turns.
_COMPRESSOR = ThreadPoolExecutor(1, "compressor")


class _Replacement(NamedTuple):
    table: str
    first_row: int
    last_row: int
    insertion: Future[Statement]


class Packer:
    """For the writer's thread. It numbers the rows as SQLite does, and leaves those of earlier runs as they are."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._last_block = self._last_row("blocks")
        self._last_reading = self._last_row("readings")
        self._blocks: list[BlockRow] = []
        self._readings: list[bytes] = []
        self._waiting: deque[_Replacement] = deque()

    def after_commit(self, statements: Iterable[Statement]) -> None:
        """It never raises, as the commit has succeeded. Rows that cannot be packed just stay plain."""
        for query, values in statements:
            if query is blocks.INSERT_PLAIN:
                self._add_block(values)
            elif query is rows.INSERT_READING:
                self._add_reading(values)
        self._replace(leaving=_MOST_WAITING)

    def finish(self) -> None:
        """Packs the last samples, and gives back the room that plain rows took."""
        self._pack_blocks()
        self._replace(leaving=0)
        self._database.executescript("PRAGMA incremental_vacuum")

    def _last_row(self, table: str) -> int:
        return int(self._database.execute(f"SELECT coalesce(max(rowid), 0) FROM {table}").fetchone()[0])

    def _add_block(self, values: tuple[Any, ...]) -> None:
        self._last_block += 1
        row = BlockRow._make((self._last_block, *values, False))
        if self._blocks and not row.follows(self._blocks[-1]):
            self._pack_blocks()
        self._blocks.append(row)
        if row.end[1] - self._blocks[0].first_sample >= PACKED_SAMPLES:
            self._pack_blocks()

    def _pack_blocks(self) -> None:
        plain, self._blocks = self._blocks, []
        if not plain:
            return
        with contextlib.suppress(sqlite3.Error, RuntimeError):  # The second while Python shuts down.
            for found in self._database.execute("SELECT * FROM stretches WHERE onset_s = ?", (plain[0].stretch_s,)):
                packed = _COMPRESSOR.submit(blocks.packed_row, plain, Stretch.of_row(found))
                self._waiting.append(_Replacement("blocks", plain[0].number, plain[-1].number, packed))

    def _add_reading(self, values: tuple[Any, ...]) -> None:
        """The newest always stays plain, so that the numbers of later rows go on rising."""
        if len(self._readings) >= PACKED_READINGS:
            packed = Future[Statement]()
            packed.set_result(columns.packed_readings_row(self._last_reading, self._readings))
            first_row = self._last_reading - len(self._readings) + 1
            self._waiting.append(_Replacement("readings", first_row, self._last_reading, packed))
            self._readings = []
        self._last_reading += 1
        self._readings.append(columns.reading_record(*values))

    def _replace(self, leaving: int) -> None:
        """Those that are ready. It waits for more, until no more than `leaving` are left."""
        ready = []
        while self._waiting and (self._waiting[0].insertion.done() or len(self._waiting) > leaving):
            replacement = self._waiting.popleft()
            if error := replacement.insertion.exception():
                log.error("Some samples could not be compressed: %r. They are kept as they are.", error)
            else:
                ready.append(replacement)
        if not ready:
            return
        with contextlib.suppress(sqlite3.Error), self._database:  # If the trouble lasts, the next commit reports it.
            for table, first_row, last_row, insertion in ready:
                deletion = f"DELETE FROM {table} WHERE rowid BETWEEN ? AND ?"
                if self._database.execute(deletion, (first_row, last_row)).rowcount != last_row - first_row + 1:
                    raise sqlite3.IntegrityError("something else has changed these rows")
                self._database.execute(*insertion.result())
