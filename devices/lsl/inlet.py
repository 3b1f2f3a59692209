"""One connection to one sender."""

import contextlib
import socket

from devices.amplifiers import StreamDescription
from devices.block import Samples
from devices.errors import InputError
from devices.lsl.library import lsl_clock, pylsl
from devices.lsl.resolver import ANSWER_S, ResolvedStream
from devices.lsl.sender_clock import SenderClock
from devices.lsl.timeline import Stamps

PULL_SAMPLES = 2048
_WAIT_S = 0.1
_MOST_BUFFERED_SAMPLES = 3_000_000  # A slot takes 16 bytes even when empty.
_UNSTATED_HZ = 100  # liblsl sizes the buffer of a stream with no rate as if it had this one.
_SAME_CLOCK_S = 0.002
_JUST_STAMPED_S = 0.05


def buffer_s(rate_hz: float, speed: float) -> int:
    """Six minutes, and ten seconds of a sped-up stream, as far as memory allows."""
    wanted_s = max(360, 400_000 / rate_hz, 10 * speed)
    return round(min(wanted_s, _MOST_BUFFERED_SAMPLES / rate_hz))


class Inlet:
    """Every method raises one of `lost_errors()` once the sender is lost."""

    def __init__(self, resolved: ResolvedStream, stream: StreamDescription) -> None:
        self.stream = stream
        self.clock = SenderClock()
        # LSL's own recovery would hide a change of rate, and its dejittering would erase gaps.
        stated_hz = resolved.info.nominal_srate() or _UNSTATED_HZ
        buffered_s = max(1, round(buffer_s(stream.rate_hz, stream.speed) * stream.rate_hz / stated_hz))
        self._inlet = pylsl().StreamInlet(resolved.info, buffered_s, recover=False)
        if stream.format == "int64":
            self._allow_int64()
        self._inlet.info(ANSWER_S)  # Otherwise the first pull asks for it, with no timeout.
        self._inlet.open_stream(ANSWER_S)
        self._remote = stream.host != socket.gethostname()
        self._may_be_remote = not self._remote
        self.synchronise(ANSWER_S)

    def pull(self, wanted: int = 0) -> tuple[Samples, Stamps]:
        """All that has arrived. It waits briefly for `wanted` samples, and returns the moment they are there."""
        if wanted:
            found = self._inlet.pull_chunk(_WAIT_S, PULL_SAMPLES, min_samples=min(wanted, PULL_SAMPLES), as_numpy=True)
        else:
            found = self._inlet.pull_chunk(0.0, PULL_SAMPLES, as_numpy=True)
        samples, stamps = found
        return samples, stamps

    def synchronise(self, wait_s: float = 0.0) -> None:
        if self._remote:
            with contextlib.suppress(pylsl().util.TimeoutError):
                self.clock.correction_s = self._inlet.time_correction(wait_s)

    def check_host(self, last_stamp: float) -> None:
        """Two computers can have one name. Unless the first stamps are fresh by our clock, LSL is asked, once."""
        if not self._may_be_remote:
            return
        self._may_be_remote = False
        if abs(lsl_clock() - last_stamp) < _JUST_STAMPED_S:
            return
        self._remote = True
        with contextlib.suppress(*lost_errors()):  # The samples at hand must still be handed on.
            correction_s = self._inlet.time_correction(ANSWER_S)
            self._remote = abs(correction_s) > _SAME_CLOCK_S
            self.clock.correction_s = correction_s if self._remote else 0.0

    def _allow_int64(self) -> None:
        """pylsl refuses int64 on Windows, though the liblsl that it brings can pull it."""
        try:
            self._inlet.do_pull_chunk = pylsl().lib.lib.lsl_pull_chunk_l
        except AttributeError:
            raise InputError(
                f'Stream "{self.stream.name}" is int64, which this liblsl cannot read. Send int32 or double64.'
            ) from None


def lost_errors() -> tuple[type[Exception], ...]:
    util = pylsl().util
    return util.LostError, util.TimeoutError
