"""The slow wave's true phase at given moments, and the EEG around them. It looks ahead, so it decides nothing."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from devices.block import Block, timed
from monitor.detectors.filters import slow_band_weights
from monitor.detectors.front_end import FrontEnd
from monitor.detectors.settings import Wiring, bands_of
from monitor.measures.compiled import Floats, Integers

PHASE_BIN_DEG = 15
PHASE_NAMES = {0: "0° up state", 90: "90°", 180: "180° trough", -90: "−90°"}
_REACH = 400  # Samples of the front end on either side: 4 s for a person.
_SHOWN = 200


class Surroundings(NamedTuple):
    """A row for each moment. It is NaN where the signal around that moment is bad or missing."""

    phases_deg: Floats
    traces: Floats
    lags_s: Floats  # Of the columns of `traces`.


class PhaseSummary(NamedTuple):
    total: int
    mean_deg: float
    sd_deg: float  # The circular SD.
    share_on_target: float  # Within 45° of it. Chance is a quarter.


def reach_s(species: str) -> float:
    return _REACH / bands_of(species).rate_hz


def surroundings(blocks: Iterable[Block], times_s: Floats, species: str, wiring: Wiring) -> Surroundings:
    bands = bands_of(species)
    weights = slow_band_weights(bands, wiring, _REACH, _REACH)
    phases_deg = np.full(len(times_s), np.nan)
    traces = np.full((len(times_s), 2 * _SHOWN + 1), np.nan)
    waiting = np.argsort(times_s)[::-1].tolist()
    front = None
    for onset_s, block in timed(iter(blocks)):
        if not waiting:
            break
        if front is None or block.restart_s is not None:
            front = FrontEnd(bands, wiring, block.rate_hz, onset_s)
        for _ in front.push(block.samples):
            while waiting:
                position = (times_s[waiting[-1]] - front.time_s(0)) * front.rate_hz
                later = front.count - 1 - math.floor(position) - _REACH - 1
                if later < 0:
                    break
                row = waiting.pop()
                if position >= _REACH and front.intact.last(later + 1)[0] > len(weights):
                    x = front.samples.last(later + len(weights) + 1)[: len(weights) + 1]
                    around = x[:-1] + position % 1 * np.diff(x)
                    phases_deg[row] = np.angle(around @ weights, deg=True)
                    traces[row] = around[_REACH - _SHOWN : _REACH + _SHOWN + 1]
    return Surroundings(phases_deg, traces, np.arange(-_SHOWN, _SHOWN + 1) / bands.rate_hz)


def phase_counts(phases_deg: Floats) -> Integers:
    """A histogram whose first bin is centred on 0°."""
    bins = 360 // PHASE_BIN_DEG
    known = phases_deg[np.isfinite(phases_deg)]
    return np.bincount(np.rint(known / PHASE_BIN_DEG).astype(np.int64) % bins, minlength=bins)


def phase_summary(phases_deg: Floats, target_deg: float = 0.0) -> PhaseSummary:
    turns = np.exp(1j * np.radians(phases_deg[np.isfinite(phases_deg)]))
    if not len(turns):
        return PhaseSummary(0, math.nan, math.nan, math.nan)
    mean = turns.mean()
    sd_deg = math.degrees(math.sqrt(-2 * math.log(min(1.0, max(abs(mean), 1e-12)))))
    errors_deg = np.angle(turns * np.exp(-1j * math.radians(target_deg)), deg=True)
    return PhaseSummary(len(turns), float(np.angle(mean, deg=True)), abs(sd_deg), float(np.mean(abs(errors_deg) <= 45)))
