"""Long recordings: from an EDF, and in every analysis. All on synthetic EEG."""

import itertools
import os
from pathlib import Path

import numpy as np

from devices.synthetic import SCHEDULES
from monitor.analysis.papers import NAMES
from scripts.benchmarks.measuring import (
    SOMNOSCOPE,
    rodent_eeg,
    run_chosen,
    show,
    time_and_memory,
)

LOOP_S = round(sum(seconds for _, seconds in SCHEDULES["rodent"]))


def long_edf(path: Path, hours: float, channels: int, rate_hz: int = 1024) -> Path:
    import edfio

    eeg = rodent_eeg(LOOP_S, rate_hz)
    loops = round(hours * 3600 / LOOP_S)
    edfio.Edf([edfio.EdfSignal(np.roll(eeg, 99 * n), rate_hz, label=f"EEG {n + 1}") for n in range(channels)]).write(
        path
    )
    records = path.read_bytes()[256 * (channels + 1) :]
    with path.open("r+b") as file:
        file.seek(236)
        file.write(f"{loops * LOOP_S:<8}".encode())
        file.seek(0, os.SEEK_END)
        file.writelines(itertools.repeat(records, loops - 1))
    return path


def write_scoring(path: Path, hours: float, schedule) -> Path:
    rows = ["onset\tduration\tstage\n"]
    onset_s = 0.0
    for stage, seconds in itertools.cycle(schedule):
        if onset_s > hours * 3600 - LOOP_S:
            break
        rows.append(f"{onset_s}\t{seconds}\t{stage}\n")
        onset_s += seconds
    path.write_text("".join(rows))
    return path


def wide_edf(folder: Path) -> None:
    seconds, peak_mb = time_and_memory(*SOMNOSCOPE, "stage", long_edf(folder / "x.edf", 48, 16), "--profile", "mouse")
    show("Staging a 48 h, 16-channel EDF at 1024 Hz", f"{peak_mb:.0f} MB, {seconds:.0f} s", "400 MB", peak_mb <= 400)


def analyses(folder: Path) -> None:
    for hours in (2.4, 24):
        long_edf(folder / f"{hours}.edf", hours, 2)
        for species, schedule in SCHEDULES.items():
            write_scoring(folder / f"{hours}-{species}.tsv", hours, schedule)
        times_s = np.sort(np.random.default_rng(0).uniform(0, hours * 3600, round(hours * 3600 * 20)))
        (folder / f"{hours}.csv").write_text(
            "unit,time\n" + "".join(f"{n % 9},{s:.4f}\n" for n, s in enumerate(times_s))
        )
    for name in NAMES:
        flags = ["--channel", 1, "--channel", 2] if name == "coupling" else []
        species = "human" if name in ("falling-asleep", "cycles") else "rodent"
        suffix = "csv" if name == "spikes" else "edf"
        (short_s, _), (long_s, peak_mb) = (
            time_and_memory(
                *SOMNOSCOPE,
                "analyse",
                name,
                folder / f"{hours}.{suffix}",
                *flags,
                "--scores",
                folder / f"{hours}-{species}.tsv",
                "--out",
                folder / "results",
                "--overwrite",
            )
            for hours in (2.4, 24)
        )
        met = long_s <= 60 and peak_mb <= 1000 and long_s <= 10 * short_s
        show(
            f"{name} on 24 h",
            f"{long_s:.0f} s, {peak_mb:.0f} MB, {long_s / short_s:.1f}× a tenth of it",
            "60 s, 1 GB",
            met,
        )


if __name__ == "__main__":
    run_chosen([wide_edf, analyses], __doc__)
