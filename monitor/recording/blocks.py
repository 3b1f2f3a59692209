"""Samples as rows of the table `blocks`: plain as they are first committed, and packed soon after."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from devices.block import Block, Samples
from monitor.measures.compiled import Floats
from monitor.recording import codec, schema
from monitor.recording.schema import Statement
from monitor.recording.stretches import Stretch

INSERT_PLAIN = "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, 0)"


class BlockRow(NamedTuple):
    number: int
    stretch_s: float
    first_sample: int
    length: int
    onset_s: float
    samples: bytes
    stamps: bytes | None
    others: bytes | None
    packed: bool

    @property
    def end(self) -> tuple[float, int]:
        """The stretch and the sample that would follow without a gap."""
        return self.stretch_s, self.first_sample + self.length

    def follows(self, other: "BlockRow") -> bool:
        return (self.stretch_s, self.first_sample) == other.end

    def eeg(self, stretch: Stretch) -> Samples:
        if self.packed:
            return codec.unpack(self.samples, stretch.dtype, self.length)
        return np.frombuffer(self.samples, stretch.dtype)

    def other(self, stretch: Stretch, index: int) -> Samples:
        """The channel at this place in `stretch.others`."""
        dtype = stretch.others[index].dtype
        if not self.others:
            return np.full(self.length, np.nan)
        if self.packed:
            return codec.unpack(codec.split(self.others)[index], dtype, self.length)
        offset = sum(np.dtype(earlier.dtype).itemsize for earlier in stretch.others[:index]) * self.length
        return np.frombuffer(self.others, dtype, self.length, offset)

    def timestamps(self) -> Floats:
        if self.packed and self.stamps:
            return codec.unpack_timestamps(self.stamps, self.length)
        return np.frombuffer(self.stamps or b"", "<f8")


def select(database: sqlite3.Connection, eeg: bool = True, stamps: bool = True, others: bool = True) -> str:
    """The start of a query for a `BlockRow`, in a file of any format. Columns that are not wanted are not read."""
    version = schema.version(database)
    columns = [
        "samples" if eeg else "NULL",
        "stamps" if stamps else "NULL",
        "others" if others and version > 1 else "NULL",
        "packed" if version > 2 else "0",
    ]
    return f"SELECT rowid, stretch_s, first_sample, count, onset_s, {', '.join(columns)} FROM blocks "


def plain_row(stretch_s: float, first_sample: int, blocks: Sequence[Block]) -> Statement:
    count = sum([len(block.samples) for block in blocks])
    samples = b"".join([block.samples.tobytes() for block in blocks])
    stamps = b"".join([np.asarray(block.stamps, "<f8").tobytes() for block in blocks if block.stamps is not None])
    channels = range(len(blocks[0].others))
    others = b"".join([block.others[channel].tobytes() for channel in channels for block in blocks])
    onset_s = stretch_s + first_sample / blocks[0].rate_hz
    return INSERT_PLAIN, (stretch_s, first_sample, count, onset_s, samples, stamps or None, others or None)


def packed_row(rows: Sequence[BlockRow], stretch: Stretch) -> Statement:
    """One row in place of these, which follow each other. Raises ValueError unless it gives the same samples back.

    It takes the last one's number, so a reader that has come part of the way through them still finds the rest.
    """
    first = rows[0]
    count = sum(row.length for row in rows)
    channels = [np.concatenate([row.eeg(stretch) for row in rows])]
    for index in range(len(stretch.others) if first.others else 0):
        channels.append(np.concatenate([row.other(stretch, index) for row in rows]))
    eeg, *others = packed = [codec.pack(samples) for samples in channels]
    for samples, each in zip(channels, packed, strict=True):
        if codec.unpack(each, samples.dtype, count).tobytes() != samples.tobytes():
            raise ValueError("packing would change a sample")
    stamps = np.concatenate([row.timestamps() for row in rows])
    if len(stamps) not in (0, count):
        raise ValueError("only some samples have timestamps")
    packed_stamps = codec.pack_timestamps(stamps, stretch.source.rate_hz) if len(stamps) else None
    columns = "rowid, stretch_s, first_sample, count, onset_s, samples, stamps, others, packed"
    place = (rows[-1].number, first.stretch_s, first.first_sample, count, first.onset_s)
    return f"INSERT INTO blocks ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, 1)", (
        *place,
        eeg,
        packed_stamps,
        b"".join(others) or None,
    )
