"""What matters of a rodent's recording at a glance: the last hour, the last day, and delta power in NREM."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from monitor.measures.compiled import Floats
from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import SleepStatistics, sleep_statistics
from monitor.sleep.zeitgeber import HOUR_S
from monitor.ui.models.history import History
from monitor.ui.models.lights import zt_tick_text

DAY_S = 24 * HOUR_S
DELTA_HZ = (1, 4)
_MOST_BARS = 24
_MOST_TICKS = 4


class DeltaCourse(NamedTuple):
    """Each figure is a percentage of the mean over all the NREM of the span."""

    title: str
    span_s: tuple[float, float]
    bars: list[tuple[float, float, float]]  # From, to, and the percentage. There is none without NREM.
    last_hour_pct: float  # NaN without NREM.
    dark_s: list[tuple[float, float]]
    ticks: list[tuple[float, str]]


def last(history: History, length_s: float) -> SleepStatistics:
    return sleep_statistics(history.grid.between(history.grid.end_s - length_s, history.grid.end_s))


def delta_course(history: History) -> DeltaCourse | None:
    """Over the last day. Provisional epochs are left out."""
    grid = history.grid.between(history.grid.end_s - DAY_S, history.grid.end_s)
    decibels = history.spectra.rows[len(history.grid) - len(grid) : len(history.grid), slice(*DELTA_HZ)]
    powers: Floats = (10 ** (decibels.astype(np.float64) / 10)).sum(axis=1)
    counts = grid.within([Stage.NREM]).holds(Stage.NREM) & ~grid.provisional & np.isfinite(powers)
    if not counts.any():
        return None
    onsets_s = grid.onsets_s[counts]
    pcts = 100 * powers[counts] / powers[counts].mean()

    def mean_pct(from_s: float, to_s: float) -> float:
        within = pcts[slice(*onsets_s.searchsorted([from_s, to_s]))]
        return float(within.mean()) if len(within) else math.nan

    span_s = grid.start_s, grid.end_s
    step_s = round_step_s(max(60.0, (grid.end_s - grid.start_s) / _MOST_BARS))
    edges_s = [grid.start_s, *round_times_s(history.clock, *span_s, step_s), grid.end_s]
    bars = [(*each, mean_pct(*each)) for each in itertools.pairwise(edges_s)]
    ticks_s = round_times_s(history.clock, *span_s, round_step_s(max(60.0, (grid.end_s - grid.start_s) / _MOST_TICKS)))
    return DeltaCourse(
        title=f"NREM delta power ({DELTA_HZ[0]}–{DELTA_HZ[1]} Hz), % of its mean",
        span_s=span_s,
        bars=[bar for bar in bars if not math.isnan(bar[2])],
        last_hour_pct=mean_pct(grid.end_s - HOUR_S, grid.end_s),
        dark_s=history.dark_spans_s(*span_s),
        ticks=[(time_s, _tick_text(history, time_s)) for time_s in ticks_s],
    )


def _tick_text(history: History, time_s: float) -> str:
    if history.schedule and history.clock.known:
        return zt_tick_text(history.schedule, history.clock.utc_s(time_s))
    return time_text(history.clock, time_s, 60)
