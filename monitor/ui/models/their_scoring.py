"""A scoring that the user already has, laid on our epochs so that it can be shown beside ours."""

import math
from collections import Counter
from collections.abc import Sequence

from monitor.calibration.agreement import Agreement, pool, scored_pairs
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage, stage_set
from monitor.staging.profile import Profile
from monitor.ui.models.history import stage_series


class TheirScoring:
    def __init__(self, hypnogram: StageSpans, profile: Profile) -> None:
        self.hypnogram = hypnogram
        self.stage_set = stage_set([*profile.stages, *hypnogram.stages])  # A rodent's SWS is NREM here, not N3.
        coarse = StageSpans([span._replace(stage=span.stage.within(self.stage_set)) for span in hypnogram.spans])
        self.stages = coarse.on_grid(profile.epoch_s, math.ceil(max(0, hypnogram.end_s) / profile.epoch_s))
        self.series = stage_series(self.stages, profile.epoch_s)

    def stage_at(self, index: int) -> Stage:
        return self.stages[index] if index < len(self.stages) else Stage.UNSCORED

    def kappa(self, ours: Sequence[Stage]) -> float:
        """As `evaluate` gives it."""
        count = min(len(ours), len(self.stages))
        return pool([Agreement(scored_pairs(self.stages[:count], ours[:count]), Counter())]).kappa
