"""A subject's samples, from the acquisition thread straight into the file. Staging cannot hold them up."""

import dataclasses
import statistics
import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from devices.amplifiers import StreamDescription
from devices.block import Block, Source
from devices.lsl.acquisition import Timing
from devices.lsl.library import lsl_clock, steady_clock
from devices.lsl.timeline import Chunk
from monitor.live.channels import Channels
from monitor.protocol.inputs import samples_to_next_tick
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import Excerpt
from monitor.recording.stretches import OtherChannel, Stretch
from monitor.recording.timing import PairMaker
from monitor.recording.writer import Writer
from monitor.sleep.epochs import gap_event

RECENT_S = 10.0
_RATE_OVER_S = 30
_OFFSETS = 15  # Those of about two seconds' chunks.
_STEADY_OVER_S = 3.0


class TimedBlock(NamedTuple):
    """A block that is safely queued for the file, on its way to the engine."""

    block: Block
    onset_s: float
    timing: Timing


@dataclass
class Totals:
    """Of the whole recording, earlier runs included."""

    end_s: float = 0.0
    last_sample_utc_s: float | None = None
    samples: int = 0
    gaps: int = 0
    gap_s: float = 0.0

    @classmethod
    def of(cls, file: RecordingFile) -> "Totals":
        end_s = file.end_s()
        if not end_s:
            return cls()
        clock = file.clock()
        gaps_s = [event.details["duration_s"] for event in file.events() if event.kind == "gap"]
        return cls(end_s, clock.utc_s(end_s) if clock.known else None, file.sample_count(), len(gaps_s), sum(gaps_s))


