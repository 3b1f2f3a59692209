"""Time in each stage within spans of time, such as hours or the dark phase."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.sleep.grid import STAGES, Flags, StageGrid
from monitor.sleep.stages import Stage

_SCORED = [stage for stage in STAGES if stage.is_scored]


@dataclass(frozen=True)
class StageTime:
    stage_min: dict[Stage, float]  # Wake and the stages of sleep.
    unstaged_min: float  # Gaps, artefacts and unscored time within the recording.
    provisional_min: float

    @property
    def staged_min(self) -> float:
        return sum(self.stage_min.values())

    @property
    def recorded_min(self) -> float:
        return self.staged_min + self.unstaged_min

    def share_pct(self, stage: Stage) -> float:
        """Of the staged time, so that a gap lowers no stage's share. NaN if there is none."""
        return 100 * self.stage_min[stage] / self.staged_min if self.staged_min else math.nan


def stage_times(grid: StageGrid, spans_s: Sequence[tuple[float, float]]) -> list[StageTime]:
    """One for each span. An epoch that an edge cuts counts in part on either side."""
    edges = ((np.array(spans_s, dtype=np.float64).reshape(-1, 2) - grid.start_s) / grid.epoch_s).round(6)

    def minutes(epochs: Flags) -> list[float]:
        so_far = np.interp(edges, np.arange(len(grid) + 1), np.concatenate(([0], epochs.cumsum())))
        return [float(count) * grid.epoch_s / 60 for count in so_far[:, 1] - so_far[:, 0]]

    by_stage = zip(*(minutes(grid.holds(stage)) for stage in _SCORED), strict=True)
    columns = zip(by_stage, minutes(~grid.staged), minutes(grid.provisional), strict=True)
    return [StageTime(dict(zip(_SCORED, own, strict=True)), *rest) for own, *rest in columns]


def total_time(times: Iterable[StageTime]) -> StageTime:
    times = list(times)
    return StageTime(
        {stage: sum(each.stage_min[stage] for each in times) for stage in _SCORED},
        sum(each.unstaged_min for each in times),
        sum(each.provisional_min for each in times),
    )
