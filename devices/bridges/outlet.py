"""A bridge's LSL stream: packets are timed by their counter, downsampled and pushed."""

import logging
from collections import Counter

import numpy as np

from devices.block import Samples
from devices.bridges.counter_clock import CounterClock, TimedPacket
from devices.bridges.interface import Acquired, Packet
from devices.downsampling import Downsampler
from devices.lsl.inlet import buffer_s
from devices.lsl.library import lsl_clock, pylsl
from devices.lsl.player import note_origin
from devices.lsl.timeline import Stamps

log = logging.getLogger(__name__)
_FASTEST_DEFAULT_HZ = 1024
_KEEP_FIRST_S = 15.0  # So long, the first samples wait for a recorder that has yet to find the stream.
_KEEP_REPLAY_S = 45.0  # A recorder connects to a replay only once its kernels are compiled.
_REPORT_LOSS_EVERY_S = 60.0


def published_rate_hz(source_hz: float, asked_hz: float | None) -> float:
    if asked_hz:
        return min(source_hz, asked_hz)
    if source_hz <= _FASTEST_DEFAULT_HZ:
        return source_hz
    return 1024 if source_hz % 1024 == 0 else 1000


class BridgeOutlet:
    def __init__(self, name: str, acquired: Acquired, rate_hz: float | None) -> None:
        self.acquired = acquired
        self.rate_hz = published_rate_hz(acquired.rate_hz, rate_hz)
        self._downsampler = None
        if self.rate_hz < acquired.rate_hz:
            self._downsampler = Downsampler(acquired.rate_hz, self.rate_hz)
            self.rate_hz = self._downsampler.rate_hz
        self._clock = CounterClock(acquired.rate_hz)
        self._last: TimedPacket | None = None
        self._outlet = pylsl().StreamOutlet(self._info(name), max_buffered=buffer_s(self.rate_hz, 1))
        self._keep_until_s = lsl_clock() + (_KEEP_REPLAY_S if acquired.replayed else _KEEP_FIRST_S)
        self._unheard: list[tuple[Samples, Stamps]] | None = []  # None once a first consumer has come, or has not.
        self._unreported: Counter[str] = Counter()
        self._reported_s = -np.inf

    def push(self, packets: list[Packet]) -> None:
        """Call it with none too, so that held ones go out."""
        now_s = lsl_clock()
        for packet in packets:
            self._publish(self._clock.push(packet, now_s))
        self._publish(self._clock.due(now_s))
        if self._unheard is not None and self._outlet.have_consumers():
            unheard, self._unheard = self._unheard, None
            for samples, stamps in unheard:
                self._outlet.push_chunk(samples, stamps)
        elif now_s > self._keep_until_s:
            self._unheard = None
        if self._unreported and now_s - self._reported_s > _REPORT_LOSS_EVERY_S:
            self._report_losses()

    @property
    def awaits_consumer(self) -> bool:
        return self._unheard is not None

    def finish(self) -> None:
        self._publish(self._clock.flush())
        self._end_segment()
        self._report_losses()

    def _publish(self, timed_packets: list[TimedPacket]) -> None:
        for timed in timed_packets:
            if self._last and not timed.follows:
                self._end_segment()
                end_s = self._last.first_s + len(self._last.packet.samples) * self._last.period_s
                self._unreported.update(gaps=1, microseconds=round(1e6 * (timed.first_s - end_s)))
            self._last = timed
            _, first, samples = timed.packet
            if self._downsampler:
                first, samples = self._downsampler.push(first, samples)
            self._send(first, samples)

    def _end_segment(self) -> None:
        if self._downsampler:
            self._send(*self._downsampler.finish())

    def _send(self, first: int, samples: Samples) -> None:
        if not (self._last and len(samples)):
            return
        step = float(self._downsampler.step) if self._downsampler else 1.0
        positions = (first + np.arange(len(samples))) * step - self._last.packet.first
        stamps = self._last.first_s + positions * self._last.period_s
        samples = np.array(samples, np.float32, order="C")
        if self._unheard is None:
            self._outlet.push_chunk(samples, stamps)
        else:
            self._unheard.append((samples, stamps))

    def _report_losses(self) -> None:
        if gaps := self._unreported["gaps"]:
            lost_s = self._unreported["microseconds"] / 1e6
            where = "one gap" if gaps == 1 else f"{gaps} gaps"
            log.warning("%.3f s of samples from %s are missing, in %s.", lost_s, self.acquired.amplifier, where)
        self._unreported.clear()
        self._reported_s = lsl_clock()

    def _info(self, name: str) -> object:
        acquired = self.acquired
        count = len(acquired.labels)
        info = pylsl().StreamInfo(name, "EEG", count, self.rate_hz, "float32", f"somnoscope-bridge-{name}")
        channels = info.desc().append_child("channels")
        for label in acquired.labels:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", acquired.unit)
        notes = {"bridge": acquired.amplifier, "source_rate": f"{acquired.rate_hz:.10g}"}
        if acquired.replayed:
            notes |= {"origin": "replay", "synthetic": "true" if acquired.synthetic else "false"}
        note_origin(info, notes)
        return info
