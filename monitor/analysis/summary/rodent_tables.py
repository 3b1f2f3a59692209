"""A rodent's stages by hour of Zeitgeber time, by day and by phase, and its NREM delta power."""

import math
from collections.abc import Sequence

from devices.block import has_date
from monitor.analysis.stage_tables import TableRows
from monitor.analysis.summary.common_tables import bout_statistics
from monitor.analysis.summary.power import WINDOW_S, StagePower
from monitor.analysis.summary.reading import StudyRecording
from monitor.sleep.bouts import Bouts
from monitor.sleep.shares import StageTime, stage_times, total_time
from monitor.sleep.stages import Stage

WHOLE = "all"
_SLIVER_MIN = 1e-3


def rodent_tables(recording: StudyRecording, power: StagePower, bouts: Bouts) -> dict[str, TableRows]:
    grid = recording.grid
    stages = recording.stages
    lighting = recording.lighting
    phases = lighting.phases() | {WHOLE: [(day.time_s(0), day.time_s(day.hours)) for day in lighting.days]}
    by_day = {phase: stage_times(grid, spans_s) for phase, spans_s in phases.items()}
    totals = {phase: total_time(times) for phase, times in by_day.items()}
    days = [
        {"day": index + 1, "phase": phase, **_shares(times[index], stages)}
        for index in range(len(lighting.days))
        for phase, times in by_day.items()
        if times[index].recorded_min > _SLIVER_MIN
    ]
    light_dark = [
        {"phase": phase, **_shares(time, stages)} for phase, time in totals.items() if time.recorded_min > _SLIVER_MIN
    ]
    return {
        **_hourly(recording, power),
        "days": days,
        "light_dark": light_dark,
        "bout_statistics": bout_statistics(
            bouts, stages, {each: (totals[each], phases[each]) for each in phases}, "phase"
        ),
    }


def _hourly(recording: StudyRecording, power: StagePower) -> dict[str, TableRows]:
    lighting = recording.lighting
    clock = recording.signal.clock
    hours = lighting.hours()
    spans_s = [(hour.from_s, hour.to_s) for hour in hours]
    shares = []
    deltas = []
    for hour, time, (delta, windows) in zip(
        hours, stage_times(recording.grid, spans_s), power.delta_within(spans_s), strict=True
    ):
        if time.recorded_min <= _SLIVER_MIN:
            continue
        when = {"day": hour.day, "zt": hour.hour if lighting.known else math.nan}
        start = clock.at(hour.from_s + 0.5) if has_date(recording.signal.start) else None
        more = {
            "hour": hour.hour,
            "light_share": hour.light_share,
            "start": start.isoformat(timespec="seconds") if start else "",
        }
        shares.append(when | _shares(time, recording.stages) | more)
        unit = f"{power.unit}^2" if power.unit else ""
        deltas.append(when | {"delta_power": delta, "unit": unit, "nrem_min": windows * WINDOW_S / 60} | more)
    return {"hours": shares, "delta": deltas}


def _shares(time: StageTime, stages: Sequence[Stage]) -> dict[str, float]:
    return {
        **{f"{stage.lower()}_pct": time.share_pct(stage) for stage in stages},
        **{f"{stage.lower()}_min": time.stage_min[stage] for stage in stages},
        "staged_min": time.staged_min,
        "unstaged_min": time.unstaged_min,
        "provisional_min": time.provisional_min,
    }
