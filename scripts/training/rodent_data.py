"""The public rodent recordings as arrays, and what other amplifiers would make of them."""

import dataclasses
import functools
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

from devices.block import Block
from devices.files.selection import Selection
from monitor.offline.input_file import InputFile
from monitor.sleep.stages import Stage
from scripts.training.band_tables import SHARED_DATA

RAW = SHARED_DATA / "rodent"
CHEN = "chenlab_005_acq4"
REBUILT = ("faster2", "zfhx3_baseline")
CARTER = ("carter3_EEG1", "carter3_EEG2")  # Rebuilt too. It has a real artefact, and no REM.
EPOCH_S = 4


@dataclass(frozen=True)
class Rodent:
    name: str
    eeg: np.ndarray
    emg: np.ndarray | None
    rate_hz: float
    stages: np.ndarray  # As scored, per 4 s.

    def block(self, with_emg: bool = False) -> Block:
        return Block(self.eeg, self.rate_hz, emg=self.emg if with_emg else None)

    def epochs(self, first: int, count: int) -> "Rodent":
        samples = slice(round(first * EPOCH_S * self.rate_hz), round((first + count) * EPOCH_S * self.rate_hz))
        emg = None if self.emg is None else self.emg[samples]
        return dataclasses.replace(self, eeg=self.eeg[samples], emg=emg, stages=self.stages[first : first + count])

    def in_order(self, epochs: np.ndarray) -> "Rodent":
        """These epochs, joined end to end."""
        length = round(EPOCH_S * self.rate_hz)
        samples = (epochs[:, np.newaxis] * length + np.arange(length)).ravel()
        emg = None if self.emg is None else self.emg[samples]
        return dataclasses.replace(self, eeg=self.eeg[samples], emg=emg, stages=self.stages[epochs])

    def through(self, amplifier: str) -> "Rodent":
        return dataclasses.replace(self, eeg=AMPLIFIERS[amplifier](self.eeg - self.eeg.mean(), self.rate_hz))


def _tilted(x: np.ndarray, rate_hz: float, exponent: float) -> np.ndarray:
    hz = np.maximum(np.fft.rfftfreq(len(x), 1 / rate_hz), 0.5)
    return np.fft.irfft(np.fft.rfft(x) * hz ** (exponent / 2), len(x))


def _filtered(x: np.ndarray, rate_hz: float, edge_hz: float, kind: str) -> np.ndarray:
    return signal.sosfilt(signal.butter(4, edge_hz, kind, fs=rate_hz, output="sos"), x)


AMPLIFIERS = {
    "as it is": lambda x, _: x,
    "power times 1/f": functools.partial(_tilted, exponent=-1),
    "power times sqrt(f)": functools.partial(_tilted, exponent=0.5),
    "3 Hz high-pass": functools.partial(_filtered, edge_hz=3, kind="high"),
    "30 Hz low-pass": functools.partial(_filtered, edge_hz=30, kind="low"),
    "white noise": lambda x, _: x + 0.2 * x.std() * np.random.default_rng(0).standard_normal(len(x)),
    "another gain": lambda x, _: x * 3.7e-6,
}


@functools.cache
def load(name: str, seed: int = 0) -> Rodent:
    """A raw recording, or a signal rebuilt from a table of spectra with this seed."""
    if name not in (*REBUILT, *CARTER):
        return _read(name, RAW / f"{name}.edf")
    spectra = SHARED_DATA / "mouse-spectra"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{name}.edf"
        subprocess.run([sys.executable, spectra / "rebuild.py", spectra / f"{name}.csv", path, str(seed)], check=True)
        return _read(name, path)


def _read(name: str, path: Path) -> Rodent:
    def samples(channel: str) -> np.ndarray:
        return np.concatenate([block.samples for block in InputFile(path, Selection(channel)).signal().blocks()])

    file = InputFile(path, Selection("EEG"))
    eeg = file.signal()
    scoring = file.scoring(eeg)
    count = int(eeg.duration_s // EPOCH_S)
    stages = scoring.on_grid(EPOCH_S, count) if scoring else [Stage.UNSCORED] * count
    has_emg = name != "faster2" and not name.startswith(("genzel", "tort", "carter"))
    return Rodent(name, samples("EEG"), samples("EMG") if has_emg else None, eeg.source.rate_hz, np.array(stages))
