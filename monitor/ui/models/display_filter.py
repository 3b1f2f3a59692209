"""Zero-phase filters for the eye. Nothing is staged or stored from them."""

import numpy as np

from monitor.measures import filters
from monitor.measures.compiled import Floats

MAINS_HZ = (50, 60)
_SETTLING_CYCLES = 3
_LEAST_MARGIN_S = 1.0
_MOST_MARGIN_S = 60.0


def margin_s(high_pass_hz: float) -> float:
    """How much signal the filter needs on each side of what is shown."""
    settling_s = _SETTLING_CYCLES / high_pass_hz if high_pass_hz else 0.0
    return min(_MOST_MARGIN_S, max(_LEAST_MARGIN_S, settling_s))


def passable(edge_hz: float, rate_hz: float) -> float:
    """The edge, or 0 where the sampling rate is too low for it."""
    return edge_hz if filters.band_pass(edge_hz, 0, rate_hz) else 0.0


def filter_text(high_pass_hz: float, low_pass_hz: float, notch: bool) -> str:
    if high_pass_hz and low_pass_hz:
        band = f"{high_pass_hz:g}–{low_pass_hz:g} Hz"
    elif high_pass_hz or low_pass_hz:
        band = f"> {high_pass_hz:g} Hz" if high_pass_hz else f"< {low_pass_hz:g} Hz"
    else:
        return "notch" if notch else "unfiltered"
    return f"{band}, notch" if notch else band


def filtered(samples: Floats, rate_hz: float, high_pass_hz: float, low_pass_hz: float, notch: bool) -> Floats:
    """Forwards and backwards, so that a slow wave keeps its shape. NaN separates segments, and stays NaN."""
    sections = filters.band_pass(high_pass_hz, low_pass_hz, rate_hz)
    if notch:
        sections += filters.notches(MAINS_HZ, rate_hz)
    if not sections:
        return samples
    result = np.full(len(samples), np.nan)
    edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=False, append=False))
    for first, end in edges.reshape(-1, 2):
        padding = min(end - first - 1, round(margin_s(high_pass_hz) * rate_hz))
        padded = np.pad(samples[first:end], padding, "reflect")
        for _ in range(2):
            level = padded[0]
            padded = filters.CausalFilter(sections).push(padded - level)[::-1]
            if not high_pass_hz:
                padded = padded + level
        result[first:end] = padded[padding : padding + end - first]
    return result
