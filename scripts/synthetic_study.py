"""Makes the synthetic mouse study of the manual's walkthrough: recordings, laser firings, and a cohort's table.

Nothing here is a recording of an animal. Half the mice are "ChR2", and mostly wake within seconds of the laser. The
others are "control", and take no notice. Every mouse sleeps more in the light than in the dark.
"""

import argparse
import dataclasses
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from devices.beside import with_channels
from devices.block import Signal, signal_of
from devices.synthetic import synthetic_emg, synthetic_signal
from monitor.offline.staged_recording import record_signal
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import Event
from monitor.staging.profile import load_profile

LIGHTS_OFF = datetime(2026, 1, 5, 19)
RATE_HZ = 128
LASER_AFTER_S = 40  # Of NREM.
LASER_S = 10


def bouts_and_firings(
    hours: float, wakes: bool, random: np.random.Generator
) -> tuple[list[tuple[str, float]], list[Event]]:
    """The recording has lights off at its middle. The laser fires once in each NREM bout, and half are shams."""
    bouts: list[tuple[str, float]] = []
    firings = []
    time_s = 0.0
    restless = random.lognormal(0, 0.15)

    def add(stage: str, seconds: float) -> None:
        nonlocal time_s
        bouts.append((stage, round(seconds)))
        time_s += round(seconds)

    while time_s < hours * 3600:
        is_light = (time_s / 3600 - hours / 2) % 24 >= 12
        add("Wake", 30 + random.gamma(2, restless * (35 if is_light else 160)))
        is_sham = random.random() < 0.5
        for action, after_s in zip(("sham", "sham_off") if is_sham else ("on", "off"), (0, LASER_S), strict=True):
            details = {"rule": "laser", "action": action, "id": str(len(firings)), "sent": not is_sham}
            firings.append(Event(time_s + LASER_AFTER_S + after_s, "trigger", f"laser: {action}", details))
        if wakes and not is_sham and random.random() < 0.85:
            add("NREM", LASER_AFTER_S + random.uniform(3, 12))
            continue
        add("NREM", LASER_AFTER_S + 10 + random.gamma(3, 50))
        if random.random() < 0.45:
            add("REM", 30 + random.gamma(2, 22))
    return bouts, [event for event in firings if event.time_s < hours * 3600]


def write_mouse(path: Path, hours: float, wakes: bool, seed: int) -> None:
    bouts, firings = bouts_and_firings(hours, wakes, np.random.default_rng(seed))
    start = (LIGHTS_OFF - timedelta(hours=hours / 2)).astimezone()

    def whole(signal: Signal) -> Signal:
        samples = np.concatenate([block.samples for block in signal.blocks()]).astype(np.float32)
        return signal_of(samples, dataclasses.replace(signal.source, name=path.stem), start=start)

    eeg, emg = (whole(make("rodent", hours * 3600, RATE_HZ, seed, bouts)) for make in (synthetic_signal, synthetic_emg))
    record_signal(with_channels(eeg, emg), load_profile("mouse"), path)
    RecordingFile(path).add_events(firings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--hours", type=float, default=2)
    parser.add_argument("--mice", type=int, default=12)
    arguments = parser.parse_args()
    if arguments.folder.exists():
        parser.error(f"{arguments.folder} exists. Name a new folder.")
    arguments.folder.mkdir(parents=True)
    rows = ["file,subject,group"]
    for index in range(arguments.mice):
        name = f"m{index + 1:02}"
        group = "ChR2" if index < arguments.mice // 2 else "control"
        write_mouse(arguments.folder / f"{name}.somno", arguments.hours, group == "ChR2", seed=index)
        rows.append(f"{name}.somno,{name},{group}")
    (arguments.folder / "cohort.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
