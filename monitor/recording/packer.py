"""Replaces a recording's newest blocks with packed ones.

Half a second of samples is too little to compress, and yet must be on the disk at once. So samples are committed
plain, and packed later in a transaction of its own. A kill at any moment leaves either form, whole.
"""

import contextlib
import logging
import random
import sqlite3
import time
from collections.abc import Iterable

from monitor.recording import blocks, columns
from monitor.recording.blocks import BlockRow
from monitor.recording.schema import Statement
from monitor.recording.stretches import Stretch

log = logging.getLogger(__name__)
PACKED_SAMPLES = 1 << 15  # Of each channel, in a packed block.
_MOST_PACKING_S = 0.1  # After one commit, as the next must not be late.


class Packer:
    def __init__(self, database: sqlite3.Connection) -> None:
        """Samples that the file holds already are left as they are."""
        self._database = database
        self._packed_to: int = database.execute("SELECT coalesce(max(rowid), 0) FROM blocks").fetchone()[0]
        self._plain_samples = 0
        self._first_reading = columns.first_unpacked_reading(database)
        # The first is shorter, so that the subjects of a rack do not all pack at the same moment.
        self._due = random.randint(PACKED_SAMPLES // 8, PACKED_SAMPLES)

    def after_commit(self, statements: Iterable[Statement]) -> None:
        self._plain_samples += sum([values[2] for query, values in statements if query is blocks.INSERT_PLAIN])
        stop_at = time.monotonic() + _MOST_PACKING_S
        while self._plain_samples >= self._due and time.monotonic() < stop_at and self._pack_some():
            self._due = PACKED_SAMPLES
            self._pack_readings(stop_at)

    def finish(self) -> None:
        """Packs the rest, and gives back the room that the plain blocks took."""
        while self._pack_some():
            pass
        self._pack_readings(time.monotonic() + _MOST_PACKING_S)
        self._database.executescript("PRAGMA incremental_vacuum")

    def _pack_some(self) -> bool:
        """False if there was nothing to pack, or the disk would not take it. The blocks then stay plain for now."""
        rows: list[BlockRow] = []
        try:
            if not (rows := self._next_rows()):
                return False
            self._replace(rows)
        except sqlite3.Error:  # If the trouble lasts, the next commit reports it.
            return False
        except Exception:  # The commit before this has succeeded, and must not be thought to have failed.
            log.exception("Some samples could not be compressed. They are kept as they are.")
            if not rows:
                return False
        self._packed_to = rows[-1].number
        self._plain_samples -= sum(row.length for row in rows)
        return True

    def _pack_readings(self, stop_at: float) -> None:
        """That makes them no smaller, but a long recording then opens several times faster."""
        with contextlib.suppress(sqlite3.Error, ValueError, TypeError):  # They can be read just as well unpacked.
            while (left := columns.pack_readings(self._database, self._first_reading)) > self._first_reading:
                self._first_reading = left
                if time.monotonic() > stop_at:
                    return

    def _next_rows(self) -> list[BlockRow]:
        query = blocks.select(self._database) + "WHERE rowid > ? ORDER BY rowid"
        return blocks.unbroken_rows(self._database.execute(query, (self._packed_to,)), PACKED_SAMPLES)

    def _replace(self, rows: list[BlockRow]) -> None:
        database = self._database
        found = database.execute("SELECT * FROM stretches WHERE onset_s = ?", (rows[0].stretch_s,)).fetchall()
        packed = blocks.packed_row(rows, Stretch.of_row(found[0]))
        with database:
            database.execute("DELETE FROM blocks WHERE rowid BETWEEN ? AND ?", (rows[0].number, rows[-1].number))
            database.execute(*packed)
