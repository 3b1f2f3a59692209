"""Units of voltage, as files and streams spell them."""

import math

_MICROVOLTS = {
    "nv": 1e-3,
    **dict.fromkeys(("uv", "µv", "μv", "microvolts"), 1.0),
    **dict.fromkeys(("mv", "millivolts"), 1e3),
    **dict.fromkeys(("v", "volts"), 1e6),
}


def microvolts_in(unit: str) -> float:
    """NaN if the unit is not a voltage."""
    return _MICROVOLTS.get(unit.strip().lower(), math.nan)
