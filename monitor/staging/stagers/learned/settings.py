"""The `[learned]` table of a profile."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from monitor.measures.compiled import Floats
from monitor.sleep.epochs import Cutoff, Epoch
from monitor.staging.stagers import smoothing
from monitor.staging.stagers.interface import (
    Explanation,
    FirstPass,
    Fit,
    ProfileView,
    ScoredMeasurements,
    StagerSettings,
)
from monitor.staging.stagers.learned.fitting import fit_network
from monitor.staging.stagers.learned.network import Network, matrix_of
from monitor.staging.stagers.learned.stager import LearnedStager
from monitor.staging.stagers.votes import chances_text


@dataclass(frozen=True, kw_only=True)
class LearnedSettings(Network, StagerSettings):
    table = "learned"
    name = "learned"
    previews = True

    @classmethod
    def of(cls, network: Network) -> Self:
        return cls(**{field.name: getattr(network, field.name) for field in dataclasses.fields(Network)})

    @property
    def measure_names(self) -> list[str]:
        names = list(self.inputs)
        if self.evidence:
            names.append(self.evidence.measure)
        return names

    def start(self, profile: ProfileView) -> LearnedStager:
        return LearnedStager(self, list(profile.measures))

    @classmethod
    def fit(cls, profile: ProfileView, recordings: Sequence[ScoredMeasurements], candidates: Sequence[str]) -> Fit:
        network, remarks = fit_network(profile, profile.settings_of(cls), recordings)
        return Fit(cls.of(network), remarks)

    def second_pass(self, profile: ProfileView, first: FirstPass) -> Floats:
        plain = smoothing.plain_weights(smoothing.AFTER_FILTERING, len(self.stages))
        return smoothing.smoothed(first.probabilities, matrix_of(self.smoothing) if self.smoothing else plain)

    def describe(self, profile: ProfileView) -> str:
        sizes = " and ".join(str(layer.shape[1]) for layer in self.weights[:-1])
        inputs = "band powers and those measures" if self.inputs else "band powers"
        evidence = f", with {profile.title_of(self.evidence.measure)} as further evidence" if self.evidence else ""
        return (
            f"by a neural network (hidden units: {sizes}) on {inputs} set against the subject's own past{evidence}, "
            f"followed by forward filtering over stage transitions{smoothing.IN_WORDS * profile.two_pass}"
        )

    def explain(
        self, profile: ProfileView, epoch: Epoch, ticks: Mapping[str, Floats], cutoffs: Sequence[Cutoff]
    ) -> Explanation:
        weighed = f"the spectrum and {profile.title_of(self.evidence.measure)}" if self.evidence else "the spectrum"
        text = f"The model weighed {weighed} against the recording so far: {chances_text(epoch)}."
        if cutoffs:
            text += " The cut-off in the plot played no part."
        return Explanation(text)
