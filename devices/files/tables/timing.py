"""The rate, the gaps and the start of a table of samples, from its columns of times."""

import logging
import math
from collections.abc import Sequence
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
from devices.files.selection import Selection
from devices.files.stamps import Restart, check_leaps, drifting_clock, find_restarts, measured_rate
from devices.files.tables.reading import SampleTimes, SignalReading
from devices.limits import DAY_S
from devices.tables.body import Body
from devices.tables.moments import Moments, Times
from devices.tables.scales import Origin, Scale, origin_of

log = logging.getLogger(__name__)
_SLOWEST_HZ = 10
_LONE_STAMP_S = 600
_BELIEVED_WITHOUT_NAME_HZ = (50, 5000)
_NEAR_NOMINAL_HZ = 3
_GIVE_DATE_ORDER = "Say which comes first with --dates dmy or --dates mdy."


class Stamps(NamedTuple):
    seconds: Times
    start: datetime | None = None


@dataclass(frozen=True)
class RowTiming:
    rate_hz: float  # Of the rows.
    restarts: Sequence[Restart] = ()
    start: datetime | None = None
    clock: Clock | None = None


def timing_of_rows(reading: SignalReading, body: Body, selection: Selection, rows_per_sample: float) -> RowTiming:
    """`rows_per_sample` is above 1 for a padded channel, whose own rate --rate may then give."""
    path = reading.table.path
    times = reading.times
    stated_hz = reading.stated_hz
    if stated_hz is not None:
        selection.of_rows(stated_hz, rows_per_sample).stated_rate(stated_hz, path)
    known_hz = stated_hz or selection.rate_hz
    is_counted = times and times[0].is_counter
    if not times or (is_counted and (known_hz is None or (np.diff(body.numbers[times[0].column.index]) < 0).any())):
        return RowTiming(known_hz or selection.required_rate(path))
    reader = _StampReader(path, body, selection.dates, reading.day_hint_s)
    stamps = reader.read(times[0])
    measured_hz = measured_rate(stamps.seconds)
    layout = reading.layout
    if layout.if_slow and measured_hz < _BELIEVED_WITHOUT_NAME_HZ[0]:
        raise InputError(f"{path} has {measured_hz:.3g} rows a second. {layout.if_slow}")
    if layout.nominal_hz and abs(measured_hz - layout.nominal_hz) < _NEAR_NOMINAL_HZ:
        measured_hz = layout.nominal_hz
    given_hz = selection.of_rows(measured_hz, rows_per_sample).rate_hz
    rate_hz = stated_hz or _believed_rate_hz(times[0], measured_hz, given_hz, path)
    if len(times) > 1:
        stamps = _with_time_of_day(stamps, reader.read(times[1]))
        measured_hz = measured_rate(stamps.seconds)
    return timing_of(stamps, rate_hz, measured_hz, path)


def timing_of(stamps: Stamps, rate_hz: float, measured_hz: float, path: Path) -> RowTiming:
    if not math.isclose(measured_hz, rate_hz, rel_tol=0.5):
        if len(stamps.seconds) > rate_hz:
            log.warning("%s: its times do not suit %g Hz, so any gaps in it cannot be found.", path.name, rate_hz)
        return RowTiming(rate_hz, start=stamps.start)
    restarts = find_restarts(stamps.seconds, rate_hz)
    clock = drifting_clock(stamps.seconds, rate_hz, restarts, stamps.start.timestamp()) if stamps.start else None
    return RowTiming(rate_hz, restarts, stamps.start, clock)


