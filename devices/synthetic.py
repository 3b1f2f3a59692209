"""Synthetic EEG that moves through sleep stages, for the demo and for tests. It is noise with each stage's spectrum."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.block import Block, Signal, Source, timed

Schedule = Sequence[tuple[str, float]]  # Stages, and how many seconds each lasts.
_SEGMENT_S = 4
_UNREST = 0.12  # How much each rhythm's amplitude varies from one segment to the next.


@dataclass(frozen=True)
class _Spectrum:
    """Amplitudes in µV/√Hz: a background that falls off above a knee, a floor, and rhythms."""

    level: float
    knee_hz: float
    slope: float
    floor: float
    rhythms: tuple[tuple[float, float, float], ...] = ()  # Centre, width and amplitude.

    def drawn(self, hz: NDArray[Any], random: np.random.Generator) -> NDArray[np.float64]:
        background = self.level / np.sqrt(1 + (hz / self.knee_hz) ** self.slope)
        floor = self.floor / np.sqrt(1 + (hz / 90) ** 4)
        parts = [background, floor]
        for centre, width, size in self.rhythms:
            parts.append(size * np.exp(-(((hz - centre) / width) ** 2) / 2))
        varied = np.array(parts) * random.lognormal(0, _UNREST, (len(parts), 1))
        amplitudes = np.sqrt((varied**2).sum(axis=0))
        return np.where(hz > 0.3, amplitudes, 0.0)


_SPECTRA = {
    "human": {
        "Wake": _Spectrum(7, 1.5, 1.6, 1.3, ((10, 1.0, 5.5), (20, 5, 1.2))),
        "N1": _Spectrum(7, 2.2, 2.0, 0.6, ((6, 1.5, 2.2), (9.5, 1.5, 1.4))),
        "N2": _Spectrum(15, 1.8, 2.4, 0.25, ((6, 2, 2.2), (13.3, 0.9, 3.0))),
        "N3": _Spectrum(45, 1.3, 3.0, 0.18, ((6, 2, 2.4), (12.8, 0.9, 1.8))),
        "REM": _Spectrum(8, 2.2, 2.4, 0.25, ((5.5, 1.5, 2.2), (21, 5, 0.4))),
    },
    "rodent": {
        "Wake": _Spectrum(14, 4, 1.8, 4.0, ((7.8, 1.3, 13),)),
        "NREM": _Spectrum(55, 3.2, 3.4, 0.9, ((11, 2.5, 8),)),
        "REM": _Spectrum(13, 4, 2.8, 0.8, ((7.3, 0.8, 36),)),
    },
}
_MUSCLE_UV = {"Wake": 40, "NREM": 8, "N1": 14, "N2": 9, "N3": 8, "REM": 4}
_HEARTBEAT_S = {"human": 1.0, "rodent": 0.11}
_HUMAN_CYCLES_MIN = (
    ("Wake", 5), ("N1", 3), ("N2", 12), ("N3", 20), ("N2", 10), ("REM", 14),
    ("Wake", 2), ("N1", 2), ("N2", 18), ("N3", 12), ("N2", 12), ("REM", 22),
)  # fmt: skip
SCHEDULES: dict[str, Schedule] = {
    "human": [(stage, 60.0 * minutes) for stage, minutes in _HUMAN_CYCLES_MIN],
    "rodent": [("Wake", 80), ("NREM", 180), ("REM", 70), ("Wake", 40), ("NREM", 240), ("REM", 100)],
}


def synthetic_signal(
    species: str, duration_s: float, rate_hz: float = 1024, seed: int = 0, schedule: Schedule = ()
) -> Signal:
    """The schedule repeats until `duration_s`, which may be infinite."""
    half = round(_SEGMENT_S * rate_hz / 2)
    hz = np.fft.rfftfreq(2 * half, 1 / rate_hz)
    taper = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half))

    def segments(random: np.random.Generator) -> Iterator[NDArray[np.float64]]:
        made = 0
        until_s = 0.0
        for stage, seconds in itertools.cycle(schedule or SCHEDULES[species]):
            until_s += seconds
            while made * half / rate_hz < until_s:
                noise = random.standard_normal(len(hz)) + 1j * random.standard_normal(len(hz))
                amplitudes = _SPECTRA[species][stage].drawn(hz, random)
                microvolts = np.fft.irfft(amplitudes * noise) * np.sqrt(half * rate_hz / 2)
                yield microvolts * taper
                made += 1

    def blocks() -> Iterator[Block]:
        left = duration_s * rate_hz
        for earlier, later in itertools.pairwise(segments(np.random.default_rng(seed))):
            if left < 0.5:
                return
            overlapped = earlier[half:] + later[:half]
            yield Block(overlapped[: round(min(half, left))], rate_hz)
            left -= half

    return Signal(Source("Synthetic EEG", "EEG", rate_hz, "uV", synthetic=True), duration_s, blocks)


def synthetic_emg(
    species: str, duration_s: float, rate_hz: float = 1024, seed: int = 0, schedule: Schedule = ()
) -> Signal:
    """Noise with each stage's muscle tone, restless in Wake, and with a heartbeat."""

    def blocks() -> Iterator[Block]:
        random = np.random.default_rng([seed, 1])
        made = 0
        until_s = 0.0
        for stage, seconds in itertools.cycle(schedule or SCHEDULES[species]):
            until_s = min(until_s + seconds, duration_s)
            until_sample = round(until_s * rate_hz)
            while made < until_sample:
                count = min(until_sample - made, max(1, round(rate_hz)))
                size = _MUSCLE_UV[stage] * random.lognormal(0, 0.35 if stage == "Wake" else 0.05)
                beat_s = (made + np.arange(count)) / rate_hz % _HEARTBEAT_S[species]
                heart = 20 * np.exp(-(((beat_s - 0.02) / 0.003) ** 2))
                yield Block(size * random.standard_normal(count) + heart, rate_hz)
                made += count
            if until_s >= duration_s:
                return

    return Signal(Source("Synthetic EEG", "EMG", rate_hz, "uV", synthetic=True), duration_s, blocks)


def synthetic_deep_sleep(rate_hz: float = 256) -> Signal:
    """Endless N3, with a spindle on a slow wave's crest now and then, and an arousal every five minutes."""
    noise = synthetic_signal("human", math.inf, rate_hz, schedule=[("N3", math.inf)])
    half = round(0.6 * rate_hz)
    spindle = 35 * np.hanning(2 * half) * np.sin(2 * np.pi * 13 * np.arange(2 * half) / rate_hz)

    def blocks() -> Iterator[Block]:
        random = np.random.default_rng(0)
        for onset_s, block in timed(noise.blocks()):
            samples = block.samples.copy()
            crest = int(np.convolve(samples, np.hanning(half), "same").argmax())
            if 240 <= onset_s % 300 < 246:
                samples += 6 * np.sin(2 * np.pi * 24 * np.arange(len(samples)) / rate_hz)
            elif half <= crest <= len(samples) - half and random.random() < 0.4:
                samples[crest - half : crest + half] += spindle
            yield Block(samples, rate_hz)

    return replace(noise, blocks=blocks)
