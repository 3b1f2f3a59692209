"""Reads the samples of a recording, finished or still growing."""

import contextlib
import dataclasses
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices.block import BLOCK_SAMPLES, Block, Samples, Signal, Source
from devices.errors import InputError, reading_as
from monitor.measures.compiled import Floats
from monitor.recording import blocks, schema
from monitor.recording.blocks import BlockRow
from monitor.recording.reader import RecordingFile


class Excerpt(NamedTuple):
    """Some seconds of every channel, for drawing. There is NaN between stretches."""

    times_s: Floats
    channels: dict[Source, Floats]  # The EEG first.
    emg: Source | None


class StoredSamples:
    """The samples that the file holds when this object is made. Later ones are not seen. Channel 0 is the EEG."""

    def __init__(self, path: Path) -> None:
        self._file = RecordingFile(path)
        with schema.opened(path) as database:
            query = blocks.select(database, eeg=False, stamps=False, others=False) + "ORDER BY rowid DESC LIMIT 1"
            last = database.execute(query).fetchone()
        if last is None:
            raise InputError(
                f"{path} holds no samples yet. Check its source with somnoscope status. "
                "If it is a copy of an unfinished recording, copy the -wal file beside that too."
            )
        self._last = BlockRow(*last)
        stretches = self._file.stretches()
        self._stretches = {stretch.onset_s: stretch for stretch in stretches}
        with reading_as(path, "a recording"):
            last_hz = self._stretches[self._last.stretch_s].source.rate_hz
        self._end_s = self._last.stretch_s + self._last.end[1] / last_hz
        synthetic = any(stretch.source.synthetic for stretch in stretches)
        self._sources = [dataclasses.replace(stretches[0].source, synthetic=synthetic)]
        self.emg_label: str | None = None
        for stretch in stretches:
            for other in stretch.others:
                if other.channel not in self.labels[1:]:
                    self._sources.append(dataclasses.replace(self._sources[0], channel=other.channel, unit=other.unit))
                if other.is_emg:
                    self.emg_label = other.channel

    @property
    def labels(self) -> list[str]:
        return [source.channel for source in self._sources]

    def signal(self, channel: int = 0) -> Signal:
        """Where a stretch lacks the channel, its samples are NaN."""
        return Signal(
            self._sources[channel],
            self._end_s,
            lambda: self._blocks(channel),
            self._file.start(),
            labels=tuple(self.labels),
            read_clock=self._file.clock,
        )

    def between(self, from_s: float, to_s: float) -> Excerpt:
        where = (
            "WHERE onset_s < ? AND onset_s >= "
            "coalesce((SELECT max(onset_s) FROM blocks WHERE onset_s <= ?), 0) ORDER BY onset_s"
        )
        to_s = min(to_s, self._end_s)
        times = [np.empty(0)]
        channels: list[list[Samples]] = [[np.empty(0)] for _ in self._sources]
        source = self._sources[0]
        with reading_as(self._file.path, "a recording"):
            with schema.opened(self._file.path) as database:
                found = database.execute(blocks.select(database, stamps=False) + where, (to_s, from_s))
                rows = [row for row in map(BlockRow._make, found) if row.stretch_s <= self._last.stretch_s]
            for row in rows:
                source = self._stretches[row.stretch_s].source
                begin = min(row.length, max(0, round((from_s - row.onset_s) * source.rate_hz)))
                end = min(row.length, max(0, round((to_s - row.onset_s) * source.rate_hz)))
                after_gap = row.first_sample == 0 and len(times) > 1
                if after_gap:
                    times.append(np.array([row.onset_s]))
                times.append(row.onset_s + np.arange(begin, end) / source.rate_hz)
                for channel, pieces in enumerate(channels):
                    if after_gap:
                        pieces.append(np.array([np.nan]))
                    pieces.append(self._samples(row, channel)[begin:end])
        sources = [dataclasses.replace(each, rate_hz=source.rate_hz) for each in self._sources]
        emg = next((each for each in sources[1:] if each.channel == self.emg_label), None)
        joined = {each: np.concatenate(pieces) for each, pieces in zip(sources, channels, strict=True)}
        return Excerpt(np.concatenate(times), joined, emg)

    def _samples(self, row: BlockRow, channel: int) -> Samples:
        stretch = self._stretches[row.stretch_s]
        if channel == 0:
            return row.eeg(stretch)
        for index, other in enumerate(stretch.others):
            if other.channel == self._sources[channel].channel:
                return row.other(stretch, index)
        return np.full(row.length, np.nan)

    def _blocks(self, channel: int) -> Iterator[Block]:
        done = 0
        expected = (0.0, 0)  # The stretch and the sample that would follow without a gap.
        while done < self._last.number:
            with reading_as(self._file.path, "a recording"):
                with schema.opened(self._file.path) as database:
                    query = blocks.select(database, eeg=channel == 0, stamps=channel == 0, others=channel > 0)
                    found = database.execute(query + "WHERE rowid > ? ORDER BY rowid", (done,))
                    rows = _unbroken_rows(found)
                first = rows[0]
                samples = np.concatenate([self._samples(row, channel) for row in rows])
                stamps = np.concatenate([row.timestamps() for row in rows])
                rate_hz = self._stretches[first.stretch_s].source.rate_hz
            # A row that was packed meanwhile may hold samples that have been read, and later ones than the last.
            begin = max(0, expected[1] - first.first_sample) if first.stretch_s == expected[0] else 0
            end = self._last.end[1] - first.first_sample if first.stretch_s == self._last.stretch_s else None
            restart_s = None if (first.stretch_s, first.first_sample + begin) == expected else first.onset_s
            done = rows[-1].number
            expected = rows[-1].end
            yield Block(samples[begin:end], rate_hz, restart_s, stamps[begin:end] if len(stamps) else None)


def _unbroken_rows(found: sqlite3.Cursor) -> list[BlockRow]:
    """The first rows that follow each other without a gap, up to a block's worth. Closes the cursor."""
    rows: list[BlockRow] = []
    count = 0
    with contextlib.closing(found):
        while count < BLOCK_SAMPLES and (values := found.fetchone()):
            row = BlockRow(*values)
            if rows and not row.follows(rows[-1]):
                break
            rows.append(row)
            count += row.length
    return rows
