"""Arousals: a rise of fast activity over that of the half minute before. It pauses stimulation, and is no scorer."""

import math
import statistics
from collections import deque

import numpy as np

from monitor.detectors.detection import Detection, DetectorResults, EventKind, Sighting
from monitor.detectors.filters import BandFilter, Recent, mean_frequency_hz
from monitor.detectors.front_end import FrontEnd

_WEIGHTS = (1.0, 0.3, -0.3)  # Of fast activity, the waking rhythm and sigma. As in the AASM, a spindle is no arousal.
_STEP_S = 0.5
# In steps.
_NOW = 6
_BEFORE = 60
_LEAST_BEFORE = 20
_QUIET = 20  # An arousal is over after this long below the threshold.
_REMEMBERED = 2400
_LEAST_RISE_DB = 3.75
_LEAST_SPREADS = 3.0  # Some sleepers' fast activity wavers more than others', and must rise further.


class ArousalDetector:
    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        bands_hz = (front.bands.arousal_hz, front.bands.waking_hz, front.bands.sigma_hz)
        self._filters = [BandFilter(band_hz, front.rate_hz, order=4) for band_hz in bands_hz]
        self._step = round(_STEP_S * front.rate_hz)
        self._bands = [Recent(_NOW * self._step) for _ in bands_hz]
        self._levels_db: deque[float] = deque(maxlen=_NOW + _BEFORE)  # NaN where the signal was bad.
        self._open: Detection | None = None
        self._quiet_steps = 0
        self._rises_db = Recent(_REMEMBERED)
        self._rise_count = 0
        self._threshold_db = _LEAST_RISE_DB

    def push(self, count: int, into: DetectorResults) -> None:
        front = self._front
        for band, band_filter in zip(self._bands, self._filters, strict=True):
            band.add(band_filter.push(front.samples.last(count)))
        first_end = (front.count - count) // self._step * self._step + self._step
        for end in range(first_end, front.count + 1, self._step):
            self._judge(end, into)

    def learn(self) -> None:
        if self._rise_count >= _BEFORE:
            # The spread is that of the falls, which arousals do not widen.
            low, middle = np.quantile(self._rises_db.last(min(self._rise_count, _REMEMBERED)), (0.16, 0.5))
            self._threshold_db = max(_LEAST_RISE_DB, _LEAST_SPREADS * (middle - low))

    def finish(self, into: DetectorResults) -> None:
        if self._open:
            into.detections.append(self._open)
        self._open = None

    def _judge(self, end: int, into: DetectorResults) -> None:
        front = self._front
        later = front.count - end
        level_db = 0.0
        for band, weight in zip(self._bands, _WEIGHTS, strict=True):
            newest = band.last(later + self._step)[: self._step]
            level_db += weight * 10 * math.log10(newest @ newest + 1e-300)
        is_good = front.intact.last(later + 1)[0] >= 1.5 * self._step
        self._levels_db.append(level_db if is_good else math.nan)
        if not self._is_raised():
            self._quiet_steps += 1
            if self._quiet_steps >= _QUIET:
                self.finish(into)
            return
        self._quiet_steps = 0
        # A median rises once half of its values have, and falls as late.
        end_s = front.time_s(end) - _NOW / 2 * _STEP_S
        if self._open is None:
            known_s = front.known_s(end - 1)
            into.sightings.append(Sighting(EventKind.AROUSAL, known_s))
            self._open = Detection(EventKind.AROUSAL, end_s - _STEP_S, _STEP_S, known_s, 0.0, math.nan, end_s)
        self._open = self._open._replace(duration_s=end_s + _STEP_S - self._open.onset_s)
        fast = self._bands[0].last(later + _NOW * self._step)[: _NOW * self._step]
        if (amplitude := float(np.ptp(fast))) > self._open.amplitude:
            peak_s = front.time_s(end - len(fast) + int(np.abs(fast).argmax()))
            frequency_hz = mean_frequency_hz(fast, front.rate_hz)
            self._open = self._open._replace(amplitude=amplitude, frequency_hz=frequency_hz, peak_s=peak_s)

    def _is_raised(self) -> bool:
        levels = list(self._levels_db)
        now = [level for level in levels[-_NOW:] if not math.isnan(level)]
        before = [level for level in levels[:-_NOW] if not math.isnan(level)]
        if math.isnan(levels[-1]) or len(now) <= _NOW // 2 or len(before) < _LEAST_BEFORE:
            return False
        rise_db = statistics.median(now) - statistics.median(before)
        self._rises_db.add(np.array([rise_db]))
        self._rise_count += 1
        return rise_db > self._threshold_db
