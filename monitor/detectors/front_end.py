"""One unbroken segment of signal, readied for the detectors: at their rate, the right way up, and checked for faults.

The engine's resampler lags by 0.1 s, which a phase forecast cannot spare. This one lags by about 0.01 s.
"""

import math
from collections.abc import Iterator

import numpy as np

from devices.block import Samples
from monitor.detectors.filters import DRIFT_HZ, Recent, butterworth, group_delay_s
from monitor.detectors.settings import Bands, Wiring
from monitor.measures import filters
from monitor.measures.compiled import Floats, Records, kernel

MEMORY_S = 120  # The detectors compare the signal with this much of its past.
LEARN_EVERY_S = 10
_MAINS_HZ = (50.0, 60.0)
_LOW_PASS = 0.4  # Of the detectors' rate.
_FLAT_S = 0.1
_CLIPPED_S = 0.03
_HUGE = 20.0  # Times the usual RMS, of the samples or of their steps.
_LARGEST_SAMPLE = 1e30
_RAW = np.dtype([(name, "f8") for name in ("first", "last", "run", "lowest", "highest", "good")])
_CALM = np.dtype([(name, "f8") for name in ("calm", "last")])


class FrontEnd:
    """After each piece, `samples`, `intact` and `calm` end at sample number `count`.

    `intact` counts the samples since one was missing, flat or clipped. `calm` also starts again at a huge one.
    """

    def __init__(self, bands: Bands, wiring: Wiring, source_hz: float, onset_s: float) -> None:
        self.bands = bands
        self.wiring = wiring
        self.rate_hz = bands.rate_hz
        self.count = 0
        memory = round(MEMORY_S * self.rate_hz)
        self.samples = Recent(memory)
        self.intact = Recent(memory)
        self.calm = Recent(memory)
        self._source_hz = source_hz
        self._onset_s = onset_s
        self._ratio = source_hz / self.rate_hz
        sections = filters.notches(_MAINS_HZ, source_hz)
        if source_hz > self.rate_hz:
            sections += filters.band_pass(0, _LOW_PASS * self.rate_hz, source_hz)
        self.delay_s = group_delay_s(sections, 1.0, source_hz)
        self._low_pass = filters.CausalFilter(sections)
        self._high_pass = filters.CausalFilter(butterworth(1, DRIFT_HZ, "highpass", self.rate_hz))
        self._raw = np.array([(np.nan, np.nan, 0, np.inf, -np.inf, 0)], _RAW)
        self._calm_state = np.zeros(1, _CALM)
        self._received = 0
        self._previous = 0.0
        self._piece = round(LEARN_EVERY_S * self.rate_hz)
        self._huge_sample = math.inf
        self._huge_step = math.inf

    def time_s(self, number: float) -> float:
        """When the EEG in that sample happened."""
        return self._onset_s + number / self.rate_hz - self.delay_s

    def known_s(self, number: int) -> float:
        """The time of the last raw sample that it needed."""
        return self._onset_s + math.ceil(number * self._ratio) / self._source_hz

    @property
    def time_to_learn(self) -> bool:
        return self.count % self._piece == 0

    def push(self, raw: Samples) -> Iterator[int]:
        """Yields the length of each new piece. Pieces end where it is time to learn, whatever the chunks."""
        with np.errstate(invalid="ignore"):  # Converting a signalling NaN would warn.
            doubles = np.array(raw, dtype=np.float64)
        samples, good = self._resampled(doubles)
        first = 0
        while first < len(samples):
            end = min(len(samples), first + self._piece - self.count % self._piece)
            calm = np.empty(end - first)
            _count_calm(samples[first:end], good[first:end], self._huge_sample, self._huge_step, self._calm_state, calm)
            self.samples.add(samples[first:end])
            self.intact.add(good[first:end])
            self.calm.add(calm)
            self.count += end - first
            if self.time_to_learn:
                self._learn_usual_size()
            yield end - first
            first = end

    def _resampled(self, raw: Floats) -> tuple[Floats, Floats]:
        """By linear interpolation. Also, for each, how long the raw signal has been good, in the new samples."""
        levelled = np.empty(len(raw))
        good = np.empty(len(raw))
        flat = max(3, round(_FLAT_S * self._source_hz))
        clipped = max(3, round(_CLIPPED_S * self._source_hz))
        _level_and_check(raw, flat, clipped, self._raw, levelled, good)
        smooth = self._low_pass.push(levelled)
        room = int(len(raw) / self._ratio) + 2
        samples = np.empty(room)
        ages = np.empty(room)
        made = _interpolate(smooth, good, self._previous, self._received, self.count, self._ratio, samples, ages)
        self._received += len(raw)
        if len(raw):
            self._previous = smooth[-1]
        samples = self._high_pass.push(samples[:made])
        return -samples if self.wiring.invert else samples, ages[:made]

    def _learn_usual_size(self) -> None:
        second = round(self.rate_hz)
        seconds = self.samples.last(MEMORY_S * second).reshape(-1, second)
        seconds = seconds[self.intact.last(MEMORY_S * second)[second - 1 :: second] >= second]
        if len(seconds):
            self._huge_sample = _HUGE * math.sqrt(np.median(np.mean(seconds**2, axis=1)))
            self._huge_step = _HUGE * math.sqrt(np.median(np.mean(np.diff(seconds) ** 2, axis=1)))


@kernel
def _level_and_check(raw: Floats, flat: int, clipped: int, states: Records, levelled: Floats, good: Floats) -> None:
    """Holds the last value through missing samples, and subtracts the first, as the filters start at rest."""
    state = states[0]
    for i in range(len(raw)):
        sample = raw[i]
        if abs(sample) < _LARGEST_SAMPLE:
            if np.isnan(state["first"]):
                state["first"] = sample
            state["run"] = state["run"] + 1 if sample == state["last"] else 1
            state["last"] = sample
            state["lowest"] = min(state["lowest"], sample)
            state["highest"] = max(state["highest"], sample)
            at_rail = sample == state["lowest"] or sample == state["highest"]
            state["good"] = 0 if state["run"] >= (clipped if at_rail else flat) else state["good"] + 1
        else:
            state["good"] = 0
        levelled[i] = 0.0 if np.isnan(state["first"]) else state["last"] - state["first"]
        good[i] = state["good"]


@kernel
def _interpolate(
    x: Floats, good: Floats, previous: float, received: int, count: int, ratio: float, samples: Floats, ages: Floats
) -> int:
    made = 0
    while True:
        position = (count + made) * ratio
        later = math.ceil(position)
        index = later - received
        if index >= len(x):
            return made
        earlier = x[index - 1] if index else previous
        samples[made] = x[index] + (later - position) * (earlier - x[index])
        ages[made] = good[index] / ratio
        made += 1


@kernel
def _count_calm(x: Floats, good: Floats, huge_sample: float, huge_step: float, states: Records, calm: Floats) -> None:
    state = states[0]
    for i in range(len(x)):
        is_huge = abs(x[i]) > huge_sample or abs(x[i] - state["last"]) > huge_step
        state["calm"] = 0 if is_huge else state["calm"] + 1
        state["last"] = x[i]
        calm[i] = min(good[i], state["calm"])
