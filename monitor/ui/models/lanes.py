"""Turns an excerpt of a recording into the lanes that are drawn: raw for the live signal, or through a montage."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from devices.block import Source
from devices.channels import choose_channel, combine
from devices.errors import InputError
from devices.units import microvolts_in
from monitor.measures.compiled import Floats
from monitor.recording.samples import Excerpt
from monitor.ui.models.display_filter import filter_text, filtered, margin_s, passable
from monitor.ui.models.gains import FollowingRanges, centred, fitting_range, stepped
from monitor.ui.models.montage import Montage, Trace, TraceType, usual_montage

MICROVOLTS = "µV"
SLOW_WAVE_UV = 75.0  # The AASM's least amplitude of a slow wave, from peak to peak.
_LEAST_HUMAN_RANGE_UV = 100.0  # So that the 75 µV lines lie inside the lane.
_EMG_HEADROOM = 3
_MOST_RAW_LANES = 4
_PLACES_SAMPLED = 12
_SAMPLED_S = 8.0

ReadExcerpt = Callable[[float, float], Excerpt]


class Lane(NamedTuple):
    channel: str
    type: TraceType
    times_s: Floats
    samples: Floats  # About zero, and already turned over if negative is up.
    unit: str
    range: float
    height: float = 1.0
    remark: str = ""  # Its filters and polarity.
    has_slow_wave_lines: bool = False
    place: int = 0  # In the montage.
    level: float = 0.0  # What the middle of the lane stands for, where that matters, as for SpO2.


def raw_lanes(excerpt: Excerpt | None, ranges: FollowingRanges, hidden: Collection[str] = ()) -> list[Lane]:
    """The EEG, the EMG and the first few other channels, unfiltered, so that a fault of the recording shows."""
    if excerpt is None or not excerpt.channels:
        return []
    eeg, *others = excerpt.channels
    others = sorted((each for each in others if each.channel not in hidden), key=lambda each: each != excerpt.emg)
    lanes = []
    for source in [eeg, *others][:_MOST_RAW_LANES]:
        samples, unit = _in_microvolts(excerpt, source)
        samples = centred(samples)
        size = ranges.range_for(source.channel, samples)
        trace_type: TraceType = "eeg" if source is eeg else "emg" if source == excerpt.emg else "other"
        lanes.append(Lane(source.channel, trace_type, excerpt.times_s, samples, unit, size, 2 if source is eeg else 1))
    return lanes


class MontageDisplay:
    """A recording's montage as it stands. A gain, once fitted, changes only when the user changes it."""

    def __init__(self, species: str, montage: Montage | None = None, rates_hz: Mapping[str, float] | None = None):
        """`rates_hz` has the true rates of channels that are stored at the EEG's."""
        self.chosen = montage  # None until someone chooses: every channel then shows as usual.
        self.filtered = True
        self.labels: list[str] = []
        self._species = species
        self._rates_hz = rates_hz or {}
        self._emg: str | None = None
        self._fitted: dict[tuple[object, ...], float] = {}

    @property
    def usual(self) -> Montage:
        return usual_montage(self.labels or ["EEG"], self._emg)

    @property
    def montage(self) -> Montage:
        return self.chosen or self.usual

    @property
    def hidden(self) -> set[str]:
        return {trace.channel for trace in self.montage.trace if not trace.shown}

    def take_channels(self, excerpt: Excerpt) -> None:
        self.labels = [source.channel for source in excerpt.channels]
        self._emg = excerpt.emg.channel if excerpt.emg else None

    def range_of(self, trace: Trace) -> float:
        return trace.range or self._fitted.get(self._fit_key(trace), 0.0)

    def step_gain(self, places: Iterable[int], more: bool) -> None:
        for place in places:
            trace = self.montage.trace[place]
            if size := self.range_of(trace):
                self.chosen = self.montage.with_trace(place, dataclasses.replace(trace, range=stepped(size, more)))

    # The rest reads the disk, on a worker's thread.

    def lanes(self, read: ReadExcerpt, span_s: tuple[float, float], end_s: float) -> list[Lane]:
        """A trace that this recording cannot make gets an empty lane that says so."""
        shown = {place: trace for place, trace in enumerate(self.montage.trace) if trace.shown}
        if any(not trace.range and self._fit_key(trace) not in self._fitted for trace in shown.values()):
            self._fit(read, list(shown.values()), end_s)
        lanes = self._unscaled(read, list(shown.values()), span_s, self.filtered)
        scaled = []
        for (place, trace), lane in zip(shown.items(), lanes, strict=False):
            if not self.range_of(trace):  # It was flat wherever it was sampled.
                self._fitted[self._fit_key(trace)] = fitting_range(lane.samples)
            scaled.append(lane._replace(range=self.range_of(trace) or 2.0, place=place))
        return scaled

    def _fit_key(self, trace: Trace) -> tuple[object, ...]:
        """Traces whose amplitudes are compared start at one gain: the EOGs, and a person's EEGs."""
        is_shared = trace.type == "eog" or (trace.type == "eeg" and self._species == "human")
        return (None if is_shared else trace.channel, trace.type, trace.high_pass_hz, trace.low_pass_hz)

    def _unscaled(
        self, read: ReadExcerpt, traces: Sequence[Trace], span_s: tuple[float, float], with_filters: bool
    ) -> list[Lane]:
        extra_s = max((margin_s(trace.high_pass_hz) for trace in traces), default=0.0) if with_filters else 0.0
        excerpt = read(span_s[0] - extra_s, span_s[1] + extra_s)
        if not excerpt.channels:
            return []
        kept = (excerpt.times_s >= span_s[0] - 1e-6) & (excerpt.times_s < span_s[1] - 1e-6)
        return [self._lane(excerpt, trace, kept, with_filters) for trace in traces]

    def _lane(self, excerpt: Excerpt, trace: Trace, kept: np.ndarray, with_filters: bool) -> Lane:
        try:
            samples, unit, sources = derived(excerpt, trace.channel)
        except InputError:
            return Lane(trace.channel, trace.type, np.empty(0), np.empty(0), "", 0.0, trace.height, "not available")
        rate_hz = sources[0].rate_hz
        true_rate_hz = min(rate_hz, *(self._rates_hz.get(source.channel, rate_hz) for source in sources))
        settings = (0.0, 0.0, False)
        if with_filters:
            edges_hz = passable(trace.high_pass_hz, true_rate_hz), passable(trace.low_pass_hz, true_rate_hz)
            settings = (*edges_hz, trace.notch and true_rate_hz >= 100)
        samples = filtered(samples, rate_hz, *settings)[kept]
        level = 0.0
        if not settings[0] and np.isfinite(samples).any():
            level = float(np.nanmedian(samples)) if trace.type not in ("eeg", "eog") else 0.0
            samples = centred(samples)
        remark = filter_text(*settings) + (", − up" if trace.negative_up else "")
        has_lines = self._species == "human" and trace.type == "eeg" and unit == MICROVOLTS
        samples = -samples if trace.negative_up else samples
        times_s = excerpt.times_s[kept]
        return Lane(
            trace.channel, trace.type, times_s, samples, unit, 0.0, trace.height, remark, has_lines, level=level
        )

    def _fit(self, read: ReadExcerpt, traces: Sequence[Trace], end_s: float) -> None:
        """To the whole recording, so that the first epoch looked at does not set the gain."""
        found: dict[tuple[object, ...], list[float]] = {self._fit_key(trace): [] for trace in traces}
        least = dict.fromkeys(found, 0.0)
        for from_s in np.linspace(0, end_s, _PLACES_SAMPLED, endpoint=False):
            lanes = self._unscaled(read, traces, (from_s, from_s + _SAMPLED_S), with_filters=True)
            for trace, lane in zip(traces, lanes, strict=False):
                if size := fitting_range(lane.samples * (_EMG_HEADROOM if trace.type == "emg" else 1)):
                    found[self._fit_key(trace)].append(size)
                if lane.has_slow_wave_lines:
                    least[self._fit_key(trace)] = _LEAST_HUMAN_RANGE_UV
        for trace in traces:
            key = self._fit_key(trace)
            sizes = sorted(found[key])
            # An EMG is fitted to sleep, where atonia must show. The others are fitted to their larger waves.
            quartile = 1 if trace.type == "emg" else 3
            if not self._fitted.get(key):
                self._fitted[key] = max(least[key], sizes[len(sizes) * quartile // 4] if sizes else 0.0)


def derived(excerpt: Excerpt, name: str) -> tuple[Floats, str, list[Source]]:
    """A channel or a derivation, with its unit and the channels that it is made from."""
    every = list(excerpt.channels)
    channel = choose_channel([source.channel for source in every], name, "This recording")
    sources = [every[column] for column in channel.columns]
    columns, units = zip(*(_in_microvolts(excerpt, source) for source in sources), strict=True)
    if len(set(units)) > 1:
        raise InputError(f'The channels of "{name}" have different units, so one cannot be taken from the other.')
    return combine(columns), units[0], sources


def _in_microvolts(excerpt: Excerpt, source: Source) -> tuple[Floats, str]:
    """Where it is a voltage. A unit that is not stated is never guessed."""
    factor = microvolts_in(source.unit)
    samples = np.where(np.abs(excerpt.channels[source]) < 1e30, excerpt.channels[source], np.nan).astype(np.float64)
    return (samples, source.unit) if np.isnan(factor) else (samples * factor, MICROVOLTS)
