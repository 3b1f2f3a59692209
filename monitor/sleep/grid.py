"""Stages on a regular grid of epochs, as arrays. Every statistic is computed from one of these."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.sleep.epochs import Epoch
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage

Codes = NDArray[np.int8]
Flags = NDArray[np.bool_]
STAGES = list(Stage)
CODE = {stage: code for code, stage in enumerate(STAGES)}
_IS_SLEEP = np.array([stage.is_sleep for stage in STAGES])
_IS_SCORED = np.array([stage.is_scored for stage in STAGES])
_USUAL_EPOCHS_MS = (30_000, 20_000, 10_000)


@dataclass(frozen=True, eq=False)
class StageGrid:
    """Epoch `i` begins `start_s + i * epoch_s` after the first sample. Time that nothing covers is Unscored."""

    codes: Codes  # Indexes into `STAGES`.
    epoch_s: float
    scored: Flags  # Where a person gave the stage, in a scoring or as a correction.
    provisional: Flags  # Where a stager gave it before it had settled.
    start_s: float = 0.0

    @classmethod
    def of_stages(cls, stages: Iterable[Stage], epoch_s: float, *, scored: bool, start_s: float = 0.0) -> "StageGrid":
        codes = np.fromiter((CODE[stage] for stage in stages), dtype=np.int8)
        return cls(codes, epoch_s, np.full(len(codes), scored), np.zeros(len(codes), dtype=bool), start_s)

    @classmethod
    def of_epochs(
        cls, epochs: Iterable[Epoch], epoch_s: float, corrections: Mapping[float, Stage] | None = None
    ) -> "StageGrid":
        """A stager's epochs, which are read once and not kept, with any corrections by onset on top."""
        rows = ((round(epoch.onset_s / epoch_s), CODE[epoch.stage], not epoch.settled) for epoch in epochs)
        indexes, codes, unsettled = np.fromiter(rows, dtype=np.dtype((np.int32, 3))).T
        grid = cls.of_stages([Stage.UNSCORED] * (indexes.max(initial=-1) + 1), epoch_s, scored=False)
        grid.codes[indexes] = codes
        grid.provisional[indexes] = unsettled.astype(bool) & _IS_SCORED[codes]
        return grid.corrected({round(onset_s / epoch_s): stage for onset_s, stage in (corrections or {}).items()})

    @classmethod
    def of_scoring(cls, scoring: StageSpans, epoch_s: float | None = None, end_s: float | None = None) -> "StageGrid":
        """On the scoring's own epochs, so that no bout changes its length. `epoch_s` serves where they are unclear.

        With the signal's `end_s`, it covers the signal and no more.
        """
        own_s, start_s = _epochs_of(scoring, epoch_s)
        count = max(0, round(((scoring.end_s if end_s is None else end_s) - start_s) / own_s))
        stages = scoring.shifted(-start_s).on_grid(own_s, count)
        return cls.of_stages(stages, own_s, scored=not scoring.exported, start_s=start_s)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, epochs: slice) -> "StageGrid":
        start_s = self.time_s(epochs.indices(len(self))[0])
        return StageGrid(self.codes[epochs], self.epoch_s, self.scored[epochs], self.provisional[epochs], start_s)

    @property
    def end_s(self) -> float:
        return self.time_s(len(self))

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        return self.start_s + self.epoch_s * np.arange(len(self), dtype=np.float64)

    @property
    def asleep(self) -> Flags:
        return _IS_SLEEP[self.codes]

    @property
    def staged(self) -> Flags:
        """Where there is wake or sleep, and not a gap, an artefact or unscored time."""
        return _IS_SCORED[self.codes]

    def holds(self, stage: Stage) -> Flags:
        return np.equal(self.codes, CODE[stage])

    def stages(self) -> list[Stage]:
        return [STAGES[code] for code in self.codes.tolist()]

    def hypnogram(self) -> StageSpans:
        return StageSpans.regular(self.stages(), self.epoch_s).shifted(self.start_s)

    def time_s(self, index: int) -> float:
        return self.start_s + index * self.epoch_s

    def between(self, from_s: float, to_s: float) -> "StageGrid":
        """Each end moves to the nearest edge of an epoch."""
        first, end = (round(min(max(0, (at_s - self.start_s) / self.epoch_s), len(self))) for at_s in (from_s, to_s))
        return self[first : max(first, end)]

    def corrected(self, corrections: Mapping[int, Stage]) -> "StageGrid":
        """With a person's stage for each of these epochs, by index."""
        codes, scored = self.codes.copy(), self.scored.copy()
        for index, stage in corrections.items():
            if 0 <= index < len(self):
                codes[index] = CODE[stage]
                scored[index] = True
        return StageGrid(codes, self.epoch_s, scored, self.provisional & ~scored, self.start_s)

    def without(self, epochs: Flags) -> "StageGrid":
        """With these epochs unscored."""
        codes = np.where(epochs, CODE[Stage.UNSCORED], self.codes).astype(np.int8)
        return dataclasses.replace(self, codes=codes, provisional=self.provisional & ~epochs)

    def within(self, stages: Sequence[Stage]) -> "StageGrid":
        """As a coarser set names them."""
        coarser = np.array([CODE[stage.within(stages)] for stage in STAGES], dtype=np.int8)
        return dataclasses.replace(self, codes=coarser[self.codes])


def _epochs_of(scoring: StageSpans, preferred_s: float | None) -> tuple[float, float]:
    """The length of the epochs that the scoring's changes of stage lie on, and the onset of the first from 0 on."""
    edges_s = [edge_s for span in scoring.spans for edge_s in (span.onset_s, span.end_s)]
    # The two ends may have been cut to the signal's.
    edges_ms = sorted({round(edge_s * 1000) for edge_s in edges_s})
    inner_ms = edges_ms[1:-1] if len(edges_ms) > 3 else edges_ms
    step_ms = math.gcd(*(edge_ms - inner_ms[0] for edge_ms in inner_ms))
    if step_ms < 500:  # It is scored freely, and not by epoch.
        return 1.0, 0.0
    # A few long bouts may all be multiples of several epochs.
    usual_ms = (round((preferred_s or 30) * 1000), *_USUAL_EPOCHS_MS)
    epoch_ms = next((ms for ms in usual_ms if step_ms > 30_000 and step_ms % ms == 0), step_ms)
    if epoch_ms > 60_000:
        epoch_ms = max(1000, math.gcd(step_ms, 60_000))
    return epoch_ms / 1000, inner_ms[0] % epoch_ms / 1000
