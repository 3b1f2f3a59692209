"""A look at the streams, and at one channel, before anything is recorded."""

import threading
from collections import deque
from dataclasses import dataclass

import numpy as np

from devices.amplifiers import StreamDescription
from devices.block import Block, Samples, Source
from devices.errors import InputError
from devices.lsl.acquisition import Acquisition, Timing
from devices.lsl.finder import StreamFinder
from devices.lsl.library import steady_clock
from devices.lsl.marker_inlet import is_marker_stream
from devices.lsl.relays import CounterCheck
from devices.lsl.resolver import StreamResolver, describe_all
from devices.lsl.timeline import Chunk
from monitor.measures.compiled import Floats
from monitor.recording.samples import Excerpt
from monitor.staging.profile import load_profile
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.processor import SignalProcessor

_SHOWN_S = 10
_LEAST_S = 3


class StreamList:
    def __init__(self) -> None:
        self.resolver = StreamResolver()
        self._known: dict[str, StreamDescription] = {}

    def current(self) -> list[StreamDescription]:
        """Those that can be staged, EEG first. It waits on senders, so keep it off a window's thread."""
        visible = [resolved for resolved in self.resolver.visible() if resolved.type not in ("Markers", "Stages")]
        new = describe_all([resolved for resolved in visible if resolved.uid not in self._known])
        known = self._known | {stream.uid: stream for stream in new}
        self._known = {resolved.uid: known[resolved.uid] for resolved in visible if resolved.uid in known}
        return sorted(self._known.values(), key=lambda stream: (bool(stream.refusal), not stream.is_eeg))

    def marker_names(self) -> list[str]:
        return sorted({resolved.name for resolved in self.resolver.visible() if is_marker_stream(resolved)})


@dataclass(frozen=True)
class PreviewResult:
    quality: str
    good: bool = False
    excerpt: Excerpt | None = None


class Preview:
    def __init__(self, resolver: StreamResolver, stream: StreamDescription) -> None:
        self._stream = stream
        self._trouble = "Connecting…"
        self._chunks: deque[Samples] = deque()
        self._count = 0
        self._silent_from_s = -np.inf
        finder = StreamFinder(resolver, stream.name, stream.source_id, host=stream.host)
        self._acquisition = Acquisition(finder, CounterCheck(self))
        threading.Thread(target=self._acquisition.run, name="preview", daemon=True).start()

    def stop(self) -> None:
        self._acquisition.stop()

    @property
    def stream(self) -> StreamDescription:
        """Once samples have come, it knows which channels are counters."""
        return self._stream

    def look(self, channel: str | None, emg: str | None = None) -> PreviewResult:
        chunks = list(self._chunks)
        if not chunks or steady_clock() > self._silent_from_s:
            return PreviewResult(self._trouble)
        try:
            channels = dict(self._take(name, chunks) for name in ([channel, emg] if emg else [channel]))
            eeg, *others = channels
            if self._stream.choose(channel).plus in self._stream.counters:
                return PreviewResult(f'Channel "{eeg.channel}" is a packet counter or a clock. Pick another.')
            fault = _fault(channels[eeg], eeg.rate_hz)
        except InputError as error:
            return PreviewResult(str(error))
        quality = {Fault.NONE: "Good signal", Fault.FILLING: "Checking the signal…"}
        excerpt = Excerpt(np.arange(len(channels[eeg])) / eeg.rate_hz, channels, others[0] if others else None)
        return PreviewResult(quality.get(fault, f"Poor signal: {fault.reason}"), fault in quality, excerpt)

    def _take(self, name: str | None, chunks: list[Samples]) -> tuple[Source, Floats]:
        stream = self._stream
        chosen = stream.choose(name)
        samples = np.concatenate([chosen.take(chunk) for chunk in chunks], dtype=np.float64)
        source = Source(name=stream.name, channel=chosen.label, rate_hz=stream.rate_hz, unit=stream.units[chosen.plus])
        return source, samples[-round(_SHOWN_S * stream.rate_hz) :]

    def received(self, chunk: Chunk, timing: Timing) -> None:
        self._chunks.append(chunk.samples.copy())
        self._count = self._count + len(chunk.samples)
        self._silent_from_s = timing.steady_s + timing.silence_s
        while self._count - len(self._chunks[0]) > _SHOWN_S * self._stream.rate_hz:
            self._count -= len(self._chunks.popleft())

    def samples_until_due(self) -> int:
        return round(self._stream.rate_hz)  # Nothing is decided here, so there is no hurry.

    def connected(self, stream: StreamDescription) -> None:
        self._stream = stream
        self._chunks = deque()
        self._count = 0
        self._trouble = "The stream sends no samples."

    def twins_seen(self, uids: list[str]) -> None:
        """A preview has no later run to tell."""

    def disconnected(self) -> None:
        self._trouble = "The stream has gone."

    def waiting(self, seen: str) -> None:
        """The list of streams shows this already."""

    def refused(self, error: InputError) -> None:
        self._trouble = str(error)


def _fault(samples: Floats, rate_hz: float) -> Fault:
    seconds = int(len(samples) / rate_hz)
    if seconds < _LEAST_S:
        return Fault.FILLING
    profile = load_profile("human-mspe").changed(epoch_s=float(seconds), window_s=float(seconds))
    *_, last = SignalProcessor(profile).push(Block(samples, rate_hz))
    return Fault(last.faults[-1])
