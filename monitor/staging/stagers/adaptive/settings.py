"""The `[adaptive]` table of a profile."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from devices.errors import InputError
from monitor.measures.compiled import Floats
from monitor.sleep.epochs import Cutoff, Epoch
from monitor.sleep.stages import THREE_STAGES, Stage
from monitor.staging.stagers.adaptive.boundaries import MOST_PER_MEASURE
from monitor.staging.stagers.adaptive.fitting import fit_animal
from monitor.staging.stagers.adaptive.second_pass import second_pass
from monitor.staging.stagers.adaptive.stager import AdaptiveStager, compile_kernels
from monitor.staging.stagers.adaptive.tables import AdaptiveTable, Shift
from monitor.staging.stagers.interface import (
    Explanation,
    FirstPass,
    Fit,
    ProfileView,
    ScoredMeasurements,
    StagerSettings,
)
from monitor.staging.stagers.votes import explain_by_votes


@dataclass(frozen=True, kw_only=True)
class AdaptiveSettings(AdaptiveTable, StagerSettings):
    table = "adaptive"
    name = "adaptive"
    has_cutoffs = True
    uses_emg = True
    looks_for_artefacts = True
    minds_low_pass = False  # It learns the animal through whatever filter there is.
    fits_unscored = True

    @property
    def stages(self) -> tuple[Stage, ...]:
        return THREE_STAGES

    @property
    def measure_names(self) -> list[str]:
        return [*self.inputs, self.level]

    @property
    def decides_every_tick(self) -> bool:
        return True

    def check(self, profile: ProfileView) -> None:
        first_guess = profile.stagers[-1]
        if first_guess is self or first_guess.stages != THREE_STAGES or not first_guess.decides_every_tick:
            raise ValueError(
                "[adaptive] needs a first guess: [cutoffs] with rules for NREM and REM, and [cutoffs.accumulate]."
            )
        for name in self.measure_names:
            measure = profile.measures[name]
            if measure.internal and measure.source_rate and name not in self.fast_inputs:
                raise ValueError(f'a slow source may lack "{name}", so it can only be one of the fast_inputs.')

    def warm_up(self) -> None:
        compile_kernels()

    def start(self, profile: ProfileView) -> AdaptiveStager:
        return AdaptiveStager(self, profile.stagers[-1].start(profile), profile)

    @classmethod
    def fit(cls, profile: ProfileView, recordings: Sequence[ScoredMeasurements], candidates: Sequence[str]) -> Fit:
        present = profile.settings_of(cls)
        if present is None:
            raise InputError(
                f'Profile "{profile.name}" does not learn an animal by itself. Start from --profile mouse or rat, '
                "or give a scoring and --stager cutoff."
            )
        return Fit(*fit_animal(present, profile, recordings))

    def second_pass(self, profile: ProfileView, first: FirstPass) -> Floats:
        return second_pass(self, profile, first)

    def describe(self, profile: ProfileView) -> str:
        inputs = ", ".join(profile.title_of(name) for name in self.inputs)
        start = "an earlier recording of it and " if self.animal else ""
        if profile.two_pass:
            return (
                f"by linear discriminant analysis of {inputs} and any muscle tone, fitted to the whole recording "
                "without scoring and with artefacts left out, and by forward–backward smoothing in a hidden "
                "Markov model"
            )
        return (
            f"every second, by linear discriminant analysis of {inputs} and any muscle tone, learned from {start}the "
            "animal's own past signal with artefacts left out, and by forward filtering in a hidden Markov model"
        )

    def explain(
        self, profile: ProfileView, epoch: Epoch, ticks: Mapping[str, Floats], cutoffs: Sequence[Cutoff]
    ) -> Explanation:
        found = explain_by_votes(profile, epoch, ticks, cutoffs, accumulates=True, most_log_odds=MOST_PER_MEASURE)
        if epoch.settled:
            return found
        return dataclasses.replace(found, text=f"Provisional, as this animal was not yet learned. {found.text}")

    def with_cutoff_moved(self, cutoffs: Sequence[Cutoff], index: int, to: float) -> Self:
        """The cut-off goes on following the animal, at the new distance."""
        cutoff = cutoffs[index]
        if cutoff.measure not in self.inputs or cutoff.against is not Stage.WAKE:
            raise InputError("This cut-off cannot be moved. Mark spans as awake and asleep, and calibrate from them.")
        shifts = {(shift.measure, shift.stage): shift.by for shift in self.shift}
        key = (cutoff.measure, cutoff.stage)
        shifts[key] = float(f"{shifts.get(key, 0.0) + to - cutoff.value:.4g}")
        return dataclasses.replace(self, shift=tuple(Shift(*key, by) for key, by in shifts.items()))
