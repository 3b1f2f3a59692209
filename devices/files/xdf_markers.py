"""The marker streams of an XDF file, on the time axis of its EEG."""

import itertools
import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from devices.amplifiers import StreamDescription
from devices.block import FileMarker, Signal
from devices.files.stamps import Restart
from devices.markers import carries_markers, marker_text
from devices.tables.moments import Times
from devices.tables.scales import unix_scale

log = logging.getLogger(__name__)
_SLACK_S = 1.0  # A marker may be sent just before the first sample, or as the experiment ends.


class SentMarkers(NamedTuple):
    stream: str
    stamps: Times
    values: Any  # By marker and channel: text or numbers.


def holds_markers(description: StreamDescription) -> bool:
    return carries_markers(description.name, description.type, description.format == "string", description.rate_hz)


def placed_markers(
    streams: Sequence[SentMarkers], eeg_stamps: Times, restarts: Sequence[Restart], eeg: Signal
) -> list[FileMarker]:
    """Each lies among the samples whose timestamps are next to its own, so drift and gaps do not move it."""
    segments = itertools.pairwise([(0, 0.0), *restarts, (len(eeg_stamps), 0.0)])
    times_s = np.concatenate([s + np.arange(end - first) / eeg.source.rate_hz for (first, s), (end, _) in segments])
    rising = np.maximum.accumulate(eeg_stamps)

    def among_samples_s(stamps: Times) -> Times:
        beyond_s = stamps - stamps.clip(rising[0], rising[-1])
        return np.asarray(np.interp(stamps, rising, times_s) + beyond_s)

    def are_inside(placed_s: Times) -> Any:
        return (placed_s >= -_SLACK_S) & (placed_s <= eeg.duration_s + _SLACK_S)

    markers = []
    for stream in streams:
        # A sender's own timestamps may be in milliseconds, or in Unix time beside an EEG on LSL's clock.
        readings = [among_samples_s(stream.stamps), among_samples_s(stream.stamps / 1000)]
        if eeg.clock.known and (scale := unix_scale(stream.stamps)):
            readings.append(np.array([eeg.clock.time_s(each) for each in scale.seconds(stream.stamps).tolist()]))
        as_stated = readings[0]
        placed_s = as_stated if are_inside(as_stated).any() else max(readings, key=lambda each: are_inside(each).sum())
        for index in np.flatnonzero(are_inside(placed_s)).tolist():
            markers.append(
                FileMarker(round(float(placed_s[index]), 6), marker_text(stream.values[index]), stream.stream)
            )
        if outside := int((~are_inside(placed_s)).sum()):
            log.warning('%d markers of "%s" lie outside the EEG, and are left out.', outside, stream.stream)
    return sorted(markers, key=lambda marker: marker.time_s)
