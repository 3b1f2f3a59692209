"""Spindles: sigma power that stands out both from its own recent median and from the broad band."""

import itertools
import math

import numpy as np

from monitor.detectors.detection import Detection, DetectorResults, EventKind, Sighting
from monitor.detectors.filters import BandFilter, Recent, mean_frequency_hz, sliding_sums
from monitor.detectors.front_end import MEMORY_S, FrontEnd
from monitor.measures.compiled import Flags

_AVERAGE_S = 0.5
_DETECT = 5.5  # Times the median sigma power.
_EDGE = 3.0
_SIGMA_SHARE = 0.45  # Of the broad band's power.
_REST_S = 0.4
_LONGEST_S = 4.0
_CALM_S = 1.5  # Filters ring for a while after a fault.
_LEAST_BASELINE_S = 5


class SpindleDetector:
    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        rate_hz = front.rate_hz
        self._sigma_filter = BandFilter(front.bands.sigma_hz, rate_hz)
        self._broad_filter = BandFilter(front.bands.broad_hz, rate_hz)
        length = round(_AVERAGE_S * rate_hz)
        self._average = np.full(length, 1 / length)
        self._longest = round(_LONGEST_S * rate_hz)
        self._sigma = Recent(self._longest + length)
        self._broad = Recent(length)
        self._power = Recent(round(MEMORY_S * rate_hz))
        self._baseline = math.inf
        self._rests_until = 0
        # Sample numbers, of the burst that is under way.
        self._rose_at: int | None = None
        self._detected_at: int | None = None

    def push(self, count: int, into: DetectorResults) -> None:
        front = self._front
        samples = front.samples.last(count)
        self._sigma.add(self._sigma_filter.push(samples))
        self._broad.add(self._broad_filter.push(samples))
        span = count + len(self._average) - 1
        power = sliding_sums(self._sigma.last(span) ** 2, self._average)
        self._power.add(power)
        raised = (power > _EDGE * self._baseline) & (front.calm.last(count) >= _CALM_S * front.rate_hz)
        if self._rose_at is None and not raised.any():
            return
        broad = sliding_sums(self._broad.last(span) ** 2, self._average)
        clear = raised & (power > _DETECT * self._baseline) & (power > _SIGMA_SHARE * broad)
        first = front.count - count
        edges = [0, *(np.diff(raised).nonzero()[0] + 1).tolist(), count]
        for begin, end in itertools.pairwise(edges):
            if raised[begin]:
                self._follow(first + begin, clear[begin:end], into)
            else:
                self._finish(first + begin, into)

    def learn(self) -> None:
        front = self._front
        memory = round(MEMORY_S * front.rate_hz)
        powers = self._power.last(memory)[::10][front.calm.last(memory)[::10] >= _CALM_S * front.rate_hz]
        is_enough = 10 * len(powers) >= _LEAST_BASELINE_S * front.rate_hz
        self._baseline = float(np.median(powers)) if is_enough else math.inf

    def _follow(self, first: int, clear: Flags, into: DetectorResults) -> None:
        if self._rose_at is None:
            self._rose_at = first
        numbers = first + clear.nonzero()[0]
        numbers = numbers[(numbers >= self._rests_until) & (numbers < self._rose_at + self._longest)]
        if self._detected_at is None and len(numbers):
            self._detected_at = int(numbers[0])
            into.sightings.append(Sighting(EventKind.SPINDLE, self._front.known_s(self._detected_at)))

    def _finish(self, end: int, into: DetectorResults) -> None:
        front = self._front
        rose_at, detected_at = self._rose_at, self._detected_at
        self._rose_at = self._detected_at = None
        if rose_at is None or detected_at is None:
            return
        self._rests_until = end + round(_REST_S * front.rate_hz)
        was_cut_off = front.calm.last(front.count - end)[0] < _CALM_S * front.rate_hz
        if was_cut_off or end - rose_at > self._longest:
            return
        first = rose_at - len(self._average) // 2
        sigma = self._sigma.last(front.count - first)[: max(end - rose_at, len(self._average) // 2)]
        onset_s = front.time_s(first) - self._sigma_filter.delay_s
        into.detections.append(
            Detection(
                EventKind.SPINDLE,
                onset_s,
                len(sigma) / front.rate_hz,
                front.known_s(detected_at),
                amplitude=float(np.ptp(sigma)),
                frequency_hz=mean_frequency_hz(sigma, front.rate_hz),
                peak_s=onset_s + int(np.abs(sigma).argmax()) / front.rate_hz,
            )
        )
