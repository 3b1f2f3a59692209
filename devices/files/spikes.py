"""A table of units and spike times, as the field potential that González 2022 makes of it."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from devices import text
from devices.block import BLOCK_SAMPLES, Block, Signal, Source
from devices.errors import InputError
from devices.limits import LONGEST_S
from devices.tables.rows import Row, filled_rows

_UNIT = re.compile(r"(unit|cluster|neuron|cell)([ _]?id)?")
_TOTALS = ("total", "totals", "sum", "mean", "average")
_TIME = re.compile(r"(spike[ _]?)?(time|t)s?[ _]?[(\[]?(s|sec|seconds)?[)\]]?")


def read_spikes(path: Path, rate_hz: float, decay_s: float) -> Signal:
    """Each spike decays exponentially, and the units are averaged."""
    from scipy.signal import lfilter

    units, times_s = _read(path)
    indexes = np.sort(np.rint(np.array(times_s) * rate_hz).astype(np.int64))
    kept = np.exp(-1 / (decay_s * rate_hz))
    count = int(indexes[-1]) + 1

    def blocks() -> Iterator[Block]:
        state = np.zeros(1)
        for first in range(0, count, BLOCK_SAMPLES):
            size = min(BLOCK_SAMPLES, count - first)
            begin, end = np.searchsorted(indexes, [first, first + size])
            spikes = np.bincount(indexes[begin:end] - first, minlength=size)
            samples, state = lfilter([1 / len(units)], [1, -kept], spikes, zi=state)
            yield Block(samples, rate_hz)

    return Signal(Source(path.stem, f"{len(units)} units", rate_hz), count / rate_hz, blocks)


def _read(path: Path) -> "tuple[set[str], array[float]]":
    rows = filled_rows(path)
    unit_column, time_column = _find_header(rows, path)
    units = set()
    times_s = array("d")
    for row in rows:
        time_s = text.number(row.cell(time_column))
        if unit_column >= len(row.cells) or time_s is None or not 0 <= time_s < LONGEST_S:
            raise InputError(
                f"{path}, line {row.line}: there is no unit, or no time in seconds from the start. Fix it."
            )
        if text.folded(row.cells[unit_column]) in _TOTALS:
            raise InputError(f"{path}, line {row.line}: it holds a total, not a spike. Take it out.")
        units.add(row.cells[unit_column])
        times_s.append(time_s)
    if not times_s:
        raise InputError(f"{path} holds no spikes. Add a row for each.")
    return units, times_s


def _find_header(rows: Iterator[Row], path: Path) -> tuple[int, int]:
    """Reads up to the header, and returns the columns of units and of times."""
    if path.suffix.lower() not in (".edf", ".bdf", ".xdf", ".somno"):
        for row in rows:
            names = [text.folded(cell) for cell in row.cells]
            units = [column for column, name in enumerate(names) if _UNIT.fullmatch(name)]
            times = [column for column, name in enumerate(names) if _TIME.fullmatch(name)]
            if units and times:
                return units[0], times[0]
    raise InputError(f"{path} is no table of spikes. It needs a column unit, and a column time in seconds.")
