"""The zero-phase FIR bands of González 2022, for finished recordings. Live runs use `filters`."""

import numpy as np
from numpy.typing import ArrayLike

from monitor.measures.compiled import Floats
from monitor.measures.patterns import finite_series

SPLIT_HZ = 12.0
_BOTTOM_HZ = 0.1
_TOP_HZ = 450.0
_FILTER_S = 3.3  # A Hamming window this long has a transition 1 Hz wide.


def low_band(x: ArrayLike, rate_hz: float, split_hz: float = SPLIT_HZ) -> Floats:
    """The low band of González 2022: `x` between 0.1 Hz and `split_hz`, in its own unit and at its own rate.

    The filter shifts no phase, so it needs later samples and cannot run live.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    rate_hz : float
        The sampling rate.
    split_hz : float
        Where the low band ends.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> times_s = np.arange(60 * 256) / 256
    >>> x = 50 * np.sin(2 * np.pi * 4 * times_s) + 10 * np.sin(2 * np.pi * 32 * times_s)
    >>> round(low_band(x, rate_hz=256)[20 * 256 : 40 * 256].max())  # The 4 Hz wave is left.
    50
    """
    _check_split(rate_hz, split_hz)
    below_split = _fir(x, rate_hz, [split_hz], _FILTER_S, keep_dc=True)
    return _fir(below_split, rate_hz, [_BOTTOM_HZ], 10 * _FILTER_S, keep_dc=False)


def high_band(x: ArrayLike, rate_hz: float, split_hz: float = SPLIT_HZ) -> Floats:
    """The high band of González 2022: `x` from 1 Hz above `split_hz` to 450 Hz, or to half its rate if that is less.

    It keeps the unit and the rate of `x`. The filter shifts no phase, so it needs later samples and cannot run live.

    Parameters
    ----------
    x : array_like
        The samples of one channel.
    rate_hz : float
        The sampling rate.
    split_hz : float
        Where the low band ends.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> times_s = np.arange(60 * 256) / 256
    >>> x = 50 * np.sin(2 * np.pi * 4 * times_s) + 10 * np.sin(2 * np.pi * 32 * times_s)
    >>> round(high_band(x, rate_hz=256)[20 * 256 : 40 * 256].max())  # The 32 Hz wave is left.
    10
    """
    _check_split(rate_hz, split_hz)
    edges = [split_hz + 1, _TOP_HZ] if rate_hz / 2 > _TOP_HZ else [split_hz + 1]
    return _fir(x, rate_hz, edges, _FILTER_S, keep_dc=False)


def _check_split(rate_hz: float, split_hz: float) -> None:
    if not 1 <= split_hz < rate_hz / 2 - 1:
        raise ValueError(f"split_hz must lie between 1 Hz and the Nyquist frequency, not at {split_hz}.")


def _fir(x: ArrayLike, rate_hz: float, edges_hz: list[float], length_s: float, keep_dc: bool) -> Floats:
    from scipy import signal

    series = finite_series(x, 2)
    half = round(length_s * rate_hz / 2)
    taps = signal.firwin(2 * half + 1, edges_hz, pass_zero=keep_dc, fs=rate_hz)
    padded = np.pad(series - series.mean(), half, mode="reflect")
    return np.asarray(signal.oaconvolve(padded, taps, mode="valid"))
