"""Synthetic artefacts, to add to an EEG.

Most take the signal, its rate, a stage for every 4 s and a seed. Sizes are multiples of the signal's RMS in NREM.
"""

from collections.abc import Callable

import numpy as np
from scipy import signal

Maker = Callable[[np.ndarray, float, np.random.Generator], np.ndarray]  # From a burst's times and the rate.


def nrem_rms(x: np.ndarray, rate_hz: float, truth: np.ndarray) -> float:
    length = round(4 * rate_hz)
    return float(np.median(x[: len(truth) * length].reshape(-1, length)[truth == "NREM"].std(axis=1)))


def cable_sway(x: np.ndarray, rate_hz: float, truth: np.ndarray, seed: int) -> np.ndarray:
    """Slow waves of twice the size of NREM, from minute 3 to minute 7."""
    sway = _noise((0.5, 3))(np.arange(round(240 * rate_hz)), rate_hz, np.random.default_rng(seed))
    spoilt = x.copy()
    spoilt[round(180 * rate_hz) :][: len(sway)] += 2 * nrem_rms(x, rate_hz, truth) * sway / sway.std()
    return spoilt


def light_pulses(count: int, rate_hz: float, hz: float) -> np.ndarray:
    """What a train of light pulses leaves on an electrode: a sharp rise and a decay of 15 ms. Its RMS is 1."""
    fine = np.exp(-(np.arange(8 * count) / (8 * rate_hz) % (1 / hz)) / 0.015)
    pulses = signal.resample_poly(fine - fine.mean(), 1, 8)
    return pulses / pulses.std()


def lost_packets(x: np.ndarray, share: float, sent: str, seed: int, samples: int = 12) -> np.ndarray:
    """A share of the packets is lost, and in their place are sent: "nan", "zeros" or the "held" last value."""
    lost = np.repeat(np.random.default_rng(seed).random(len(x) // samples + 1) < share, samples)[: len(x)]
    if sent == "held":
        return x[np.maximum.accumulate(np.where(lost, 0, np.arange(len(x))))]
    return np.where(lost, np.nan if sent == "nan" else 0.0, x)


def _noise(band_hz: tuple[float, float]) -> Maker:
    def make(times_s: np.ndarray, rate_hz: float, random: np.random.Generator) -> np.ndarray:
        sections = signal.butter(2, (band_hz[0], min(band_hz[1], 0.48 * rate_hz)), "band", fs=rate_hz, output="sos")
        return signal.sosfilt(sections, random.standard_normal(len(times_s)))

    return make


def _rhythm(band_hz: tuple[float, float], sharpness: float) -> Maker:
    """From a sine, at a sharpness near 0, to a train of spikes."""

    def make(times_s: np.ndarray, rate_hz: float, random: np.random.Generator) -> np.ndarray:
        wander = np.cumsum(random.standard_normal(len(times_s))) / np.sqrt(rate_hz)
        wave = np.exp(sharpness * np.cos(2 * np.pi * random.uniform(*band_hz) * times_s + wander))
        return wave - wave.mean()

    return make


def _pops(times_s: np.ndarray, rate_hz: float, random: np.random.Generator) -> np.ndarray:
    """Steps that die away, as from a loose contact."""
    kicks = np.zeros(len(times_s))
    places = random.integers(len(times_s), size=1 + int(times_s[-1] / 2))
    kicks[places] = random.choice((-1, 1), len(places))
    return signal.lfilter([1], [1, -np.exp(-1 / (0.2 * rate_hz))], kicks)


def _bursts(make: Maker, size: float, share: float, seconds: tuple[int, int], stages: tuple[str, ...] = ("Wake",)):
    def add(x: np.ndarray, rate_hz: float, truth: np.ndarray, seed: int) -> np.ndarray:
        random = np.random.default_rng(seed)
        rms = nrem_rms(x, rate_hz, truth)
        allowed = np.repeat(np.isin(truth, stages), 4)
        spoilt = x.copy()
        start_s = 0
        while start_s < len(allowed):
            burst_s = int(random.integers(*seconds))
            if allowed[start_s : start_s + burst_s].sum() == burst_s:
                part = spoilt[round(start_s * rate_hz) : round((start_s + burst_s) * rate_hz)]
                burst = make(np.arange(len(part)) / rate_hz, rate_hz, random)
                part += size * rms * burst / burst.std() * signal.windows.tukey(len(part), 0.5 / burst_s)
            start_s += burst_s + int(random.exponential(np.mean(seconds) * (1 - share) / share))
        return spoilt

    return add


FURTHER_KINDS = {
    "muscle bursts": _bursts(_noise((15, 100)), 0.5, 0.25, (5, 90)),
    "electrode pops": _bursts(_pops, 2.0, 0.15, (4, 20)),
    "licking": _bursts(_rhythm((7, 9), 0.3), 1.0, 0.15, (10, 60)),
    "wheel running": _bursts(_rhythm((2.5, 4), 1.0), 1.5, 0.3, (30, 240)),
    "chewing": _bursts(_rhythm((4, 6), 4.0), 1.5, 0.2, (10, 90)),
    "slight movement": _bursts(_noise((0.5, 3)), 1.0, 0.15, (3, 30)),
    "knocks in any stage": _bursts(_noise((0.5, 20)), 3.0, 0.02, (1, 4), ("Wake", "NREM", "REM")),
}
