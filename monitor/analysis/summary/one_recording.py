"""Everything that a summary takes from one recording. It runs in a worker process, and returns only small tables."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

from devices.block import Source, has_date
from devices.clock import Clock
from devices.errors import InputError
from monitor.analysis.cohort import Member
from monitor.analysis.stage_tables import TableRows, bouts_table, statistics_table
from monitor.analysis.summary.common_tables import spectra_table, transition_table
from monitor.analysis.summary.power import stage_power
from monitor.analysis.summary.reading import read_member
from monitor.analysis.summary.rodent_tables import rodent_tables
from monitor.analysis.summary.settings import SummarySettings
from monitor.analysis.summary.stimulation import stimulation_tables
from monitor.sleep.bouts import find_bouts
from monitor.sleep.epochs import Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import LIGHTS
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import sleep_statistics
from monitor.staging.profile import Profile

_QUICK_TO_OPEN = (".somno", ".edf", ".bdf")
_LONG_S = 4 * 86_400


@dataclass(frozen=True)
class RecordingSummary:
    member: Member
    source: Source
    profile: Profile
    stages_from: str
    stages: tuple[Stage, ...]
    grid: StageGrid
    lights: list[Event]
    clock: Clock  # Only its two ends.
    first_day_utc_s: float  # ZT 0 of its first day. NaN where that, or the date, is unknown.
    cautions: list[str]
    tables: dict[str, TableRows]


def usual_jobs(cohort: Sequence[Member], settings: SummarySettings) -> int:
    """Two, unless a second pass must hold so many days that two would not fit in 1 GB."""
    for member in cohort if settings.two_pass and len(cohort) > 1 else ():
        with contextlib.suppress(InputError, OSError):  # Its worker reports that.
            if member.path.suffix.lower() in _QUICK_TO_OPEN and member.input_file.signal().duration_s > _LONG_S:
                return 1
    return 2


def summarise(member: Member, settings: SummarySettings) -> RecordingSummary:
    recording = read_member(member, settings)
    signal, grid, stages, species = recording.signal, recording.grid, recording.stages, recording.profile.species
    statistics = [sleep_statistics(period) for period in recording.periods]
    power = stage_power(member.input_file.signal(only_named=True), recording.in_bed, species)

    bouts = find_bouts(grid, settings.least_bout_s)
    staged_min = sum(period.staged_min for period in statistics)
    tables = {
        "statistics": statistics_table(statistics, stages, species),
        "bouts": bouts_table(bouts),
        "transitions": transition_table(find_bouts(recording.in_bed, settings.least_bout_s), stages, staged_min),
        "spectra": spectra_table(power),
        **stimulation_tables(recording, bouts, settings),
    }
    first_day_utc_s = math.nan
    if recording.is_human:
        from monitor.analysis.summary.human_tables import human_tables  # Its detectors load scipy.signal.

        tables |= human_tables(recording, statistics, power, settings)
    else:
        tables |= rodent_tables(recording, power, bouts)
        if recording.lighting.known and has_date(signal.start):
            first_day_utc_s = signal.clock.utc_s(recording.lighting.days[0].time_s(0))
    whole = sleep_statistics(grid)
    start = signal.clock.at(0.0) if has_date(signal.start) else None
    facts = {
        "channel": signal.source.channel,
        "rate_hz": signal.source.rate_hz,
        "start": start.isoformat(timespec="seconds") if start else "",
        "profile": recording.profile.name,
        "epoch_s": grid.epoch_s,
        "staged_min": whole.staged_min,
        "unstaged_min": whole.unstaged_min,
        "provisional_min": whole.provisional_min,
    }
    tables["recordings"] = [facts]
    ends = [(time_s, signal.clock.utc_s(time_s)) for time_s in (0.0, grid.end_s) if signal.clock.known]
    return RecordingSummary(
        member=member,
        source=signal.source,
        profile=recording.profile,
        stages_from=recording.stages_from,
        stages=stages,
        grid=grid,
        lights=[event for event in recording.events if event.kind in LIGHTS],
        clock=Clock.through(ends),
        first_day_utc_s=first_day_utc_s,
        cautions=recording.cautions,
        tables=tables,
    )
