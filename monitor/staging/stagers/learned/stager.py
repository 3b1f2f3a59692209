"""Staging by a small neural network, with a measure as further evidence and a forward-only filter."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from monitor.measures.compiled import Flags, Floats, kernel
from monitor.sleep.stages import Stage
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.interface import Decisions, Stager
from monitor.staging.stagers.learned.context import Context
from monitor.staging.stagers.learned.fresh_start import FreshStart
from monitor.staging.stagers.learned.network import Network, log_band_powers, matrix_of

# Between epochs. Waking is followed more readily, as a stimulus meant for a sleeper must then stop.
_CLEARLY_AWAKE = 0.6
_CLEARLY_ASLEEP = 0.75
_PREVIEWS_TO_WAKE = 1
_PREVIEWS_TO_SLEEP = 4


class LearnedStager(Stager):
    def __init__(self, network: Network, measure_names: Sequence[str]) -> None:
        self._network = network
        self._columns = [measure_names.index(name) for name in network.inputs]
        self._evidence_column = measure_names.index(network.evidence.measure) if network.evidence else 0
        counts = matrix_of(network.transitions)
        self._transitions = counts / counts.sum(axis=1, keepdims=True)
        self._prior = counts.sum(axis=1) / counts.sum()
        self._context = Context(len(network.bands_hz), len(network.inputs))
        self._fresh_start = FreshStart(network.fresh_start)
        self.interrupt()

    def interrupt(self) -> None:
        self._belief = self._prior.copy()
        self._live: int | None = None  # The index of the stage last given.
        self._previews_against = 0

    def baseline(self) -> dict[str, Any]:
        return {
            "past": self._context.past().round(4).tolist(),
            "start": [self._fresh_start.epochs, self._fresh_start.proof],
        }

    def restore(self, baseline: dict[str, Any]) -> None:
        past = np.array(baseline.get("past", []))
        if past.shape[-1] == len(self._network.bands_hz) + len(self._columns):
            self._context.features(past)
            self._fresh_start = FreshStart(self._network.fresh_start, *baseline.get("start", (len(past), 0.0)))

    def decide(self, measured: Measurements, low_passed: Flags, into: Decisions) -> None:
        assert measured.spectra is not None
        powers = log_band_powers(measured.spectra, self._network.bands_hz)
        rows = np.hstack((powers, measured.values[:, self._columns]))
        for row, ends_epoch in enumerate(measured.ends_epoch.tolist()):
            # A low-pass filter lowers the entropies, which would then speak for sleep.
            evidence = None if low_passed[row] else float(measured.values[row, self._evidence_column])
            if ends_epoch:
                belief = self.step(self._context.features(rows[row : row + 1])[0], evidence)
                self._live = int(belief.argmax())
                self._previews_against = 0
                into.add(self._network.stages[self._live], belief.tolist())
            else:
                self._preview(rows[row : row + 1], evidence, into)

    def step(self, features: Floats, evidence: float | None) -> Floats:
        """One epoch at a time, because a matrix product over several would round differently at each chunk size."""
        self._move_on(self._belief, features, evidence)
        return self._fresh_start.weighed(self._belief.copy(), remember=True)

    def _preview(self, row: Floats, evidence: float | None, into: Decisions) -> None:
        """The last window, judged as if an epoch ended now. The stage moves only on clear and repeated evidence."""
        belief = self._belief.copy()
        self._move_on(belief, self._context.features(row, remember=False)[0], evidence)
        belief = self._fresh_start.weighed(belief, remember=False)
        best = int(belief.argmax())
        if self._live is None:
            self._live = best
        stages = self._network.stages
        is_waking = stages[best] is Stage.WAKE
        is_clear = belief[best] > (_CLEARLY_AWAKE if is_waking else _CLEARLY_ASLEEP)
        self._previews_against = self._previews_against + 1 if best != self._live and is_clear else 0
        if self._previews_against >= (_PREVIEWS_TO_WAKE if is_waking else _PREVIEWS_TO_SLEEP):
            self._live = best
            self._previews_against = 0
        into.add(stages[self._live], belief.tolist())

    def _move_on(self, belief: Floats, features: Floats, evidence: float | None) -> None:
        scores = self._network.scores(features)
        if self._network.evidence and evidence is not None:
            scores += self._network.evidence.log_likelihood(evidence)
        _update_belief(belief, scores, self._transitions, self._prior, float(self._network.persistence))


@kernel
def _update_belief(belief: Floats, scores: Floats, transitions: Floats, prior: Floats, persistence: float) -> None:
    """One step of the forward filter. `scores` is used up."""
    best = -np.inf
    for stage in range(len(belief)):
        best = max(best, scores[stage])
    total = 0.0
    for stage in range(len(belief)):
        forecast = 0.0
        for earlier in range(len(belief)):
            forecast += belief[earlier] * transitions[earlier, stage]
        scores[stage] = math.exp(scores[stage] - best) * (forecast / prior[stage]) ** persistence
        total += scores[stage]
    for stage in range(len(belief)):
        belief[stage] = scores[stage] / total
