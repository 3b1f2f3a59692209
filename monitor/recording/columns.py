"""Readings and epochs as arrays. A week has too many of them to make an object of each."""

import itertools
import sqlite3
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.measures.compiled import Flags, Floats, Integers, Records
from monitor.recording import schema
from monitor.sleep.epochs import SPECTROGRAM_TOP_HZ
from monitor.sleep.grid import CODE, STAGES, Codes
from monitor.sleep.stages import Stage

_ROWS_AT_ONCE = 4096
_STAGE = "S8"
_SPARE_TICKS = 4096  # A resumed run may repeat its last few ticks, so the last row need not be the latest.


class StoredReadings(NamedTuple):
    times_s: Floats
    stages: list[Stage]


class ReadingGrid(NamedTuple):
    """A tick that was skipped, as in a gap, has a blank row. A window can then keep the arrays as they are."""

    rows: int  # How many the file had.
    ticks: Integers  # Counted from 0.
    codes: Codes  # Of their stages.
    values: Floats  # A column for each of the profile's measures, and one for the muscle tone.


class StoredEpochs(NamedTuple):
    """What an epoch lacks is NaN."""

    onsets_s: Floats
    codes: Codes
    settled: Flags
    probabilities: Floats
    spectra: NDArray[np.float32]


def read_readings(database: sqlite3.Connection, after_row: int, measures: int) -> StoredReadings:
    times_s = [np.empty(0)]
    stages = []
    for records in _reading_records(database, after_row, measures):
        times_s.append(records["time_s"].copy())
        stages += [STAGES[code] for code in _codes(records["stage"]).tolist()]
    return StoredReadings(np.concatenate(times_s), stages)


def read_grid(database: sqlite3.Connection, after_row: int, measures: int, tick_s: float) -> ReadingGrid:
    pages = _reading_records(database, after_row, measures)
    if (first := next(pages, None)) is None:
        return ReadingGrid(0, np.empty(0, np.int64), np.empty(0, np.int8), np.empty((0, measures + 1)))
    last_row, last_s = database.execute("SELECT rowid, time_s FROM readings ORDER BY rowid DESC LIMIT 1").fetchone()
    # Room for every row and every tick. What stays unused is never touched, and so takes no memory.
    most = last_row - after_row + max(0, round((last_s - first["time_s"][0]) / tick_s)) + _SPARE_TICKS
    ticks, codes, values = np.empty(most, np.int64), np.empty(most, np.int8), np.empty((most, measures + 1))
    count = 0
    highest = round(first["time_s"][0] / tick_s) - 2
    for records in itertools.chain([first], pages):
        own_ticks = (records["time_s"] / tick_s).round().astype(np.int64) - 1
        reached = np.maximum.accumulate(np.append(highest, own_ticks))
        steps = np.diff(reached).clip(1)
        places = count - 1 + steps.cumsum()
        part = slice(count, places[-1] + 1)
        ticks[part] = np.repeat(own_ticks - places, steps) + np.arange(part.start, part.stop)
        codes[part] = CODE[Stage.NO_SIGNAL]
        codes[places] = _codes(records["stage"])
        values[part] = np.nan
        values[places, :-1] = _numbers(records["measures"], "<f8")
        values[places, -1] = records["muscle_tone"]
        count, highest = part.stop, reached[-1]
    return ReadingGrid(last_row - after_row, ticks[:count], codes[:count], values[:count])


def reading_record(time_s: float, stage: str, confidence: float, measures: bytes, settled: bool, tone: float) -> bytes:
    """A row of `readings`, as `packed_readings` holds it."""
    return struct.pack(f"<d8sd{len(measures)}s?d", time_s, stage.encode(), confidence, measures, settled, tone)


def packed_readings_row(last_row: int, records: list[bytes]) -> schema.Statement:
    return "INSERT INTO packed_readings VALUES (?, ?)", (last_row, b"".join(records))


def read_epochs(database: sqlite3.Connection, after_row: int, stages: int) -> StoredEpochs:
    blanks = [np.full(stages, np.nan, "<f8").tobytes(), np.full(SPECTROGRAM_TOP_HZ, np.nan, "<f4").tobytes()]
    settled = "settled" if schema.version(database) > 1 else "1"
    found = database.execute(
        f"SELECT onset_s, stage, {settled}, {_sized('probabilities', '?1')}, {_sized('spectrum', '?2')} "
        "FROM epochs WHERE rowid > ?3 ORDER BY rowid",
        (*blanks, after_row),
    )
    fields = [("onset_s", "f8"), ("stage", _STAGE), ("settled", "?")]
    records = np.fromiter(found, [*fields, ("chances", f"V{len(blanks[0])}"), ("spectrum", f"V{len(blanks[1])}")])
    return StoredEpochs(
        records["onset_s"].copy(),
        _codes(records["stage"]),
        records["settled"].copy(),
        _numbers(records["chances"], "<f8"),
        _numbers(records["spectrum"], "<f4"),
    )


def _reading_type(measures: int) -> np.dtype[Any]:
    fields = [("time_s", "<f8"), ("stage", _STAGE), ("confidence", "<f8"), ("measures", f"V{8 * measures}")]
    return np.dtype([*fields, ("settled", "u1"), ("muscle_tone", "<f8")])


def _last_reading(database: sqlite3.Connection) -> int:
    return int(database.execute("SELECT coalesce(max(rowid), 0) FROM readings").fetchone()[0])


def _reading_records(database: sqlite3.Connection, after_row: int, measures: int) -> Iterator[Records]:
    """In order. Each run's last rows are plain, so they lie between the packed ones."""
    if schema.version(database) > 2:
        query = "SELECT * FROM packed_readings WHERE last_row > ? ORDER BY last_row"
        for last_row, blob in database.execute(query, (after_row,)):
            records = np.frombuffer(blob, _reading_type(measures))[after_row - last_row :]
            yield from _plain_readings(database, after_row, last_row - len(records), measures)
            yield records
            after_row = last_row
    yield from _plain_readings(database, after_row, _last_reading(database), measures)


def _plain_readings(database: sqlite3.Connection, after_row: int, last_row: int, measures: int) -> Iterator[Records]:
    if after_row >= last_row:
        return
    later_columns = "settled, muscle_tone" if schema.version(database) > 1 else "1, NULL"
    found = database.execute(
        f"SELECT time_s, stage, confidence, {_sized('measures', '?1')}, {later_columns} "
        "FROM readings WHERE rowid > ?2 AND rowid <= ?3 ORDER BY rowid",
        (np.full(measures, np.nan, "<f8").tobytes(), after_row, last_row),
    )
    while len(records := np.fromiter(itertools.islice(found, _ROWS_AT_ONCE), _reading_type(measures))):
        yield records


def _sized(column: str, blank: str) -> str:
    """numpy would pad a short blob with zeros."""
    return f"CASE length({column}) WHEN length({blank}) THEN {column} ELSE {blank} END"


def _numbers(blobs: Records, dtype: str) -> NDArray[Any]:
    return np.ascontiguousarray(blobs).view(dtype).reshape(len(blobs), blobs.itemsize // np.dtype(dtype).itemsize)


def _codes(names: Records) -> Codes:
    as_integers = np.ascontiguousarray(names).view(np.uint64)
    codes = np.full(len(names), -1, np.int8)
    for stage, code in CODE.items():
        codes[as_integers == np.array(stage.value, _STAGE).view(np.uint64)] = code
    if (codes < 0).any():
        raise ValueError("it holds a stage that is not known")
    return codes
