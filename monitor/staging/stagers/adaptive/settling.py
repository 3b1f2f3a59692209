"""When a model may be acted on. It settles on enough plausible evidence, and is given up once it is implausible."""

from typing import Any

import numpy as np

from monitor.measures.compiled import Floats, Integers
from monitor.staging.stagers.adaptive import plausibility
from monitor.staging.stagers.adaptive.boundaries import Levels
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.columns import INDEX
from monitor.staging.stagers.adaptive.first_split import SURE
from monitor.staging.stagers.adaptive.seeds import LEAST_GAP, Seeds

# In windows of 4 s.
_ENOUGH_WAKE = 30
_ENOUGH_NREM = 45
_ENOUGH_IF_NARROW = 100
_WAKE_FOR_REM = 35
_IMPLAUSIBLE_FOR = 150
_CHECKED_STAGES = 1200  # With the recent windows, two hours.
# A gap on the sleep index just above the least must be seen for longer: its excess, times the windows of NREM.
_PROOF = 25.0
_NARROW_PROOF = 40.0
_WIDE_GAP = 2.0  # No mood of wakefulness comes near it, so half as many windows will do.
_LEAST_GAP_IN_DEVIATIONS = 1.5


def has_seen_enough(levels: Levels, labels: Floats, seeds: Seeds | None) -> bool:
    sure = (labels > SURE).sum(axis=0) * _worth(levels)
    if sure[WAKE] + sure[REM] < _ENOUGH_WAKE or sure[NREM] < _ENOUGH_NREM:
        return False
    gap = levels.sleep_gap
    if (gap - LEAST_GAP) * sure[NREM] >= _PROOF and gap >= _LEAST_GAP_IN_DEVIATIONS * levels.deviations[INDEX]:
        return True
    return seeds is not None and seeds.narrow_proof >= _NARROW_PROOF and seeds.rarer_windows >= _ENOUGH_IF_NARROW


def can_tell_rem(levels: Levels, wake_windows: float) -> bool:
    """From the EEG alone, that takes some lasting Wake to set it against."""
    return wake_windows * _worth(levels) >= _WAKE_FOR_REM


def _worth(levels: Levels) -> int:
    return 2 if levels.sleep_gap > _WIDE_GAP else 1


class SelfCheck:
    """Holds one model against what is known of rodent sleep, at each refit."""

    def __init__(self, older_stages: str = "", failed_for: int | None = None) -> None:
        self._older_stages = np.array(list(older_stages), dtype=np.int64)
        self._failed_for = failed_for  # For how many windows, if it is implausible now.

    def saved(self) -> list[Any]:
        return ["".join(map(str, self._older_stages.tolist())), self._failed_for]

    @property
    def has_failed_for_long(self) -> bool:
        return (self._failed_for or 0) >= _IMPLAUSIBLE_FOR

    def objection(self, windows: Floats, labels: Floats, stages: Integers, new_windows: int) -> str:
        found = plausibility.objection(windows, labels, np.concatenate((self._older_stages, stages)))
        if not found:
            self._failed_for = None
        else:
            self._failed_for = 0 if self._failed_for is None else self._failed_for + new_windows
        return found

    def remember(self, stages: Integers) -> None:
        """Those of the windows that the learner puts away."""
        self._older_stages = np.concatenate((self._older_stages, stages))[-_CHECKED_STAGES:]
