"""The samples of a cue: a WAV file, or a burst of pink noise."""

import math
import re
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float32]  # A column for each channel, from -1 to 1.
RAMP_S = 0.005
_PINK = re.compile(r"pink(?::(\d+))?")  # With its length in milliseconds.
_PINK_MS = 50  # As in Ngo 2013.
_PINK_PEAK = 0.25
_PINK_RATE_HZ = 48_000
_LOWEST_HZ = 20.0
_LONGEST_S = 600


class Cue(NamedTuple):
    frames: Frames
    rate_hz: int


def load_cue(name: str, folder: str, level_db: float) -> Cue:
    """Raises OSError, with the cause and the way out."""
    pink = _PINK.fullmatch(name)
    frames, rate_hz = _pink_noise(int(pink[1] or _PINK_MS)) if pink else _read_wav(Path(folder, name))
    headroom_db = -20 * math.log10(max(float(np.abs(frames).max()), 1e-9))
    if level_db > max(0.0, headroom_db):
        raise OSError(f"{name} would clip at level_db = {level_db:g}. Give at most {math.floor(max(0, headroom_db))}.")
    return Cue(frames * np.float32(10 ** (level_db / 20)), rate_hz)


def ready_to_play(cue: Cue, rate_hz: int) -> Frames:
    """At the card's rate, and with a ramp at each end, as a sudden edge clicks."""
    frames = cue.frames.copy()
    if cue.rate_hz != rate_hz:
        from scipy.signal import resample_poly

        frames = resample_poly(frames, rate_hz, cue.rate_hz).astype(np.float32)
    rise = ramp(min(round(RAMP_S * rate_hz), len(frames) // 4))
    frames[: len(rise)] *= rise
    frames[len(frames) - len(rise) :] *= rise[::-1]
    return frames


def ramp(length: int) -> Frames:
    return (np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2).astype(np.float32)[:, None]


def _pink_noise(length_ms: int) -> Cue:
    """The same noise every time, so that all stimuli are alike."""
    if not 10 <= length_ms <= 1000 * _LONGEST_S:
        raise OSError(f'pink noise lasts from 10 ms to {_LONGEST_S} s. Give its milliseconds, as in "pink:100".')
    count = length_ms * _PINK_RATE_HZ // 1000
    hz = np.fft.rfftfreq(count, 1 / _PINK_RATE_HZ)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz)))
    noise = np.fft.irfft(phases * (hz >= _LOWEST_HZ) / np.sqrt(np.maximum(hz, _LOWEST_HZ)), count)
    return Cue((noise * _PINK_PEAK / np.abs(noise).max()).astype(np.float32)[:, None], _PINK_RATE_HZ)


def _read_wav(path: Path) -> Cue:
    from scipy.io import wavfile

    if not path.is_file():
        raise OSError(f'there is no sound file {path}. Give its path from the folder of the rules, or "pink".')
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            rate_hz, samples = wavfile.read(path)
    except (OSError, ValueError, TypeError, ArithmeticError, MemoryError, NameError, struct.error) as error:
        raise OSError(f"{path} cannot be read ({str(error)[:100]}). Save it as an uncompressed WAV file.") from None
    if any("EOF" in str(doubt.message) for doubt in doubts):
        raise OSError(f"{path} is cut short. Copy or save it again.")
    if not 1000 <= rate_hz <= 768_000:
        raise OSError(f"{path} states a rate of {rate_hz} Hz. Save it again, at a usual one such as 48000.")
    if not 0 < len(samples) <= _LONGEST_S * rate_hz:
        raise OSError(f"{path} lasts {len(samples) / rate_hz:g} s. Use a sound, of at most {_LONGEST_S} s.")
    frames = samples.reshape(len(samples), -1).astype(np.float32)
    if samples.dtype.kind in "iu":
        half = 2 ** (8 * samples.dtype.itemsize - 1)
        frames = (frames - half * (samples.dtype.kind == "u")) / half
    if frames.shape[1] > 2:
        raise OSError(f"{path} has {frames.shape[1]} channels. Save it as mono or stereo.")
    if not np.abs(frames).max() <= 1.001:
        raise OSError(f"{path} has samples beyond full scale. Normalise it, and save it again.")
    return Cue(frames, rate_hz)
