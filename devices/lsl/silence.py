"""How long a stream may be silent before it counts as lost. A sender of long chunks is silent most of the time."""

import math

SILENCE_S = 2.0
_BURST_S = 0.5  # Samples that all arrive within this time are one chunk.
_LONGEST_CHUNK_S = 30.0


class SilenceLimit:
    def __init__(self, rate_hz: float) -> None:
        self.seconds = SILENCE_S
        self._rate_hz = rate_hz
        self._burst_from_s = -math.inf
        self._heard_s = -math.inf
        self._count = 0

    def add(self, count: int, now_s: float) -> None:
        if now_s - self._heard_s > _BURST_S:
            self._burst_from_s = now_s
            self._count = 0
        self._heard_s = now_s
        self._count += count
        # A backlog is a burst too, but samples go on coming after it.
        is_chunk = now_s - self._burst_from_s < _BURST_S
        chunk_s = min(self._count / self._rate_hz, _LONGEST_CHUNK_S) if is_chunk else 0.0
        self.seconds = max(SILENCE_S, 1.25 * chunk_s + 0.75)
