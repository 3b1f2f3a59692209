"""The variables of a MATLAB file, as plain values."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from devices.errors import InputError, reading_as, require_file


def read_variables(path: Path) -> dict[str, Any]:
    """Structs become dictionaries, and vectors have one dimension."""
    from scipy.io import loadmat

    require_file(path)
    with reading_as(path, "a MATLAB file"):
        try:
            variables = loadmat(path, simplify_cells=True)
        except NotImplementedError:
            raise InputError(f"{path} is in MATLAB's version 7.3 format. Save it with save(…, '-v7').") from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def plain(name: str) -> str:
    """One spelling for epochLength, epoch_length and EpochLength."""
    return re.sub(r"[\W_]", "", name.lower())


def is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf"


def scalar(value: Any) -> float | None:
    is_number = isinstance(value, int | float | np.integer | np.floating)
    return float(value) if is_number and math.isfinite(value) else None


def string(value: Any) -> str:
    return value.strip() if isinstance(value, str) else ""
