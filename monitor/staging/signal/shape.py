"""The shape of the last few seconds of a rodent's EEG: the features in which artefacts show.

They belong to no profile, so every profile that learns its animal has them. Powers are natural logs.
"""

import math

import numpy as np

from monitor.measures.compiled import Floats, Integers, kernel_part, summing_kernel, unsigned
from monitor.measures.spectra import Spectrum, Windowed

WINDOW_S = 4.0
# The columns.
SIGMA_GAMMA = 0  # 11–16 Hz against 24–45 Hz. It rises in NREM, and slow artefacts hardly reach it.
SLOW = 1  # 0.5–4 Hz against 10–20 Hz, less the above. In NREM the two rise together, so this rises little.
TOTAL = 2  # 0.5–30 Hz.
RHYTHM = 3  # The share of that in its strongest 1.5 Hz above 2.5 Hz. Negative for smooth theta, which REM has.
BURST = 4  # The loudest half second against the second quietest.
LINES = 5  # While a device is on: how far a narrow line above 13 Hz stands out, as a pulse train's do. Otherwise 0.
COLUMNS = 6

_PARTS = 8
_SMOOTH_KURTOSIS = 4.0
_TINY = 1e-300


def shapes_of(windows: Windowed, spectrum: Spectrum) -> Floats:
    """A row for each window. `spectrum` has their Welch spectra, in steps of 0.5 Hz."""
    shapes = np.empty((len(windows.ends), COLUMNS))
    _describe(windows.signal, windows.ends, windows.length, spectrum.density, np.empty(10), shapes)
    return shapes


@summing_kernel
def _describe(signal: Floats, ends: Integers, length: int, density: Floats, scratch: Floats, shapes: Floats) -> None:
    part = length // _PARTS
    for row in range(len(ends)):
        squares = _TINY
        fourths = 0.0
        for index in range(_PARTS):
            start = ends[row] - (index + 1) * part
            total = 0.0
            energy = 0.0
            for i in range(start, start + part):
                square = signal[unsigned(i)] ** 2
                total += signal[unsigned(i)]
                energy += square
                fourths += square * square
            squares += energy
            scratch[index] = max(energy - total * total / part, _TINY)
        _sort(scratch, _PARTS)
        shapes[row, BURST] = math.log(scratch[_PARTS - 1] / scratch[1])
        _read_spectrum(density[row], fourths / squares * part * _PARTS / squares, scratch, shapes[row])


@kernel_part
def _read_spectrum(power: Floats, kurtosis: float, scratch: Floats, shape: Floats) -> None:
    # The quietest seven of the ten bins of 1 Hz, so that a rhythm's harmonics do not count.
    for index in range(10):
        scratch[index] = _band(power, 10 + index, 10.5 + index)
    _sort(scratch, 10)
    floor = 0.0
    for index in range(7):
        floor += scratch[index]
    total = _band(power, 0.5, 30)
    shape[SIGMA_GAMMA] = math.log(_band(power, 11, 16) / _band(power, 24, 45))
    shape[SLOW] = math.log(_band(power, 0.5, 4) / floor) - shape[SIGMA_GAMMA]
    shape[TOTAL] = math.log(total)

    peak = 0.0
    peak_hz = 0.0
    for centre in range(6, 28):
        around = power[centre - 1] + power[centre] + power[centre + 1]
        if around > peak:
            peak = around
            peak_hz = centre / 2
    is_theta = 5.5 <= peak_hz <= 9.5 and kurtosis < _SMOOTH_KURTOSIS
    shape[RHYTHM] = -peak / total if is_theta else peak / total

    line = 1.0
    for centre in range(26, 90):
        below = power[centre - 5] + power[centre - 4] + power[centre - 3]
        above = power[centre + 3] + power[centre + 4] + power[centre + 5]
        line = max(line, 3 * power[centre] / max(below, above, _TINY))
    shape[LINES] = line


@kernel_part
def _band(power: Floats, low_hz: float, high_hz: float) -> float:
    total = _TINY
    for index in range(int(2 * low_hz), int(2 * high_hz) + 1):
        total += power[unsigned(index)]
    return total


@kernel_part
def _sort(values: Floats, count: int) -> None:
    for index in range(1, count):
        value = values[index]
        while index and values[index - 1] > value:
            values[index] = values[index - 1]
            index -= 1
        values[index] = value
