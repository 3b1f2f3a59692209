"""The provisional stages that are given until the animal has shown two states. They come from fixed cut-offs."""

from typing import Any

from monitor.measures.compiled import Flags, Integers
from monitor.sleep.stages import Stage
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.adaptive.gate import Flag
from monitor.staging.stagers.interface import Decisions, Stager

_NO_SLEEP = "has not seen this animal sleep yet"
_NO_WAKE = "has not seen this animal wake yet"
_DOUBT = 0.5  # The share of probability that is spread evenly over the stages.
_WITHOUT_EVIDENCE = (0.6, 0.4, 0.0)
# The learner would have found two states by the time that each had lasted this long, or sleep had begun this often.
_LONG_S = 110.0
_OFTEN = 4


class FirstGuess:
    def __init__(self, by_cutoffs: Stager, tick_s: float) -> None:
        self.by_cutoffs = by_cutoffs
        self._tick_s = tick_s
        self._sleep_share = 0.0  # Of the last minute or so.
        self._last = Stage.WAKE
        self._claims = _no_claims()

    @property
    def waits_for(self) -> str:
        return _NO_WAKE if self._sleep_share > 0.5 else _NO_SLEEP

    def baseline(self) -> dict[str, Any]:
        return {"guess": self.by_cutoffs.baseline(), "claims": dict(self._claims)}

    def restore(self, baseline: dict[str, Any]) -> None:
        self.by_cutoffs.restore(baseline["guess"])
        self._claims = dict(baseline.get("claims", self._claims))

    def decide(self, measured: Measurements, low_passed: Flags, flags: Integers, into: Decisions) -> None:
        guesses = Decisions(cutoffs=into.cutoffs)
        self.by_cutoffs.decide(measured, low_passed, guesses)
        for stage, probabilities, flag in zip(guesses.stages, guesses.probabilities, flags.tolist(), strict=True):
            if flag == Flag.BURSTS:  # Anaesthesia says nothing of the cut-offs.
                self._claims = _no_claims()
            elif not flag:
                self._note(stage)
            if flag > Flag.STIMULUS or self._is_discredited:
                stage, probabilities = Stage.WAKE, _WITHOUT_EVIDENCE
            self._sleep_share += (stage.is_sleep - self._sleep_share) / 60
            into.add(stage, [share + _DOUBT * (1 / 3 - share) for share in probabilities], self.waits_for)

    def _note(self, stage: Stage) -> None:
        self._claims["other_s"] += self._tick_s * (stage is not Stage.NREM)
        self._claims["nrem_s"] += self._tick_s * (stage is Stage.NREM)
        self._claims["onsets"] += stage is Stage.NREM and self._last is Stage.WAKE
        self._last = stage

    @property
    def _is_discredited(self) -> bool:
        """The cut-offs claim two states where the learner finds one, so they do not suit this animal."""
        return min(self._claims["other_s"], self._claims["nrem_s"]) > _LONG_S or self._claims["onsets"] > _OFTEN


def _no_claims() -> dict[str, float]:
    return {"other_s": 0.0, "nrem_s": 0.0, "onsets": 0}
