"""A rodent's light schedule, as the window needs it."""

from monitor.recording.reader import RecordingFile
from monitor.sleep.zeitgeber import HOUR_S, LightSchedule, zt_text


def recorded_schedule(file: RecordingFile) -> LightSchedule | None:
    lights = file.fact("lights")
    return LightSchedule.parse(lights["lights_on"], lights["light_hours"]) if lights else None


def dark_spans_utc_s(schedule: LightSchedule | None, from_utc_s: float, to_utc_s: float) -> list[tuple[float, float]]:
    if schedule is None or schedule.light_hours == 24:
        return []
    ons_s = schedule.lights_on_times(from_utc_s, to_utc_s)
    offs_s = [on_s + schedule.light_hours * HOUR_S for on_s in ons_s]
    spans = [(max(from_utc_s, off_s), min(to_utc_s, on_s)) for off_s, on_s in zip(offs_s, ons_s[1:], strict=False)]
    return [(from_s, to_s) for from_s, to_s in spans if from_s < to_s]


def phase_text(schedule: LightSchedule, utc_s: float) -> str:
    return f"{zt_text(schedule.zt_hours(utc_s))}, {'light' if schedule.is_light(utc_s) else 'dark'} phase"


def zt_tick_text(schedule: LightSchedule, utc_s: float) -> str:
    """To the minute, as ticks can be minutes apart."""
    hours, minutes = divmod(round(60 * schedule.zt_hours(utc_s + 1)), 60)
    return f"ZT {hours}:{minutes:02}" if minutes else f"ZT {hours}"
