"""What a user chooses about a summary."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from devices.errors import InputError
from monitor.analysis.lighting import StatedLights
from monitor.staging.profile import Profile

STAGER = "stager"
SCORING = "scoring"
_LONGEST_AROUND_S = 6 * 3600
_USUAL_AROUND_S = {"human": 300.0, "rodent": 120.0}


@dataclass(frozen=True)
class SummarySettings:
    profile: Profile | None = None
    stages_from: str = ""  # `STAGER` or `SCORING`. By default a scoring where there is one.
    two_pass: bool = False
    settled_only: bool = False
    lights: StatedLights = field(default_factory=StatedLights)
    least_bout_s: float = 0.0
    baseline: str = ""
    markers: tuple[str, ...] = ()
    sham_markers: tuple[str, ...] = ()
    around_s: float | None = None
    wiring: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.stages_from not in ("", STAGER, SCORING):
            raise InputError(f'--stages takes {STAGER} or {SCORING}, not "{self.stages_from}".')
        if self.two_pass and self.stages_from == SCORING:
            raise InputError("--two-pass asks for the stager's stages, and a scoring was asked for too. Drop one.")
        if not 0 <= self.least_bout_s < math.inf:
            raise InputError(f"--least-bout is a length in seconds, such as 12, not {self.least_bout_s:g}.")
        if self.around_s is not None and not 1 <= self.around_s <= _LONGEST_AROUND_S:
            raise InputError(f"--around must lie between 1 and {_LONGEST_AROUND_S} s, not at {self.around_s:g}.")
        if self.sham_markers and len(self.sham_markers) != len(self.markers):
            raise InputError("Give --sham-marker once for each --marker, in their order.")

    def around_s_for(self, species: str) -> float:
        return self.around_s or _USUAL_AROUND_S[species]
