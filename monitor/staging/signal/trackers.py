"""Keeps a profile's measures up to date as samples arrive."""

from typing import NamedTuple

import numpy as np

from monitor.measures import filters
from monitor.measures.catalogue import KINDS, Measure, shared_spectrum
from monitor.measures.compiled import Floats, Integers
from monitor.measures.sliding import SlidingHistory
from monitor.staging.profile import Profile
from monitor.staging.signal import shape
from monitor.staging.signal.windows import Windows


class Versions(NamedTuple):
    """One chunk of EEG at each step of its filtering, and where the wanted ticks fall in it."""

    held: Floats  # As it came, but for missing samples.
    levelled: Floats
    notched: Floats
    source_ends: Integers
    filtered: Floats  # At the profile's rate.
    filtered_ends: Integers


class _Tracker:
    """One measure, or several that are read off the same spectrum."""

    def __init__(self, measure: Measure, window_s: float, rate_hz: float, slides: bool) -> None:
        self.columns: dict[int, Measure] = {}
        self._measure = measure
        self._kind = KINDS[measure.kind]
        self._rate_hz = rate_hz
        self._band = None
        if measure.band_hz:
            self._band = filters.CausalFilter(filters.band_pass(*measure.band_hz, rate_hz))
        length = round(window_s * rate_hz)
        self.shapes: Floats | None = None  # Of its latest windows, if it has been given an array to begin with.
        self._past: SlidingHistory | Windows = Windows(length)
        if slides and self._kind.of_counts:
            self._past = SlidingHistory(
                length, measure.pattern_order, measure.delay_at(rate_hz), measure.pattern_scales
            )

    def fill(self, eeg: Versions, values: Floats) -> None:
        x, ends = self._input(eeg)
        if self._band:
            x = self._band.push(x)
        if isinstance(self._past, SlidingHistory):
            counts = self._past.histograms_at(x, ends)
            for column, measure in self.columns.items():
                values[:, column] = measure.of_histograms(counts)
            return
        windows = self._past.at(x, ends)
        if self._kind.of_spectrum:
            spectrum = shared_spectrum(windows, self._rate_hz)
            for column, measure in self.columns.items():
                values[:, column] = measure.of_spectrum(spectrum)
            if self.shapes is not None:
                self.shapes = shape.shapes_of(windows, spectrum)
        else:
            for column, measure in self.columns.items():
                values[:, column] = measure.of_windowed(windows, self._rate_hz)

    def _input(self, eeg: Versions) -> tuple[Floats, Integers]:
        if not self._measure.source_rate:
            return eeg.filtered, eeg.filtered_ends
        if self._kind.needs_notch:
            return eeg.notched, eeg.source_ends
        if self._band:
            return eeg.levelled, eeg.source_ends
        return eeg.held, eeg.source_ends


class Trackers:
    def __init__(self, profile: Profile, source_hz: float, slides: bool) -> None:
        """Where measures are wanted every second, patterns are counted as the window `slides`."""
        names = list(profile.measures)
        self._trackers: dict[object, _Tracker] = {}
        self._differences: list[tuple[int, int]] = []
        self.in_reach = np.ones(len(names), dtype=bool)  # A slow source lacks some bands. Their measures are NaN.
        for column, measure in enumerate(profile.measures.values()):
            window_s = profile.window_of(measure)
            rate_hz = source_hz if measure.source_rate else profile.rate_hz
            if not measure.in_reach(rate_hz):
                self.in_reach[column] = False
                continue
            key: object = column
            if KINDS[measure.kind].of_spectrum:
                key = (window_s, measure.band_hz, measure.source_rate)
            if key not in self._trackers:
                self._trackers[key] = _Tracker(measure, window_s, rate_hz, slides)
            self._trackers[key].columns[column] = measure
            if measure.less:
                self._differences.append((column, names.index(measure.less)))
        self._shaper = None
        if profile.stager.looks_for_artefacts:  # It shares the spectrum of the band measures, where there are any.
            spare = _Tracker(Measure("gamma_power"), shape.WINDOW_S, profile.rate_hz, slides)
            self._shaper = self._trackers.setdefault((shape.WINDOW_S, None, False), spare)
            self._shaper.shapes = np.empty((0, shape.COLUMNS))

    @property
    def shapes(self) -> Floats | None:
        """A row for each tick that was last measured."""
        return self._shaper.shapes if self._shaper else None

    def measure(self, eeg: Versions) -> Floats:
        """A row for each wanted tick, and a column for each measure."""
        values = np.full((len(eeg.source_ends), len(self.in_reach)), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):  # A flat window has no shares and no logarithm.
            for tracker in self._trackers.values():
                tracker.fill(eeg, values)
            for column, other in self._differences:
                values[:, column] -= values[:, other]
        return values
