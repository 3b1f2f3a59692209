"""The `[cutoffs]` table of a profile."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from monitor.measures.compiled import Floats
from monitor.sleep.epochs import Cutoff, Epoch
from monitor.sleep.stages import THREE_STAGES, TWO_STAGES, Stage
from monitor.staging.stagers import smoothing
from monitor.staging.stagers.cutoff.rules import Accumulation, CutoffRule
from monitor.staging.stagers.cutoff.stager import CutoffStager, most_evidence
from monitor.staging.stagers.cutoff.youden import fit_rules
from monitor.staging.stagers.interface import (
    Explanation,
    FirstPass,
    Fit,
    ProfileView,
    ScoredMeasurements,
    StagerSettings,
)
from monitor.staging.stagers.votes import explain_by_votes


@dataclass(frozen=True)
class CutoffSettings(StagerSettings):
    table = "cutoffs"
    name = "cutoff"
    has_cutoffs = True
    fits_by_roc = True

    rule: tuple[CutoffRule, ...]
    accumulate: Accumulation | None = None

    def __post_init__(self) -> None:
        if {rule.stage for rule in self.rule} not in ({Stage.SLEEP}, {Stage.NREM, Stage.REM}):
            raise ValueError("give a rule for Sleep, or rules for both NREM and REM.")
        size = len(self.stages)
        if self.accumulate and [len(row) for row in self.accumulate.changes_per_hour] != [size] * size:
            raise ValueError(f"accumulate.changes_per_hour must be {size} by {size}.")

    @property
    def stages(self) -> tuple[Stage, ...]:
        return TWO_STAGES if self.rule[0].stage is Stage.SLEEP else THREE_STAGES

    @property
    def measure_names(self) -> list[str]:
        return [rule.measure for rule in self.rule]

    @property
    def decides_every_tick(self) -> bool:
        return self.accumulate is not None

    def start(self, profile: ProfileView) -> CutoffStager:
        return CutoffStager(self.rule, self.accumulate, self.stages, profile)

    @classmethod
    def fit(cls, profile: ProfileView, recordings: Sequence[ScoredMeasurements], candidates: Sequence[str]) -> Fit:
        present = profile.settings_of(cls) or cls((CutoffRule("mspe", Stage.SLEEP, "below", 1.0),))
        rules, curves, remarks = fit_rules(present.rule, present.stages, list(profile.measures), recordings, candidates)
        if present.stages != profile.stages:
            remarks.append(
                f"The new profile stages by cut-off: {', '.join(present.stages)}. For more, fit a learned stager."
            )
        return Fit(dataclasses.replace(present, rule=rules), remarks, curves)

    def second_pass(self, profile: ProfileView, first: FirstPass) -> Floats:
        by_group = smoothing.AFTER_FILTERING if self.accumulate else smoothing.AFTER_SINGLE_EPOCHS
        return smoothing.smoothed(first.probabilities, smoothing.plain_weights(by_group, len(self.stages)))

    def describe(self, profile: ProfileView) -> str:
        rules = []
        for rule in self.rule:
            value = f"its level in sleep {rule.value:+g}" if rule.relative else f"{rule.value:g}"
            only = "only " if rule.veto else ""
            rules.append(f"{rule.stage} {only}with {profile.title_of(rule.measure)} {rule.side} {value}")
        gathered = ", with evidence accumulated second by second" if self.accumulate else ""
        return f"by cut-offs ({'; '.join(rules)}){gathered}{smoothing.IN_WORDS * profile.two_pass}"

    def explain(
        self, profile: ProfileView, epoch: Epoch, ticks: Mapping[str, Floats], cutoffs: Sequence[Cutoff]
    ) -> Explanation:
        return explain_by_votes(profile, epoch, ticks, cutoffs, self.decides_every_tick, most_evidence(self.accumulate))

    def with_cutoff_moved(self, cutoffs: Sequence[Cutoff], index: int, to: float) -> Self:
        # Relative rules have no cut-off until there has been some sleep, so the lists may differ in length.
        placed = [i for i, rule in enumerate(self.rule) if len(cutoffs) == len(self.rule) or not rule.relative]
        rules = list(self.rule)
        value = float(f"{to - cutoffs[index].zero:.5g}")
        rules[placed[index]] = dataclasses.replace(rules[placed[index]], value=value, adapt=0.0)
        return dataclasses.replace(self, rule=tuple(rules))
