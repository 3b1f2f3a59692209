"""A time within a recording, such as that of lights off, as people type it."""

import logging
import math
import re
from datetime import datetime, time, timedelta, timezone

from devices import text
from devices.block import Signal, has_date
from devices.errors import InputError
from devices.limits import DAY_S
from devices.tables.moments import parse_moment
from monitor.sleep.zeitgeber import next_s

log = logging.getLogger(__name__)
_WITHOUT_COLON = re.compile(r"([01]?\d|2[0-3])([.,h]?)([0-5]\d)")
_LENGTH = re.compile(r"(\d+(?:\.\d+)?) ?(min|h)")
_DATED = re.compile(r"\d{4}-\d\d-\d\d")
_SECONDS = re.compile(r"(.*\d) ?(s|secs?|seconds)")


def clock_time(typed: str) -> time | None:
    """The time of day that this plainly is, such as 22:30, 10:30 PM, 22h30, 0730 or 07:00+01:00."""
    typed = text.folded(typed)
    moment = parse_moment(typed)
    if moment and not moment.date and moment.seconds < DAY_S:
        zone = None if math.isnan(moment.utc_offset_s) else timezone(timedelta(seconds=moment.utc_offset_s))
        return (datetime.min + timedelta(seconds=moment.seconds)).time().replace(tzinfo=zone)
    if clock := _WITHOUT_COLON.fullmatch(typed):
        hours, separator, minutes = clock.groups()
        if separator == "h" or (len(hours) == 2 and hours.startswith("0")):  # Nobody writes seconds as 0730.
            return time(int(hours), int(minutes))
    return None


def seconds_to(typed: str, signal: Signal, what: str, after_s: float = 0.0) -> float:
    """From a signal's first sample to a number of seconds, or to when the clock next reads so, from `after_s` on."""
    if of_day := clock_time(typed):
        return _next_time_s(of_day, signal, what, after_s)
    typed = text.folded(typed)
    with_unit = _SECONDS.fullmatch(typed)
    seconds = text.number(with_unit[1] if with_unit else typed)
    if seconds and (clock := _WITHOUT_COLON.fullmatch(typed)):
        _check_it_is_seconds(typed, seconds, time(int(clock[1]), int(clock[3])), signal, what)
    if seconds is None or not math.isfinite(seconds):
        raise InputError(f'{what} reads "{typed}". Write a time of day as 22:30, or seconds from the start as 600 s.')
    return seconds


def typed_range_s(start: str | None, end: str | None, signal: Signal) -> tuple[float, float]:
    """Of --from and --to, which also take "36 h", "90 min" and a date with its time."""
    from_s = _range_end_s(start, signal, "--from", 0.0) if start else 0.0
    return from_s, _range_end_s(end, signal, "--to", from_s + 1e-3) if end else math.inf


def _range_end_s(typed: str, signal: Signal, what: str, after_s: float) -> float:
    if length := _LENGTH.fullmatch(text.folded(typed)):
        return float(length[1]) * (60 if length[2] == "min" else 3600)
    if not _DATED.match(typed.strip()):
        return seconds_to(typed, signal, what, after_s)
    if not has_date(signal.start):
        raise InputError(f"{what} has a date, and the file has none. Give the time from its start, such as 36 h.")
    try:
        return round(signal.clock.time_s(datetime.fromisoformat(typed.strip()).timestamp()), 3)
    except (ValueError, OSError, OverflowError):
        raise InputError(f'{what} reads "{typed}". Write a date and time as "2026-03-04 22:30".') from None


def _check_it_is_seconds(typed: str, seconds: float, of_day: time, signal: Signal, what: str) -> None:
    """2355 and 23.55 pass as seconds only where the recording holds that second, and never that time of day."""
    way_out = f"Write {of_day.hour}:{of_day.minute:02} for a time of day, or {typed} s for seconds from the start."
    holds_the_time = signal.clock.known and _next_time_s(of_day, signal, what) < signal.duration_s
    if holds_the_time or seconds >= signal.duration_s or not seconds.is_integer():
        raise InputError(f'{what} reads "{typed}", which could be a time of day or seconds. {way_out}')
    log.warning('%s reads "%s", which is taken as seconds. %s', what, typed, way_out)


def _next_time_s(of_day: time, signal: Signal, what: str, after_s: float = 0.0) -> float:
    clock = signal.clock
    if not clock.known:
        raise InputError(f"{what} is a time of day, and the file has no start time. Give seconds from its start.")
    return round(clock.time_s(next_s(of_day, clock.utc_s(after_s))), 3)
