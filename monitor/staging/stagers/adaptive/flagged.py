"""Joins the ticks that the gate has flagged into stretches, which the window marks."""

from collections import Counter

from monitor.measures.compiled import Integers
from monitor.sleep.epochs import Event
from monitor.staging.signal.shape import WINDOW_S
from monitor.staging.stagers.adaptive.gate import REASONS, Flag

_LONGEST_S = 60.0  # A longer stretch is told in parts, so that it shows while it lasts.


class FlaggedStretches:
    def __init__(self, tick_s: float) -> None:
        self._tick_s = tick_s
        self._flags = Counter[int]()  # Of the present stretch.
        self._from_s = 0.0
        self._to_s = 0.0

    def note(self, ticks: Integers, flags: Integers, events: list[Event]) -> None:
        """Adds an event for each stretch that ends."""
        if not (self._flags or flags.any()):
            return
        for time_s, flag in zip((ticks * self._tick_s).tolist(), flags.tolist(), strict=True):
            if self._flags and (time_s - self._to_s >= WINDOW_S or self._to_s - self._from_s >= _LONGEST_S):
                reason = REASONS[Flag(self._flags.most_common(1)[0][0])]
                events.append(Event(self._from_s, "flagged", reason, {"duration_s": self._to_s - self._from_s}))
                self._flags.clear()
            if flag:
                if not self._flags:
                    self._from_s = max(self._to_s, time_s - WINDOW_S)
                self._flags[flag] += 1
                self._to_s = time_s
