"""From what a clock on the wall read to true time, across midnight and the changes of clocks."""

import itertools
import logging
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from devices.limits import DAY_S
from devices.tables.moments import Times

log = logging.getLogger(__name__)
_ZERO = datetime(1970, 1, 1)
UNDATED_S = (datetime(1985, 1, 1) - _ZERO).total_seconds()  # As in EDF+, this date stands for an unknown one.
_UNBROKEN_S = 60.0
_HOUR_S = 3600.0
_SUNDAY = 6
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)  # Autumn, in either hemisphere.


def local(moment: datetime) -> datetime:
    """In this computer's time zone. A moment without a zone is taken to be in it already."""
    try:
        return moment.astimezone()
    except (OSError, OverflowError, ValueError):  # Windows knows no local time before 1970.
        return moment.replace(tzinfo=moment.tzinfo or UTC)


def local_at(utc_s: float) -> datetime | None:
    """None if no calendar holds it."""
    try:
        return local(_ZERO.replace(tzinfo=UTC) + timedelta(seconds=utc_s))
    except (OverflowError, ValueError):
        return None


def wall_time_of(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _ZERO).total_seconds()


def foreign_offset_s(moment: datetime) -> float | None:
    """Its offset from UTC, if that is not this computer's."""
    offset = moment.utcoffset()
    if offset is None or offset == local(moment).utcoffset():
        return None
    return offset.total_seconds()


def zone_of(offset_s: float) -> timezone | None:
    """None if no place has this offset from UTC."""
    if abs(offset_s) > 15 * _HOUR_S:
        return None
    offset = timedelta(seconds=offset_s)
    return timezone(offset, str(timezone(offset)))  # With a name, a stated +0000 differs from Unix time's UTC.


def with_days(times_of_day_s: Times, least_fall_s: float) -> Times:
    """Times of day that run on through midnight. A fall of more than `least_fall_s` begins a new day."""
    falls = np.diff(times_of_day_s, prepend=times_of_day_s[0]) < -least_fall_s
    return np.asarray(times_of_day_s + DAY_S * np.cumsum(falls))


def unix_times(wall_times_s: Times, name: str, utc_offset_s: float | None = None) -> Times:
    """By this computer's time zone, unless an offset is given. Any warning is under `name`, if there is one.

    An unbroken run of times keeps one offset, so a clock that ignores summer time gives no false gap.
    """
    breaks = np.flatnonzero(np.abs(np.diff(wall_times_s)) > _UNBROKEN_S) + 1
    unix_s = np.empty(len(wall_times_s))
    set_back_s = 0.0
    for first, end in itertools.pairwise([0, *breaks.tolist(), len(wall_times_s)]):
        run = wall_times_s[first:end]
        earliest_s = unix_s[first - 1] - _UNBROKEN_S if first else -np.inf
        offset_s = utc_offset_s
        if offset_s is None:
            offset_s = _offset_of_run(run, earliest_s)
            if offset_s not in _local_offsets_s(run[-1]):  # It ran through a change of clocks without changing.
                utc_offset_s = offset_s
        goes_back = run[0] - offset_s + set_back_s < earliest_s
        if goes_back and _is_autumn_change(wall_times_s[first - 1], run[0]):
            if name:
                log.warning("%s: its clock goes back in the night. That is taken as the end of summer time.", name)
            set_back_s += _HOUR_S
        unix_s[first:end] = run - offset_s + set_back_s
    return unix_s


def _offset_of_run(run: Times, earliest_s: float) -> float:
    before_s, after_s = _local_offsets_s(run[0])
    if before_s <= after_s:
        return before_s
    # It begins in the hour that comes twice.
    runs_out_of_that_hour = _local_offsets_s(run[-1]) == (after_s, after_s)
    return after_s if runs_out_of_that_hour or run[0] - before_s < earliest_s else before_s


def _local_offsets_s(wall_s: float) -> tuple[float, float]:
    """This computer's offset from UTC before and after a change of clocks. On other days they are the same."""
    whole_s = float(np.floor(wall_s))
    try:
        moment = _ZERO + timedelta(seconds=whole_s)
        return whole_s - moment.timestamp(), whole_s - moment.replace(fold=1).timestamp()
    except (OSError, OverflowError, ValueError):
        return 0.0, 0.0


def _is_autumn_change(before_s: float, after_s: float) -> bool:
    """For a file from another time zone: whether a step back repeats an early hour of a Sunday in autumn."""
    if before_s // _HOUR_S != after_s // _HOUR_S or not 1 <= after_s % DAY_S // _HOUR_S <= 3:
        return False
    if 0 <= after_s - UNDATED_S < 30 * DAY_S:
        return True
    if not 0 < after_s < 1e10:
        return False
    moment = _ZERO + timedelta(seconds=after_s)
    return moment.weekday() == _SUNDAY and moment.month in _MONTHS_OF_CHANGE
