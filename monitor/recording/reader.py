"""Reads a recording, finished or still growing. `samples.py` reads its samples."""

import functools
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from devices.clock import Clock
from devices.errors import reading_as
from monitor.recording import columns, rows, schema
from monitor.recording.events import corrected_stages, event_of, event_row
from monitor.recording.sharing import refuse_live_over_network
from monitor.recording.stretches import Stretch
from monitor.recording.timing import read_clock
from monitor.sleep.epochs import Cutoff, Epoch, Event
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.staging.profile import Profile, parse_profile

_FALSE_START_S = 10.0
# A window opens each of its recordings anew every second.
_parsed = functools.lru_cache(maxsize=256)(parse_profile)


class StoredStage(NamedTuple):
    row: int
    onset_s: float
    stage: str
    settled: bool
    confidence: float | None


class RecordingFile:
    """Holds nothing open, so it disturbs no writer."""

    def __init__(self, path: Path) -> None:
        refuse_live_over_network(path)
        self.path = path
        self.profile = self.latest_profile()

    def latest_profile(self) -> Profile:
        found = self.query("SELECT toml FROM profiles ORDER BY rowid DESC LIMIT 1")
        return _parsed(str(found[0][0]) if found else "", f"The profile in {self.path}")

    def profiles(self) -> list[Profile]:
        """All that it has run with, in turn."""
        found = self.query("SELECT toml FROM profiles ORDER BY rowid")
        return [parse_profile(str(toml), f"The profile in {self.path}") for (toml,) in found]

    def fact(self, key: str, default: Any = None) -> Any:
        with schema.opened(self.path) as database:
            return schema.get_fact(database, key, default)

    def stretches(self) -> list[Stretch]:
        with reading_as(self.path, "a recording"):
            return [Stretch.of_row(row) for row in self.query("SELECT * FROM stretches ORDER BY onset_s")]

    def start(self) -> datetime | None:
        found = self.query("SELECT onset_s, utc_s - onset_s FROM stretches WHERE utc_s != 0 ORDER BY onset_s LIMIT 1")
        if not found:
            return None
        onset_s, start_s = found[0]
        # Release 1.1.0 saved a start that was too early if timestamps were not in seconds. Its clock table is right.
        query = "SELECT utc_s - time_s FROM clock WHERE rowid = 1 AND stretch_s = ? AND time_s < stretch_s + 10"
        paired = self.query(query, onset_s, in_format_1="")
        if paired and paired[0][0] - start_s > _FALSE_START_S:
            start_s = paired[0][0]
        return datetime.fromtimestamp(start_s, UTC)

    def clock(self) -> Clock:
        stretches = self.stretches()
        end_s = self.end_s()
        with reading_as(self.path, "a recording"), schema.opened(self.path) as database:
            return read_clock(database, stretches, end_s)

    def end_s(self) -> float:
        found = self.query(
            "SELECT stretch_s + (first_sample + count) / rate_hz FROM blocks b "
            "JOIN stretches s ON s.onset_s = stretch_s ORDER BY b.rowid DESC LIMIT 1"
        )
        return float(found[0][0]) if found else 0.0

    def sample_count(self) -> int:
        return int(self.query("SELECT total(count) FROM blocks")[0][0])

    def epochs(self, after_row: int = 0) -> list[Epoch]:
        with reading_as(self.path, "a recording"):
            found = self.query("SELECT * FROM epochs WHERE rowid > ? ORDER BY rowid", after_row)
            return [rows.epoch_of(row, self.profile) for row in found]

    def last_stages(self, after_row: int, most: int) -> list[StoredStage]:
        query = "SELECT rowid, onset_s, stage, {}, confidence FROM epochs WHERE rowid > ? ORDER BY rowid DESC LIMIT ?"
        found = self.query(query.format("settled"), after_row, most, in_format_1=query.format(1))
        return [StoredStage(*row) for row in reversed(found)]

    def epoch_at(self, index: int) -> Epoch | None:
        """Rows follow the epochs one for one, unless some were lost to a full disk."""
        onset_s = index * self.profile.epoch_s
        found = self.query("SELECT * FROM epochs WHERE rowid = ? AND abs(onset_s - ?) < 1e-3", index + 1, onset_s)
        if not found:
            found = self.query("SELECT * FROM epochs WHERE abs(onset_s - ?) < 1e-3", onset_s)
        return rows.epoch_of(found[0], self.profile) if found else None

    def epochs_done(self) -> int:
        found = self.query("SELECT onset_s FROM epochs ORDER BY rowid DESC LIMIT 1")
        return round(found[0][0] / self.profile.epoch_s) + 1 if found else 0

    def cutoffs(self, after_row: int = 0) -> list[tuple[float, list[Cutoff]]]:
        """Each set of cut-offs, with the time from which it held."""
        with reading_as(self.path, "a recording"):
            found = self.query("SELECT * FROM cutoffs WHERE rowid > ? ORDER BY rowid", after_row, in_format_1="")
            return [rows.cutoffs_of(row) for row in found]

    def events(self, after_row: int = 0) -> list[Event]:
        with reading_as(self.path, "a recording"):
            found = self.query("SELECT * FROM events WHERE rowid > ? ORDER BY rowid", after_row)
            return [event_of(row) for row in found]

    def readings(self, after_row: int = 0) -> columns.StoredReadings:
        with reading_as(self.path, "a recording"), schema.opened(self.path) as database:
            return columns.read_readings(database, after_row, len(self.profile.measures))

    def reading_grid(self, after_row: int = 0) -> columns.ReadingGrid:
        with reading_as(self.path, "a recording"), schema.opened(self.path) as database:
            return columns.read_grid(database, after_row, len(self.profile.measures), self.profile.tick_s)

    def epoch_arrays(self, after_row: int = 0) -> columns.StoredEpochs:
        with reading_as(self.path, "a recording"), schema.opened(self.path) as database:
            return columns.read_epochs(database, after_row, len(self.profile.stages))

    def add_events(self, events: Iterable[Event]) -> None:
        with schema.opened(self.path, to_write=True) as database:
            for event in events:
                database.execute(*event_row(event))

    def corrections(self) -> StageSpans:
        stages = corrected_stages(self.events())
        return StageSpans([Span(onset_s, self.profile.epoch_s, stages[onset_s]) for onset_s in sorted(stages)])

    def query(self, query: str, *values: object, in_format_1: str | None = None) -> list[Any]:
        """`in_format_1` replaces the query for a file of format 1. An empty one says that it has no such rows."""
        with schema.opened(self.path) as database:
            if in_format_1 is not None and schema.version(database) == 1:
                if not in_format_1:
                    return []
                query = in_format_1
            return database.execute(query, values).fetchall()
