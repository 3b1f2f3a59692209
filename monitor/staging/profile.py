"""A profile holds all that decides a stage: how the signal is filtered and measured, and the stager's settings."""

import dataclasses
import functools
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Literal, TypeVar

import tomli_w

from devices.block import FASTEST_HZ
from devices.errors import InputError
from devices.text import read_text
from monitor.measures.catalogue import KINDS, Measure
from monitor.sleep.epochs import MUSCLE_TONE
from monitor.sleep.stages import Stage
from monitor.staging import settings
from monitor.staging.stagers.interface import StagerSettings
from monitor.staging.stagers.registry import STAGERS

FORMAT = 3
BUILT_IN = ("human", "human-mspe", "mouse", "rat")
_TAKEN_NAMES = re.compile(r"onset_s|duration_s|stage|confidence|reason|corrected|synthetic|file|p_.*")
_LOWEST_RATE_HZ = 96  # Signal quality reads the spectrum up to 46 Hz.
_MOST_MEASURES = 64
_Settings = TypeVar("_Settings", bound=StagerSettings)


@dataclass(frozen=True, kw_only=True, repr=False)
class Profile:
    """The settings of the engine. `load_profile` makes one, and `to_toml` gives it back as text."""

    format: int
    name: str
    description: str = ""
    credit: str = ""
    species: Literal["human", "rodent"]
    rate_hz: float
    epoch_s: float
    window_s: float
    lowest_source_hz: float = _LOWEST_RATE_HZ
    notch_hz: tuple[float, ...] = ()
    high_pass_hz: float = 0.0
    level_spectrum_s: float = 0.0  # For so long, a signal of the usual size may look like white noise.
    refresh_s: float = 0.0  # How often a live stage is renewed between epochs, for a stager that decides by them.
    measures: Mapping[str, Measure]
    # The first gives the stage. In TOML each is a table under its own name.
    stagers: tuple[StagerSettings, ...] = dataclasses.field(default=(), metadata=settings.NOT_A_KEY)
    # Stage a stored file with all of it in view. No file of settings can ask for that, so no live run can.
    two_pass: bool = dataclasses.field(default=False, metadata=settings.NOT_A_KEY)

    def __post_init__(self) -> None:
        if not _LOWEST_RATE_HZ <= self.rate_hz <= 20_000:
            raise ValueError(f"rate_hz must lie between {_LOWEST_RATE_HZ} and 20000, not {self.rate_hz:g}.")
        if not 1 <= self.epoch_s <= self.window_s <= 600:
            raise ValueError("epoch_s must be 1 or more, and window_s between epoch_s and 600.")
        if not 0 <= self.high_pass_hz <= 4 or any(not 20 <= hz <= 1000 for hz in self.notch_hz):
            raise ValueError("high_pass_hz must lie between 0 and 4, and each notch_hz between 20 and 1000.")
        if not (0 <= self.level_spectrum_s <= 60 and 0 <= self.refresh_s <= 60):
            raise ValueError("level_spectrum_s and refresh_s must lie between 0 and 60.")
        if max(len(self.measures), len(self.notch_hz)) > _MOST_MEASURES:
            raise ValueError(f"a profile can have at most {_MOST_MEASURES} measures, and as many notches.")
        # Every epoch table has PE and MSPE. Internal measures come last, as tables and streams leave them out.
        measures = {"pe": Measure("pe"), "mspe": Measure("mspe"), **self.measures}
        object.__setattr__(self, "measures", dict(sorted(measures.items(), key=lambda item: item[1].internal)))
        for name, measure in self.measures.items():
            self._check_measure(name, measure)
        if not self.stagers:
            raise ValueError("there is no stager. Add [cutoffs], or make a profile with somnoscope calibrate.")
        for stager in self.stagers:
            for name in stager.measure_names:
                self._check_known(name)
            stager.check(self)

    def __repr__(self) -> str:
        """Without the stager's thousands of fitted numbers."""
        return f'<Profile "{self.name}": {self.species}, epochs of {self.epoch_s:g} s, {", ".join(self.stages)}>'

    def _check_measure(self, name: str, measure: Measure) -> None:
        if not re.fullmatch(r"[a-z]\w*", name) or _TAKEN_NAMES.fullmatch(name):
            raise ValueError(f'"{name}" cannot name a measure. Use another lower-case word.')
        if measure.internal and name in ("pe", "mspe"):
            raise ValueError(f"{name} is a column of every table, so it cannot be internal.")
        if not 0 < self.window_of(measure) <= self.window_s:
            raise ValueError(f"measures.{name}.window_s must lie between 0 and the profile's window_s.")
        if not measure.source_rate:
            measure.check_window(self.window_of(measure), self.rate_hz)
        if measure.less:
            self._check_known(measure.less)

    def _check_known(self, name: str) -> None:
        if name not in self.measures:
            raise ValueError(f'no measure is named "{name}". {settings.suggestion(name, self.measures)}')

    @property
    def stager(self) -> StagerSettings:
        """The one that gives the stage."""
        return self.stagers[0]

    @property
    def stager_with_cutoffs(self) -> StagerSettings | None:
        """The one whose cut-offs are plotted. It may only give a second opinion."""
        return next((stager for stager in self.stagers if stager.has_cutoffs), None)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.stager.stages

    @functools.cached_property
    def published_measures(self) -> list[str]:
        """Those that are columns of the epoch table, and channels of the stage stream."""
        return [name for name, measure in self.measures.items() if not measure.internal]

    @functools.cached_property
    def ticks_per_epoch(self) -> int:
        """Measures are read at least once a second, and at the end of every epoch."""
        return math.ceil(self.epoch_s)

    @functools.cached_property
    def tick_s(self) -> float:
        return self.epoch_s / self.ticks_per_epoch

    @functools.cached_property
    def ticks_per_refresh(self) -> int:
        """Zero if the live stage is not renewed between epochs."""
        return max(1, int(self.refresh_s / self.tick_s)) if self.refresh_s and self.stager.previews else 0

    def window_of(self, measure: Measure) -> float:
        return self.window_s if measure.window_s is None else measure.window_s

    def title_of(self, name: str) -> str:
        if name != MUSCLE_TONE and name == self.measures[name].kind:
            return KINDS[name].title
        words = [word.upper() if word in ("pe", "mspe", "pme") else word for word in name.split("_")]
        title = " ".join(words)
        return title[0].upper() + title[1:]

    def check_source(self, rate_hz: float) -> None:
        lowest_hz = max(self.lowest_source_hz, _LOWEST_RATE_HZ)
        if rate_hz > FASTEST_HZ:
            raise InputError(f"The source claims {rate_hz:g} Hz, and the most is {FASTEST_HZ} Hz. Check its rate.")
        if not rate_hz >= lowest_hz:
            raise InputError(
                f'The source runs at {rate_hz:g} Hz, and profile "{self.name}" needs {lowest_hz:g} Hz or more: '
                "its measures rest on frequencies that a slower signal lacks. Raise the amplifier's rate, "
                "or pick another channel."
            )
        for name, measure in self.measures.items():
            if measure.source_rate and (measure.in_reach(rate_hz) or not measure.internal):
                try:
                    measure.check_window(self.window_of(measure), rate_hz)
                except ValueError as error:
                    raise InputError(f'Profile "{self.name}", measure "{name}": {error}') from None

    def settings_of(self, kind: type[_Settings]) -> _Settings | None:
        return next((stager for stager in self.stagers if isinstance(stager, kind)), None)

    def with_stager(self, stager: StagerSettings) -> "Profile":
        """With these settings in place of any of their kind."""
        by_kind = {type(each): each for each in (*self.stagers, stager)}
        return self.changed(stagers=tuple(by_kind[kind] for kind in STAGERS if kind in by_kind))

    def led_by(self, stager: StagerSettings) -> "Profile":
        """The same, and without the stagers that would come before it."""
        stagers = self.with_stager(stager).stagers
        return self.changed(stagers=stagers[stagers.index(stager) :])

    def changed(self, **changes: object) -> "Profile":
        try:
            return dataclasses.replace(self, **changes)  # type: ignore[arg-type]
        except ValueError as error:
            raise InputError(f"These settings do not make a profile: {error}") from None

    def to_toml(self) -> str:
        """The text of a file that `load_profile` reads back as an equal profile."""
        table = settings.to_table(self)
        for stager in reversed(self.stagers):
            table[stager.table] = settings.to_table(stager)
        return tomli_w.dumps(table)


