"""Turns an amplifier's sample counter into LSL timestamps.

A packet's lag is its time of arrival less its last sample's number over the rate. Delays only add to that, so the
least lag says when the counter began. The timestamps follow it gently, as no amplifier keeps exactly its nominal rate.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from devices.bridges.interface import Packet

_WATCH_S = 0.5  # How long packets wait while their least lag is found.
_LATE_S = 0.5  # A lasting rise in the lag by so much means that the counter stood still.
_MOST_AHEAD_S = 600.0  # A counter that leaps further ahead of the clock has started anew.
_WINDOW_S = 2.0
_WINDOWS = 30
_FEWEST_WINDOWS = 6
_CATCH_UP_S = 20.0
_MOST_DRIFT = 0.02
_RACING = 0.1  # A lag that changes faster shows a backlog, or a file played at speed.


class TimedPacket(NamedTuple):
    packet: Packet
    first_s: float  # The LSL time of its first sample.
    period_s: float
    follows: bool  # Whether it follows the packet before without a gap.


class CounterClock:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._offset_s = math.nan  # The LSL time of sample 0, as seen from the latest sample.
        self._slope = 0.0  # How much the offset grows in a second.
        self._end = 0  # The number that the next sample should have.
        self._end_s = -math.inf
        self._lag_s = math.nan
        self._arrived_s = math.nan
        self._held: list[tuple[Packet, float]] = []  # With their lags.
        self._held_since_s = 0.0
        self._away_s = 0.0
        self._least_lags: deque[tuple[float, float]] = deque(maxlen=_WINDOWS)  # Of each window, after its time.
        self._window: list[tuple[float, float]] = []

    def push(self, packet: Packet, now_s: float) -> list[TimedPacket]:
        """Returns the packets whose times are now known."""
        released = []
        expected = self._held[-1][0].first + len(self._held[-1][0].samples) if self._held else self._end
        lag_s = now_s - (packet.first + len(packet.samples) - 1) / self._rate_hz
        leap_s = (packet.first - expected) / self._rate_hz
        if leap_s < 0 or leap_s > _MOST_AHEAD_S + now_s - self._arrived_s:
            released = self.flush()
            self._offset_s = math.nan
        on_time = lag_s - self._offset_s < _LATE_S
        paused = not lag_s - self._lag_s < _LATE_S or math.isnan(self._offset_s)
        if not self._held:
            self._held_since_s = now_s
            self._away_s = 0.0 if math.isnan(self._arrived_s) else now_s - self._arrived_s
        waits = not on_time and (paused or bool(self._held))
        self._held.append((packet, lag_s))
        self._lag_s = lag_s
        self._arrived_s = now_s
        return released + (self.due(now_s) if waits else self._release())

    def due(self, now_s: float) -> list[TimedPacket]:
        """Call it while nothing arrives, so that held packets come out."""
        return self.flush() if now_s - self._held_since_s > _WATCH_S else []

    def flush(self) -> list[TimedPacket]:
        if not self._held:
            return []
        lags_s = [lag_s for _, lag_s in self._held]
        middle = len(lags_s) // 2
        catching_up = middle > 0 and min(lags_s[middle:]) < min(lags_s[:middle]) - _RACING
        if not math.isnan(self._offset_s) and catching_up:
            return self._release()
        first = self._held[0][0].first
        # A source that races has timestamps in the future. Its pause still shows at its length.
        earliest_s = self._end_s + (self._away_s if self._end_s > self._held_since_s else 0.0)
        self._offset_s = max(min(lags_s), earliest_s - first / self._rate_hz)
        self._least_lags.clear()
        self._window.clear()
        self._end = first
        timed = self._release()
        return [timed[0]._replace(follows=False), *timed[1:]]

    def _release(self) -> list[TimedPacket]:
        timed = []
        for packet, lag_s in self._held:
            count = len(packet.samples)
            self._offset_s += self._slope * (packet.first - self._end) / self._rate_hz
            first_s = self._offset_s + packet.first / self._rate_hz
            period_s = (1 + self._slope) / self._rate_hz
            timed.append(TimedPacket(packet, first_s, period_s, packet.first == self._end))
            self._offset_s += self._slope * count / self._rate_hz
            self._end = packet.first + count
            self._end_s = first_s + count * period_s
            self._follow(lag_s)
        self._held = []
        return timed

    def _follow(self, lag_s: float) -> None:
        counted_s = self._end / self._rate_hz
        self._window.append((counted_s, lag_s))
        if counted_s - self._window[0][0] < _WINDOW_S:
            return
        least = min(self._window, key=lambda point: point[1] - self._slope * point[0])
        self._window.clear()
        lags = self._least_lags
        if lags and abs(least[1] - lags[-1][1]) > _RACING * _WINDOW_S:
            lags.clear()
        lags.append(least)
        if len(lags) < _FEWEST_WINDOWS:
            return
        times_s, lags_s = np.array(lags).T
        # The Theil–Sen slope, which a few late windows do not tilt.
        earlier, later = np.triu_indices(len(lags), 1)
        drift = float(np.median((lags_s[later] - lags_s[earlier]) / (times_s[later] - times_s[earlier])))
        error_s = float(np.min(lags_s + drift * (counted_s - times_s))) - self._offset_s
        self._slope = max(-_MOST_DRIFT, min(_MOST_DRIFT, drift + error_s / _CATCH_UP_S))
