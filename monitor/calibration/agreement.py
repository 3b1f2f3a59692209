"""How well our stages agree with a scoring. An epoch that we declined to stage counts as wrong."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.onset import sleep_onset_epoch
from monitor.sleep.stages import Stage, stage_set


@dataclass(frozen=True)
class Agreement:
    pairs: Counter[tuple[Stage, Stage]]  # Theirs, then ours.
    left_out: Counter[str]
    onset_errors_s: tuple[float, ...] = ()

    @property
    def epochs(self) -> int:
        return self.pairs.total()

    @property
    def stages(self) -> list[Stage]:
        present: set[Stage] = set()
        for pair in self.pairs:
            present.update(pair)
        return [stage for stage in Stage if stage in present]

    @property
    def scored_stages(self) -> list[Stage]:
        return [stage for stage in self.stages if stage.is_scored]

    @property
    def declined(self) -> int:
        return sum(count for (_, ours), count in self.pairs.items() if not ours.is_scored)

    @property
    def accuracy(self) -> float:
        agreed = sum(self.pairs[stage, stage] for stage in Stage)
        return _ratio(agreed, self.epochs)

    @property
    def kappa(self) -> float:
        """Cohen's κ. NaN where both sides hold the same single stage."""
        by_chance = sum(self._their_total(stage) * self._our_total(stage) for stage in Stage)
        chance = _ratio(by_chance, self.epochs**2)
        return _ratio(self.accuracy - chance, 1 - chance)

    def sensitivity(self, stage: Stage) -> float:
        return _ratio(self.pairs[stage, stage], self._their_total(stage))

    def precision(self, stage: Stage) -> float:
        return _ratio(self.pairs[stage, stage], self._our_total(stage))

    def as_json(self) -> dict[str, Any]:
        scored = self.scored_stages
        errors_s = self.onset_errors_s
        confusion = {}
        for theirs in scored:
            confusion[theirs] = {ours: self.pairs[theirs, ours] for ours in self.stages}
        return {
            "kappa": _or_null(self.kappa),
            "accuracy": _or_null(self.accuracy),
            "epochs": self.epochs,
            "declined": self.declined,
            "left_out": dict(self.left_out),
            "onset_error_s": _or_null(_ratio(sum(errors_s), len(errors_s))),
            "sensitivity": {stage: _or_null(self.sensitivity(stage)) for stage in scored},
            "precision": {stage: _or_null(self.precision(stage)) for stage in scored},
            "confusion": confusion,
        }

    def _their_total(self, stage: Stage) -> int:
        return sum(count for (theirs, _), count in self.pairs.items() if theirs is stage)

    def _our_total(self, stage: Stage) -> int:
        return sum(count for (_, ours), count in self.pairs.items() if ours is stage)


class StageScheme(Protocol):
    """What a comparison needs to know of our stages. A profile is one."""

    @property
    def epoch_s(self) -> float: ...

    @property
    def stages(self) -> tuple[Stage, ...]: ...


def compare(ours: Sequence[Stage], scoring: StageSpans, profile: StageScheme) -> Agreement:
    """Each of our epochs against the stage scored for most of its time."""
    epoch_s = profile.epoch_s
    shared = stage_set([*profile.stages, *scoring.stages])
    coarse = StageSpans([span._replace(stage=span.stage.within(shared)) for span in scoring.spans])
    theirs = coarse.on_grid(epoch_s, len(ours))
    left_out = Counter[str]()
    for stage in theirs:
        if not stage.is_scored:
            reason = "not scored" if stage is Stage.UNSCORED else f"scored {stage}"
            left_out[reason] += 1
    outside = round(_scored_outside_s(scoring, len(ours) * epoch_s) / epoch_s)
    if outside:
        left_out["scored outside the signal"] = outside
    our_onset = sleep_onset_epoch(ours)
    their_onset = sleep_onset_epoch(theirs)
    errors_s: tuple[float, ...] = ()
    if our_onset is not None and their_onset is not None:
        errors_s = ((our_onset - their_onset) * epoch_s,)
    return pool([Agreement(scored_pairs(theirs, ours), left_out, errors_s)])


def _scored_outside_s(scoring: StageSpans, end_s: float) -> float:
    outside_s = 0.0
    for span in scoring.spans:
        if span.stage.is_scored:
            before_s = max(0.0, min(span.end_s, 0) - span.onset_s)
            after_s = max(0.0, span.end_s - max(span.onset_s, end_s))
            outside_s += before_s + after_s
    return outside_s


def scored_pairs(theirs: Iterable[Stage], ours: Iterable[Stage]) -> Counter[tuple[Stage, Stage]]:
    return Counter(pair for pair in zip(theirs, ours, strict=True) if pair[0].is_scored)


def pool(agreements: Sequence[Agreement], within: Sequence[Stage] = ()) -> Agreement:
    """All epochs together, in the finest set of stages that every side can name."""
    present: set[Stage] = set()
    for agreement in agreements:
        present.update(agreement.stages)
    shared = within or stage_set(present)
    pairs = Counter[tuple[Stage, Stage]]()
    left_out = Counter[str]()
    errors_s: list[float] = []
    for agreement in agreements:
        for (theirs, ours), count in agreement.pairs.items():
            pairs[theirs.within(shared), ours.within(shared)] += count
        left_out += agreement.left_out
        errors_s += agreement.onset_errors_s
    return Agreement(pairs, left_out, tuple(errors_s))


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value
