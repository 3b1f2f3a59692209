"""A recording's stimuli, and how well those of a phase-locked rule met the slow wave."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from devices.block import Block
from monitor.detectors.hindsight import PhaseSummary, phase_counts, phase_summary, reach_s, surroundings
from monitor.detectors.settings import Wiring
from monitor.measures.compiled import Floats, Integers
from monitor.sleep.epochs import Event


class Stimulus(NamedTuple):
    rule: str
    due_s: float
    outcome: Literal["on", "sham", "dropped", "failed"]
    was_sent: bool  # To a device. A replay drives none unless it is armed.
    target_deg: float | None


class PhaseReview(NamedTuple):
    """Of one rule. The means are of the EEG at `lags_s` from each stimulus, and None where there was none."""

    rule: str
    target_deg: float
    outcomes: Counter[str]
    none_sent: bool
    phases_deg: Floats
    sham_phases_deg: Floats
    lags_s: Floats
    mean: Floats | None
    sham_mean: Floats | None

    @property
    def summary(self) -> PhaseSummary:
        """Of stimuli and shams together, which are aimed alike."""
        return phase_summary(np.append(self.phases_deg, self.sham_phases_deg), self.target_deg)

    @property
    def histograms(self) -> tuple[Integers, Integers]:
        return phase_counts(self.phases_deg), phase_counts(self.sham_phases_deg)

    @property
    def counts_text(self) -> str:
        counts = self.outcomes
        parts = [f"{counts['on']} stimuli{' (no device was driven)' if self.none_sent else ''}"]
        parts += [f"{counts[outcome]} {outcome}" for outcome in ("sham", "dropped", "failed") if counts[outcome]]
        return ", ".join(parts)

    @property
    def phase_text(self) -> str:
        summary = self.summary
        if not summary.total:
            return "No phase is known yet"
        share = f"{summary.share_on_target:.0%} within 45° of {self.target_deg:g}°"
        return f"{summary.mean_deg:.0f}° ± {summary.sd_deg:.0f}°, {share}"


class StimulusLog:
    """It takes a recording's events and samples as they come, or all at once."""

    def __init__(self, species: str, wiring: Wiring) -> None:
        self._species = species
        self._wiring = wiring
        self._by_id: dict[object, Stimulus] = {}
        self._unmeasured: list[object] = []
        # By rule and outcome.
        self._phases_deg: dict[tuple[str, str], list[float]] = {}
        self._sums: dict[tuple[str, str], Floats] = {}
        self._lags_s = np.empty(0)

    def take(self, events: Iterable[Event]) -> None:
        for event in (event for event in events if event.kind == "trigger"):
            details = event.details
            action = details["action"]
            if details.get("of") in self._by_id and action in ("dropped", "failed"):
                self._by_id[details["of"]] = self._by_id[details["of"]]._replace(outcome=action)
            elif not details.get("test") and (action in ("on", "sham") or "due_s" in details):
                key = details.get("id", len(self._by_id))
                due_s = details.get("due_s", event.time_s)
                target_deg = details.get("phase_deg")
                self._by_id[key] = Stimulus(details["rule"], due_s, action, bool(details.get("sent")), target_deg)
                if target_deg is not None:
                    self._unmeasured.append(key)

    def stimuli(self) -> list[Stimulus]:
        return sorted(self._by_id.values(), key=lambda stimulus: stimulus.due_s)

    @property
    def unmeasured_from_s(self) -> float:
        return min((self._by_id[key].due_s for key in self._unmeasured), default=math.inf)

    def measure(self, blocks: Iterable[Block], end_s: float) -> None:
        """The blocks run from well before `unmeasured_from_s` to `end_s`. Stimuli too near that end must wait."""
        last_s = end_s - reach_s(self._species) - 0.1
        ready = [self._by_id[key] for key in self._unmeasured if self._by_id[key].due_s < last_s]
        self._unmeasured = [key for key in self._unmeasured if self._by_id[key].due_s >= last_s]
        found = surroundings(blocks, np.array([each.due_s for each in ready]), self._species, self._wiring)
        self._lags_s = found.lags_s
        for stimulus, phase_deg, trace in zip(ready, found.phases_deg.tolist(), found.traces, strict=True):
            if not math.isnan(phase_deg):
                group = (stimulus.rule, stimulus.outcome)
                self._phases_deg.setdefault(group, []).append(phase_deg)
                self._sums[group] = self._sums.get(group, 0.0) + trace

    def reviews(self) -> list[PhaseReview]:
        by_rule: dict[str, list[Stimulus]] = {}
        for stimulus in self._by_id.values():
            if stimulus.target_deg is not None:
                by_rule.setdefault(stimulus.rule, []).append(stimulus)
        return [self._review(rule, stimuli) for rule, stimuli in by_rule.items()]

    def _review(self, rule: str, stimuli: list[Stimulus]) -> PhaseReview:
        groups = ((rule, "on"), (rule, "sham"))
        phases_deg, sham_phases_deg = (np.array(self._phases_deg.get(group, [])) for group in groups)
        mean, sham_mean = (self._sums[g] / len(self._phases_deg[g]) if g in self._sums else None for g in groups)
        outcomes = Counter[str](stimulus.outcome for stimulus in stimuli)
        none_sent = bool(outcomes["on"]) and not any(stimulus.was_sent for stimulus in stimuli)
        target_deg = stimuli[-1].target_deg or 0.0
        return PhaseReview(
            rule, target_deg, outcomes, none_sent, phases_deg, sham_phases_deg, self._lags_s, mean, sham_mean
        )
