"""The rate, the gaps and the start of a table of samples, from its columns of times."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from devices import text
from devices.block import FASTEST_HZ
from devices.clock import Clock
from devices.errors import InputError
from devices.files import wall_clock
from devices.files.stamps import Restart, check_leaps, drifting_clock, find_restarts, measured_rate
from devices.files.tables.time_columns import TimeColumn
from devices.limits import DAY_S
from devices.tables.moments import Moments, Times, as_unix_time, day_numbers_as_wall_times

log = logging.getLogger(__name__)
_UNITS_S = {
    r"s|secs?|seconds": 1.0,
    r"ms|msec|milliseconds": 1e-3,
    r"us|μs|microseconds": 1e-6,
    r"mins?|minutes": 60.0,
    r"h|hours": 3600.0,
}
_SLOWEST_HZ = 10
_LONE_STAMP_S = 600
_BELIEVED_WITHOUT_NAME_HZ = (50, 5000)


class Stamps(NamedTuple):
    seconds: Times
    start: datetime | None = None


@dataclass(frozen=True)
class Timing:
    rate_hz: float
    restarts: Sequence[Restart] = ()
    start: datetime | None = None
    clock: Clock | None = None


@dataclass(frozen=True)
class StampReader:
    path: Path
    place_of: Callable[[int], str]
    rate_hz: float | None  # As the file or the user states it.
    date_order: str | None
    hint_wall_s: float | None  # About when it began, by a column of day numbers.

    def read(self, column: TimeColumn, count: int) -> Stamps:
        stamps = self._of_numbers(column) if column.moments is None else self._of_moments(column.moments)
        seconds = stamps.seconds[:count]
        check_leaps(seconds, self.path, self.place_of)
        return Stamps(seconds, stamps.start)

    def _through_midnight(self, seconds: Times, least_fall_s: float) -> Times:
        """One wrong stamp must not pass for a gap and a new day."""
        is_leap = np.abs(np.diff(seconds)) > _LONE_STAMP_S
        is_lone = is_leap[:-1] & is_leap[1:]
        if is_lone.any() and is_leap.mean() < 0.1:
            place = self.place_of(int(is_lone.argmax()) + 1)
            raise InputError(f"{self.path}, {place}: its time is far from those on either side. Mend that stamp.")
        return wall_clock.with_days(seconds, least_fall_s)

    def _of_numbers(self, column: TimeColumn) -> Stamps:
        values = column.numbers
        unix_s = as_unix_time(values)
        if unix_s is not None:
            return _of_unix_times(unix_s)
        wall_s = day_numbers_as_wall_times(values)
        if wall_s is not None and column.counts_days:
            if column.utc_offset_s is not None:
                return _of_unix_times(wall_s - column.utc_offset_s)
            return self._of_wall_times(wall_s)
        if unit_s := _stated_unit_s(column.name):
            return Stamps(values * unit_s)
        if self.rate_hz:
            for unit_s in (1e-3, 1e-6, 1e-9, 1 / self.rate_hz):
                if math.isclose(measured_rate(values * unit_s), self.rate_hz, rel_tol=0.05):
                    return Stamps(values * unit_s)
        return Stamps(self._through_midnight(values, DAY_S - 7200))  # They may be seconds since midnight.

    def _of_moments(self, moments: Moments) -> Stamps:
        offsets_s = moments.utc_offsets_s
        if not moments.has_dates:
            seconds = self._through_midnight(moments.seconds, DAY_S / 2)
            if offsets_s is not None:
                return self._without_start(seconds - offsets_s, "Add the dates to its times.")
            stamps = self._of_wall_times(wall_clock.UNDATED_S + seconds)
            is_elapsed = seconds[0] < 1 or seconds[0] >= DAY_S
            return Stamps(stamps.seconds) if is_elapsed else stamps
        readings = moments.wall_times(self.date_order)
        if not readings:
            place = self.place_of(moments.first_bad_date(self.date_order))
            raise InputError(f"{self.path}, {place}: that is no date. Mend it, or check --dates.")
        hinted = {order: wall_s for order, wall_s in readings.items() if self._is_near_hint(wall_s[0])}
        likeliest = list(moments.likeliest(hinted or readings).values())
        wall_s = likeliest[0]
        if offsets_s is not None and len(likeliest) > 1:
            return self._without_start(wall_s - offsets_s, "Say which comes first with --dates dmy or --dates mdy.")
        if offsets_s is not None:
            return _of_unix_times(wall_s - offsets_s)
        if len(likeliest) > 1:
            log.warning(
                "%s: is the day or the month first in its dates? Say so with --dates dmy or --dates mdy. "
                "Until then, only its times of day are used.",
                self.path.name,
            )
            wall_s = wall_s - wall_s[0] // DAY_S * DAY_S + wall_clock.UNDATED_S
        return self._of_wall_times(wall_s)

    def _without_start(self, seconds: Times, way_out: str) -> Stamps:
        """Summer time makes the local time of a moment in UTC depend on its date."""
        log.warning(
            "%s states the zone of its times but no sure day and month, so its start is unknown. %s",
            self.path.name,
            way_out,
        )
        return Stamps(seconds)

    def _is_near_hint(self, wall_s: float) -> bool:
        return self.hint_wall_s is not None and abs(wall_s - self.hint_wall_s) < DAY_S

    def _of_wall_times(self, wall_s: Times) -> Stamps:
        return _of_unix_times(wall_clock.unix_times(wall_s, self.path.name))


def _of_unix_times(unix_s: Times) -> Stamps:
    return Stamps(unix_s, wall_clock.local_at(unix_s[0]))


def _stated_unit_s(name: str) -> float | None:
    """From a name such as "time (ms)" or "t_s". The s of "times" and "timestamps" is no unit."""
    ending = re.sub(r"^(.*(time|stamp))s?", "", text.folded(name))
    last_word = re.split(r"[ _(\[]", ending.rstrip(")]"))[-1]
    return next((unit_s for unit, unit_s in _UNITS_S.items() if re.fullmatch(unit, last_word)), None)


def rate_from(column: TimeColumn, measured_hz: float, given_hz: float | None, path: Path) -> float:
    """For a file that states no rate: the one that its stamps give, which --rate may confirm."""
    if given_hz is not None:
        is_sure = column.is_named or column.tells_time_of_day
        if is_sure and measured_hz >= _SLOWEST_HZ and not math.isclose(measured_hz, given_hz, rel_tol=0.05):
            raise InputError(f"{path}: its time column says {measured_hz:g} Hz, not {given_hz:g}. Leave out --rate.")
        return given_hz
    has_name = column.is_named or column.tells_time_of_day or "time" in text.folded(column.name)
    slowest_hz, fastest_hz = (_SLOWEST_HZ, FASTEST_HZ) if has_name else _BELIEVED_WITHOUT_NAME_HZ
    if not slowest_hz <= measured_hz <= fastest_hz:
        raise InputError(
            f'{path}: column "{column.name}" is not in seconds, or gives {measured_hz:.3g} samples a second. '
            "Give the sampling rate with --rate."
        )
    return measured_hz


def timing_of(stamps: Stamps, rate_hz: float, path: Path) -> Timing:
    if not math.isclose(measured_rate(stamps.seconds), rate_hz, rel_tol=0.5):
        if len(stamps.seconds) > rate_hz:
            log.warning("%s: its times do not suit %g Hz, so any gaps in it cannot be found.", path.name, rate_hz)
        return Timing(rate_hz, start=stamps.start)
    restarts = find_restarts(stamps.seconds, rate_hz)
    if stamps.start is None:
        return Timing(rate_hz, restarts)
    clock = drifting_clock(stamps.seconds, rate_hz, restarts, stamps.start.timestamp())
    return Timing(rate_hz, restarts, stamps.start, clock)


def with_time_of_day(fine: Stamps, coarse: Stamps) -> Stamps:
    """Fine stamps, dated by a clock beside them. If only that clock shows a pause, it is the one to go by."""
    fine_s = float(np.ptp(fine.seconds))
    if np.ptp(coarse.seconds) - fine_s > 2 + 1e-3 * fine_s:
        return coarse
    return Stamps(fine.seconds, coarse.start)
