"""The one definition of each sleep statistic. Epochs without a stage are neither sleep nor wake."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.sleep.grid import STAGES, Flags, StageGrid
from monitor.sleep.onset import onset_epoch
from monitor.sleep.stages import Stage

_LONGEST_NAP_MIN = 60
_MSLT_NO_SLEEP_MIN = 20.0  # The AASM's latency for a nap without sleep.
_SOREMP_MIN = 15


@dataclass(frozen=True)
class SleepStatistics:
    """Of one period in bed. One that is undefined, such as the latency of a stage that never came, is NaN."""

    from_s: float
    onset_s: float | None  # From the recording's first sample, as `from_s` is.
    tib_min: float  # Time in bed: all of the period, staged or not.
    tst_min: float  # Total sleep time: every epoch of sleep.
    spt_min: float  # Sleep period time: from sleep onset to the end of the last sleep.
    sol_min: float  # Sleep onset latency.
    waso_min: float  # Wake after sleep onset, within the sleep period.
    final_wake_min: float  # Wake after the sleep period.
    rem_latency_min: float  # From sleep onset.
    awakenings: int  # Changes from sleep to wake after the onset, with the final one.
    sleep_before_onset_min: float  # Lone or provisional epochs of a stager, which set no onset.
    provisional_min: float
    stage_min: dict[Stage, float]
    latency_min: dict[Stage, float]  # From the start of the period. Sleep before the onset does not count.

    @property
    def staged_min(self) -> float:
        return self.tst_min + self.stage_min[Stage.WAKE]

    @property
    def unstaged_min(self) -> float:
        return sum(minutes for stage, minutes in self.stage_min.items() if not stage.is_scored)

    @property
    def efficiency_pct(self) -> float:
        """Of the time in bed, as the AASM defines it. Show `unstaged_min` beside it."""
        return 100 * self.tst_min / self.tib_min if self.staged_min else math.nan

    @property
    def soremp(self) -> bool:
        """Whether it has a sleep-onset REM period."""
        return self.rem_latency_min <= _SOREMP_MIN

    def share_of_sleep_pct(self, stage: Stage) -> float:
        return 100 * self.stage_min[stage] / self.tst_min if self.tst_min and stage.is_sleep else math.nan


def sleep_statistics(grid: StageGrid) -> SleepStatistics:
    epoch_min = grid.epoch_s / 60
    asleep = grid.asleep
    awake = grid.holds(Stage.WAKE)
    onset = onset_epoch(grid)
    first = len(grid) if onset is None else onset
    end = len(grid) if onset is None else len(grid) - int(asleep[::-1].argmax())

    def minutes(epochs: Flags) -> float:
        return int(np.count_nonzero(epochs)) * epoch_min

    def given_onset(value: float) -> float:
        return math.nan if onset is None else value

    def latency_min(stage: Stage, from_epoch: int) -> float:
        found = grid.holds(stage)[from_epoch:]
        return (from_epoch + int(found.argmax())) * epoch_min if found.any() else math.nan

    latencies_min = {stage: latency_min(stage, first if stage.is_sleep else 0) for stage in STAGES}
    return SleepStatistics(
        from_s=grid.start_s,
        onset_s=None if onset is None else grid.time_s(onset),
        tib_min=len(grid) * epoch_min,
        tst_min=minutes(asleep),
        spt_min=(end - first) * epoch_min,
        sol_min=given_onset(first * epoch_min),
        waso_min=given_onset(minutes(awake[first:end])),
        final_wake_min=given_onset(minutes(awake[end:])),
        rem_latency_min=latencies_min[Stage.REM] - first * epoch_min,
        awakenings=int(np.count_nonzero(asleep[first:-1] & awake[first + 1 :])),
        sleep_before_onset_min=minutes(asleep[:first]),
        provisional_min=minutes(grid.provisional),
        stage_min={stage: minutes(grid.holds(stage)) for stage in STAGES},
        latency_min=latencies_min,
    )


@dataclass(frozen=True)
class NapTest:
    """The result of a multiple sleep latency test (MSLT)."""

    naps: int  # Those that count.
    naps_with_sleep: int
    mean_sol_min: float  # A nap without sleep counts as 20 min.
    soremps: int


def nap_test(periods: Sequence[SleepStatistics]) -> NapTest | None:
    """None unless there are several periods, of an hour at most. A nap that is mostly unstaged does not count."""
    if len(periods) < 2 or any(period.tib_min > _LONGEST_NAP_MIN for period in periods):
        return None
    naps = [period for period in periods if period.staged_min >= period.tib_min / 2]
    latencies_min = [_MSLT_NO_SLEEP_MIN if nap.onset_s is None else nap.sol_min for nap in naps]
    return NapTest(
        naps=len(naps),
        naps_with_sleep=sum(nap.onset_s is not None for nap in naps),
        mean_sol_min=sum(latencies_min) / len(naps) if naps else math.nan,
        soremps=sum(nap.soremp for nap in naps),
    )
