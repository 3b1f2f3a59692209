"""One connection to one marker stream."""

import contextlib
import math
import socket
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.block import SHORTEST_GAP_S, Samples
from devices.lsl.inlet import lost_errors
from devices.lsl.library import lsl_clock, pylsl
from devices.lsl.marker_clock import MarkerClock
from devices.lsl.resolver import ANSWER_S, ResolvedStream
from devices.lsl.timeline import Stamps
from devices.markers import carries_markers, is_trigger_line, marker_text

_PULL_VALUES = 256
_LINE_PULL_SAMPLES = 4096
_BUFFERED_SAMPLES = 20_000
_JUST_STAMPED_S = 0.05


class ReceivedMarker(NamedTuple):
    text: str
    stamp: float  # As it was sent.
    lsl_s: float  # On this computer's LSL clock.
    by_arrival: bool = False  # Its timestamp was of no use.


def is_marker_stream(resolved: ResolvedStream) -> bool:
    """Our own stage streams are not: a recording has their content already, and a rule could feed on itself."""
    if resolved.source_id.startswith("somnoscope-") and resolved.name.startswith("Somnoscope"):
        return False
    return carries_markers(resolved.name, resolved.type, _is_text(resolved), resolved.info.nominal_srate())


class MarkerInlet:
    """Opening it raises one of `lost_errors()` if the sender does not answer.

    LSL's recovery is on, since an inlet without it drops what it holds once its sender closes. So it may move on to a
    restarted sender, unannounced. LSL allows no recovery for a stream without a source id.
    """

    def __init__(self, resolved: ResolvedStream) -> None:
        info = resolved.info
        rate_hz = info.nominal_srate()
        self.is_line = is_trigger_line(_is_text(resolved), rate_hz)
        self.skipped = 0  # Changes of a trigger line that came too fast to be read.
        self.is_lost = False  # Only a stream without a source id can say so by itself.
        self._resolved = resolved
        self._most = max(16, _PULL_VALUES // info.channel_count())
        self._clock = MarkerClock(info.created_at(), resolved.host == socket.gethostname())
        self._has_waited = False
        self._level: Samples = np.zeros((1, info.channel_count()))
        self._level_stamp = math.inf
        # LSL counts a buffer in seconds, and takes a stream with no rate for one of 100 Hz.
        buffered_s = round(min(10**6, max(10, _BUFFERED_SAMPLES / (rate_hz or 100))))
        self._inlet = pylsl().StreamInlet(info, buffered_s, recover=bool(resolved.source_id), as_numpy=True)
        if info.channel_format() == pylsl().cf_int64:  # pylsl withholds it on Windows, though liblsl has it.
            self._inlet.do_pull_chunk = pylsl().lib.lib.lsl_pull_chunk_l
        self._inlet.info(ANSWER_S)  # Otherwise the first pull asks for it, with no timeout.
        self._synchronise(0.0)
        self._inlet.open_stream(ANSWER_S)

    def pull(self, wait_s: float) -> list[ReceivedMarker]:
        """It returns the moment that there is one. There may be more than it returns."""
        # In two steps, so that the first marker is safe if the stream is lost during the second.
        samples, stamps = self._pull(wait_s, 1)
        if len(stamps):
            more_samples, more_stamps = self._pull(0.0, _LINE_PULL_SAMPLES if self.is_line else self._most)
            samples = np.concatenate([samples, more_samples]) if len(more_stamps) else samples
            stamps = np.concatenate([stamps, more_stamps])
        arrived_s = lsl_clock()
        arrived_utc_s = time.time()
        if self.is_line and len(stamps):
            onsets = self._onsets(samples, stamps)
            self.skipped += len(onsets[self._most :])
            samples, stamps = samples[onsets[: self._most]], stamps[onsets[: self._most]]
        self._synchronise(0.0)
        if not len(stamps):
            return []
        is_on_our_clock = abs(arrived_s - stamps[-1]) < _JUST_STAMPED_S
        if self._clock.correction_s is None and not (is_on_our_clock or self._has_waited):
            self._has_waited = True
            self._synchronise(ANSWER_S)  # The first estimate takes most of a second.
        markers = []
        for values, stamp in zip(samples, stamps.tolist(), strict=True):
            lsl_s = self._clock.lsl_s(stamp, arrived_s, arrived_utc_s)
            by_arrival = lsl_s is None
            markers.append(ReceivedMarker(marker_text(values), stamp, lsl_s or arrived_s, by_arrival))
        return markers

    def has_closed(self) -> bool | None:
        """Asks the sender. None if there is no answer either way, as from a frozen one or over a broken network."""
        try:
            inlet = pylsl().StreamInlet(self._resolved.info, max_buflen=1, recover=False)
            return bool(inlet.info(ANSWER_S).uid() != self._resolved.uid)  # Another may have taken over its port.
        except pylsl().util.TimeoutError:
            return None
        except RuntimeError:
            return True

    def _pull(self, wait_s: float, most: int) -> tuple[Samples, Stamps]:
        try:
            samples, stamps = self._inlet.pull_chunk(wait_s, most)
        except pylsl().util.LostError:
            self.is_lost = True
            return np.empty(0), np.empty(0)
        return samples, stamps

    def _synchronise(self, wait_s: float) -> None:
        with contextlib.suppress(*lost_errors()):
            self._clock.correction_s = self._inlet.time_correction(wait_s)

    def _onsets(self, samples: Samples, stamps: Stamps) -> NDArray[np.intp]:
        """Where a code begins. After a pause any sample counts, as some scripts state a rate that they do not keep."""
        levels = np.nan_to_num(np.concatenate([self._level, samples]))
        is_new_code = (levels[1:] != levels[:-1]).any(axis=1)
        after_pause = np.diff(stamps, prepend=self._level_stamp) > SHORTEST_GAP_S
        self._level = samples[-1:]
        self._level_stamp = float(stamps[-1])
        return np.flatnonzero((is_new_code | after_pause) & levels[1:].any(axis=1))


def _is_text(resolved: ResolvedStream) -> bool:
    return bool(resolved.info.channel_format() == pylsl().cf_string)
