"""What waits in memory for the recording's next commit."""

import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from devices.block import Block
from monitor.recording import blocks, schema
from monitor.recording.schema import Statement
from monitor.recording.stretches import Stretch

ROWS_PER_COMMIT = 5000
_ROW_BYTES = 300  # What Python spends on a waiting row, besides its blobs.
_MOST_OPEN_BLOCKS = 200  # With more, the writer's thread is stuck on the disk.


class _BacklogRow(NamedTuple):
    statement: Statement
    size: int
    samples: int = 0


@dataclass(frozen=True)
class Batch:
    vital: list[Statement]
    bulk: list[_BacklogRow]
    facts: dict[str, Any]
    lost_samples: int

    def statements(self) -> list[Statement]:
        facts = [schema.set_fact(key, value) for key, value in self.facts.items()]
        return [*self.vital, *(row.statement for row in self.bulk), *facts]


class Backlog:
    """Any thread may add to it. Once it is full, the oldest samples and readings are dropped, and counted."""

    def __init__(self, most_bytes: int) -> None:
        self.lost_samples = 0
        self.end_s = 0.0
        self._most_bytes = most_bytes
        self._lock = threading.Lock()
        self._bytes = 0
        self._bulk: deque[_BacklogRow] = deque()
        self._vital: list[Statement] = []  # These are never dropped.
        self._facts: dict[str, Any] = {}
        self._stretches: deque[Statement] = deque(maxlen=1000)
        self._blocks: list[Block] = []  # Not yet queued. `_seal_blocks` joins them into one row.
        self._stretch_s = 0.0
        self._stretch_samples = 0

    @property
    def rows(self) -> int:
        return len(self._bulk)

    def begin_stretch(self, stretch: Stretch) -> None:
        statement = stretch.statement()
        with self._lock:
            self._seal_blocks()
            self._stretch_s = stretch.onset_s
            self._stretch_samples = 0
            self._stretches.append(statement)
            self._vital.append(statement)

    def repeat_stretches(self) -> None:
        """For a rescue file, which needs them to place its samples."""
        with self._lock:
            self._vital = [*self._stretches, *self._vital]

    def add_block(self, block: Block) -> None:
        with self._lock:
            self._blocks.append(block)
            if len(self._blocks) > _MOST_OPEN_BLOCKS:
                self._seal_blocks()

    def add_bulk(self, statements: Iterable[Statement]) -> None:
        with self._lock:
            for statement in statements:
                self._queue(_BacklogRow(statement, 2 * _ROW_BYTES))

    def add_vital(self, statement: Statement) -> None:
        with self._lock:
            self._vital.append(statement)

    def set_fact(self, key: str, value: Any) -> None:
        with self._lock:
            self._facts[key] = value

    def take(self) -> Batch:
        with self._lock:
            self._seal_blocks()
            count = min(len(self._bulk), ROWS_PER_COMMIT)
            bulk = [self._bulk.popleft() for _ in range(count)]
            self._bytes -= sum(row.size for row in bulk)
            batch = Batch(self._vital, bulk, self._facts, self.lost_samples)
            self._vital = []
            self._facts = {}
        return batch

    def put_back(self, batch: Batch) -> None:
        with self._lock:
            self._bulk.extendleft(reversed(batch.bulk))
            self._bytes += sum(row.size for row in batch.bulk)
            self._vital = batch.vital + self._vital
            self._facts = batch.facts | self._facts

    def _seal_blocks(self) -> None:
        if not self._blocks:
            return
        statement = blocks.plain_row(self._stretch_s, self._stretch_samples, self._blocks)
        _, _, count, onset_s, *blobs = statement[1]
        self._queue(_BacklogRow(statement, sum([len(blob) for blob in blobs if blob]) + _ROW_BYTES, count))
        self._stretch_samples += count
        self.end_s = onset_s + count / self._blocks[0].rate_hz
        self._blocks = []

    def _queue(self, row: _BacklogRow) -> None:
        self._bulk.append(row)
        self._bytes += row.size
        while self._bytes > self._most_bytes and len(self._bulk) > 1:
            dropped = self._bulk.popleft()
            self._bytes -= dropped.size
            self.lost_samples += dropped.samples
