"""The daemon under load, over days, and killed: all on synthetic EEG through real streams."""

import random
import signal
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from devices.lsl.library import lsl_clock, pylsl
from monitor import Recording
from monitor.recording.samples import StoredSamples
from monitor.recording.status import status_or_dead
from scripts.benchmarks.measuring import SOMNOSCOPE, cpu_share, run_chosen, running, sending, show
from scripts.benchmarks.steady_sender import RATE_HZ, looped

BARE_RELAY = """
import pylsl
out = pylsl.StreamOutlet(pylsl.StreamInfo("relay", "Markers", 1, 0, "string", "relay"))
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bench-0", timeout=30)[0])
while True:
    stamps = inlet.pull_chunk(0.1, 1024, min_samples=1)[1]
    if stamps:
        out.push_sample(["x"], stamps[-1])
"""
EVERY_SECOND = """
[[subject.trigger]]
name = "{0}"
stage = "{0}"
max_on_s = 1
before_settled = true
"""


def record(path: Path, *flags: object):
    return running(*SOMNOSCOPE, "record", "--stream", "bench-0", "--profile", "mouse", "--out", path, *flags)


def wait_for(path: Path, samples: int = 1) -> None:
    while status_or_dead("", path).samples < samples:
        time.sleep(0.05)


def is_whole(path: Path, sent: np.ndarray) -> bool:
    """One unbroken run of what was sent, bit for bit."""
    blocks = list(StoredSamples(path).signal().blocks())
    samples = np.concatenate([block.samples for block in blocks])
    starts = np.flatnonzero(sent == samples[0])
    exact = any((sent.take(start + np.arange(len(samples)), mode="wrap") == samples).all() for start in starts)
    return exact and all(block.restart_s is None for block in blocks)


def write_rig(folder: Path, streams: int, channels: int, first_rules: str = "") -> list[Path]:
    """A subject for each channel of each stream. Returns their recordings."""
    paths = []
    tables = []
    for index in range(streams * channels):
        paths.append(folder / f"mouse-{index}.somno")
        tables.append(
            f'[[subject]]\nname = "mouse-{index}"\nstream = "bench-{index // channels}"\n'
            f'channel = {index % channels + 1}\nprofile = "mouse"\nfile = "{paths[-1].name}"\n'
        )
    tables[0] += first_rules
    (folder / "rig.toml").write_text("".join(tables))
    return paths


def delays_ms(source_id: str, seconds: float) -> np.ndarray:
    """A deciding sample ends a chunk, so its stamp, which the marker carries, is the moment of its push."""
    inlet = pylsl().StreamInlet(pylsl().resolve_byprop("source_id", source_id, timeout=30)[0])
    found = []
    inlet.open_stream(10)
    end = lsl_clock() + seconds
    while lsl_clock() < end:
        marker, stamp = inlet.pull_sample(1.0)
        if marker and not marker[0].endswith("off"):
            found.append(1000 * (lsl_clock() - stamp))
    return np.array(found)


def marker_delays_ms(
    folder: Path, streams: int, seconds: float, knows_settled: bool = True, **options: object
) -> np.ndarray:
    """Of the first subject, with rules that fire all the time."""
    rules = "".join(map(EVERY_SECOND.format, ("Wake", "NREM", "REM")))
    if not knows_settled:
        rules = rules.replace("before_settled = true\n", "")
    paths = write_rig(folder, streams, 1, rules)
    with sending("bench", streams), running(*SOMNOSCOPE, "record", "--config", folder / "rig.toml", **options):
        for path in paths:
            wait_for(path, 15 * RATE_HZ)
        return delays_ms("somnoscope-mouse-0-markers", seconds)


def latency(folder: Path) -> None:
    ours = marker_delays_ms(folder, 1, 240)
    with sending("bench"), running(sys.executable, "-c", BARE_RELAY):
        bare = np.percentile(delays_ms("relay", 20), 99)
    median, high = np.percentile(ours, [50, 99])
    figure = f"median {median:.1f} ms, 99th percentile {high:.1f} ms of {len(ours)}, {high / bare:.1f}× a bare relay's"
    show("From push to marker", figure, "50 ms", high <= 50)


class RackRun(NamedTuple):
    cpu_share: float
    resident_mb: float
    whole_files: int
    stop_s: float


