"""The phase of the slow wave a moment from now, by an autoregressive (AR) forecast and a Hilbert transform.

The zero-phase filter that defines the phase needs seconds of signal on either side. The forecast stands in for those
that have not come yet. Both steps are linear, so each new fit folds them into one filter over the past.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.linalg import solve_toeplitz

from monitor.detectors.detection import Aim, DetectorResults, EventKind, Sighting
from monitor.detectors.filters import Complexes, sliding_sums, slow_band_weights
from monitor.detectors.front_end import LEARN_EVERY_S, MEMORY_S, FrontEnd
from monitor.measures.compiled import Floats

# In samples of the front end, where a person's slow wave lasts about 100. The model works on means of two.
_PAST = 500
_FUTURE = 300
_ORDER = 60
_LEAST_TO_FIT = 1500
_RMS_OVER = 400
_REST = 200  # Between two sightings.
_LARGEST_STEP = 0.3  # Radians. A larger one is a slip of the phase, not a wave.
_FIT_EVERY = 3  # Times the front end learns.
_LARGE = 1.85  # Times the usual amplitude. Smaller waves are harder to forecast.
_LONG_MEMORY_S = 1200


class PhaseForecaster:
    def __init__(self, front: FrontEnd, microvolts: float) -> None:
        self._front = front
        self._microvolts = 1.0 if math.isnan(microvolts) else microvolts
        self._model: Floats | None = None
        self._lessons = 0
        self._aimers: dict[str, _Aimer] = {}

    def push(self, count: int, aims: Mapping[str, Aim], into: DetectorResults) -> None:
        for name, aimer in self._aimers.items():
            if self._model is not None and name in aims:
                aimer.prepare(self._model, aims[name])
                for time_s, due_s in aimer.crossings(count, aims[name].min_uv / self._microvolts / 2):
                    into.sightings.append(Sighting(EventKind.SLOW_WAVE, time_s, due_s, name))

    def learn(self, aims: Mapping[str, Aim]) -> None:
        front = self._front
        if self._lessons % _FIT_EVERY == 0 or self._model is None:
            memory = round(MEMORY_S * front.rate_hz)
            self._model = _fitted(front.samples.last(memory), front.calm.last(memory))
        self._lessons += 1
        if self._model is None:
            return
        for name, aim in aims.items():
            aimer = self._aimers.setdefault(name, _Aimer(front))
            aimer.prepare(self._model, aim)
            aimer.learn_usual_size()


class _Aimer:
    """Watches the forecast for one aim."""

    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        self._model: Floats | None = None
        self._aim = Aim()
        self._real = self._imaginary = np.empty(0)
        self._log_sizes: list[float] = []  # The forecast's mean log amplitude between each two lessons.
        self._usual_size = math.inf
        self._last_angle = math.nan
        self._rests_until = 0

    @property
    def _ahead_s(self) -> float:
        """One sample further than the lead, as a crossing shows only once the forecast has passed it."""
        return self._aim.lead_s + 1 / self._front.rate_hz + self._front.delay_s

    def prepare(self, model: Floats, aim: Aim) -> None:
        if model is self._model and aim == self._aim:
            return
        self._model = model
        self._aim = aim
        weights = _folded(model, self._front, self._ahead_s) * np.exp(-1j * math.radians(aim.phase_deg))
        self._real = np.ascontiguousarray(weights.real)
        self._imaginary = np.ascontiguousarray(weights.imag)

    def learn_usual_size(self) -> None:
        """A geometric mean, which artefacts move little. The long one keeps the small waves of light sleep out."""
        count = round(LEARN_EVERY_S * self._front.rate_hz)
        sizes = np.hypot(*self._forecast(count))[self._front.calm.last(count) >= _PAST]
        if len(sizes):
            self._log_sizes.append(float(np.log(sizes + 1e-300).mean()))
            del self._log_sizes[: -_LONG_MEMORY_S // LEARN_EVERY_S]
            lately = self._log_sizes[-MEMORY_S // LEARN_EVERY_S :]
            self._usual_size = math.exp(max(np.mean(lately), np.mean(self._log_sizes)))

    def crossings(self, count: int, least: float) -> list[tuple[float, float]]:
        """When each is known, and when it is due. `least` is an amplitude."""
        front = self._front
        real, imaginary = self._forecast(count)
        angles = np.append(self._last_angle, np.arctan2(imaginary, real))
        self._last_angle = angles[-1]
        least = max(least, _LARGE * self._usual_size)
        found = []
        for index in ((angles[:-1] < 0) & (angles[1:] >= 0)).nonzero()[0].tolist():
            number = front.count - count + index
            step = angles[index + 1] - angles[index]
            is_wave = real[index] > least and step < _LARGEST_STEP and front.calm.last(count)[index] >= _PAST
            if is_wave and number >= self._rests_until:
                self._rests_until = number + _REST
                known_s = front.known_s(number)
                due_s = front.time_s(number - angles[index + 1] / step) + self._ahead_s
                found.append((known_s, max(float(due_s), known_s + self._aim.lead_s)))
        return found

    def _forecast(self, count: int) -> tuple[Floats, Floats]:
        """The analytic signal as each of the last samples foretold it, turned so that the target lies at angle 0."""
        past = self._front.samples.last(count + len(self._real) - 1)
        return sliding_sums(past, self._real), sliding_sums(past, self._imaginary)


def _fitted(samples: Floats, calm: Floats) -> Floats | None:
    """The AR coefficients by Yule–Walker, oldest first."""
    usable = calm[1::2] >= _REST
    if 2 * usable.sum() < _LEAST_TO_FIT:
        return None
    x = (samples[::2] + samples[1::2]) * usable
    # Loud moments are scaled down to the usual size, or one movement would decide the model.
    rms = np.sqrt(np.convolve(x * x, np.ones(_RMS_OVER // 2))[: len(x)])
    x /= np.maximum(rms, np.median(rms[usable]) + 1e-300)
    covariances = np.correlate(np.append(x, np.zeros(_ORDER)), x)
    if not covariances[0] > 0:
        return None
    covariances[0] *= 1.0001  # As if with a little white noise, which keeps the equations well posed.
    coefficients: Floats = solve_toeplitz(covariances[:-1], covariances[1:])
    return coefficients[::-1]


def _folded(model: Floats, front: FrontEnd, ahead_s: float) -> Complexes:
    """Weights over the past alone: each sample to come hands its weight to those that it is forecast from."""
    shift_s = ahead_s + 0.5 / front.rate_hz  # The mean of two samples lags by half of one.
    weights = slow_band_weights(front.bands, front.wiring, _PAST, _FUTURE, shift_s)[::2].copy()
    now = _PAST // 2
    for index in range(len(weights) - 1, now, -1):
        weights[index - _ORDER : index] += weights[index] * model
    return np.repeat(weights[: now + 1], 2)
