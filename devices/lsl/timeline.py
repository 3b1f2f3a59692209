"""Places arriving samples in time, and tells gaps from jitter and from clocks being set.

Within a stretch, time is counted in samples. A sample's lateness is its stamp less that count. Jitter moves
lateness for a moment. A gap raises it for good, and shows in the times of arrival too. A set clock does not.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices.block import SHORTEST_GAP_S, Samples

Stamps = NDArray[np.float64]
HOLD_S = 0.4  # How long doubtful samples wait for later stamps to settle the matter.
_MOST_HELD_S = 60.0
_MEMORY_S = 2.0
_FIRST_JITTER_S = 0.1
_USELESS_JITTER_S = 0.6
_JITTERS_TOLERATED = 6
_USELESS_STEPS = 3
_STUCK_S = 0.9
_LONGEST_GAP_S = 7 * 86_400


class Chunk(NamedTuple):
    """Samples by time and channel. `restarts` is set on the first piece of every stretch."""

    samples: Samples
    stamps: Stamps
    onset_s: float
    restarts: bool


class Timeline:
    def __init__(self) -> None:
        self.clock_steps = 0
        self.filled_samples = 0
        self._rate_hz = 1.0
        self._onset_s = 0.0
        self._count = 0
        self._last_arrival = math.nan
        self._last_stamp = math.nan
        self._held: list[tuple[Samples, Stamps]] = []
        self.reconnect(1.0)

    @property
    def end_s(self) -> float:
        return self._onset_s + self._count / self._rate_hz

    def reconnect(self, rate_hz: float, counted: bool = False) -> None:
        """The next samples begin a new stretch. Call `flush` first.

        `counted` timestamps come from the amplifier's sample counter. They have no jitter, and are believed.
        """
        self._counted = counted
        self._onset_s = self.end_s
        self._count = 0
        self._rate_hz = rate_hz
        self._lateness = math.nan
        self._jitter_s = _FIRST_JITTER_S
        self._steps_running = 0
        self._held_count = 0
        self._held_since = 0.0
        self._held_arrival = 0.0
        self._pace_from = (0.0, 0)
        self._stuck_count = 0
        self._highest_stamp = -math.inf
        self.stamps_useless = False

    def push(self, samples: Samples, stamps: Stamps, now: float) -> list[Chunk]:
        """`now` is the time of arrival. Call it with no samples too, so that held ones come out."""
        if self._counted:
            return self._place_counted(samples, stamps, now) if len(stamps) else []
        if len(stamps):
            last = float(stamps[-1])
            if math.isnan(self._lateness):
                self.stamps_useless = not math.isfinite(last)
                self._begin(len(stamps), last, now)
            self._held_since = self._held_since if self._held else now
            self._held.append((samples, stamps))
            self._held_count = self._held_count + len(stamps)
            self._held_arrival = now
            if (self._is_stuck(last, len(stamps)) or not math.isfinite(last)) and not self.stamps_useless:
                self._distrust_stamps()
            surprise = self._last_lateness() - self._lateness
            if abs(surprise) <= self._tolerance_s:
                self._learn(surprise)
                return self._release([])
        waited = now - self._held_since >= HOLD_S or self._held_count > _MOST_HELD_S * self._rate_hz
        return self.flush() if waited else []

    def flush(self) -> list[Chunk]:
        if not self._held:
            return []
        settled = self._last_lateness()
        gaps = self._gaps()
        # Later samples count from the last gap.
        self._lateness = settled + (gaps[-1][0] + self._count) / self._rate_hz if gaps else settled
        chunks = self._release(gaps)
        self._highest_stamp = self._last_stamp
        if self._steps_running >= _USELESS_STEPS:
            self._distrust_stamps()
        return chunks

    def _place_counted(self, samples: Samples, stamps: Stamps, now: float) -> list[Chunk]:
        """A short loss is filled with NaN. That keeps time true, and spares the stager a restart of its windows."""
        if math.isnan(self._lateness):
            self._begin(len(stamps), float(stamps[0]) + (len(stamps) - 1) / self._rate_hz, now)
            self._last_stamp = float(stamps[0]) - 1 / self._rate_hz
        lost_s = np.diff(stamps, prepend=self._last_stamp) - 1 / self._rate_hz
        is_gap = lost_s >= SHORTEST_GAP_S
        filled = np.where(is_gap, 0, np.rint(lost_s * self._rate_hz)).clip(0).astype(np.int64)
        places = np.arange(len(stamps)) + filled.cumsum()
        if filled.any():
            self.filled_samples += int(filled.sum())
            whole = np.full((places[-1] + 1, samples.shape[1]), np.nan, samples.dtype)
            whole[places] = samples
            samples = whole
            stamps = np.interp(np.arange(len(whole)), np.append(-1, places), np.append(self._last_stamp, stamps))
        self._held = [(samples, stamps)]
        self._held_arrival = now
        return self._release([(int(places[index]), float(lost_s[index])) for index in np.flatnonzero(is_gap)])

    @property
    def _tolerance_s(self) -> float:
        return max(1.0 if self.stamps_useless else SHORTEST_GAP_S, _JITTERS_TOLERATED * self._jitter_s)

    def _is_stuck(self, last: float, count: int) -> bool:
        """Every chunk bears one stamp. A pull that ends within a chunk shows an earlier one."""
        self._stuck_count = 0 if last > self._highest_stamp else self._stuck_count + count
        self._highest_stamp = max(self._highest_stamp, last)
        return last == self._highest_stamp and self._stuck_count > _STUCK_S * self._rate_hz

    def _last_lateness(self) -> float:
        clock = self._held_arrival if self.stamps_useless else float(self._held[-1][1][-1])
        return clock - (self._count + self._held_count) / self._rate_hz

    def _begin(self, count: int, last_stamp: float, now: float) -> None:
        span_s = count / self._rate_hz
        self._lateness = (now if self.stamps_useless else last_stamp) - span_s
        self._pace_from = (now, count)
        if not math.isnan(self._last_arrival):
            by_arrival = now - self._last_arrival - span_s
            by_stamps = last_stamp - self._last_stamp - span_s
            self._onset_s += max(0.0, by_stamps if abs(by_stamps - by_arrival) < 1 else by_arrival)

    def _learn(self, surprise: float) -> None:
        weight = min(0.5, self._held_count / self._rate_hz / _MEMORY_S)
        self._lateness += weight * surprise
        self._jitter_s += weight * (abs(surprise) - self._jitter_s)
        self._steps_running = 0
        if self._jitter_s > _USELESS_JITTER_S and not self.stamps_useless:
            self._distrust_stamps()

    def _distrust_stamps(self) -> None:
        """They do not follow the samples at all, so times of arrival stand in for them."""
        self.stamps_useless = True
        self._jitter_s = _FIRST_JITTER_S
        self._steps_running = 0
        self._lateness = self._held_arrival - (self._count + self._held_count) / self._rate_hz

    def _gaps(self) -> list[tuple[int, float]]:
        """Among the held samples: the index of each that follows a gap, and that gap's length."""
        by_arrival_s = self._held_arrival - self._last_arrival - self._held_count / self._rate_hz
        jump_s = self._last_lateness() - self._lateness
        if self.stamps_useless:
            return [(0, jump_s)] if jump_s > 0 else []
        watched_s = self._last_arrival - self._pace_from[0]
        counted = self._count - self._pace_from[1]
        # Only a source that keeps true speed lets arrival contradict its stamps.
        true_speed = abs(counted / self._rate_hz - watched_s) < 0.2 * watched_s + 0.1 and by_arrival_s > -1
        if not 0 < jump_s < _LONGEST_GAP_S or (true_speed and by_arrival_s < jump_s / 2 - SHORTEST_GAP_S / 2):
            self.clock_steps += 1
            self._steps_running += 1
            return [(0, by_arrival_s)] if true_speed and by_arrival_s > 1 else []
        stamps = np.concatenate([stamps for _, stamps in self._held])
        lateness = stamps - (self._count + 1 + np.arange(len(stamps))) / self._rate_hz
        lasting = np.fmin.accumulate(lateness[::-1])[::-1].clip(self._lateness)
        steps = np.diff(lasting, prepend=self._lateness)
        return [(int(index), float(steps[index])) for index in np.flatnonzero(steps > self._tolerance_s)]

    def _release(self, gaps: list[tuple[int, float]]) -> list[Chunk]:
        samples, stamps = self._held[0] if len(self._held) == 1 else map(np.concatenate, zip(*self._held, strict=True))
        self._held = []
        self._held_count = 0
        self._last_arrival = self._held_arrival
        self._last_stamp = float(stamps[-1])
        chunks = []
        first = 0
        for end, gap_s in [*gaps, (len(stamps), 0.0)]:
            if end > first:
                chunks.append(Chunk(samples[first:end], stamps[first:end], self.end_s, self._count == 0))
                self._count += end - first
            if gap_s:
                self._onset_s = self.end_s + gap_s
                self._count = 0
                self._pace_from = (self._last_arrival, len(stamps) - end)
            first = end
        return chunks
