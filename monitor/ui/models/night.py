"""The night so far in a few figures. They are defined as in the report, but are quick enough to follow a live run."""

from dataclasses import dataclass

import numpy as np

from monitor.sleep.hypnogram import epochs_in_bed
from monitor.sleep.stages import Stage
from monitor.ui.models.history import STAGES, History

_IS_SLEEP = np.array([stage.is_sleep for stage in STAGES], dtype=np.float64)


@dataclass(frozen=True)
class Night:
    """In seconds, and None where there is none yet."""

    from_s: float
    in_bed_s: float
    follows_lights: bool  # Otherwise it is the whole recording.
    by_stage_s: dict[Stage, float]
    onset_s: float | None  # The first of two epochs of sleep.
    wake_after_onset_s: float | None  # Between the first and the last epoch of sleep.
    rem_latency_s: float | None  # From the first epoch of sleep.

    @property
    def asleep_s(self) -> float:
        return sum(seconds for stage, seconds in self.by_stage_s.items() if stage.is_sleep)

    @property
    def staged_s(self) -> float:
        return self.asleep_s + self.by_stage_s[Stage.WAKE]


def night_so_far(history: History) -> Night:
    epoch_s = history.profile.epoch_s
    # A rodent sleeps by day and by night, so its lights bound nothing.
    lights = history.log.marks if history.profile.species == "human" else []
    in_bed = epochs_in_bed(lights, epoch_s, history.stages.count)
    rows = history.stages.rows[in_bed.start : in_bed.stop]
    asleep = rows @ _IS_SLEEP > 0
    sleeping = np.flatnonzero(asleep)
    pairs = np.flatnonzero(asleep[:-1] & asleep[1:])
    in_rem = np.flatnonzero(rows[:, STAGES.index(Stage.REM)] > 0)
    wake_after_onset_s = None
    if len(sleeping):
        wake_after_onset_s = epoch_s * float(np.nansum(rows[sleeping[0] : sleeping[-1], STAGES.index(Stage.WAKE)]))
    return Night(
        from_s=in_bed.start * epoch_s,
        in_bed_s=len(in_bed) * epoch_s,
        follows_lights=len(in_bed) != history.stages.count,
        by_stage_s=history.seconds_by_stage(in_bed),
        onset_s=in_bed[pairs[0]] * epoch_s if len(pairs) else None,
        wake_after_onset_s=wake_after_onset_s,
        rem_latency_s=epoch_s * float(in_rem[0] - sleeping[0]) if len(in_rem) else None,
    )
