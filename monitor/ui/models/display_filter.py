"""Takes drift and mains out of a few seconds of signal, for the eye. Nothing is staged or stored from this."""

import numpy as np

from monitor.measures import filters
from monitor.measures.compiled import Floats
from monitor.recording.samples import Excerpt

LEAD_IN_S = 5.0  # For the filters to settle on.
# The high-pass edges that the AASM manual recommends.
_EEG_FROM_HZ = 0.3
_EMG_FROM_HZ = 10.0
_MAINS_HZ = (50, 60)


def filtered_for_display(excerpt: Excerpt, from_s: float) -> Excerpt:
    """What lies before `from_s` is the lead-in, and is cut off."""
    kept = excerpt.times_s >= from_s
    channels = {}
    for source, samples in excerpt.channels.items():
        edge_hz = _EMG_FROM_HZ if source == excerpt.emg else _EEG_FROM_HZ
        sections = filters.notches(_MAINS_HZ, source.rate_hz) + filters.band_pass(edge_hz, 0, source.rate_hz)
        channels[source] = _filtered(samples, sections)[kept]
    return Excerpt(excerpt.times_s[kept], channels, excerpt.emg)


def _filtered(samples: Floats, sections: list[filters.Section]) -> Floats:
    known = np.isfinite(samples)
    if not known.any():
        return samples
    levelled = np.where(known, samples - np.median(samples[known]), 0.0)
    return np.where(known, filters.CausalFilter(sections).push(levelled), np.nan)
