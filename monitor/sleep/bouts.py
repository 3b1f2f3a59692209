"""Bouts, and the transitions between them."""

import dataclasses
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.sleep.grid import STAGES, Codes, Flags, StageGrid
from monitor.sleep.stages import Stage

SMOOTHING_CAUTION = (
    "Counts and lengths of bouts, and transitions, depend on the stager's smoothing: on a mouse's day, rebuilt from "
    "real spectra, the scoring has 304 NREM bouts, the live stages 284 and two-pass stages 166. Compare them only "
    "with figures that were staged alike."
)


@dataclass(frozen=True, eq=False)
class Bouts:
    """Unbroken runs of wake or of one stage of sleep, in order of time. Time without a stage ends a bout."""

    codes: Codes
    onsets_s: NDArray[np.float64]
    durations_s: NDArray[np.float64]
    seen_to_begin: Flags  # It follows another bout directly, and not a gap or the start.
    seen_to_end: Flags

    @property
    def complete(self) -> Flags:
        return self.seen_to_begin & self.seen_to_end

    def stages(self) -> list[Stage]:
        return [STAGES[code] for code in self.codes.tolist()]

    def count(self, stage: Stage) -> int:
        return int(np.count_nonzero(self.codes == STAGES.index(stage)))

    def transitions(self) -> Counter[tuple[Stage, Stage]]:
        """From one stage to the next. None is counted across time without a stage."""
        pairs = (self.codes[:-1].astype(int) * len(STAGES) + self.codes[1:])[self.seen_to_end[:-1]]
        counts = np.bincount(pairs).tolist()
        return Counter({(STAGES[i // len(STAGES)], STAGES[i % len(STAGES)]): n for i, n in enumerate(counts) if n})


def find_bouts(grid: StageGrid, least_s: float = 0.0) -> Bouts:
    grid = without_brief_bouts(grid, least_s)
    firsts, lengths = _runs(grid.codes)
    staged = grid.staged[firsts]
    padded = np.concatenate(([False], staged, [False]))
    return Bouts(
        codes=grid.codes[firsts[staged]],
        onsets_s=grid.onsets_s[firsts[staged]],
        durations_s=lengths[staged].astype(np.float64) * grid.epoch_s,
        seen_to_begin=padded[:-2][staged],
        seen_to_end=padded[2:][staged],
    )


def without_brief_bouts(grid: StageGrid, least_s: float) -> StageGrid:
    """A bout shorter than `least_s` joins the one before it. After time without a stage, it has no stage either."""
    if least_s <= grid.epoch_s:
        return grid
    firsts, lengths = _runs(grid.codes)
    stays = ~grid.staged[firsts] | (lengths * grid.epoch_s >= least_s - 1e-9)
    last_staying = np.maximum.accumulate(np.where(stays, np.arange(len(firsts)), -1))
    codes = np.where(last_staying < 0, STAGES.index(Stage.UNSCORED), grid.codes[firsts][last_staying])
    return dataclasses.replace(grid, codes=np.repeat(codes.astype(np.int8), lengths))


def _runs(codes: Codes) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first index and the length of each."""
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    return firsts, np.diff(firsts, append=len(codes))