@dataclass(frozen=True)
class _StampReader:
    path: Path
    body: Body
    date_order: str | None
    day_hint_s: float | None

    def read(self, times: SampleTimes) -> Stamps:
        if times.scale is None:
            moments = self.body.moments[times.column.index]
            stamps = self._of_dated(moments) if moments.has_dates else self._of_times_of_day(moments)
        else:
            seconds = times.scale.seconds(self.body.numbers[times.column.index])
            if times.milliseconds:
                seconds += self.body.numbers[times.milliseconds.index] / 1000
            if times.scale == Scale() and not times.column.heading.unit_s:  # They may be seconds since midnight.
                seconds = self._through_midnight(seconds, DAY_S - 7200)
            stamps = self._placed(seconds, times.scale.origin)
        check_leaps(stamps.seconds, self.path, self.body.place_of)
        return stamps

    def _placed(self, seconds: Times, origin: Origin) -> Stamps:
        if origin is Origin.FIRST_SAMPLE:
            return Stamps(seconds)
        unix_s = seconds if origin is Origin.UNIX else wall_clock.unix_times(seconds, self.path.name)
        return Stamps(unix_s, wall_clock.local_at(unix_s[0]))

    def _through_midnight(self, seconds: Times, least_fall_s: float) -> Times:
        """One wrong timestamp must not pass for a gap and a new day."""
        is_leap = np.abs(np.diff(seconds)) > _LONE_STAMP_S
        if not is_leap.any():
            return seconds
        is_lone = is_leap[:-1] & is_leap[1:]
        if is_lone.any() and is_leap.mean() < 0.1:
            place = self.body.place_of(int(is_lone.argmax()) + 1)
            raise InputError(f"{self.path}, {place}: its time is far from those on either side. Fix that timestamp.")
        return wall_clock.with_days(seconds, least_fall_s)

    def _of_times_of_day(self, moments: Moments) -> Stamps:
        seconds = self._through_midnight(moments.seconds, DAY_S / 2)
        if moments.has_zone:
            return self._without_start(seconds, "Add the dates to its times.")
        stamps = self._placed(wall_clock.UNDATED_S + seconds, Origin.WALL_CLOCK)
        is_elapsed = seconds[0] < 1 or seconds[0] >= DAY_S
        return Stamps(stamps.seconds) if is_elapsed else stamps

    def _of_dated(self, moments: Moments) -> Stamps:
        readings = moments.by_date_order(self.date_order)
        if not readings:
            place = self.body.place_of(moments.first_bad_date(self.date_order))
            raise InputError(f"{self.path}, {place}: that is no date. Fix it, or check --dates.")
        hint_s = math.inf if self.day_hint_s is None else self.day_hint_s
        hinted = {order: seconds for order, seconds in readings.items() if abs(seconds[0] - hint_s) < DAY_S}
        seconds, *as_likely = moments.likeliest(hinted or readings).values()
        if as_likely and moments.has_zone:
            return self._without_start(seconds, _GIVE_DATE_ORDER)
        if as_likely:
            message = "%s: is the day or the month first in its dates? %s Until then, only its times of day are used."
            log.warning(message, self.path.name, _GIVE_DATE_ORDER)
            seconds = seconds - seconds[0] // DAY_S * DAY_S + wall_clock.UNDATED_S
        return self._placed(seconds, origin_of(moments))

    def _without_start(self, seconds: Times, way_out: str) -> Stamps:
        """Summer time makes the local time of a moment in UTC depend on its date."""
        message = "%s states the zone of its times but no unambiguous day and month, so its start is unknown. %s"
        log.warning(message, self.path.name, way_out)
        return Stamps(seconds)


def _believed_rate_hz(times: SampleTimes, measured_hz: float, given_hz: float | None, path: Path) -> float:
    """For a file that states no rate: the one that its timestamps give, which --rate may confirm."""
    is_sure = times.is_named or times.tells_time_of_day
    if given_hz is not None:
        if is_sure and measured_hz >= _SLOWEST_HZ and not math.isclose(measured_hz, given_hz, rel_tol=0.05):
            raise InputError(f"{path}: its time column says {measured_hz:g} Hz, not {given_hz:g}. Leave out --rate.")
        return given_hz
    has_name = is_sure or "time" in text.folded(times.column.name)
    slowest_hz, fastest_hz = (_SLOWEST_HZ, FASTEST_HZ) if has_name else _BELIEVED_WITHOUT_NAME_HZ
    if not slowest_hz <= measured_hz <= fastest_hz:
        raise InputError(
            f'{path}: column "{times.column.name}" is not in seconds, or gives {measured_hz:.3g} samples a second. '
            "Give the sampling rate with --rate."
        )
    return measured_hz


def _with_time_of_day(fine: Stamps, coarse: Stamps) -> Stamps:
    """Fine timestamps, dated by a clock beside them. If only that clock shows a pause, it is the one to go by."""
    fine_s = float(np.ptp(fine.seconds))
    return coarse if np.ptp(coarse.seconds) - fine_s > 2 + 1e-3 * fine_s else Stamps(fine.seconds, coarse.start)
