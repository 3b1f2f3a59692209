"""The report's sections on sleep."""

from collections.abc import Iterator, Sequence

from devices.clock import Clock
from monitor.analysis.lighting import StatedLights, lighting_of
from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.analysis.report.rodent_sections import rodent_sections
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.bouts import SMOOTHING_CAUTION, find_bouts
from monitor.sleep.cycles import sleep_cycles
from monitor.sleep.durations import time_text
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import periods_in_bed
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import SleepStatistics, nap_test, sleep_statistics

_ONSET = "Sleep onset is the first epoch of sleep that you scored, or the first of two settled ones from the stager."


def sleep_sections(staged: StagedRecording, lights: StatedLights) -> Iterator[str]:
    profile = staged.profile
    clock = staged.signal.clock
    is_human = profile.species == "human"
    periods = periods_in_bed(staged.grid, staged.events, profile.species)
    statistics = [sleep_statistics(period) for period in periods]
    if is_human:
        yield _in_bed(statistics, clock, is_whole=len(periods[0]) == len(staged.grid))
    else:
        yield _totals(statistics[0])
    is_nap_test = nap_test(statistics) is not None
    for count, (period, figures) in enumerate(zip(periods, statistics, strict=True), 1):
        which = f", period {count}" if len(periods) > 1 else ""
        yield _stages(f"Stages{which}", period, figures, profile.stages)
        if not is_nap_test:
            yield _transitions(f"Transitions{which}", period, profile.stages)
        if is_human and Stage.REM in profile.stages and not is_nap_test:
            yield _cycles(f"Cycles{which}, by Feinberg's rules", period, clock)
    if not is_human:
        yield from rodent_sections(staged, lighting_of(staged.path, staged.signal, staged.events, lights))


def _in_bed(periods: Sequence[SleepStatistics], clock: Clock, is_whole: bool) -> str:
    columns = [_period_cells(period, clock) for period in periods]
    rows = [[title, *(column[title] for column in columns)] for title in columns[0]]
    head = ["Period", *range(1, len(periods) + 1)] if len(periods) > 1 else []
    span = "Over the whole recording." if is_whole else "From lights off to lights on."
    parts = [table(head, rows), paragraph(f"{span} {_ONSET} Time without a stage is not sleep.", "note")]
    if test := nap_test(periods):
        result = (
            f"As an MSLT of {test.naps} naps: mean sleep latency {number(test.mean_sol_min)} min, "
            f"sleep-onset REM periods {test.soremps}. A nap without sleep counts as 20 min."
        )
        parts.insert(1, paragraph(result))
    return section("Sleep", *parts, wide=len(periods) > 2)


def _period_cells(period: SleepStatistics, clock: Clock) -> dict[str, str]:
    return {
        "From": time_text(clock, period.from_s),
        "Sleep onset": "–" if period.onset_s is None else time_text(clock, period.onset_s),
        "Time in bed, TIB (min)": number(period.tib_min),
        "Total sleep time, TST (min)": number(period.tst_min),
        "Sleep efficiency (%)": number(period.efficiency_pct),
        "Sleep period time, SPT (min)": number(period.spt_min),
        "Sleep onset latency, SOL (min)": number(period.sol_min),
        "REM latency, from sleep onset (min)": number(period.rem_latency_min),
        "Wake after sleep onset, WASO (min)": number(period.waso_min),
        "Lone epochs of sleep before the onset (min)": number(period.sleep_before_onset_min),
        "Without a stage (min)": number(period.unstaged_min),
    }


def _totals(whole: SleepStatistics) -> str:
    """A rodent has no time in bed, so it has no latency, efficiency or WASO."""
    rows = {
        "Time recorded (min)": number(whole.tib_min),
        "Total sleep time, TST (min)": number(whole.tst_min),
        "With a provisional stage (min)": number(whole.provisional_min),
        "Without a stage (min)": number(whole.unstaged_min),
    }
    return section("Sleep", table((), rows.items()))


def _stages(title: str, period: StageGrid, figures: SleepStatistics, stages: Sequence[Stage]) -> str:
    bouts = find_bouts(period)
    rows = []
    for stage in stages:
        minutes = figures.stage_min[stage]
        count = bouts.count(stage)
        cells = (minutes, figures.share_of_sleep_pct(stage), figures.latency_min[stage])
        rows.append([stage, *map(number, cells), count, number(minutes / count if count else None)])
    head = ("", "Minutes", "Of sleep (%)", "First at (min)", "Bouts", "Mean bout (min)")
    return section(title, table(head, rows), paragraph(SMOOTHING_CAUTION, "note"))


def _transitions(title: str, period: StageGrid, stages: Sequence[Stage]) -> str:
    transitions = find_bouts(period).transitions()
    rows = []
    for before in stages:
        rows.append([before, *("–" if before is after else transitions[before, after] for after in stages)])
    return section(title, table(("From \\ to", *stages), rows))


def _cycles(title: str, period: StageGrid, clock: Clock) -> str:
    rows = []
    for count, cycle in enumerate(sleep_cycles(period.stages(), period.epoch_s), 1):
        start = time_text(clock, period.start_s + cycle.onset_s)
        rows.append([count, start, number(cycle.nrem_s / 60), number(cycle.rem_s / 60)])
    listing = table(("Cycle", "Start", "NREM period (min)", "REM period (min)"), rows)
    return section(title, listing if rows else paragraph("There is no whole cycle."))
