"""The report's sections on a rodent's day: by light and dark, and by hour."""

from collections.abc import Iterable, Iterator, Sequence

from monitor.analysis.lighting import LightHour, Lighting
from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.durations import time_text
from monitor.sleep.shares import StageTime, stage_times, total_time
from monitor.sleep.stages import Stage


def rodent_sections(staged: StagedRecording, lighting: Lighting) -> Iterator[str]:
    grid = staged.grid
    if lighting.known:
        phases = ((name.title(), total_time(stage_times(grid, spans))) for name, spans in lighting.phases().items())
        yield section("By light and dark", _shares("Phase", phases, staged.stages))
    else:
        yield section("By light and dark", paragraph("The times of the lights are not known. Give --lights-on."))
    hours = lighting.hours()
    names = (_hour_name(hour, lighting, staged) for hour in hours)
    times = stage_times(grid, [(hour.from_s, hour.to_s) for hour in hours])
    yield section("By hour", _shares("Hour", zip(names, times, strict=True), staged.stages))


def _hour_name(hour: LightHour, lighting: Lighting, staged: StagedRecording) -> str:
    clock = staged.signal.clock
    name = f"Day {hour.day}, ZT {hour.hour}" if lighting.known else f"{24 * (hour.day - 1) + hour.hour} h"
    return f"{name} ({time_text(clock, hour.from_s, 60)})" if clock.known else name


def _shares(heading: str, times: Iterable[tuple[str, StageTime]], stages: Sequence[Stage]) -> str:
    rows = []
    for name, time in times:
        if time.recorded_min:
            shares = [number(time.share_pct(stage) / 100, ".1%") for stage in stages]
            rows.append([name, number(time.staged_min), *shares, number(time.unstaged_min)])
    head = (heading, "Staged (min)", *stages, "No stage (min)")
    return table(head, rows) + paragraph("Shares are of the staged time.", "note")
