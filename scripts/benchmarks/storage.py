"""The size of a recording, made by a real `record` from real EEG that is sent as float32 with jittering timestamps."""

import sys
import time
from pathlib import Path

import numpy as np

from scripts.benchmarks.measuring import SHARED_DATA, SOMNOSCOPE, run_chosen, running, show

SPEED = 150
JITTER_S = 0.002
DAY_S = 86_400


def real_eeg(name: str, rate_hz: int, bits: int | None) -> np.ndarray:
    """Resampled to this rate. With `bits` it is then rounded to a converter's steps, as an amplifier's would be."""
    import edfio
    from scipy.signal import resample_poly

    signal = edfio.read_edf(SHARED_DATA / name).signals[0]
    samples = resample_poly(signal.data, rate_hz, round(signal.sampling_frequency))
    if bits:
        step = np.ptp(samples) / 2**bits
        samples = np.round(samples / step) * step
    return samples.astype(np.float32)


def bytes_a_day(folder: Path, eeg: np.ndarray, rate_hz: int, channels: int, seconds: int) -> float:
    import pylsl

    from monitor import Recording

    count = seconds * rate_hz
    sent = np.column_stack(
        [np.resize(np.roll(eeg, -channel * len(eeg) // channels), count) for channel in range(channels)]
    )
    path = folder / f"{len(list(folder.iterdir()))}.somno"
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(path.stem, "EEG", channels, rate_hz, "float32", "storage"), 0, 1800)
    flags = "--stream", path.stem, "--channel", 1, "--also", "all", "--profile", "mouse", "--out", path
    with running(*SOMNOSCOPE, "record", *flags, "--duration", seconds) as recorder:
        outlet.wait_for_consumers(60)
        stamps = pylsl.local_clock() + np.arange(count) / rate_hz + np.random.default_rng(0).normal(0, JITTER_S, count)
        for first in range(0, count, rate_hz):
            outlet.push_chunk(sent[first : first + rate_hz], stamps[first : first + rate_hz])
            time.sleep(1 / SPEED)
        recorder.wait(120)
    recording = Recording(path)
    for column, channel in enumerate(recording.channels):
        if np.concatenate([piece for *_, piece in recording.samples(channel)]).tobytes() != sent[:, column].tobytes():
            sys.exit(f"Channel {channel} is not what was sent.")
    return path.stat().st_size * DAY_S / seconds


def two_channels(folder: Path) -> None:
    for name in ("rodent/chenlab_005_acq1hr1.edf", "human/ucddb_018.edf"):
        for bits in (16, None):
            megabytes = bytes_a_day(folder, real_eeg(name, 256, bits), 256, 2, 1800) / 1e6
            figure = f"{megabytes:.0f} MB a day, {megabytes / (2 * 2 * 256 * DAY_S / 1e6):.2f}× EDF"
            show(f"2 channels at 256 Hz, {_kind(name, bits)}", figure, "200 MB", megabytes <= 200)


def eight_channels(folder: Path) -> None:
    for name in ("rodent/tort_rat1.edf", "rodent/chenlab_005_acq1hr1.edf"):
        for bits in (16, None):
            gigabytes = bytes_a_day(folder, real_eeg(name, 1024, bits), 1024, 8, 600) / 1e9
            figure = f"{gigabytes:.2f} GB a day, {gigabytes / (2 * 8 * 1024 * DAY_S / 1e9):.2f}× EDF"
            show(f"8 channels at 1024 Hz, {_kind(name, bits)}", figure, "2 GB", gigabytes <= 2)


def _kind(name: str, bits: int | None) -> str:
    return f"{Path(name).stem}, {f'{bits}-bit steps' if bits else 'every bit of the float in use'}"


if __name__ == "__main__":
    run_chosen([two_channels, eight_channels], __doc__)
