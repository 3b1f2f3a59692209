"""The detectors' filters. Their output does not depend on how the input is cut into chunks."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from monitor.detectors.settings import Band, Bands, Wiring
from monitor.measures.compiled import Floats, summing_kernel, unsigned
from monitor.measures.filters import CausalFilter, Section

Complexes = NDArray[np.complex128]
DRIFT_HZ = 0.1  # The front end's own high-pass, of first order.
_DESIGN_POINTS = 8192


def butterworth(order: int, edges_hz: Band | float, kind: str, rate_hz: float) -> list[Section]:
    rows = signal.butter(order, edges_hz, kind, fs=rate_hz, output="sos")
    return [(b0, b1, b2, a1, a2) for b0, b1, b2, _, a1, a2 in rows.tolist()]


def response(sections: list[Section], hz: Any, rate_hz: float) -> Any:
    back = np.exp(-2j * np.pi * np.asarray(hz) / rate_hz)
    gain = np.ones_like(back)
    for b0, b1, b2, a1, a2 in sections:
        gain = gain * (b0 + b1 * back + b2 * back**2) / (1 + a1 * back + a2 * back**2)
    return gain


def group_delay_s(sections: list[Section], hz: float, rate_hz: float) -> float:
    below, above = response(sections, [hz - 0.01, hz + 0.01], rate_hz)
    return float(np.angle(below / above) / (2 * np.pi * 0.02))


class BandFilter(CausalFilter):
    def __init__(self, band_hz: Band, rate_hz: float, order: int = 2) -> None:
        sections = butterworth(order, band_hz, "bandpass", rate_hz)
        super().__init__(sections)
        self.delay_s = group_delay_s(sections, sum(band_hz) / 2, rate_hz)


@functools.lru_cache(maxsize=64)
def slow_band_weights(bands: Bands, wiring: Wiring, before: int, after: int, shift_s: float = 0.0) -> Complexes:
    """Weights for the front end's samples from `before` a moment to `after` it, oldest first.

    Their sum is the analytic signal of the slow band `shift_s` after that moment, as it was at the electrodes. That is
    a zero-phase Butterworth band-pass and a Hilbert transform, with the high-passes divided out.
    """
    hz = np.fft.rfftfreq(_DESIGN_POINTS, 1 / bands.rate_hz)[1:]
    band = response(butterworth(2, bands.slow_hz, "bandpass", bands.rate_hz), hz, bands.rate_hz)
    gain = 2 * np.abs(band) ** 2 * np.exp(2j * np.pi * hz * shift_s)
    gain /= response(butterworth(1, DRIFT_HZ, "highpass", bands.rate_hz), hz, bands.rate_hz)
    if wiring.high_pass_hz:
        sections = butterworth(wiring.high_pass_order, wiring.high_pass_hz, "highpass", bands.rate_hz)
        amplifier = response(sections, hz, bands.rate_hz)
        # What the amplifier has all but removed cannot be restored, so only its phase is undone there.
        gain *= np.exp(-1j * np.angle(amplifier)) / np.maximum(np.abs(amplifier), 0.25)
    impulse = np.fft.ifft(np.append(0, gain), _DESIGN_POINTS)
    weights: Complexes = impulse[-np.arange(-before, after + 1)]
    weights -= weights.mean()  # Cutting the tails off must not let drift in.
    return weights


def sliding_sums(x: Floats, weights: Floats) -> Floats:
    """The weighted sum of each run of `len(weights)` samples."""
    sums = np.empty(len(x) - len(weights) + 1)
    _sum_into(x, weights, sums)
    return sums


@summing_kernel
def _sum_into(x: Floats, weights: Floats, sums: Floats) -> None:
    for first in range(len(sums)):
        total = 0.0
        for i in range(len(weights)):
            total += weights[i] * x[unsigned(first + i)]
        sums[first] = total


class Recent:
    """The last values of a series: at least `length` before those that were last added. It starts with zeros."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._values = np.zeros(2 * length)
        self._end = length

    def add(self, values: Floats) -> None:
        if self._end + len(values) > len(self._values):
            self._values = np.concatenate((self.last(self._length), np.empty(self._length + len(values))))
            self._end = self._length
        self._values[self._end : self._end + len(values)] = values
        self._end += len(values)

    def last(self, count: int) -> Floats:
        return self._values[self._end - count : self._end]


def mean_frequency_hz(x: Floats, rate_hz: float) -> float:
    """Of a narrow band. A sine's two neighbours sum to 2 cos(ω) times the sample between them."""
    cosine = x[1:-1] @ (x[:-2] + x[2:]) / (2 * x[1:-1] @ x[1:-1] + 1e-300)
    return float(np.arccos(np.clip(cosine, -1, 1)) * rate_hz / (2 * np.pi))
