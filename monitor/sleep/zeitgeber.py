"""The one place that turns clock time and a light schedule into Zeitgeber time (ZT): the hours since lights on.

Moments are Unix times, which a recording's `Clock` gives. The lights follow the local clock, so the day on which summer
time begins or ends lasts 23 or 25 hours. A timer that ignores summer time is written with its offset: "07:00+01:00".
"""

import contextlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from devices.clock import Clock
from devices.errors import InputError

HOUR_S = 3600.0
_TIME_OF_DAY = re.compile(r"(\d\d?)(:\d\d(?::\d\d)?) ?(?:UTC)?([+-]\d\d(?::?\d\d)?|Z)?", re.IGNORECASE)
_ZT = re.compile(r"ZT ?(\d\d?(?:\.\d+)?)", re.IGNORECASE)


def time_of_day(typed: str | time, what: str) -> time:
    """Such as "7:00" or "07:00+01:00". `what` names the setting in an error."""
    if isinstance(typed, time):  # TOML has times of its own.
        return typed
    if found := _TIME_OF_DAY.fullmatch(str(typed).strip()):
        hour, rest, offset = found.groups("")
        with contextlib.suppress(ValueError):
            return time.fromisoformat(f"{'00' if hour + rest == '24:00' else hour.zfill(2)}{rest}{offset.upper()}")
    raise InputError(f'{what} reads "{typed}". Write a time of day on the 24-hour clock, such as "07:00".')


def check_light_hours(light_hours: float) -> None:
    if not 0 <= light_hours <= 24:
        raise InputError(f"The light phase must last between 0 and 24 hours, not {light_hours:g}.")


@dataclass(frozen=True)
class LightSchedule:
    """`light_hours` is 0 for constant darkness and 24 for constant light. `lights_on` is then the former lights on."""

    lights_on: time
    light_hours: float = 12.0

    def __post_init__(self) -> None:
        check_light_hours(self.light_hours)

    @classmethod
    def parse(cls, lights_on: str | time, light_hours: float = 12.0, what: str = "lights_on") -> "LightSchedule":
        return cls(time_of_day(lights_on, what), light_hours)

    def zt_hours(self, utc_s: float) -> float:
        return (utc_s - _latest_s(self.lights_on, utc_s)) / HOUR_S

    def is_light(self, utc_s: float) -> bool:
        return self.light_hours == 24 or self.zt_hours(utc_s) < self.light_hours

    def lights_on_times(self, from_utc_s: float, to_utc_s: float) -> list[float]:
        """Each ZT 0, from the last at or before the first moment to the first after the second."""
        times_s = [_latest_s(self.lights_on, from_utc_s)]
        while len(times_s) < 2 or times_s[-1] <= to_utc_s:
            times_s.append(next_s(self.lights_on, times_s[-1] + 1))
        return times_s

    def days(self, clock: Clock, from_s: float, to_s: float) -> list["LightDay"]:
        """Those that cover this part of a recording, on the recording's own time axis. Its clock must be known."""
        ons_s = self.lights_on_times(clock.utc_s(from_s), clock.utc_s(to_s))
        return [
            LightDay(clock, on_s, next_on_s if self.light_hours == 24 else on_s + self.light_hours * HOUR_S, next_on_s)
            for on_s, next_on_s in itertools.pairwise(ons_s)
        ]


@dataclass(frozen=True)
class LightDay:
    """One cycle of the lights within a recording. Its properties and methods give the recording's own seconds."""

    clock: Clock
    on_utc_s: float
    off_utc_s: float
    next_on_utc_s: float

    def time_s(self, zt_hours: float) -> float:
        return self.clock.time_s(min(self.on_utc_s + zt_hours * HOUR_S, self.next_on_utc_s))

    @property
    def hours(self) -> float:
        return (self.next_on_utc_s - self.on_utc_s) / HOUR_S

    @property
    def light_s(self) -> tuple[float, float]:
        return self.time_s(0), self.dark_s[0]

    @property
    def dark_s(self) -> tuple[float, float]:
        return self.clock.time_s(min(self.off_utc_s, self.next_on_utc_s)), self.clock.time_s(self.next_on_utc_s)


@dataclass(frozen=True)
class DailyWindow:
    """From one time of day to the next time that it is another. Each end is a clock time, or a ZT in hours."""

    opens: time | float
    closes: time | float
    schedule: LightSchedule | None = None

    @classmethod
    def parse(cls, ends: Sequence[str | time], schedule: LightSchedule | None, what: str = "between") -> "DailyWindow":
        if isinstance(ends, str) or len(ends) != 2:
            raise InputError(f'{what} takes two times, such as ["ZT0", "ZT6"] or ["22:00", "02:00"].')
        opens, closes = (_window_end(end, schedule, what) for end in ends)
        if opens == closes:
            raise InputError(f"{what} opens and closes at the same time. Give two times that differ.")
        return cls(opens, closes, schedule)

    def contains(self, utc_s: float) -> bool:
        # ZT0 to ZT24 closes and opens at one moment, and is always open.
        return self._latest_s(self.opens, utc_s) >= self._latest_s(self.closes, utc_s)

    def _latest_s(self, end: time | float, utc_s: float) -> float:
        if isinstance(end, time):
            return _latest_s(end, utc_s)
        assert self.schedule
        on_s = _latest_s(self.schedule.lights_on, utc_s)
        if end == 24:
            return on_s
        if on_s + end * HOUR_S <= utc_s:
            return on_s + end * HOUR_S
        return min(on_s, _latest_s(self.schedule.lights_on, on_s - 1) + end * HOUR_S)  # A short day ends early.


def zt_named(typed: str) -> float | None:
    """The hours of "ZT6" or "zt 13.5". None for any other text."""
    found = _ZT.fullmatch(typed.strip())
    return float(found[1]) if found and float(found[1]) <= 24 else None


def zt_text(zt_hours: float) -> str:
    """Rounded down, so that the dark phase never reads as ZT 12.0 before it has begun."""
    return f"ZT {int(zt_hours * 10 + 1e-6) / 10:.1f}"


def _window_end(typed: str | time, schedule: LightSchedule | None, what: str) -> time | float:
    if not (isinstance(typed, str) and typed.strip().upper().startswith("ZT")):
        return time_of_day(typed, what)
    hours = zt_named(typed)
    if hours is None:
        raise InputError(f'{what} reads "{typed}". Write a Zeitgeber time from "ZT0" to "ZT24".')
    if schedule is None:
        raise InputError(f'{what} has the Zeitgeber time "{typed}", which needs lights_on, such as "07:00".')
    return hours


def next_s(of_day: time, utc_s: float) -> float:
    """The first moment, at or after `utc_s`, at which the clock reaches this time of day."""
    latest_s = _latest_s(of_day, utc_s)
    return latest_s if latest_s == utc_s else _latest_s(of_day, latest_s + 36 * HOUR_S)


def _latest_s(of_day: time, utc_s: float) -> float:
    """The last moment, at or before `utc_s`, at which the clock reached this time of day."""
    today = (datetime.fromtimestamp(0, UTC) + timedelta(seconds=utc_s)).date()
    moments_s = (_moment_s(today + timedelta(days), of_day) for days in (1, 0, -1, -2))
    return next(moment_s for moment_s in moments_s if moment_s <= utc_s)


def _moment_s(day: date, of_day: time) -> float:
    """A time that the clock shows twice counts the first time. One that it skips counts by the time before the skip."""
    moment = datetime.combine(day, of_day)
    try:
        return moment.timestamp()
    except (OSError, OverflowError):  # Windows knows no local time before 1970.
        return moment.replace(tzinfo=UTC).timestamp()
