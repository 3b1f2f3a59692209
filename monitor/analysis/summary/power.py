"""Spectra by stage, and slow-wave activity over time, from one pass over the samples.

The signal is cut into windows of 4 s, which give bins of 0.25 Hz. A window counts for a stage if all of it has that
stage, and if it is neither flat nor broken.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from devices.block import Signal, timed
from devices.units import microvolts_in
from monitor.measures.compiled import Floats, Integers
from monitor.sleep.grid import CODE, STAGES, StageGrid
from monitor.sleep.stages import Stage

WINDOW_S = 4.0
SPECTRUM_HZ = (0.5, 40.0)
DELTA_HZ = {"human": (0.5, 4.0), "rodent": (1.0, 4.0)}
FREQUENCIES_HZ = np.arange(round(SPECTRUM_HZ[0] * WINDOW_S), round(SPECTRUM_HZ[1] * WINDOW_S) + 1) / WINDOW_S
_DEEP_NREM = [CODE[stage] for stage in (Stage.NREM, Stage.N2, Stage.N3)]


@dataclass(frozen=True)
class StagePower:
    unit: str  # Of the signal. "uV" wherever it is a voltage, and empty if it is unknown.
    densities: dict[Stage, Floats]  # The mean at each of `FREQUENCIES_HZ`. NaN above half the sampling rate.
    windows: dict[Stage, int]
    nrem_times_s: Floats  # The middle of each window of NREM. A person's N1 is left out.
    nrem_delta: Floats

    def delta_within(self, spans_s: Sequence[tuple[float, float]]) -> list[tuple[float, int]]:
        """For each span, the mean delta power of its NREM, and the count of windows behind it."""
        places = self.nrem_times_s.searchsorted(np.array(spans_s, dtype=np.float64).reshape(-1, 2)).tolist()
        return [(float(self.nrem_delta[a:b].mean()) if b > a else math.nan, b - a) for a, b in places]


def stage_power(signal: Signal, grid: StageGrid, species: str) -> StagePower:
    codes = _window_codes(grid)
    low_hz, high_hz = DELTA_HZ[species]
    in_delta = (FREQUENCIES_HZ >= low_hz) & (FREQUENCIES_HZ <= high_hz)
    microvolts = microvolts_in(signal.source.unit)
    gain = 1.0 if math.isnan(microvolts) else microvolts
    sums = np.zeros((len(STAGES), len(FREQUENCIES_HZ)))
    counts = np.zeros(len(STAGES), dtype=np.int64)
    delta = np.full(len(codes), np.nan)
    for indexes, rows, rate_hz in _windows(signal, grid.start_s, len(codes)):
        usable = (codes[indexes] != CODE[Stage.UNSCORED]) & np.isfinite(rows).all(axis=1)
        usable &= rows.max(axis=1) > rows.min(axis=1)
        indexes = indexes[usable]
        densities = _densities(rows[usable], rate_hz) * gain**2
        for code in np.unique(codes[indexes]).tolist():
            own = densities[codes[indexes] == code]
            sums[code] += own.sum(axis=0)
            counts[code] += len(own)
        delta[indexes] = densities[:, in_delta].sum(axis=1) / WINDOW_S
    nrem = np.flatnonzero(np.isin(codes, _DEEP_NREM) & np.isfinite(delta))
    found = np.flatnonzero(counts).tolist()
    return StagePower(
        unit=signal.source.unit if math.isnan(microvolts) else "uV",
        densities={STAGES[code]: sums[code] / counts[code] for code in found},
        windows={STAGES[code]: int(counts[code]) for code in found},
        nrem_times_s=grid.start_s + (nrem + 0.5) * WINDOW_S,
        nrem_delta=delta[nrem],
    )


def _window_codes(grid: StageGrid) -> Integers:
    """Each window's stage. Unscored where it has none, or more than one."""
    edges = np.arange(int(len(grid) * grid.epoch_s / WINDOW_S + 1e-6) + 1) * WINDOW_S / grid.epoch_s
    firsts = np.floor(edges[:-1] + 1e-6).astype(np.int64)
    lasts = np.ceil(edges[1:] - 1e-6).astype(np.int64).clip(max=len(grid)) - 1
    runs = (np.diff(grid.codes, prepend=-1) != 0).cumsum()
    is_whole = (runs[firsts] == runs[lasts]) & grid.staged[firsts]
    return np.where(is_whole, grid.codes[firsts], CODE[Stage.UNSCORED]).astype(np.int64)


def _windows(signal: Signal, start_s: float, count: int) -> Iterator[tuple[Integers, Floats, float]]:
    """The indexes of some windows, a row of samples for each, and their rate. No window spans a gap."""
    held = np.empty(0)
    following = 0
    for onset_s, block in timed(signal.blocks()):
        rate_hz = block.rate_hz
        held = np.concatenate((held if block.restart_s is None else held[:0], block.samples), dtype=np.float64)
        held_from_s = onset_s - (len(held) - len(block.samples)) / rate_hz
        length = round(WINDOW_S * rate_hz)
        first = max(following, math.floor((held_from_s - start_s) / WINDOW_S))
        indexes = np.arange(first, min(count, first + len(held) // length + 2))
        places = np.rint((start_s + indexes * WINDOW_S - held_from_s) * rate_hz).astype(np.int64)
        whole = (places >= 0) & (places + length <= len(held))
        if whole.any():
            following = int(indexes[whole][-1]) + 1
            yield indexes[whole], np.lib.stride_tricks.sliding_window_view(held, length)[places[whole]], rate_hz
        held = held[-length - 1 :]


def _densities(rows: Floats, rate_hz: float) -> Floats:
    """One-sided periodograms under a Hann window, at `FREQUENCIES_HZ`."""
    length = rows.shape[1]
    taper = np.hanning(length + 1)[:-1]
    bins = np.rint(FREQUENCIES_HZ * WINDOW_S).astype(np.int64)
    bins = bins[bins < length / 2]
    transformed = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)[:, bins]
    densities = np.full((len(rows), len(FREQUENCIES_HZ)), np.nan)
    densities[:, : len(bins)] = 2 * np.abs(transformed) ** 2 / (rate_hz * (taper**2).sum())
    return densities
