"""The way of one unbroken stretch of signal: bridge, notch, resampler, high-pass, quality check and measures."""

import numpy as np

from monitor.measures import filters
from monitor.measures.compiled import Floats, Integers
from monitor.measures.spectra import Windowed, welch_of
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile
from monitor.staging.signal.bridging import LossBridge
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.measurements import Measurements
from monitor.staging.signal.muscle import MuscleTone
from monitor.staging.signal.quality import QualityCheck, UsualSignal
from monitor.staging.signal.trackers import Trackers, Versions
from monitor.staging.signal.windows import Leveller, Windows

_SPECTRUM_SEGMENT_S = 4.0
BLANK_FAULTS = np.array([fault.stage is Stage.NO_SIGNAL for fault in Fault])  # These leave nothing to measure.


class SignalPath:
    def __init__(
        self, profile: Profile, source_hz: float, usual: UsualSignal, every_tick: bool, refreshing: bool
    ) -> None:
        self._ticks_per_refresh = profile.ticks_per_refresh if refreshing else 0
        self._profile = profile
        self._source_hz = source_hz
        self._every_tick = every_tick
        self._bridge = LossBridge(source_hz)
        self._leveller = Leveller()
        self._notch = filters.CausalFilter(filters.notches(profile.notch_hz, source_hz))
        self._resampler = filters.Resampler(source_hz, profile.rate_hz)
        self._high_pass = filters.CausalFilter(filters.band_pass(profile.high_pass_hz, 0, profile.rate_hz))
        self._quality = QualityCheck(profile, source_hz, usual)
        self._trackers = Trackers(profile, source_hz, every_tick)
        self._muscle: MuscleTone | None = None
        self._second_length = round(profile.rate_hz)
        self._window_length = round(profile.window_s * profile.rate_hz)
        self._past = Windows(max(self._second_length, self._window_length))
        self._window_samples = round(profile.window_s * source_hz) - 1
        self._seen = 0

    def measure(self, raw: Floats, emg: Floats | None, ticks: Integers, ends: Integers) -> Measurements:
        """`raw` runs from the previous tick to the last of these, and `ends` cuts it at each tick."""
        raw, bridged = self._bridge.push(raw, ends)
        held, levelled = self._leveller.push(raw)
        notched = self._notch.push(levelled)
        filtered = self._high_pass.push(self._resampler.push(notched))
        filtered_ends = self._resampler.outputs_after(self._seen + ends) - self._resampler.outputs_after(self._seen)
        whole = self._seen + ends >= self._window_samples
        self._seen += len(raw)

        past = self._past.at(filtered, filtered_ends)
        seconds = Windowed(past.signal, past.ends, self._second_length)
        faults, gain_changes = self._quality.judge(raw, levelled - notched, ends, bridged, seconds, whole)
        ends_epoch = ticks % self._profile.ticks_per_epoch == 0
        kept = slice(None) if self._every_tick else ends_epoch

        wanted = whole & ~BLANK_FAULTS[faults]
        if not self._every_tick:
            wanted &= ends_epoch
        found = self._trackers.measure(Versions(held, levelled, notched, ends[wanted], filtered, filtered_ends[wanted]))
        values = np.full((len(ticks), found.shape[1]), np.nan)
        values[wanted] = found
        complete = np.isfinite(values[:, self._trackers.in_reach]).all(axis=1)
        faults[(faults == Fault.NONE) & ~complete] = Fault.FLAT
        shapes = None
        if (wanted_shapes := self._trackers.shapes) is not None:
            shapes = np.full((len(ticks), wanted_shapes.shape[1]), np.nan)
            shapes[wanted] = wanted_shapes

        spectra = None
        refreshes = None
        if self._ticks_per_refresh:
            refreshes = (ticks % self._ticks_per_refresh == 0) & ~ends_epoch
        spectrum_ends = past.ends[ends_epoch if refreshes is None else ends_epoch | refreshes]
        if len(spectrum_ends):
            epochs = Windowed(past.signal, spectrum_ends, self._window_length)
            spectra = welch_of(epochs, self._profile.rate_hz, _SPECTRUM_SEGMENT_S, median=True)
        tone = self._muscle_tone(emg, ends)
        return Measurements(
            ticks=ticks[kept],
            ends_epoch=ends_epoch[kept],
            values=values[kept],
            faults=faults[kept],
            gain_changes=gain_changes[kept],
            spectra=spectra,
            muscle_tone=None if tone is None else tone[kept],
            refreshes=refreshes,
            shapes=None if shapes is None else shapes[kept],
        )

    def _muscle_tone(self, emg: Floats | None, ends: Integers) -> Floats | None:
        if emg is None:
            self._muscle = None
            return None
        if self._muscle is None:
            self._muscle = MuscleTone(self._source_hz)
        return self._muscle.at(emg, ends)
