"""What a profile says about the adaptive stager."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from monitor.measures.compiled import Flags
from monitor.sleep.stages import Stage
from monitor.staging.stagers.adaptive.bouts import STAGE_OF_PHASE


@dataclass(frozen=True)
class KnownAnimal:
    """What `calibrate` has learned. Rows follow the stages, and columns the inputs."""

    windows: tuple[float, ...]
    means: tuple[tuple[float, ...], ...]
    covariance: tuple[tuple[float, ...], ...]  # Within a stage.

    def fits(self, inputs: int) -> bool:
        lengths = {len(row) for row in (*self.means, *self.covariance)}
        if lengths != {inputs} or (len(self.windows), len(self.means), len(self.covariance)) != (3, 3, inputs):
            return False
        covariance = np.array(self.covariance)
        is_covariance = np.allclose(covariance, covariance.T) and np.linalg.eigvalsh(covariance).min() > -1e-6
        return bool(is_covariance) and min(self.windows) >= 0 and min(self.windows[:2]) >= 1


@dataclass(frozen=True)
class Shift:
    """The user has moved the learned cut-off between `stage` and Wake, on this measure, `by` so much."""

    measure: str
    stage: Stage
    by: float


@dataclass(frozen=True, kw_only=True)
class AdaptiveTable:
    """`rem_above_wake` names the inputs. It gives how far REM usually lies above Wake on each, in standard deviations.

    The first input must be about 1 higher in NREM than in Wake. `level` is a log power that hardly depends on the
    stage. The `fast_inputs` count only if the amplifier lets muscle activity through, which the first of them shows.
    On those, REM is counted from halfway between Wake and NREM.
    `changes_per_hour[a][b]` says how often phase `a` gives way to `b`. `bouts.py` names the phases.
    Without `self_check`, the stager keeps a model even if it is unlike ordinary rodent sleep.
    """

    rem_above_wake: Mapping[str, float]
    level: str
    fast_inputs: tuple[str, ...] = ()
    changes_per_hour: tuple[tuple[float, ...], ...]
    evidence_per_s: float
    self_check: bool = True
    animal: KnownAnimal | None = None
    shift: tuple[Shift, ...] = ()

    def __post_init__(self) -> None:
        phases = len(STAGE_OF_PHASE)
        if [len(row) for row in self.changes_per_hour] != [phases] * phases:
            raise ValueError(f"changes_per_hour must be {phases} by {phases}.")
        if any(min(row) < 0 or sum(row) >= 600 for row in self.changes_per_hour):
            raise ValueError("each row of changes_per_hour must hold rates of 0 or more that sum below 600.")
        if not 0 < self.evidence_per_s <= 1:
            raise ValueError("evidence_per_s must lie between 0 and 1.")
        if not self.inputs or self.inputs[0] in self.fast_inputs or max(map(abs, self.rem_above_wake.values())) > 10:
            raise ValueError("rem_above_wake must begin with a sleep index, and hold numbers between -10 and 10.")
        for name in (*self.fast_inputs, *(shift.measure for shift in self.shift)):
            if name not in self.inputs:
                raise ValueError(f'"{name}" is not one of the inputs in rem_above_wake.')
        if self.animal and not self.animal.fits(len(self.inputs)):
            raise ValueError("animal does not fit the inputs. Make the profile again with somnoscope calibrate.")

    @property
    def inputs(self) -> list[str]:
        return list(self.rem_above_wake)

    @functools.cached_property
    def is_fast(self) -> Flags:
        return np.array([name in self.fast_inputs for name in self.inputs])

    @functools.cached_property
    def shows_theta(self) -> Flags:
        """The inputs on which REM stands clearly above Wake."""
        return np.array([gap > 0.6 for gap in self.rem_above_wake.values()])
