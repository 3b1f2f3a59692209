"""The stage gate. In Wake, alpha passes for spindles, and eye movements for slow waves."""

import bisect

from monitor.detectors.detection import Detection, EventKind
from monitor.sleep.stages import Stage

_DEEP_ENOUGH = frozenset({Stage.N2, Stage.N3, Stage.NREM, Stage.SLEEP})
_ASLEEP_WITHIN_S = 120.0  # The stager may say Wake before an arousal is seen.


def counts_in(kind: EventKind, stage: Stage) -> bool:
    return stage.is_sleep if kind is EventKind.AROUSAL else stage in _DEEP_ENOUGH


class StageGate:
    """Remembers the stages that it is told, in time order."""

    def __init__(self) -> None:
        self._changes_s = [-1.0]
        self._stages = [Stage.UNSCORED]

    def note(self, time_s: float, stage: Stage) -> None:
        if stage is not self._stages[-1]:
            self._stages.append(stage)
            self._changes_s.append(time_s)

    def stage_of(self, kind: EventKind, time_s: float) -> Stage | None:
        """The stage in which an event that is seen now counts, if it does. For an arousal, the sleep that it breaks."""
        look_back_s = _ASLEEP_WITHIN_S if kind is EventKind.AROUSAL else 0.0
        stages = self._between(time_s - look_back_s, time_s)
        if stages[-1] is Stage.NO_SIGNAL:
            return None
        return next((stage for stage in reversed(stages) if counts_in(kind, stage)), None)

    def stage_of_whole(self, detection: Detection) -> Stage | None:
        """An electrode that comes off looks like an arousal at first."""
        if Stage.NO_SIGNAL in self._between(detection.detected_s, detection.onset_s + detection.duration_s):
            return None
        return self.stage_of(detection.kind, detection.detected_s)

    def _between(self, from_s: float, to_s: float) -> list[Stage]:
        first = max(0, bisect.bisect_right(self._changes_s, from_s) - 1)
        return self._stages[first : max(first + 1, bisect.bisect_right(self._changes_s, to_s))]
