"""Listeners that stand between the acquisition and another listener, and change what that one gets."""

import dataclasses
from collections.abc import Callable

import numpy as np

from devices.amplifiers import StreamDescription
from devices.block import Samples
from devices.channels import looks_like_eeg
from devices.downsampling import Downsampler
from devices.errors import InputError
from devices.lsl.acquisition import Listener, Timing
from devices.lsl.timeline import Chunk
from devices.tables.counters import is_counter, runs_one_way

_LOOK_S = 1.0
_LONGER_LOOK_S = 10.0


class _Relay:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener

    def waiting(self, seen: str) -> None:
        self._listener.waiting(seen)

    def refused(self, error: InputError) -> None:
        self._listener.refused(error)

    def twins_seen(self, uids: list[str]) -> None:
        self._listener.twins_seen(uids)


class CounterCheck(_Relay):
    """Where no label says which channel is the EEG, the first second of samples tells it from counters and clocks."""

    def __init__(self, listener: Listener, vet: Callable[[StreamDescription], None] = lambda _: None) -> None:
        """`vet` gets the stream meanwhile, so that one which could never do is refused even if it sends nothing."""
        super().__init__(listener)
        self._vet = vet
        self._look_s = _LOOK_S
        self._unchecked: StreamDescription | None = None
        self._held: list[tuple[Chunk, Timing]] = []

    def connected(self, stream: StreamDescription) -> None:
        default = stream.default_channel
        if default is None or stream.counted or looks_like_eeg(stream.labels[default]):
            self._listener.connected(stream)
        else:
            self._unchecked = stream
            self._look_s = _LOOK_S
            self._listener.waiting("It is connected. Its first second will tell its EEG from any counter.")
            self._vet(stream)

    def received(self, chunk: Chunk, timing: Timing) -> None:
        if self._unchecked is None:
            self._listener.received(chunk, timing)
            return
        self._held.append((chunk._replace(samples=chunk.samples.copy(), stamps=chunk.stamps.copy()), timing))
        stream = self._unchecked
        if sum(len(held.stamps) for held, _ in self._held) < self._look_s * stream.rate_hz:
            return
        first_choice = np.concatenate([held.samples[:, stream.default_channel] for held, _ in self._held])
        if self._look_s < _LONGER_LOOK_S and runs_one_way(first_choice) and not is_counter(first_choice):
            self._look_s = _LONGER_LOOK_S  # It may be a clock, or an amplifier that is still settling.
        else:
            self._check()

    def samples_until_due(self) -> int:
        return round(_LOOK_S * self._unchecked.rate_hz) if self._unchecked else self._listener.samples_until_due()

    def disconnected(self) -> None:
        if self._held:
            self._check()
        self._unchecked = None
        self._listener.disconnected()

    def _check(self) -> None:
        stream, self._unchecked = self._unchecked, None
        held, self._held = self._held, []
        assert stream is not None
        samples = np.concatenate([chunk.samples for chunk, _ in held])
        unnamed = [index for index in stream.eeg_channels if not looks_like_eeg(stream.labels[index])]
        self._listener.connected(stream.with_counters([index for index in unnamed if runs_one_way(samples[:, index])]))
        for chunk, timing in held:
            self._listener.received(chunk, timing)


class Downsampling(_Relay):
    """A stream that is no faster than `rate_hz` passes as it is."""

    def __init__(self, listener: Listener, rate_hz: float) -> None:
        super().__init__(listener)
        self._rate_hz = rate_hz
        self._downsampler: Downsampler | None = None
        self._last: tuple[Chunk, Timing] | None = None
        self._onset_s = 0.0
        self._count = 0  # Of the segment's samples, as they came.

    def connected(self, stream: StreamDescription) -> None:
        self._downsampler = None
        if stream.rate_hz > self._rate_hz:
            self._downsampler = Downsampler(stream.rate_hz, self._rate_hz)
            rate_hz = self._downsampler.rate_hz
            stream = dataclasses.replace(stream, rate_hz=rate_hz, format="float32", downsampled_from_hz=stream.rate_hz)
        self._listener.connected(stream)

    def received(self, chunk: Chunk, timing: Timing) -> None:
        if self._downsampler is None:
            self._listener.received(chunk, timing)
            return
        if chunk.restarts:
            self._end_segment()
            self._onset_s = chunk.onset_s
        downsampled = self._downsampler.push(self._count, chunk.samples)
        self._count += len(chunk.stamps)
        self._last = (chunk, timing)
        self._hand_on(*downsampled)

    def samples_until_due(self) -> int:
        due = self._listener.samples_until_due()
        return round(due * self._downsampler.step) if self._downsampler else due

    def disconnected(self) -> None:
        self._end_segment()
        self._listener.disconnected()

    def _end_segment(self) -> None:
        if self._downsampler:
            self._hand_on(*self._downsampler.finish())
        self._count = 0

    def _hand_on(self, first: int, samples: Samples) -> None:
        if not (self._downsampler and self._last and len(samples)):
            return
        chunk, timing = self._last
        step = float(self._downsampler.step)
        rate_hz = self._downsampler.rate_hz
        ages_s = ((self._count - 1) / step - first - np.arange(len(samples))) / rate_hz  # Before the last to arrive.
        timing = timing._replace(
            lsl_times=timing.lsl_times[-1] - ages_s,
            usual_delay_s=timing.usual_delay_s + max(0.0, float(ages_s[-1])),
            wrong_rate_hz=timing.wrong_rate_hz and timing.wrong_rate_hz / step,
            filled_samples=round(timing.filled_samples / step),
        )
        onset_s = self._onset_s + first / rate_hz
        self._listener.received(Chunk(samples, chunk.stamps[-1] - ages_s, onset_s, first == 0), timing)
