"""Places sounds in a card's buffers, each at its stated time. It has no clock or device of its own."""

import math
import statistics
import threading
from collections import deque

import numpy as np

from monitor.outputs.sound.cues import RAMP_S, Frames, ramp

ON_TIME_S = 0.01
_ESTIMATES = 41


class Voice:
    """One playing of a cue. A punctual one that can no longer start on time does not start."""

    def __init__(self, frames: Frames, at_s: float, punctual: bool) -> None:
        self.frames = frames
        self.at_s = at_s
        self.punctual = punctual
        self.settled = threading.Event()  # It has begun, or never will.
        self.began = False
        self.late_s = 0.0
        self.is_hushed = False
        self.is_over = False
        self.position = 0


class Mixer:
    """`fill` runs on the card's thread, and takes no lock that another thread could hold for long."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.arriving: deque[Voice] = deque()
        self._voices: list[Voice] = []
        self._written = 0
        self._zeros_s: deque[float] = deque(maxlen=_ESTIMATES)
        self._fade = ramp(round(RAMP_S * rate_hz))[::-1]

    def fill(self, buffer: Frames, begins_s: float, ran_dry: bool = False) -> None:
        """`begins_s` is the driver's estimate of when this buffer will be heard."""
        # Those estimates jitter, and the card's own count of frames does not. So they only tie that count to the clock.
        zero_s = begins_s - self._written / self.rate_hz
        if ran_dry:
            self._zeros_s.clear()
        self._zeros_s.append(zero_s)
        if abs(zero_s - (usual_s := statistics.median(self._zeros_s))) < ON_TIME_S:
            begins_s += usual_s - zero_s
        self._written += len(buffer)
        buffer[:] = 0
        while self.arriving:
            self._voices.append(self.arriving.popleft())
        if self._voices:
            for voice in self._voices:
                self._add(voice, buffer, begins_s)
            self._voices = [voice for voice in self._voices if not voice.is_over]
            np.clip(buffer, -1, 1, out=buffer)

    def _add(self, voice: Voice, buffer: Frames, begins_s: float) -> None:
        first = 0
        if not voice.began:
            first = max(0, math.floor((voice.at_s - begins_s) * self.rate_hz))
            if first >= len(buffer) and not voice.is_hushed:
                return
            voice.late_s = max(0.0, begins_s - voice.at_s)
            voice.is_over = voice.is_hushed or (voice.punctual and voice.late_s > ON_TIME_S)
            voice.began = not voice.is_over
            voice.settled.set()
            if voice.is_over:
                return
        if voice.is_hushed and len(voice.frames) - voice.position > len(self._fade):
            voice.frames = voice.frames[voice.position : voice.position + len(self._fade)] * self._fade
            voice.position = 0
        part = voice.frames[voice.position : voice.position + len(buffer) - first]
        buffer[first : first + len(part)] += part if part.shape[1] <= buffer.shape[1] else part.mean(1, keepdims=True)
        voice.position += len(part)
        voice.is_over = voice.position >= len(voice.frames)
