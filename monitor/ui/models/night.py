"""The night so far: the report's statistics for the latest period in bed."""

from typing import NamedTuple

from monitor.sleep.periods import periods_in_bed
from monitor.sleep.statistics import SleepStatistics, sleep_statistics
from monitor.ui.models.history import History


class Night(NamedTuple):
    statistics: SleepStatistics
    span: str  # What the statistics are taken over.


def night_so_far(history: History) -> Night:
    periods = periods_in_bed(history.grid, history.log.marks, history.profile.species)
    span = "the recording" if len(periods[0]) == len(history.grid) else "the time with lights off"
    if len(periods) > 1:
        span = f"period {len(periods)} in bed"
    return Night(sleep_statistics(periods[-1]), span)
