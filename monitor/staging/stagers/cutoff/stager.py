"""Staging by cut-offs, either epoch by epoch or with evidence that accumulates second by second."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from monitor.measures.compiled import Flags
from monitor.sleep.epochs import Cutoff
from monitor.sleep.stages import Stage
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.cutoff.rules import NREM, REM, WAKE, Accumulation, CutoffRule, SleepLevels
from monitor.staging.stagers.interface import Decisions, ProfileView, Stager

_SURE = 0.95
_REPORT_EVERY_TICKS = 60  # Adapting cut-offs creep, so they are reported only now and then.


def most_evidence(accumulation: Accumulation | None) -> float:
    """In log odds. Where evidence accumulates, no one measure outvotes all others, however far out it lies."""
    return 3.0 if accumulation else 30.0


class CutoffStager(Stager):
    def __init__(
        self,
        rules: Sequence[CutoffRule],
        accumulation: Accumulation | None,
        stages: Sequence[Stage],
        profile: ProfileView,
    ) -> None:
        self._rules = rules
        self._accumulation = accumulation
        self._stages = stages
        self._tick_s = profile.tick_s
        self._step_s = profile.tick_s if accumulation else profile.epoch_s
        self._columns = [list(profile.measures).index(rule.measure) for rule in rules]
        self._levels = SleepLevels.restored({}, len(rules))
        self._reported = self.cutoffs()
        self.interrupt()

    def interrupt(self) -> None:
        self._belief = [0.8, 0.2, 0.0][: len(self._stages)]
        self._state = WAKE
        self._recent_nrem_s = 0.0

    def baseline(self) -> dict[str, Any]:
        return asdict(self._levels)

    def restore(self, baseline: dict[str, Any]) -> None:
        self._levels = SleepLevels.restored(baseline, len(self._rules))

    def cutoffs(self) -> list[Cutoff]:
        cutoffs = []
        for index, rule in enumerate(self._rules):
            threshold = self._levels.threshold(rule, index)
            if threshold is not None:
                cutoffs.append(rule.placed_at(threshold, self._levels.zero(rule, index)))
        return cutoffs

    def decide(self, measured: Measurements, low_passed: Flags, into: Decisions) -> None:
        for tick, values in zip(measured.ticks.tolist(), measured.values[:, self._columns].tolist(), strict=True):
            self._step(values)
            into.add(self._stages[self._state], self._belief)
            if tick % _REPORT_EVERY_TICKS == 0 and self.cutoffs() != self._reported:
                self._reported = self.cutoffs()
                into.cutoffs.append((tick * self._tick_s, self._reported))

    def _step(self, values: list[float]) -> None:
        asleep, rem = self._evidence(values)
        if self._accumulation:
            self._accumulate(self._accumulation, asleep, rem)
        else:
            self._judge_alone(asleep, rem)
        if self._state != REM and self._belief[self._state] > _SURE:
            self._levels.learn(self._state, values, self._step_s)

    def _evidence(self, values: list[float]) -> tuple[float, float]:
        """Log odds of (NREM) sleep against all else, and of REM against Wake."""
        asleep = 0.0
        rem = 0.0
        most = most_evidence(self._accumulation)
        for index, (rule, value) in enumerate(zip(self._rules, values, strict=True)):
            threshold = self._levels.threshold(rule, index)
            if threshold is None:
                continue
            distance = (value - threshold if rule.side == "above" else threshold - value) / rule.width
            odds = max(-2 * most, min(0.0, distance)) if rule.veto else max(-most, min(most, distance))
            if rule.stage is Stage.REM:
                rem += odds
            else:
                asleep += odds
        return asleep, rem

    def _judge_alone(self, asleep: float, rem: float) -> None:
        sleep_chance = (1 + math.tanh(asleep / 2)) / 2
        rem_chance = (1 + math.tanh(rem / 2)) / 2
        if len(self._stages) == 2:
            self._belief = [1 - sleep_chance, sleep_chance]
        else:
            self._belief = [(1 - sleep_chance) * (1 - rem_chance), sleep_chance, (1 - sleep_chance) * rem_chance]
        if asleep > 0:
            self._state = NREM
        elif rem > 0:
            self._state = REM
        else:
            self._state = WAKE

    def _accumulate(self, settings: Accumulation, asleep: float, rem: float) -> None:
        belief = list(self._belief)
        for origin, rates in enumerate(settings.changes_per_hour):
            for target, per_hour in enumerate(rates):
                flow = self._belief[origin] * per_hour * self._step_s / 3600
                belief[origin] -= flow
                belief[target] += flow
        log_odds = [min(0.0, -rem), asleep, min(0.0, rem)]
        if len(belief) == 3 and self._state != REM and self._recent_nrem_s < settings.nrem_before_rem_s:
            # Theta without sleep before it is an animal exploring.
            belief = [belief[WAKE] + belief[REM], belief[NREM], 0.0]
            log_odds[WAKE] = 0.0
        weight = settings.evidence_per_s * self._step_s
        belief = [share * math.exp(weight * odds) + 1e-12 for share, odds in zip(belief, log_odds, strict=False)]
        total = sum(belief)
        self._belief = [share / total for share in belief]
        if self._belief[self._state] < 1 - settings.switch_at:
            best = max(range(len(belief)), key=belief.__getitem__)
            if best != REM or self._belief[REM] > settings.switch_at:
                self._state = best
        # Sleep earns credit and waking spends it, so a short wrong turn on the way into REM can be undone.
        earned_s = {WAKE: -self._step_s, NREM: self._step_s, REM: -self._step_s / 4}[self._state]
        self._recent_nrem_s = max(0.0, min(2 * settings.nrem_before_rem_s, self._recent_nrem_s + earned_s))
