"""A small neural network as a profile holds it, and its answer for one epoch."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.measures.compiled import Floats
from monitor.measures.spectra import Band, Spectrum
from monitor.sleep.stages import Stage
from monitor.staging.stagers.learned.context import feature_count
from monitor.staging.stagers.smoothing import weight_count

FEATURE_LIMIT = 5.0  # In standard deviations. Beyond it the network has seen nothing.
_TAIL_FREEDOM = 6  # Student's t: one odd epoch must not overrule the network.


def matrix_text(matrix: Floats) -> tuple[str, ...]:
    """A matrix as profiles hold it: a line of numbers per row."""
    lines = []
    for row in np.atleast_2d(matrix):
        lines.append(" ".join(f"{value:.4g}" for value in row))
    return tuple(lines)


def matrix_of(rows: Sequence[str]) -> Floats:
    try:
        matrix = np.array([row.split() for row in rows], dtype=np.float64)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise ValueError("its weights are damaged. Make the profile again with somnoscope calibrate.")
    return matrix


def log_band_powers(spectrum: Spectrum, bands_hz: Sequence[Band]) -> Floats:
    powers = np.stack([spectrum.power(band) for band in bands_hz], axis=-1)
    return np.log(np.maximum(powers, 1e-300))


@dataclass(frozen=True)
class Layer:
    """A row of weights per input, then a row of biases."""

    rows: tuple[str, ...]


@dataclass(frozen=True)
class Evidence:
    """Where `log(1 - measure)` lies in each stage, and how much that counts."""

    measure: str
    weight: float
    centres: tuple[float, ...]
    spreads: tuple[float, ...]

    def log_likelihood(self, value: float) -> Floats:
        place = math.log(max(1 - value, 1e-6))
        densities = []
        for centre, spread in zip(self.centres, self.spreads, strict=True):
            distance = (place - centre) / spread
            densities.append(-(_TAIL_FREEDOM + 1) / 2 * math.log1p(distance**2 / _TAIL_FREEDOM) - math.log(spread))
        return np.asarray(self.weight * np.array(densities))


@dataclass(frozen=True, kw_only=True)
class Network:
    stages: tuple[Stage, ...]
    bands_hz: tuple[Band, ...]
    inputs: tuple[str, ...] = ()
    transitions: tuple[str, ...]  # How often each stage, by row, was followed by each other.
    persistence: float  # The weight of the filter's forecast. The network already sees the past.
    standardise: tuple[str, ...]  # Each feature's mean, then its standard deviation.
    evidence: Evidence | None = None
    fresh_start: tuple[float, ...] = ()  # Each stage's handicap until the first sleep. See `fresh_start.py`.
    smoothing: tuple[str, ...] = ()  # The weights of the second pass. See `smoothing.py`.
    layer: tuple[Layer, ...]

    def __post_init__(self) -> None:
        stages = len(self.stages)
        features = feature_count(len(self.bands_hz), len(self.inputs))
        widths = [features, *(layer.shape[1] for layer in self.weights)]
        fits = (
            all(len(layer) == width + 1 for layer, width in zip(self.weights, widths, strict=False))
            and widths[-1] == stages
            and matrix_of(self.transitions).shape == (stages, stages)
            and matrix_of(self.transitions).min() > 0
            and self._scaling.shape == (2, features)
            and self._scaling[1].min() > 0
            and all(0 <= low < high <= 48 for low, high in self.bands_hz)
        )
        if self.evidence:
            fits &= len(self.evidence.centres) == len(self.evidence.spreads) == stages
            fits &= min(self.evidence.spreads, default=0) > 1e-9
        if self.fresh_start:
            fits &= len(self.fresh_start) == stages and self.stages[0] is Stage.WAKE
            fits &= all(0 <= handicap <= 20 for handicap in self.fresh_start)
        if self.smoothing:
            fits &= matrix_of(self.smoothing).shape == (weight_count(stages), stages)
        if not fits:
            raise ValueError("its weights do not fit its stages and inputs. Make it again with calibrate.")

    @functools.cached_property
    def weights(self) -> list[Floats]:
        return [matrix_of(layer.rows) for layer in self.layer]

    @functools.cached_property
    def _scaling(self) -> Floats:
        return matrix_of(self.standardise)

    def last_hidden_layer(self, features: Floats) -> Floats:
        mean, deviation = self._scaling
        values = np.minimum(np.maximum((features - mean) / deviation, -FEATURE_LIMIT), FEATURE_LIMIT)
        for layer in self.weights[:-1]:
            values = np.maximum(values @ layer[:-1] + layer[-1], 0)
        return np.asarray(values)

    def scores(self, features: Floats) -> Floats:
        """The log odds of each stage, up to a constant."""
        last = self.weights[-1]
        return np.asarray(self.last_hidden_layer(features) @ last[:-1] + last[-1])
