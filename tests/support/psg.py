"""A synthetic polysomnogram, with each electrode against a common reference."""

import numpy as np
from scipy.signal import butter, sosfilt

from tests.support.signals import eeg, write_edf

NIGHT = [("Wake", 120), ("N2", 180), ("N3", 120), ("REM", 120)]
RATE_HZ = 256


def write_psg(path, schedule=NIGHT, seed=0):
    random = np.random.default_rng(seed)
    stages = np.repeat([stage for stage, _ in schedule], [seconds * RATE_HZ for _, seconds in schedule])
    times_s = np.arange(len(stages)) / RATE_HZ

    def noise(size, *band_hz):
        made = sosfilt(butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos"), random.normal(size=len(stages)))
        return size * made / made.std()

    brain = eeg(schedule, RATE_HZ, "human", seed)
    common = 15 * np.sin(2 * np.pi * 50 * times_s) + noise(60, 0.02, 0.1)
    eyes = noise(45, 0.3, 1.5) * np.isin(stages, ["Wake", "REM"])
    tone = np.select([stages == "Wake", stages == "REM"], [12, 1.5], 5)
    channels = {
        "F4": 1.1 * brain + noise(5, 1, 25),
        "C4": brain,
        "O2": 0.6 * brain + noise(5, 1, 25),
        "M1": noise(2, 1, 30),
        "M2": noise(2, 1, 30),
        "E1": eyes + 0.25 * brain,
        "E2": -eyes + 0.25 * brain,
        "Chin1": tone * noise(1, 15, 100),
        "Chin2": tone * noise(1, 15, 100),
    }
    channels = {label: samples + common for label, samples in channels.items()}
    channels["ECG"] = 900 * np.exp(-(((times_s % 0.95 - 0.4) / 0.012) ** 2))
    channels["Thorax"] = 300 * np.sin(2 * np.pi * 0.24 * times_s[:: RATE_HZ // 8])
    return write_edf(path, channels, dict.fromkeys(channels, RATE_HZ) | {"Thorax": 8})
