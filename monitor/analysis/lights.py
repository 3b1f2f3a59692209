"""A time of lights off or on, as people type it."""

import logging
import math
import re

from devices import text
from devices.block import Signal
from devices.errors import InputError
from devices.limits import DAY_S
from devices.tables.moments import parse_moment

log = logging.getLogger(__name__)
_WITHOUT_COLON = re.compile(r"([01]?\d|2[0-3])([.,h]?)([0-5]\d)")
_SECONDS = re.compile(r"(.*\d) ?(s|secs?|seconds)")


def seconds_to(typed: str, signal: Signal, what: str) -> float:
    """From a signal's first sample to a number of seconds, or to the next time that the clock reads so."""
    typed = text.folded(typed)
    moment = parse_moment(typed)
    if moment and not moment.date and moment.seconds < DAY_S:
        return _next_time_s(moment.seconds, signal, what)
    with_unit = _SECONDS.fullmatch(typed)
    seconds = text.number(with_unit[1] if with_unit else typed)
    if clock := _WITHOUT_COLON.fullmatch(typed):
        hours, separator, minutes = clock.groups()
        time_of_day_s = int(hours) * 3600 + int(minutes) * 60
        if separator == "h" or (len(hours) == 2 and hours.startswith("0")):  # Nobody writes seconds as 0730.
            return _next_time_s(time_of_day_s, signal, what)
        if seconds:
            _check_it_is_seconds(typed, seconds, f"{hours}:{minutes}", time_of_day_s, signal, what)
    if seconds is None or not math.isfinite(seconds):
        raise InputError(f'{what} reads "{typed}". Write a time of day as 22:30, or seconds from the start as 600 s.')
    return seconds


def _check_it_is_seconds(
    typed: str, seconds: float, as_clock: str, time_of_day_s: float, signal: Signal, what: str
) -> None:
    """2355 and 23.55 pass as seconds only where the recording holds that second, and never that time of day."""
    way_out = f"Write {as_clock} for a time of day, or {typed} s for seconds from the start."
    holds_the_time = signal.clock.known and _next_time_s(time_of_day_s, signal, what) < signal.duration_s
    if holds_the_time or seconds >= signal.duration_s or not seconds.is_integer():
        raise InputError(f'{what} reads "{typed}", which could be a time of day or seconds. {way_out}')
    log.warning('%s reads "%s", which is taken as seconds. %s', what, typed, way_out)


def _next_time_s(time_of_day_s: float, signal: Signal, what: str) -> float:
    start = signal.clock.at(0.0)
    if start is None:
        raise InputError(f"{what} is a time of day, and the file has no start time. Give seconds from its start.")
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    wait_s = (time_of_day_s - (start - midnight).total_seconds()) % DAY_S
    return round(signal.clock.time_s(start.timestamp() + wait_s), 3)