def run_rack(folder: Path, streams: int, channels: int, **options: object) -> RackRun:
    paths = write_rig(folder, streams, channels)
    recorder = running(*SOMNOSCOPE, "record", "--config", folder / "rig.toml", **options)
    with sending("bench", streams, channels), recorder as daemon:
        for path in paths:
            wait_for(path, 20 * RATE_HZ)  # By then any compiling is over.
        share = cpu_share(daemon, 30)
        resident_mb = daemon.memory_info().rss / 1e6
        began = time.monotonic()
        daemon.send_signal(signal.SIGTERM)
        daemon.wait()
        stop_s = time.monotonic() - began
    sent = looped()
    return RackRun(share, resident_mb, sum(is_whole(path, sent) for path in paths), stop_s)


def subjects(folder: Path) -> None:
    run = run_rack(folder, 8, 4)
    figure = (
        f"{run.cpu_share:.1%} of a core, {run.resident_mb:.0f} MB, {run.whole_files} of 32 files whole, "
        f"stopped in {run.stop_s:.2f} s"
    )
    show("32 subjects on 8 streams", figure, "25%", run.cpu_share <= 0.25 and run.whole_files == 32)


def eight_channels(folder: Path) -> None:
    """The EEG, the EMG and six more, against a stream of one channel."""
    shares = []
    for channels, flags in ((1, ()), (8, ("--channel", 1, "--emg", 2, "--also", "all"))):
        path = folder / f"{channels}.somno"
        with sending("bench", 1, channels), record(path, *flags) as daemon:
            wait_for(path, 15 * RATE_HZ)
            shares.append(cpu_share(daemon, 40))
    show("8 channels, CPU", f"{shares[1] / shares[0]:.2f}× one channel's", "2×", shares[1] <= 2 * shares[0])

    path = folder / "long.somno"
    with sending("bench", 1, 8, speed=200), record(path, *flags, "--duration", 5 * 3600) as daemon:
        sizes_mb = sizes_while_recording_mb(daemon, path, 4.9 * 3600)
    hour = len(sizes_mb) // 4
    growth_mb = np.median(sizes_mb[-hour:]) - np.median(sizes_mb[:hour])
    recording = Recording(path)
    eeg = np.concatenate([samples for _, _, samples in recording.samples()])
    alike = 0
    for label in recording.channels:  # The sender puts one signal on all its channels.
        alike += np.array_equal(np.concatenate([samples for _, _, samples in recording.samples(label)]), eeg)
    whole = alike if is_whole(path, looped()) else 0
    figure = f"{growth_mb:+.1f} MB from the second hour to the fifth, {whole} of 8 channels whole"
    show("8 channels for 5 h, sped up", figure, "+10 MB", growth_mb < 10 and whole == 8)


def sizes_while_recording_mb(daemon: psutil.Popen, path: Path, until_s: float) -> list[float]:
    """From the end of the first hour. It returns once the daemon has ended."""
    sizes_mb = []
    wait_for(path, 3600 * RATE_HZ)
    while (status := status_or_dead("", path)).alive and status.time_s < until_s:
        sizes_mb.append(daemon.memory_info().rss / 1e6)
        time.sleep(0.2)
    daemon.wait()
    return sizes_mb


def three_days(folder: Path) -> None:
    path = folder / "x.somno"
    # Any faster and two cores fall behind, so that the backlog is measured and not the daemon.
    with sending("bench", speed=500), record(path, "--duration", 72 * 3600) as daemon:
        sizes_mb = sizes_while_recording_mb(daemon, path, 71.5 * 3600)
    hour = len(sizes_mb) // 71
    growth_mb = np.median(sizes_mb[-hour:]) - np.median(sizes_mb[:hour])
    status = status_or_dead("", path)
    figure = f"at most {max(sizes_mb):.0f} MB, {growth_mb:+.1f} MB after the first hour, {status.gaps} gaps"
    show("72 h at 1024 Hz, sped up", figure, "250 MB and +10 MB", max(sizes_mb) <= 250 and growth_mb < 10)


def kills(folder: Path) -> None:
    sent = looped()
    whole = 0
    behind_s = []
    dice = random.Random(0)
    with sending("bench"):
        for index in range(100):
            with record(path := folder / f"{index}.somno") as daemon:
                wait_for(path)
                time.sleep(dice.uniform(0, 1))
                killed = lsl_clock()
                daemon.kill()
            *_, last = StoredSamples(path).signal().blocks()
            behind_s.append(killed - last.stamps[-1])
            whole += is_whole(path, sent) and behind_s[-1] <= 1 and Recording(path).start is not None
    show("100 kills", f"{whole} files whole; at most the last {max(behind_s):.2f} s missing", "100", whole == 100)


if __name__ == "__main__":
    run_chosen([latency, subjects, eight_channels, three_days, kills], __doc__)
