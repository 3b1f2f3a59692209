"""Power spectra and band powers. The last axis is time or frequency; any axes before it are kept."""

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.measures.compiled import Floats, Integers, kernel, summing_kernel, unsigned
from monitor.measures.patterns import finite_series

Band = tuple[float, float]
DELTA_HZ = (1.0, 4.0)
THETA_HZ = (4.0, 8.0)
BETA_HZ = (13.0, 30.0)
THETA_SEGMENT_S = 5.0


@dataclass(frozen=True)
class Spectrum:
    step_hz: float
    density: Floats
    _powers: dict[Band, Floats] = field(default_factory=dict, init=False, repr=False, compare=False)

    def power(self, band: Band) -> Floats:
        """The trapezoid integral over a band, both edges included. Measures share bands, so it is kept."""
        if band not in self._powers:
            rows = np.ascontiguousarray(self.density).reshape(-1, self.density.shape[-1])
            low = round(band[0] / self.step_hz)
            high = min(round(band[1] / self.step_hz), rows.shape[1] - 1)
            if low > high:
                raise ValueError(f"A band from {band[0]:g} Hz lies beyond the spectrum.")
            powers = np.empty(len(rows))
            _integrate(rows, low, high, float(self.step_hz), powers)
            self._powers[band] = powers.reshape(self.density.shape[:-1])
        return self._powers[band]

    def ratio(self, above: Band, below: Band) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.power(above) / self.power(below)

    def per_hertz(self, top_hz: int) -> Floats:
        """Mean density in 0–1 Hz, 1–2 Hz and so on, for spectrograms."""
        edges, widths = _hertz_bins(self.density.shape[-1], self.step_hz, top_hz)
        sums = np.add.reduceat(self.density[..., : edges[-1]], edges[:-1], axis=-1)
        return np.asarray(sums / widths)


@functools.lru_cache(maxsize=32)
def _hertz_bins(count: int, step_hz: float, top_hz: int) -> tuple[Integers, Integers]:
    """Where each hertz begins in a spectrum, and how many values it has."""
    edges = np.searchsorted(np.arange(count) * step_hz, np.arange(top_hz + 1) - 1e-9)
    return edges, np.maximum(np.diff(edges), 1)


@kernel
def _integrate(rows: Floats, low: int, high: int, step_hz: float, powers: Floats) -> None:
    for row in range(len(rows)):
        total = -(rows[row, low] + rows[row, high]) / 2
        for column in range(low, high + 1):
            total += rows[row, unsigned(column)]
        powers[row] = total * step_hz


class Windowed(NamedTuple):
    """Windows that are not copied out of their signal. Each is the `length` samples before one of `ends`."""

    signal: Floats
    ends: Integers
    length: int

    @classmethod
    def of_rows(cls, rows: Floats) -> "Windowed":
        length = rows.shape[-1]
        signal = np.ascontiguousarray(rows, dtype=np.float64).ravel()
        return cls(signal, np.arange(length, len(signal) + 1, length, dtype=np.int64), length)

    def rows(self) -> Floats:
        # A view with a row for every possible window. Only the wanted rows are copied.
        shape = (len(self.signal) - self.length + 1, self.length)
        every_window = np.ndarray(shape, np.float64, self.signal, 0, self.signal.strides * 2)
        return every_window[self.ends - self.length]


def welch(x: Floats, rate_hz: float, segment_s: float, overlap: float = 0.5, median: bool = False) -> Spectrum:
    """`scipy.signal.welch` with a Hamming window, but cheap enough to call every second for every subject.

    Segments are laid from the end, so the newest samples always count. The median is not bias-corrected.
    """
    spectrum = welch_of(Windowed.of_rows(x), rate_hz, segment_s, overlap, median)
    return Spectrum(spectrum.step_hz, spectrum.density.reshape(*x.shape[:-1], spectrum.density.shape[-1]))


