"""What a stager is. The engine, the window, the report and calibration know stagers only through this file."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar

from monitor.measures.catalogue import Measure
from monitor.measures.compiled import Flags, Floats
from monitor.sleep.epochs import Cutoff, Epoch, Event
from monitor.sleep.stages import Stage
from monitor.staging.signal.measurements import Measurements

FEWEST_EPOCHS = 4  # Of a stage, for any fit.
_Settings = TypeVar("_Settings", bound="StagerSettings")


class ProfileView(Protocol):
    """What a stager may know of the profile that holds it."""

    @property
    def name(self) -> str: ...
    @property
    def species(self) -> str: ...
    @property
    def two_pass(self) -> bool: ...
    @property
    def epoch_s(self) -> float: ...
    @property
    def tick_s(self) -> float: ...
    @property
    def measures(self) -> Mapping[str, Measure]: ...
    @property
    def published_measures(self) -> list[str]: ...
    @property
    def stages(self) -> tuple[Stage, ...]: ...
    @property
    def stagers(self) -> tuple["StagerSettings", ...]: ...
    def title_of(self, name: str) -> str: ...
    def settings_of(self, kind: type[_Settings]) -> _Settings | None: ...


@dataclass
class Decisions:
    """A stager's answers. Each list of stages, probabilities or waits has an item for each tick that it was given."""

    stages: list[Stage] = field(default_factory=list)
    probabilities: list[Sequence[float]] = field(default_factory=list)  # In the order of the stager's stages.
    waits_for: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    cutoffs: list[tuple[float, list[Cutoff]]] = field(default_factory=list)  # Each set holds after its time.

    def add(self, stage: Stage, probabilities: Sequence[float], waits_for: str = "") -> None:
        self.stages.append(stage)
        self.probabilities.append(probabilities)
        self.waits_for.append(waits_for)


class Stager(ABC):
    """Stages one subject. Its answers must not depend on how the ticks are cut into calls."""

    @abstractmethod
    def decide(self, measured: Measurements, low_passed: Flags, into: Decisions) -> None:
        """Stage each of these ticks. None has a fault. `low_passed` marks those where the source lacks its top."""

    @abstractmethod
    def interrupt(self) -> None:
        """Forget the present stage after a break in the signal. What is known of the subject stays."""

    @abstractmethod
    def baseline(self) -> dict[str, Any]:
        """What it has learned about the subject, as JSON can hold it."""

    @abstractmethod
    def restore(self, baseline: dict[str, Any]) -> None:
        """Take up a baseline, if it suits this stager."""

    @property
    def waits_for(self) -> str:
        """What it needs before it can be acted on. Empty once it is settled."""
        return ""

    @property
    def trouble(self) -> str:
        """What it doubts about its own work, as a sentence for an alert. Empty if nothing."""
        return ""

    def cutoffs(self) -> list[Cutoff]:
        """Those that it decides by at present."""
        return []


@dataclass(frozen=True)
class ScoredMeasurements:
    """One recording, as a fit takes it."""

    measured: Measurements
    stages: list[Stage]  # One per epoch. Unscored where nobody has said.

    def scored_epochs(self) -> list[int]:
        """Those that have both a stage and a usable signal."""
        return [index for index in self.measured.usable_epochs().tolist() if self.stages[index].is_scored]


@dataclass(frozen=True)
class FirstPass:
    """What a live run would have made of a whole recording. The arrays have a row per epoch."""

    measured: Measurements  # The ticks with no fault.
    probabilities: Floats  # NaN where the epoch has no stage.
    settled: Flags
    events: Sequence[Event]


@dataclass(frozen=True)
class Roc:
    """How well one measure alone tells a stage apart, at its cut-off and at any other."""

    cutoff: Cutoff
    auc: float
    sensitivity: float
    specificity: float
    false_positive_rates: Floats
    true_positive_rates: Floats


@dataclass(frozen=True)
class Fit:
    settings: "StagerSettings"
    remarks: list[str]
    curves: Sequence[Roc] = ()


@dataclass(frozen=True)
class Vote:
    """One measure's say between an epoch's stage and the next likeliest. It is for the stage if `log_odds` > 0."""

    cutoff: Cutoff
    value: float
    log_odds: float


@dataclass(frozen=True)
class Explanation:
    text: str
    rival: Stage | None = None
    votes: Sequence[Vote] = ()


class StagerSettings(ABC):
    """A frozen dataclass that is one table of a profile. It starts, fits and explains its stager."""

    table: ClassVar[str]  # Its name in a profile.
    name: ClassVar[str]  # Its name after --stager.
    has_cutoffs: ClassVar[bool] = False  # If so, the window lets the user drag them.
    uses_emg: ClassVar[bool] = False
    looks_for_artefacts: ClassVar[bool] = False  # If so, its measurements have `shapes`.
    previews: ClassVar[bool] = False  # If so, it may also be asked between epochs, and learns nothing from that.
    minds_low_pass: ClassVar[bool] = True
    fits_unscored: ClassVar[bool] = False
    fits_by_roc: ClassVar[bool] = False  # If so, its fit can choose among measures, and has curves to draw.

    if TYPE_CHECKING:  # A stager gives its stages as a property, or as a field.

        @property
        def stages(self) -> tuple[Stage, ...]: ...

    @property
    @abstractmethod
    def measure_names(self) -> list[str]:
        """The profile's measures that it reads, the most telling first."""

    @property
    def decides_every_tick(self) -> bool:
        """Otherwise it is asked only at the end of each epoch."""
        return False

    def warm_up(self) -> None:  # noqa: B027
        """Compile the kernels that it needs only later in a run, so that no live stage has to wait for them."""

    def check(self, profile: ProfileView) -> None:  # noqa: B027
        """Raise ValueError if the rest of the profile does not suit it."""

    @abstractmethod
    def start(self, profile: ProfileView) -> Stager: ...

    @classmethod
    @abstractmethod
    def fit(cls, profile: ProfileView, recordings: Sequence[ScoredMeasurements], candidates: Sequence[str]) -> Fit:
        """Fit to recordings that were measured by `profile`. Raises InputError where they hold too little."""

    @abstractmethod
    def second_pass(self, profile: ProfileView, first: FirstPass) -> Floats:
        """For each epoch, the probability of each stage given the whole recording. NaN keeps the live stage."""

    @abstractmethod
    def describe(self, profile: ProfileView) -> str:
        """For a methods section: what follows "Epochs were classed as Wake, NREM, REM"."""

    @abstractmethod
    def explain(
        self, profile: ProfileView, epoch: Epoch, ticks: Mapping[str, Floats], cutoffs: Sequence[Cutoff]
    ) -> Explanation:
        """Why a staged epoch got its stage, given each measure at its ticks and the cut-offs then in force."""

    def with_cutoff_moved(self, cutoffs: Sequence[Cutoff], index: int, to: float) -> Self:
        """These settings, with `cutoffs[index]` moved. Only for a stager that `has_cutoffs`."""
        raise NotImplementedError
