"""Sleep cycles by Feinberg's rules."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.stages import Stage

_LEAST_NREM_S = 15 * 60
_NREM_ENDING_WAKE_S = 5 * 60
_LEAST_REM_S = 5 * 60
_REM_SURVIVED_WAKE_S = 60
_OPENING = (Stage.N2, Stage.NREM)  # A three-stage scoring has no N2.


@dataclass(frozen=True)
class Cycle:
    onset_s: float
    nrem_s: float
    rem_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.nrem_s + self.rem_s


def sleep_cycles(stages: Sequence[Stage], epoch_s: float) -> list[Cycle]:
    """An NREM period and the REM period after it. The first cycle's REM may be short, or absent."""
    sleep_or_wake = [stage if stage.is_sleep else Stage.WAKE for stage in stages]
    bouts = StageSpans.regular(sleep_or_wake, epoch_s).bouts()
    final_wake = Span(len(stages) * epoch_s, _NREM_ENDING_WAKE_S, Stage.WAKE)  # It closes an open NREM period.
    cycles: list[Cycle] = []
    onset_s = None  # Of the NREM period that is under way.
    slept_until_s = 0.0
    rem_until_s = 0.0
    for index, bout in enumerate([*bouts, final_wake]):
        if bout.onset_s < rem_until_s:
            continue
        if onset_s is None:
            onset_s = bout.onset_s if bout.stage in _OPENING else None
        elif bout.stage is Stage.REM:
            rem_s = _rem_period_s(bouts[index:])
            nrem_s = bout.onset_s - onset_s
            long_enough = nrem_s >= _LEAST_NREM_S
            if rem_s > _LEAST_REM_S or (long_enough and not cycles):
                if long_enough:
                    cycles.append(Cycle(onset_s, nrem_s, rem_s))
                onset_s = None
                rem_until_s = bout.onset_s + rem_s
        elif bout.stage is Stage.WAKE and bout.duration_s >= _NREM_ENDING_WAKE_S:
            if not cycles and slept_until_s - onset_s >= _LEAST_NREM_S:
                cycles.append(Cycle(onset_s, slept_until_s - onset_s, 0.0))
            onset_s = None
        if bout.stage.is_sleep:
            slept_until_s = bout.end_s
    return cycles


def _rem_period_s(bouts: Sequence[Span]) -> float:
    """The length of the REM period that the first bout opens. Brief wake or short NREM does not end it."""
    end_s = bouts[0].end_s
    for bout in bouts[1:]:
        if bout.stage is Stage.REM:
            end_s = bout.end_s
            continue
        is_long_without_rem = bout.end_s - end_s >= _LEAST_NREM_S
        is_long_wake = bout.stage is Stage.WAKE and bout.duration_s > _REM_SURVIVED_WAKE_S
        if is_long_without_rem or is_long_wake:
            break
    return end_s - bouts[0].onset_s
