"""What the signal side of the engine hands to a stager."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers
from monitor.measures.spectra import Spectrum
from monitor.staging.signal.faults import Fault


@dataclass(frozen=True)
class Measurements:
    """A row per tick. Tick `n` falls `n * tick_s` after the recording's first sample."""

    ticks: Integers
    ends_epoch: Flags
    values: Floats  # A column for each of the profile's measures.
    faults: Integers
    gain_changes: Integers  # How often, so far, the signal's size has changed for good.
    spectra: Spectrum | None = None  # A row for each tick that `has_spectrum`.
    muscle_tone: Floats | None = None  # None without an EMG, and NaN where the EMG is unusable.
    refreshes: Flags | None = None  # The ticks between epochs at which a live stage is renewed.
    shapes: Floats | None = None  # The columns of `shape.py`, for a stager that looks for artefacts.

    @property
    def has_spectrum(self) -> Flags:
        return self.ends_epoch if self.refreshes is None else self.ends_epoch | self.refreshes

    @classmethod
    def missing(cls, ticks: Integers, measure_count: int) -> "Measurements":
        """Epochs that end at these ticks, and have no samples."""
        return cls(
            ticks=ticks,
            ends_epoch=np.ones(len(ticks), dtype=bool),
            values=np.full((len(ticks), measure_count), np.nan),
            faults=np.full(len(ticks), Fault.MISSING, dtype=np.int64),
            gain_changes=np.zeros(len(ticks), dtype=np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        return cls(
            ticks=np.concatenate([part.ticks for part in parts]),
            ends_epoch=np.concatenate([part.ends_epoch for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            faults=np.concatenate([part.faults for part in parts]),
            gain_changes=np.concatenate([part.gain_changes for part in parts]),
            spectra=_joined_spectra(parts),
            muscle_tone=_joined_rows(parts, [part.muscle_tone for part in parts]),
            shapes=_joined_rows(parts, [part.shapes for part in parts]),
        )

    @property
    def epoch_count(self) -> int:
        return int(self.ends_epoch.sum())

    def epoch_values(self) -> Floats:
        return self.values[self.ends_epoch]

    def epoch_spectra(self) -> Spectrum | None:
        if self.spectra is None or self.refreshes is None:
            return self.spectra
        density = self.spectra.density[self.ends_epoch[self.has_spectrum]]
        return Spectrum(self.spectra.step_hz, density) if len(density) else None

    def usable_epochs(self) -> Integers:
        """The indexes of the epochs that have no fault."""
        return np.flatnonzero(self.faults[self.ends_epoch] == Fault.NONE)

    def select(self, rows: Integers) -> "Measurements":
        spectra = None
        if self.spectra:
            spectrum_of_row = self.has_spectrum.cumsum() - 1
            kept = spectrum_of_row[rows][self.has_spectrum[rows]]
            spectra = dataclasses.replace(self.spectra, density=self.spectra.density[kept])
        return Measurements(
            ticks=self.ticks[rows],
            ends_epoch=self.ends_epoch[rows],
            values=self.values[rows],
            faults=self.faults[rows],
            gain_changes=self.gain_changes[rows],
            spectra=spectra,
            muscle_tone=None if self.muscle_tone is None else self.muscle_tone[rows],
            refreshes=None if self.refreshes is None else self.refreshes[rows],
            shapes=None if self.shapes is None else self.shapes[rows],
        )


def _joined_spectra(parts: Sequence[Measurements]) -> Spectrum | None:
    first = next((part.spectra for part in parts if part.spectra), None)
    if first is None:
        return None
    densities = []
    for part in parts:
        if part.spectra:
            densities.append(part.spectra.density)
        else:
            densities.append(np.full((part.epoch_count, first.density.shape[1]), np.nan))
    return Spectrum(first.step_hz, np.concatenate(densities))


def _joined_rows(parts: Sequence[Measurements], arrays: Sequence[Floats | None]) -> Floats | None:
    """With NaN for the parts that have none."""
    first = next((array for array in arrays if array is not None), None)
    if first is None:
        return None
    rows = []
    for part, array in zip(parts, arrays, strict=True):
        rows.append(np.full((len(part.ticks), *first.shape[1:]), np.nan) if array is None else array)
    return np.concatenate(rows)