def welch_of(
    windows: Windowed, rate_hz: float, segment_s: float, overlap: float = 0.5, median: bool = False
) -> Spectrum:
    """`welch` of each window. A segment that neighbouring windows share is transformed once."""
    length = min(round(segment_s * rate_hz), windows.length)
    step = max(1, round(length * (1 - overlap)))
    segments = (windows.length - length) // step + 1
    count = len(windows.ends)
    taper = _taper(length, rate_hz)
    if segments == 1:
        return Spectrum(rate_hz / length, periodograms(windows.signal, windows.ends, taper))

    before_end = np.arange((segments - 1) * step, -1, -step)
    if not median and (count == 1 or (count and (np.diff(windows.ends) == step).all())):
        ends = np.concatenate((windows.ends[0] - before_end, windows.ends[1:]))
        power = periodograms(windows.signal, ends, taper)
        by_segment = [power[segment : segment + count] for segment in range(segments)]
    else:
        ends = (windows.ends - before_end[:, np.newaxis]).ravel()
        power = periodograms(windows.signal, ends, taper).reshape(segments, count, length // 2 + 1)
        if median:
            return Spectrum(rate_hz / length, _median(power))
        by_segment = list(power)
    return Spectrum(rate_hz / length, functools.reduce(np.add, by_segment) / segments)


def periodograms(signal: Floats, ends: Integers, taper: Floats) -> Floats:
    """The squared spectrum of the segment before each of `ends`, less its mean."""
    tapered = np.empty((len(ends), len(taper)))
    _centre_and_taper(signal, ends, taper, tapered)
    parts = np.fft.rfft(tapered).view(np.float64)
    parts *= parts
    return np.asarray(parts[:, ::2] + parts[:, 1::2])


@summing_kernel
def _centre_and_taper(signal: Floats, ends: Integers, taper: Floats, tapered: Floats) -> None:
    for row in range(len(ends)):
        start = ends[row] - len(taper)
        total = 0.0
        for i in range(len(taper)):
            total += signal[unsigned(start + i)]
        mean = total / len(taper)
        for i in range(len(taper)):
            tapered[row, i] = (signal[unsigned(start + i)] - mean) * taper[i]


def mean_squares(windows: Windowed) -> Floats:
    means = np.empty(len(windows.ends))
    _mean_squares_into(windows.signal, windows.ends, windows.length, means)
    return means


@summing_kernel
def _mean_squares_into(signal: Floats, ends: Integers, length: int, means: Floats) -> None:
    for row in range(len(ends)):
        total = 0.0
        for i in range(ends[row] - length, ends[row]):
            total += signal[unsigned(i)] * signal[unsigned(i)]
        means[row] = total / length


def _median(power: Floats) -> Floats:
    """Over the first axis, which has the segments. There are so few that sorting beats `np.median` severalfold."""
    ranked = np.sort(np.ascontiguousarray(np.moveaxis(power, 0, -1)))
    return np.asarray((ranked[..., ranked.shape[-1] // 2] + ranked[..., (ranked.shape[-1] - 1) // 2]) / 2)


@functools.lru_cache(maxsize=32)
def _taper(length: int, rate_hz: float) -> Floats:
    """Scaled so that a periodogram is a one-sided density."""
    window = np.hamming(length + 1)[:-1]
    return np.asarray(window / np.sqrt((window**2).sum() * rate_hz / 2))


def theta_spectrum(x: Floats, rate_hz: float) -> Spectrum:
    return welch(x, rate_hz, THETA_SEGMENT_S, overlap=0)


def theta_power(x: ArrayLike, rate_hz: float) -> float:
    """Power in 4–8 Hz, in the signal's unit squared: the mean of 5 s Hamming periodograms (Hou 2021).

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    float

    Examples
    --------
    >>> sine = np.sin(2 * np.pi * 6 * np.arange(1000) / 100)
    >>> round(theta_power(sine, rate_hz=100), 3)
    0.5
    """
    return float(_checked_spectrum(x, rate_hz, THETA_HZ).power(THETA_HZ))


def theta_beta_ratio(x: ArrayLike, rate_hz: float) -> float:
    """Theta power over the power in 13–30 Hz (Hou 2021). It has no unit, and is NaN for a flat series.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    rate_hz : float
        The sampling rate.

    Returns
    -------
    float

    Examples
    --------
    >>> turns = 2 * np.pi * np.arange(1000) / 100
    >>> round(theta_beta_ratio(2 * np.sin(6 * turns) + np.sin(20 * turns), rate_hz=100), 3)
    4.0
    """
    return float(_checked_spectrum(x, rate_hz, BETA_HZ).ratio(THETA_HZ, BETA_HZ))


def _checked_spectrum(x: ArrayLike, rate_hz: float, band: Band) -> Spectrum:
    if not 2 * band[1] <= rate_hz < np.inf:
        raise ValueError(f"Power up to {band[1]:g} Hz needs rate_hz of {2 * band[1]:g} or more, not {rate_hz}.")
    return theta_spectrum(finite_series(x, round(THETA_SEGMENT_S * rate_hz)), rate_hz)
