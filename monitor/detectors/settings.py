"""What the detectors must know: the species' bands, and how the signal was wired and filtered."""

import math
from dataclasses import dataclass
from typing import Any

from devices.errors import InputError

Band = tuple[float, float]
# Keys under which a recording keeps its wiring, and whether the detectors ran while it was made.
WIRING_FACT = "wiring"
DETECTING_FACT = "detecting"
NOT_VALIDATED = "The detectors are not validated for rodents. Check what they find against the EEG."
_HIGHEST_HIGH_PASS_HZ = 1.0


@dataclass(frozen=True)
class Wiring:
    """`invert` says that the leads are swapped. The amplifier's high-pass is taken to be a Butterworth filter."""

    invert: bool = False
    high_pass_hz: float = 0.0
    high_pass_order: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.high_pass_hz <= _HIGHEST_HIGH_PASS_HZ:
            raise InputError(
                f"The amplifier's high-pass must lie from 0 to {_HIGHEST_HIGH_PASS_HZ:g} Hz, not at "
                f"{self.high_pass_hz:g}. A higher one removes slow waves, so lower it on the amplifier."
            )
        if self.high_pass_order not in (1, 2, 3, 4):
            raise InputError(f"The order of the amplifier's high-pass is 1, 2, 3 or 4, not {self.high_pass_order}.")


def declared_wiring(invert: bool | None, high_pass_hz: float | None, order: int | None) -> dict[str, Any]:
    """Those fields of a `Wiring` that a user has given. They take the place of a recording's own."""
    fields = {"invert": invert, "high_pass_hz": high_pass_hz, "high_pass_order": order}
    given: dict[str, Any] = {key: value for key, value in fields.items() if value is not None}
    if order is not None and high_pass_hz is None:
        raise InputError("The order of the amplifier's high-pass needs that filter's frequency in Hz. Give both.")
    Wiring(**given)
    return given


@dataclass(frozen=True)
class Bands:
    rate_hz: float  # At which the detectors work. Slow-wave filters are sized in its samples, so they scale with it.
    slow_hz: Band
    sigma_hz: Band
    broad_hz: Band  # Sigma must stand out from this.
    arousal_hz: Band
    waking_hz: Band  # Alpha in people, and theta in rodents.
    slow_wave_uv: float  # The least size of a slow wave, peak to peak. NaN where no size is agreed on.


_HUMAN = Bands(100.0, (0.5, 2.0), (11.0, 16.0), (4.5, 30.0), (17.0, 40.0), (8.0, 11.0), 75.0)
_RODENT = Bands(200.0, (1.0, 4.0), (10.0, 15.0), (4.5, 30.0), (30.0, 48.0), (6.0, 9.0), math.nan)  # Not validated.


def bands_of(species: str) -> Bands:
    return _HUMAN if species == "human" else _RODENT
