"""A rodent's light cycles within a recording: as stated, as recorded, or as marked."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, time
from pathlib import Path

from devices.block import Signal
from devices.clock import Clock
from devices.errors import InputError
from monitor.analysis.typed_times import clock_time, seconds_to
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Event
from monitor.sleep.zeitgeber import HOUR_S, LightDay, LightSchedule, check_light_hours

_DAY_S = 24 * HOUR_S
_OWN_TIME = Clock.through([(0.0, 0.0)])
Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class StatedLights:
    """As a user typed them. Either switch is enough."""

    on: str = ""
    off: str = ""
    light_hours: float | None = None

    def __post_init__(self) -> None:
        check_light_hours(self.light_hours or 0)


@dataclass(frozen=True)
class LightHour:
    day: int  # From 1. A day begins at lights on.
    hour: int  # Since lights on, where those are known.
    from_s: float
    to_s: float
    light_share: float


@dataclass(frozen=True)
class Lighting:
    days: Sequence[LightDay]
    known: bool  # Otherwise the days are spans of 24 h from the first sample, with no light or dark phase.

    def phases(self) -> dict[str, Spans]:
        if not self.known:
            return {}
        return {"light": [day.light_s for day in self.days], "dark": [day.dark_s for day in self.days]}

    def hours(self) -> list[LightHour]:
        hours = []
        for count, day in enumerate(self.days, 1):
            light_hours = (day.off_utc_s - day.on_utc_s) / HOUR_S
            for hour in range(math.ceil(day.hours - 1e-6)):
                share = min(1.0, max(0.0, light_hours - hour)) if self.known else math.nan
                hours.append(LightHour(count, hour, day.time_s(hour), day.time_s(hour + 1), share))
        return hours


def lighting_of(path: Path, signal: Signal, events: Sequence[Event], stated: StatedLights) -> Lighting:
    recorded = RecordingFile(path).fact("lights", {}) if path.is_file() and schema.is_recording(path) else {}
    light_hours = recorded.get("light_hours", 12.0) if stated.light_hours is None else stated.light_hours
    last_s = signal.duration_s - 1e-3
    if stated.on or stated.off:
        return Lighting(_stated_days(stated, light_hours, signal, last_s), known=True)
    if recorded.get("lights_on") and signal.clock.known:
        schedule = LightSchedule.parse(recorded["lights_on"], light_hours)
        return Lighting(schedule.days(signal.clock, 1e-3, last_s), known=True)
    switches = sorted((each.time_s, each.kind) for each in events if each.kind in ("lights_on", "lights_off"))
    if switches:
        return Lighting(_marked_days(switches, light_hours, last_s), known=True)
    return Lighting(LightSchedule(time(tzinfo=UTC)).days(_OWN_TIME, 0, last_s), known=False)


def _stated_days(stated: StatedLights, light_hours: float, signal: Signal, last_s: float) -> list[LightDay]:
    if stated.on and stated.off:
        between_h = (seconds_to(stated.off, signal, "lights_off") - seconds_to(stated.on, signal, "lights_on")) / HOUR_S
        light_hours = _hours_between(stated) or between_h % 24
        if stated.light_hours is not None and abs(light_hours - stated.light_hours) > 0.02:
            raise InputError(
                f"Lights on at {stated.on} and off at {stated.off} make {light_hours:g} h of light, and not "
                f"{stated.light_hours:g}. Correct one of the three, or leave it out."
            )
    typed, what = (stated.on, "--lights-on") if stated.on else (stated.off, "lights_off")
    earlier_s = 0 if stated.on else light_hours * HOUR_S
    switch_s = seconds_to(typed, signal, what)
    if of_day := clock_time(typed):
        on_s = round(_seconds_of(of_day) - earlier_s) % round(_DAY_S)
        lights_on = time(on_s // 3600, on_s // 60 % 60, on_s % 60, tzinfo=of_day.tzinfo)
        return LightSchedule(lights_on, light_hours).days(signal.clock, 1e-3, last_s)
    # Seconds from the start: a clock of our own reads midnight at lights on.
    clock = signal.clock if signal.clock.known else _OWN_TIME
    own = Clock(clock.times_s, clock.utcs_s - clock.utc_s(switch_s) + earlier_s)
    return LightSchedule(time(tzinfo=UTC), light_hours).days(own, 1e-3, last_s)


def _hours_between(stated: StatedLights) -> float | None:
    """By the face of the clock, where both are times of day."""
    on, off = clock_time(stated.on), clock_time(stated.off)
    return (_seconds_of(off) - _seconds_of(on)) / HOUR_S % 24 if on and off else None


def _seconds_of(of_day: time) -> int:
    return 3600 * of_day.hour + 60 * of_day.minute + of_day.second


def _marked_days(switches: list[tuple[float, str]], light_hours: float, last_s: float) -> list[LightDay]:
    """Each mark holds until the next, so cycles of any length can be marked. Before the first, its opposite holds."""
    changes = [next(same) for _, same in itertools.groupby(switches, key=lambda switch: switch[1])]
    times_s = [time_s for time_s, _ in changes]
    if changes[0][1] == "lights_off":
        times_s.insert(0, min(0.0, times_s[0] - light_hours * HOUR_S))
    elif times_s[0] > 0:
        off_s = min(0.0, times_s[0] - (24 - light_hours) * HOUR_S)
        times_s[:0] = [off_s - light_hours * HOUR_S, off_s]
    times_s += [max(last_s + 1, times_s[-1])] * 2
    return [LightDay(_OWN_TIME, *times_s[index : index + 3]) for index in range(0, len(times_s) - 2, 2)]
