"""Ties a recording's own time to the clock.

A recorder saves a pair of the two every ten seconds. Each is a mean over those seconds, which evens out the jitter
of the stamps. Release 1.0.0 saved none, so for its stretches the pairs are worked out from the stored stamps.
"""

import sqlite3

import numpy as np

from devices.clock import Clock
from monitor.measures.compiled import Floats
from monitor.recording import blocks, schema
from monitor.recording.blocks import BlockRow
from monitor.recording.stretches import Stretch

Pair = tuple[float, float]  # A time in the recording, and on a clock.
_PAIR_EVERY_S = 10.0
_FIRST_PAIR_S = 1.0
_SLOPE_PAIRS = 6
_BLOCKS_READ = 8000  # Of a stretch. All the stamps of a day would be most of a gigabyte.
_BLOCKS_PER_PAIR = 12
_STEP_S = 0.5  # Within a stretch, a larger leap of the stamps is a clock being set.
_PLAUSIBLE_SLOPES = (0.2, 5.0)


class PairMaker:
    """Takes the times of a stretch's samples as they come."""

    def __init__(self, onset_s: float) -> None:
        self._onset_s = onset_s
        self._due_s = onset_s + _FIRST_PAIR_S
        self._count = 0
        self._time_sum_s = 0.0
        self._clock_sum_s = 0.0

    def add(self, time_s: float, clock_s: float) -> Pair | None:
        """Returns a pair when one is due. The first few come sooner, for the sake of a short stretch."""
        self._count += 1
        self._time_sum_s += time_s
        self._clock_sum_s += clock_s
        if time_s < self._due_s:
            return None
        self._due_s = time_s + min(_PAIR_EVERY_S, time_s - self._onset_s)
        pair = (self._time_sum_s / self._count, self._clock_sum_s / self._count)
        self._count = 0
        self._time_sum_s = 0.0
        self._clock_sum_s = 0.0
        return pair


def read_clock(database: sqlite3.Connection, stretches: list[Stretch], end_s: float) -> Clock:
    saved = _saved_pairs(database)
    pairs = [np.empty((0, 2))]
    next_onsets_s = [stretch.onset_s for stretch in stretches[1:]]
    next_onsets_s.append(np.inf)
    for stretch, next_s in zip(stretches, next_onsets_s, strict=False):
        rows = _first_and_last_block(database, stretch, next_s)
        if not (stretch.utc_s and rows):
            continue
        first_row, last_row, samples = rows
        own = saved.get(stretch.onset_s)
        if own is None:
            own = np.array(_from_stamps(database, stretch, first_row, last_row))
        last_s = stretch.onset_s + (samples - 1) / stretch.source.rate_hz
        pairs.append(_reaching(own[:_SLOPE_PAIRS], stretch.onset_s))
        pairs.append(own[(stretch.onset_s < own[:, 0]) & (own[:, 0] < last_s)])
        pairs.append(_reaching(own[-_SLOPE_PAIRS:], min(last_s, end_s)))
    times_s, utcs_s = np.vstack(pairs).T
    return Clock(times_s.copy(), utcs_s.copy())


def _saved_pairs(database: sqlite3.Connection) -> dict[float, Floats]:
    """By the onset of their stretch."""
    if schema.version(database) == 1:
        return {}
    rows = np.fromiter(database.execute("SELECT * FROM clock ORDER BY rowid"), "f8, f8, f8").view("f8").reshape(-1, 3)
    rows = rows[rows[:, 0].argsort(kind="stable")]
    onsets_s, firsts = np.unique(rows[:, 0], return_index=True)
    return dict(zip(onsets_s.tolist(), np.split(rows[:, 1:], firsts[1:]), strict=False))


def _first_and_last_block(database: sqlite3.Connection, stretch: Stretch, next_s: float) -> tuple[int, int, int] | None:
    """Their rows, and how many samples the stretch has up to the end of the last."""
    query = (
        "SELECT rowid, first_sample + count FROM blocks WHERE onset_s >= ? AND onset_s < ? ORDER BY onset_s {} LIMIT 1"
    )
    first = database.execute(query.format("ASC"), (stretch.onset_s, next_s)).fetchone()
    last = database.execute(query.format("DESC"), (stretch.onset_s, next_s)).fetchone()
    if first is None:
        return None
    first_row, _ = first
    last_row, samples = last
    return first_row, last_row, samples


def _reaching(pairs: Floats, time_s: float) -> Floats:
    """The straight line through these pairs, at that time."""
    times_s, clocks_s = pairs.T
    slope = 1.0
    if np.ptp(times_s) > 0:
        slope = np.polyfit(times_s - times_s[0], clocks_s - clocks_s[0], 1)[0]
    nearest = np.abs(times_s - time_s).argmin()
    return np.array([time_s, clocks_s[nearest] + slope * (time_s - times_s[nearest])])


def _from_stamps(database: sqlite3.Connection, stretch: Stretch, first_row: int, last_row: int) -> list[Pair]:
    nominal = [(stretch.onset_s, stretch.utc_s)]
    count = min(_BLOCKS_READ, last_row - first_row + 1)
    rows = np.unique(np.linspace(first_row, last_row, count).round())
    times_s: list[float] = []
    stamps_s = []
    first_stamp_s = np.nan
    query = blocks.select(database, eeg=False, others=False) + "WHERE rowid = ?"
    for row in rows.tolist():
        found = database.execute(query, (row,)).fetchone()
        if not (found and (block := BlockRow(*found)).stamps):
            continue
        onset_s = block.onset_s
        stamps = block.timestamps()
        if not times_s:
            first_stamp_s = stamps[0] - (onset_s - stretch.onset_s)
        times_s.append(onset_s + (len(stamps) - 1) / 2 / stretch.source.rate_hz)
        stamps_s.append(stamps.mean() - first_stamp_s)
    if len(times_s) < 3 or not np.isfinite(stamps_s).all():
        return nominal
    elapsed_s = _without_steps(np.array(times_s), np.array(stamps_s))
    if elapsed_s is None:
        return nominal
    groups = np.array_split(np.arange(len(times_s)), max(2, len(times_s) // _BLOCKS_PER_PAIR))
    all_times_s = np.array(times_s)
    return [(all_times_s[group].mean(), stretch.utc_s + elapsed_s[group].mean()) for group in groups]


def _without_steps(times_s: Floats, stamps_s: Floats) -> Floats | None:
    """None if the stamps do not follow the samples at all."""
    slope = np.median(np.diff(stamps_s) / np.diff(times_s))
    if not _PLAUSIBLE_SLOPES[0] < slope < _PLAUSIBLE_SLOPES[1]:
        return None
    leaps_s = np.diff(stamps_s) - slope * np.diff(times_s)
    steps_s = np.where(np.abs(leaps_s) > _STEP_S, leaps_s, 0)
    return np.asarray(stamps_s - np.append(0, steps_s.cumsum()))
