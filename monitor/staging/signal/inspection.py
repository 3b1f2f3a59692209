"""What can be seen in one tick's worth of signal. `quality.py` pools these findings over a window."""

import math
from typing import Any

import numpy as np

from monitor.measures.compiled import Floats, kernel_part

BAND_EDGES_HZ = np.array([2, 5, 8, 12, 16, 21, 26, 32])
# Each finding is 1 or 0, so that its mean over a window is a share of the ticks.
TICK = np.dtype(
    [
        ("missing", "f8"),  # A share of the samples.
        ("bridged", "f8"),  # A share too.
        ("flat", "f8"),
        ("clipped", "f8"),
        ("mains", "f8"),
        ("tone", "f8"),
        ("huge", "f8"),
        ("faint", "f8"),
        ("log_power", "f8"),
        ("log_fast_power", "f8"),  # Of the top two bands.
        ("bands", "f8", (len(BAND_EDGES_HZ) - 1,)),
    ]
)
# Shares of the samples.
_STUCK_SHARE = 0.25
_RAILED_SHARE = 0.1
# Ratios of power.
_MAINS_RATIO = 25.0
_TONE_RESIDUE = 1e-4


@kernel_part
def inspect_samples(raw: Floats, hum: Floats, stuck_samples: int, eeg_power: float, tick: Any) -> None:
    lowest = np.inf
    highest = -np.inf
    hum_energy = 0.0
    missing = 0
    stuck = 0
    run = 0
    for i in range(len(raw)):
        if not abs(raw[i]) < np.inf:
            missing += 1
            continue
        lowest = min(lowest, raw[i])
        highest = max(highest, raw[i])
        hum_energy += hum[i] * hum[i]
        run = run + 1 if i and raw[i] == raw[i - 1] else 1
        if run >= stuck_samples:
            stuck += run if run == stuck_samples else 1
    railed = -2  # Every signal has one lowest and one highest sample.
    for i in range(len(raw)):
        railed += (raw[i] == lowest) + (raw[i] == highest)
    size = max(len(raw), 1)
    clipped = railed > _RAILED_SHARE * size and railed + 2 >= stuck / 2 and lowest < highest
    swamped = hum_energy / size > _MAINS_RATIO * eeg_power
    only_drift = eeg_power <= 1e-10 * (highest - lowest) ** 2 and not swamped
    tick["missing"] = missing / size
    tick["clipped"] = clipped
    tick["mains"] = swamped
    tick["flat"] = not clipped and (stuck > _STUCK_SHARE * size or only_drift)


@kernel_part
def inspect_spectrum(power: Floats, tick: Any) -> float:
    """`power` has a value per hertz. Returns their sum."""
    total = 0.0
    peak = 0
    for hz in range(len(power)):
        total += power[hz]
        if power[hz] > power[peak]:
            peak = hz
    beside_peak = 0.0
    for hz in range(len(power)):
        if abs(hz - peak) > 3:
            beside_peak += power[hz]
    tick["tone"] = beside_peak < _TONE_RESIDUE * total
    tick["log_power"] = math.log(total + 1e-300)
    for band in range(len(BAND_EDGES_HZ) - 1):
        in_band = 0.0
        for hz in range(BAND_EDGES_HZ[band], BAND_EDGES_HZ[band + 1]):
            in_band += power[hz]
        tick["bands"][band] = in_band
    return total
