"""Places a scoring's dates and times of day on the time axis of its signal."""

import logging
import math
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devices.block import Signal, has_date
from devices.errors import InputError
from devices.files import wall_clock
from devices.limits import DAY_S
from devices.tables.moments import Moments, Times
from devices.tables.scales import Origin, origin_of

log = logging.getLogger(__name__)
_SAME_EDGE_S = 30.0
_NEW_DAY_AFTER_S = 3660.0  # A time of day that falls by less than this is a change of clocks.


@dataclass
class Aligner:
    """Times are placed in seconds from the signal's first sample. With no signal, from the scoring's `start`."""

    path: Path
    signal: Signal | None
    date_order: str | None = None
    start: datetime | None = None  # The first time of day that the scoring states.
    doubts: list[str] = field(default_factory=list)
    is_quiet: bool = False

    @property
    def signal_start(self) -> datetime | None:
        """In the zone that its file states, or else in this computer's."""
        start = self.signal.start if self.signal else None
        return wall_clock.local(start) if start and start.tzinfo is UTC else start

    def of_start(self, start: datetime | None) -> float:
        """Where a scoring's second 0 lies, if it counts seconds from a start of its own."""
        self.start = start
        if start is None or self.signal_start is None:
            return 0.0
        knows_its_zone = start.tzinfo is UTC or wall_clock.foreign_offset_s(start) is not None
        if knows_its_zone:
            return float(self.of_unix_times(np.array([start.timestamp()]))[0])
        return float(self._of_wall_times(np.array([wall_clock.wall_time_of(start)]), has_date(start))[0])

    def place(self, seconds: Times, origin: Origin) -> Times:
        placers = {
            Origin.MIDNIGHT: self._of_times_of_day,
            Origin.UTC_MIDNIGHT: self._of_utc_times_of_day,
            Origin.WALL_CLOCK: self._of_dated_times,
            Origin.UNIX: self.of_unix_times,
        }
        return seconds if origin is Origin.FIRST_SAMPLE else placers[origin](seconds)

    def on_trial(self, seconds: Times, origin: Origin) -> Times:
        """Where they would lie. It leaves no start, doubt or warning behind."""
        return replace(self, doubts=[], is_quiet=True).place(seconds, origin)

    def of_moments(self, moments: Moments, lines: list[int]) -> Times:
        return self.place(self.dated_s(moments, lines) if moments.has_dates else moments.seconds, origin_of(moments))

    def of_unix_times(self, unix_s: Times) -> Times:
        self.start = wall_clock.local_at(unix_s[0])
        if self.signal is None or self.signal_start is None:
            return self._from_first(unix_s)
        if not has_date(self.signal_start):
            offset = self.start.utcoffset() if self.start else None
            return self._of_wall_times(unix_s + (offset.total_seconds() if offset else 0.0), is_dated=False)
        return self._through_clock(unix_s)

    def _of_dated_times(self, wall_s: Times) -> Times:
        self._note_start(wall_s[0])
        return self._of_wall_times(wall_s, is_dated=True) if self.signal_start else self._from_first(wall_s)

    def dated_s(self, moments: Moments, lines: list[int]) -> Times:
        """Seconds since 1970. Day and month are told apart by the signal, or by which dates lie closest together."""
        readings = moments.by_date_order(self.date_order)
        if not readings:
            line = lines[moments.first_bad_date(self.date_order)]
            raise InputError(f"{self.path}, line {line}: its date is missing or impossible. Fix it, or check --dates.")
        if len(readings) > 1 and has_date(self.signal_start):
            readings = self._near_the_signal(readings)
        likeliest = list(moments.likeliest(readings).values())
        if len(likeliest) > 1 and has_date(self.signal_start):
            raise InputError(
                f"{self.path}: is the day or the month first in its dates? The start of the signal, "
                f"{self.signal_start:%Y-%m-%d}, does not settle it. Check that they belong together, "
                "and give --dates dmy or --dates mdy."
            )
        return likeliest[0]

    def _of_times_of_day(self, seconds: Times) -> Times:
        """Rows in order of time may run through several midnights. Rows in another order must lie in the signal."""
        start_s = wall_clock.wall_time_of(self.signal_start) if self.signal_start else None
        if start_s is not None and self._is_out_of_order(seconds, start_s):
            order = _since_start_s(seconds, start_s).argsort(kind="stable")
            times_s = np.empty(len(seconds))
            times_s[order] = self._of_ordered_times_of_day(seconds[order])
            return times_s
        return self._of_ordered_times_of_day(seconds)

    def _of_utc_times_of_day(self, seconds: Times) -> Times:
        """They are given the date that puts them in the signal."""
        in_order_s = wall_clock.with_days(seconds, _NEW_DAY_AFTER_S)
        start = self.signal_start
        if start is None:
            return self._from_first(in_order_s)
        if not has_date(start):
            raise InputError(
                f"{self.path} states the zone of its times, but neither it nor its signal has a date, so summer time "
                "is unknown. Add the dates, or give local times."
            )
        if self._is_out_of_order(seconds, start.timestamp()):
            return self.of_unix_times(start.timestamp() + _since_start_s(seconds, start.timestamp()))
        return self.of_unix_times(in_order_s + self._days_to_signal_s(in_order_s - start.timestamp()))

    def _is_out_of_order(self, times_of_day_s: Times, start_s: float) -> bool:
        """Whether every time lies within the signal, although the rows would outlast it if they were in order."""
        assert self.signal is not None
        in_order_s = wall_clock.with_days(times_of_day_s, _NEW_DAY_AFTER_S)
        is_too_long = np.ptp(in_order_s) > self.signal.duration_s + _NEW_DAY_AFTER_S
        are_distinct = len(np.unique(times_of_day_s)) == len(times_of_day_s)
        all_lie_inside = _since_start_s(times_of_day_s, start_s).max() < self.signal.duration_s < DAY_S
        return bool(is_too_long and are_distinct and all_lie_inside)

    def _of_ordered_times_of_day(self, seconds: Times) -> Times:
        wall_s = wall_clock.UNDATED_S + wall_clock.with_days(seconds, _NEW_DAY_AFTER_S)
        self._note_start(wall_s[0])
        return self._of_wall_times(wall_s, is_dated=False) if self.signal_start else self._from_first(wall_s)

    def outside_s(self, first_s: float, last_s: float) -> float:
        """How much of this span lies before or after the signal."""
        duration_s = self.signal.duration_s if self.signal else math.inf
        return max(0.0, -first_s) + max(0.0, last_s - duration_s)

    def begins_with_signal(self, time_s: float) -> bool:
        return abs(time_s) <= _SAME_EDGE_S

    def ends_with_signal(self, time_s: float) -> bool:
        return self.signal is not None and abs(time_s - self.signal.duration_s) <= _SAME_EDGE_S

    def _note_start(self, wall_s: float) -> None:
        self.start = wall_clock.local_at(wall_clock.unix_times(np.array([wall_s]), self.path.name)[0])

    def _near_the_signal(self, readings: dict[str, Times]) -> dict[str, Times]:
        assert self.signal and self.signal_start
        begins_s = wall_clock.wall_time_of(self.signal_start) - DAY_S / 2
        ends_s = begins_s + self.signal.duration_s + DAY_S
        near = {order: times for order, times in readings.items() if times.max() > begins_s and times.min() < ends_s}
        return near or readings

    def _of_wall_times(self, wall_s: Times, is_dated: bool) -> Times:
        start = self.signal_start
        assert start is not None
        if not (is_dated and has_date(start)):
            wall_s = wall_s + self._days_to_signal_s(wall_s - wall_clock.wall_time_of(start))
        stated_s = wall_clock.foreign_offset_s(start)
        # The signal's start goes first, so that both are on the same side of a change of clocks.
        walls_s = np.concatenate(([wall_clock.wall_time_of(start)], wall_s))
        unix_s = wall_clock.unix_times(walls_s, "" if self.is_quiet else self.path.name, stated_s)
        if abs(wall_s[0] - walls_s[0]) < _SAME_EDGE_S * 2:
            unix_s += start.timestamp() - unix_s[0]
        return self._through_clock(unix_s[1:])

    def _days_to_signal_s(self, from_start_s: Times) -> float:
        """The whole days to add, so that most of a scoring without a date lies within the signal."""
        nearest_s = -DAY_S * round(float(from_start_s[0]) / DAY_S)
        shifts_s = (nearest_s, nearest_s + DAY_S, nearest_s - DAY_S)
        return min(shifts_s, key=lambda by_s: self.outside_s(from_start_s.min() + by_s, from_start_s.max() + by_s))

    def _through_clock(self, unix_s: Times) -> Times:
        assert self.signal is not None
        return np.array([self.signal.clock.time_s(each) for each in unix_s.tolist()]).round(4)

    def _from_first(self, times_s: Times) -> Times:
        if self.signal is not None:
            self.doubts.append(
                f"{self.path.name} has times of day, but its signal does not say when it began. "
                "The first row is taken to begin with the first sample: check that it does."
            )
        return np.asarray(times_s - times_s.min()).round(4)


def _since_start_s(times_of_day_s: Times, start_s: float) -> Times:
    """Each is taken to lie in the 24 h after the start."""
    return np.asarray((times_of_day_s - start_s) % DAY_S)
