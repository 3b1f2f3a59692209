"""Notices that the stager has waited for too long: to settle, or to see REM."""

from collections.abc import Sequence
from dataclasses import dataclass

from monitor.sleep.stages import Stage

_SETTLING_H = 3
_NREM_H = 2
_A_BOUT_S = 16.0
NOT_SETTLED = (
    f"The stager has not settled in {_SETTLING_H} hours of signal, so rules that wait for it cannot fire. "
    "Unless the animal is being kept awake, look at the signal."
)
NO_REM = (
    f"The stager has seen {_NREM_H} hours of NREM and no REM. Unless REM is being prevented, look at the signal: "
    "the electrode may show too little theta."
)


@dataclass
class Patience:
    """Each count is in ticks, so that it does not depend on how they are cut into calls."""

    unsettled: int = 0
    nrem: int = 0  # Since the last bout of REM.
    rem: int = 0  # Since the last review.
    complaint: str = ""

    def count(self, stages: Sequence[Stage], settled: bool) -> None:
        if settled:
            self.unsettled = 0
            self.nrem += stages.count(Stage.NREM)
            self.rem += stages.count(Stage.REM)
        else:
            self.unsettled += len(stages)

    def review(self, tick_s: float, settled: bool) -> str:
        """The complaint, if it is new."""
        if self.rem * tick_s >= _A_BOUT_S or not settled:
            self.nrem = 0
        self.rem = 0
        before = self.complaint
        self.complaint = NO_REM if self.nrem * tick_s >= _NREM_H * 3600 else ""
        if not settled and self.unsettled * tick_s >= _SETTLING_H * 3600:
            self.complaint = NOT_SETTLED
        return "" if self.complaint == before else self.complaint