class SampleSaver:
    def __init__(self, writer: Writer, earlier: Totals, duration_s: float | None) -> None:
        self.totals = dataclasses.replace(earlier)
        self.source: Source | None = None
        self.heard_steady_s = -np.inf
        self.timing: Timing | None = None  # Of the latest samples.
        self.complete = False
        self.speed = 1.0  # Of a replay.
        self._writer = writer
        self._left_s = duration_s
        self._earlier_end_utc_s = earlier.last_sample_utc_s
        self._shift_s: float | None = None  # From the stream's timeline to this recording's.
        self._stretch: Stretch | None = None
        self._stretch_samples = 0
        self._foreign_uid = ""
        self._anchor: tuple[float, float, float] | None = None  # The last sample's time and LSL time, and the speed.
        self._offsets_s: deque[float] = deque(maxlen=_OFFSETS)  # From LSL time to the recording's.
        self._recent: deque[TimedBlock] = deque()
        self._counts: deque[tuple[float, int]] = deque(maxlen=_RATE_OVER_S)

    def connect(self, stream: StreamDescription, channels: Channels) -> None:
        self._stream = stream
        self.speed = stream.speed
        self._channels = channels
        unit = stream.units[channels.eeg.plus]
        self.source = Source(stream.name, channels.eeg.label, stream.rate_hz, unit, stream.synthetic)

    def save(self, chunk: Chunk, timing: Timing) -> TimedBlock | None:
        rate_hz = self._stream.rate_hz
        count = self._how_many_to_keep(len(chunk.stamps))
        if count <= 0:
            return None
        # Copies, because the chunk is a small part of a large buffer.
        samples = chunk.samples[:count]
        others = tuple([channel.take(samples).copy() for channel in self._channels.others])
        emg = others[0] if self._channels.emg else None
        block = Block(self._channels.eeg.take(samples).copy(), rate_hz, None, chunk.stamps[:count].copy(), emg, others)
        if chunk.restarts or self._stretch is None:
            block = self._begin_stretch(block, chunk, timing)
        assert self._stretch is not None
        self._writer.add_block(block)

        totals = self.totals
        timed_block = TimedBlock(block, totals.end_s, timing)
        self._stretch_samples += count
        totals.end_s = self._stretch.onset_s + self._stretch_samples / rate_hz
        totals.samples += count
        totals.last_sample_utc_s = time.time()
        self.heard_steady_s = timing.steady_s
        self.timing = timing
        self._anchor = (totals.end_s - 1 / rate_hz, float(timing.lsl_times[count - 1]), self.speed)
        if not timing.in_doubt:
            self._note_clock(timing, count)
        self._remember(timed_block)
        return timed_block

    def now_s(self) -> float:
        """The present moment in the recording's time. It runs on while no samples come."""
        last_utc_s = self.totals.last_sample_utc_s
        return self.totals.end_s + (max(0.0, time.time() - last_utc_s) if last_utc_s else 0.0)

    def lsl_s_at(self, time_s: float) -> float:
        """On this computer's LSL clock, when the signal has reached that time of the recording, or will."""
        anchor_s, lsl_s, speed = self._anchor or (self.now_s(), lsl_clock(), 1.0)
        # A timestamp that was taken as its chunk was sent can be late, and a stimulus must not inherit that.
        moments_s = sorted(
            float(each.timing.lsl_times[0]) + (time_s - each.onset_s) / speed
            for each in list(self._recent)
            if each.onset_s > anchor_s - _STEADY_OVER_S
        )
        return moments_s[len(moments_s) // 4] if moments_s else lsl_s + (time_s - anchor_s) / speed

    def time_s_at(self, lsl_s: float) -> float:
        anchor_s, anchor_lsl_s, speed = self._anchor or (self.now_s(), lsl_clock(), 1.0)
        return anchor_s + (lsl_s - anchor_lsl_s) * speed

    def placed_s(self, lsl_s: float) -> float | None:
        """As `time_s_at`, with the jitter of the EEG's timestamps evened out. None until those can be trusted."""
        offsets_s = self._offsets_s.copy()
        if not offsets_s:
            return None
        if self.speed != 1:  # Its timestamps race ahead of the clock, so only their arrival ties the two.
            return self.totals.end_s + (lsl_s - lsl_clock() + steady_clock() - self.heard_steady_s) * self.speed
        return lsl_s + statistics.median(offsets_s)

    def samples_until(self, tick_s: float) -> int:
        """To the next tick. The engine has nothing to say before it."""
        return samples_to_next_tick(self.totals.end_s, self._stream.rate_hz, tick_s)

    @property
    def true_rate_hz(self) -> float | None:
        counts = list(self._counts)
        if len(counts) <= 3:
            return None
        first_s, first_count = counts[0]
        last_s, last_count = counts[-1]
        return (last_count - first_count) / (last_s - first_s)

    def recent(self) -> Excerpt:
        """The last few seconds since any gap."""
        stretch = self._stretch
        recent = list(self._recent)
        if not (stretch and recent) or len(recent[0].block.others) != len(stretch.others):
            return Excerpt(np.empty(0), {}, None)
        rate_hz = stretch.source.rate_hz
        kept = slice(-round(RECENT_S * rate_hz), None)
        sources = [stretch.source]
        sources += [
            dataclasses.replace(stretch.source, channel=each.channel, unit=each.unit) for each in stretch.others
        ]
        by_channel = zip(*[(each.block.samples, *each.block.others) for each in recent], strict=True)
        channels = [np.concatenate(pieces, dtype=np.float64) for pieces in by_channel]
        times_s = recent[0].onset_s + np.arange(len(channels[0])) / rate_hz
        emg = sources[1] if recent[0].block.emg is not None else None
        return Excerpt(times_s[kept], {source: x[kept] for source, x in zip(sources, channels, strict=True)}, emg)

    def _how_many_to_keep(self, count: int) -> int:
        if self._left_s is None:
            return count
        rate_hz = self._stream.rate_hz
        count = min(count, round(self._left_s * rate_hz))
        self._left_s -= count / rate_hz
        self.complete = round(self._left_s * rate_hz) <= 0
        return count

    def _note_clock(self, timing: Timing, count: int) -> None:
        assert self._stretch is not None
        last_s = self.totals.end_s - 1 / self._stream.rate_hz
        self._offsets_s.append(last_s - float(timing.lsl_times[count - 1]))
        if pair := self._pairs.add(last_s, float(timing.lsl_times[count - 1])):
            time_s, lsl_s = pair
            self._writer.add_clock_pair(self._stretch.onset_s, time_s, lsl_s + time.time() - lsl_clock())
        if timing.foreign_clock and self._foreign_uid != self._stream.uid:
            self._foreign_uid = self._stream.uid
            self._writer.set_fact("foreign_clock", self._foreign_uid)

    def _begin_stretch(self, block: Block, chunk: Chunk, timing: Timing) -> Block:
        assert self.source is not None
        totals = self.totals
        age_s = lsl_clock() - timing.lsl_times[0] - timing.usual_delay_s
        by_arrival_s = steady_clock() - timing.steady_s + len(chunk.stamps) / block.rate_hz
        # At the very start there is no backlog yet, so a stamp that is old or ahead can only be on another clock.
        if timing.in_doubt and self._shift_s is None and not 0 <= age_s <= by_arrival_s:
            age_s = by_arrival_s
        utc_s = time.time() - max(0.0, age_s)
        if self._shift_s is None:
            # Only the clock spans two runs of the program.
            away_s = max(0.0, utc_s - self._earlier_end_utc_s) if self._earlier_end_utc_s else 0.0
            self._shift_s = totals.end_s + away_s - chunk.onset_s
        if totals.samples:
            onset_s = max(totals.end_s, chunk.onset_s + self._shift_s)
            totals.gaps += 1
            totals.gap_s += onset_s - totals.end_s
            self._writer.add_event(gap_event(totals.end_s, onset_s))
            totals.end_s = onset_s
            block = block._replace(restart_s=onset_s)

        others = []
        for channel, label, samples in zip(self._channels.others, self._channels.labels, block.others, strict=True):
            is_emg = channel is self._channels.emg
            others.append(OtherChannel(label, self._stream.units[channel.plus], samples.dtype.str, is_emg))
        self._offsets_s = deque(maxlen=_OFFSETS)
        self._recent = deque()
        self._counts = deque(maxlen=_RATE_OVER_S)
        self._pairs = PairMaker(totals.end_s)
        self._stretch_samples = 0
        self._stretch = Stretch(
            onset_s=totals.end_s,
            source=self.source,
            dtype=block.samples.dtype.str,
            utc_s=utc_s,
            lsl_s=float(timing.lsl_times[0]),
            stream=dataclasses.asdict(self._stream),
            others=tuple(others),
        )
        self._writer.begin_stretch(self._stretch)
        return block

    def _remember(self, timed_block: TimedBlock) -> None:
        self._recent.append(timed_block)
        while len(self._recent) > 1 and self._recent[1].onset_s < self.totals.end_s - RECENT_S:
            self._recent.popleft()
        if not self._counts or self.heard_steady_s - self._counts[-1][0] >= 1:
            self._counts.append((self.heard_steady_s, self.totals.samples))
