"""The periods between lights off and lights on, over which a person's statistics are taken."""

from collections.abc import Iterable

from monitor.sleep.epochs import Event
from monitor.sleep.grid import StageGrid

LIGHTS = ("lights_off", "lights_on")


def periods_in_bed(grid: StageGrid, events: Iterable[Event], species: str) -> list[StageGrid]:
    """Each lights off to the next lights on. Without any marks, the whole recording.

    A rodent sleeps by day and by night, so its lights bound nothing.
    """
    marks = [(each.time_s, each.kind == "lights_off") for each in events if each.kind in LIGHTS and species == "human"]
    marks = sorted(mark for mark in marks if mark[0] < grid.end_s)
    off_s = None if any(is_off for _, is_off in marks) else grid.start_s
    periods = []
    for time_s, is_off in [*marks, (grid.end_s, False)]:
        if is_off and off_s is None:
            off_s = time_s
        elif not is_off and off_s is not None:
            periods.append(grid.between(off_s, time_s))
            off_s = None
    return [period for period in periods if len(period)] or [grid]