def parse_profile(text: str, origin: str) -> Profile:
    table = settings.with_plain_keys(settings.parse_toml(text, origin))
    version = table.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{origin} has profile format {version}, from a newer Somnoscope. Upgrade to use it.")
    stagers = []
    for kind in STAGERS:
        if kind.table in table:
            stagers.append(settings.from_table(kind, table.pop(kind.table), origin, kind.table))
    tables = [kind.table for kind in STAGERS]
    return settings.from_table(Profile, table, origin, given={"stagers": tuple(stagers)}, other_keys=tables)


def load_profile(name_or_path: str | Path) -> Profile:
    """Load a built-in profile, or one of your own.

    Parameters
    ----------
    name_or_path : str or Path
        "human", "human-mspe", "mouse", "rat", or the path of a TOML file.

    Returns
    -------
    Profile

    Examples
    --------
    >>> load_profile("mouse").epoch_s
    4.0
    """
    if not isinstance(name_or_path, str | os.PathLike):
        raise TypeError(
            f'Give a profile by its name, such as "human", or by its path, and not as {type(name_or_path).__name__}.'
        )
    name = str(name_or_path).strip().lower()
    if name in BUILT_IN:
        return _built_in(name)
    if not Path(name_or_path).is_file():
        raise InputError(f'There is no profile "{name_or_path}". Name a TOML file, or one of: {", ".join(BUILT_IN)}.')
    return parse_profile(read_text(Path(name_or_path)), str(name_or_path))


def as_profile(profile: Profile | str | Path) -> Profile:
    return profile if isinstance(profile, Profile) else load_profile(profile)


@functools.cache
def _built_in(name: str) -> Profile:
    file = resources.files("monitor.staging").joinpath(f"profiles/{name}.toml")
    return parse_profile(file.read_text(encoding="utf-8"), name)
