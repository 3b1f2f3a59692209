"""The rules of a cut-off stager, and the subject's own levels that some of them count from."""

from dataclasses import dataclass
from typing import Any, Literal

from monitor.sleep.epochs import Cutoff
from monitor.sleep.stages import Stage

# Indexes of the stages. With two stages, Sleep takes NREM's place.
WAKE = 0
NREM = 1
REM = 2
_LEVEL_NEEDS_S = 20.0
_LEVEL_MEMORY_S = 1800.0


@dataclass(frozen=True)
class CutoffRule:
    """`measure` on this `side` of `value` speaks for `stage`.

    Sleep and NREM are set against all else, and REM against Wake. `width` is the distance from the
    cut-off that multiplies the odds by e. A `relative` value counts from the subject's own level in
    (NREM) sleep. The value may `adapt` by this much towards the middle of the subject's own levels.
    A `veto` only ever speaks against its stage, from the other side.
    """

    measure: str
    stage: Stage
    side: Literal["above", "below"]
    value: float
    width: float = 0.01
    relative: bool = False
    adapt: float = 0.0
    veto: bool = False

    def __post_init__(self) -> None:
        if self.width <= 0 or self.adapt < 0:
            raise ValueError("width must be above 0, and adapt 0 or more.")

    def placed_at(self, value: float, zero: float) -> Cutoff:
        against = Stage.WAKE if self.stage is Stage.REM else None
        return Cutoff(self.measure, self.stage, against, self.side, value, self.width, self.veto, zero)


@dataclass(frozen=True)
class Accumulation:
    """`changes_per_hour[a][b]`: how often stage `a` gives way to `b`, per hour spent in `a`."""

    changes_per_hour: tuple[tuple[float, ...], ...]
    evidence_per_s: float
    switch_at: float
    nrem_before_rem_s: float = 0.0

    def __post_init__(self) -> None:
        if not (0.5 <= self.switch_at < 1 and 0 < self.evidence_per_s <= 10):
            raise ValueError("switch_at must lie between 0.5 and 1, and evidence_per_s between 0 and 10.")
        if any(min(row, default=-1) < 0 or sum(row) >= 3600 for row in self.changes_per_hour):
            raise ValueError("each row of changes_per_hour must hold rates of 0 or more that sum below 3600.")


@dataclass
class SleepLevels:
    """The subject's own levels. By stage, Wake then (NREM) sleep: the seconds seen, and each rule's mean in them."""

    seen_s: list[float]
    levels: list[list[float]]

    @classmethod
    def restored(cls, baseline: dict[str, Any], rule_count: int) -> "SleepLevels":
        """Unknown levels, unless the baseline was learned under as many rules."""
        if len(baseline.get("levels", [[]])[0]) == rule_count:
            return cls(list(baseline["seen_s"]), list(baseline["levels"]))
        return cls([0.0, 0.0], [[0.0] * rule_count, [0.0] * rule_count])

    def zero(self, rule: CutoffRule, index: int) -> float:
        """What a rule's value counts from."""
        return self.levels[NREM][index] if rule.relative else 0.0

    def threshold(self, rule: CutoffRule, index: int) -> float | None:
        """Where a rule's cut-off lies now. None for a relative one until there has been some sleep."""
        if rule.relative and self.seen_s[NREM] < _LEVEL_NEEDS_S:
            return None
        threshold = rule.value + self.zero(rule, index)
        if rule.adapt and min(self.seen_s) >= 3 * _LEVEL_NEEDS_S:  # One state alone shows no middle.
            middle = (self.levels[WAKE][index] + self.levels[NREM][index]) / 2
            # A relative value is a margin for noise, so it may widen but not shrink.
            if not rule.relative or (middle - threshold) * rule.value > 0:
                threshold += max(-rule.adapt, min(rule.adapt, middle - threshold))
        return threshold

    def learn(self, state: int, values: list[float], step_s: float) -> None:
        self.seen_s[state] += step_s
        share = step_s / min(self.seen_s[state], _LEVEL_MEMORY_S)
        self.levels[state] = [old + (new - old) * share for old, new in zip(self.levels[state], values, strict=True)]
