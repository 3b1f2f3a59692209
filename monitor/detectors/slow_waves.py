"""Slow waves that are over: a trough and the peak after it, between falling zero crossings of the slow band.

The filter has no phase shift, so times are true, at the price of a delay. `phase_forecast.py` sees waves coming.
"""

import math
from collections import deque

import numpy as np

from monitor.detectors.detection import Detection, DetectorResults, EventKind
from monitor.detectors.filters import Recent, sliding_sums, slow_band_weights
from monitor.detectors.front_end import FrontEnd
from monitor.measures.compiled import Floats

_LAG = 200  # Samples of the front end, where a person's slow wave lasts about 100.
# Where no size in µV applies, a slow wave is this many times the median of the last waves.
_LARGE = 2.0
_REMEMBERED_WAVES = 1200
_LEAST_WAVES = 20
_SIGMA_WINDOW_S = 0.4


class SlowWaveDetector:
    def __init__(self, front: FrontEnd, microvolts: float) -> None:
        self._front = front
        bands = front.bands
        self._analytic = slow_band_weights(bands, front.wiring, _LAG, _LAG)
        self._weights = np.ascontiguousarray(self._analytic.real)
        self._shortest = round(front.rate_hz / bands.slow_hz[1])
        self._longest = round(front.rate_hz / bands.slow_hz[0])
        self._slow = Recent(self._longest + 1)
        self._began = 0
        self._least = bands.slow_wave_uv / microvolts
        self._is_relative = math.isnan(self._least)
        self._sizes: deque[float] = deque(maxlen=_REMEMBERED_WAVES)
        half = round(_SIGMA_WINDOW_S * front.rate_hz / 2)
        turns = np.arange(-half, half + 1) * sum(bands.sigma_hz) / 2 / front.rate_hz
        self._sigma_wavelet = np.hanning(2 * half + 1) * np.exp(2j * np.pi * turns)

    def push(self, count: int, into: DetectorResults) -> None:
        front = self._front
        self._slow.add(sliding_sums(front.samples.last(count + 2 * _LAG), self._weights))
        positive = self._slow.last(count + 1) > 0
        for index in (positive[:-1] > positive[1:]).nonzero()[0].tolist():
            end = front.count - count + index
            self._judge(self._began, end, into)
            self._began = end

    def learn(self) -> None:
        if self._is_relative and len(self._sizes) >= _LEAST_WAVES:
            self._least = _LARGE * float(np.median(self._sizes))

    def _judge(self, first: int, end: int, into: DetectorResults) -> None:
        """Its numbers are those of the samples with which its beginning and its end came out of the filter."""
        front = self._front
        length = end - first
        if not self._shortest <= length <= self._longest or front.calm.last(front.count - end)[0] < length + 2 * _LAG:
            return
        wave = self._slow.last(front.count - first)[:length]
        size = float(wave.max() - wave.min())
        self._sizes.append(size)
        if size >= self._least:
            onset_s = front.time_s(first - _LAG)
            trough_s = onset_s + int(wave.argmin()) / front.rate_hz
            duration_s = length / front.rate_hz
            coupling = self._coupling(front.samples.last(front.count - first + 2 * _LAG)[: length + 2 * _LAG])
            into.detections.append(
                Detection(
                    EventKind.SLOW_WAVE,
                    onset_s,
                    duration_s,
                    front.known_s(end),
                    size,
                    1 / duration_s,
                    trough_s,
                    coupling,
                )
            )

    def _coupling(self, around: Floats) -> complex:
        """The mean vector of the wave's phases, weighted by sigma power (after Canolty 2006)."""
        phases = np.exp(1j * np.angle(np.convolve(around, self._analytic[::-1], "valid")))
        margin = _LAG - len(self._sigma_wavelet) // 2
        # The differences keep the slow wave itself from leaking into the wavelet.
        power = np.abs(np.convolve(np.gradient(around)[margin:-margin], self._sigma_wavelet, "valid")) ** 2
        # A wave spends longer in some phases than in others, which is no coupling.
        return complex(power @ (phases - phases.mean()) / (power.sum() + 1e-300))
