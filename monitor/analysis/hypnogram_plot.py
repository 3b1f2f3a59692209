"""Draws a hypnogram on matplotlib's axes. It changes none of matplotlib's settings, as notebooks use it too."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from devices.clock import Clock
from monitor.sleep.durations import round_step_s, round_times_s, time_text
from monitor.sleep.epochs import Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.periods import LIGHTS
from monitor.sleep.stages import COLOURS, TOP_TO_BOTTOM, Stage


def draw_hypnogram(axes: Axes, grid: StageGrid, stages: Sequence[Stage], events: Sequence[Event] = ()) -> None:
    """Over seconds. Provisional stages are pale, bad signal is a band behind the rows, and the lights are dotted."""
    rows = [stage for stage in TOP_TO_BOTTOM if stage in stages]
    for provisional in (False, True):
        bouts = grid.without(grid.provisional != provisional).within(rows).hypnogram().bouts()
        for stage in (*rows, Stage.NO_SIGNAL, Stage.ARTEFACT):
            spans = [(bout.onset_s, bout.duration_s) for bout in bouts if bout.stage is stage]
            heights = (rows.index(stage) - 0.35, 0.7) if stage in rows else (-0.5, len(rows))
            alpha = 1 if stage in rows and not provisional else 0.3
            axes.broken_barh(spans, heights, color=COLOURS[stage], alpha=alpha, linewidth=0.2)
    for event in events:
        if event.kind in LIGHTS:
            axes.axvline(event.time_s, color="0.3", linestyle=":", linewidth=1)
    axes.set_yticks(range(len(rows)), rows)
    axes.set_ylim(len(rows) - 0.5, -0.5)


def draw_time_axis(axes: Axes, clock: Clock, end_s: float, most_ticks: int = 12) -> None:
    step_s = round_step_s(end_s / most_ticks)
    axes.set_xlim(0, end_s)
    ticks_s = round_times_s(clock, 0, end_s, step_s)
    axes.set_xticks(ticks_s, [time_text(clock, time_s, step_s) for time_s in ticks_s])


def time_axis_label(clock: Clock) -> str:
    return "Clock time" if clock.known else "Time from the start"
