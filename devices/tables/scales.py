"""What a column of times counts: its unit, and the moment from which it counts."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from devices.limits import DAY_S
from devices.tables.moments import Moments, Times

_UNIX_S = (1e9, 4e9)
# The day numbers of spreadsheets and of MATLAB: the span that is believed, and the number of 1970-01-01.
_DAY_NUMBERS = ((20_000, 80_000, 25_569), (714_000, 774_000, 719_529))


class Origin(StrEnum):
    FIRST_SAMPLE = "time elapsed"
    MIDNIGHT = "times of day"
    UTC_MIDNIGHT = "times of day in a stated zone"
    WALL_CLOCK = "local dates and times"
    UNIX = "absolute times"


@dataclass(frozen=True)
class Scale:
    origin: Origin = Origin.FIRST_SAMPLE
    unit_s: float = 1.0
    zero: float = 0.0  # The value at the origin, in the column's own unit.

    def seconds(self, values: Times) -> Times:
        if self.origin is Origin.UNIX and self.unit_s < 1:  # A thousandth has no exact float, and these are large.
            return (values - self.zero) / round(1 / self.unit_s)
        return (values - self.zero) * self.unit_s


def unix_scale(values: Times) -> Scale | None:
    """If the numbers are Unix time, in seconds or in one of its thousandths."""
    middle = _middle(values)
    units_s = [unit_s for unit_s in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] < middle * unit_s < _UNIX_S[1]]
    return Scale(Origin.UNIX, units_s[0]) if units_s else None


def day_number_scale(values: Times, utc_offset_s: float | None = None) -> Scale | None:
    """If the numbers could be dates as a spreadsheet or MATLAB counts them."""
    for low, high, unix_day in _DAY_NUMBERS:
        if low < _middle(values) < high:
            origin = Origin.WALL_CLOCK if utc_offset_s is None else Origin.UNIX
            return Scale(origin, DAY_S, unix_day + (utc_offset_s or 0.0) / DAY_S)
    return None


def origin_of(moments: Moments) -> Origin:
    """As far as their spelling tells. Times that seem to be of the day may still be time elapsed."""
    if moments.has_dates:
        return Origin.UNIX if moments.has_zone else Origin.WALL_CLOCK
    return Origin.UTC_MIDNIGHT if moments.has_zone else Origin.MIDNIGHT


def _middle(values: Times) -> float:
    known = values[np.isfinite(values)]
    return float(np.sort(known)[len(known) // 2]) if len(known) else 0.0
