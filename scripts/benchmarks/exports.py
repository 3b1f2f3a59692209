"""What an artefact does to an exported EDF, on a real mouse, and the memory of long exports, on synthetic EEG."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from devices.block import signal_of
from devices.files.edf_format import EdfFile
from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from monitor.offline.export.by_suffix import export
from monitor.offline.staged_recording import StagedRecording, staged_afresh
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import load_profile
from scripts.benchmarks.measuring import SHARED_DATA, SOMNOSCOPE, run_chosen, show, time_and_memory
from scripts.benchmarks.size import long_edf

RAIL_UV = 187_500
SIZES_UV = (30, 50, 80, 120, 200)  # The files state no unit, so the EEG is given each of these standard deviations.
MICE = ("chenlab_005_acq4.edf", "chenlab_005_acq1hr1.edf")


def railed(folder: Path) -> Iterator[StagedRecording]:
    for name, size_uv in itertools.product(MICE, SIZES_UV):
        real = open_signal(SHARED_DATA / "rodent" / name, Selection())
        samples = np.concatenate([block.samples for block in real.blocks()])
        samples *= size_uv / samples.std()
        second = round(real.source.rate_hz)
        samples[600 * second : 602 * second] = np.repeat([RAIL_UV, -RAIL_UV], second)
        signal = signal_of(samples, replace(real.source, unit="uV"), start=datetime(2024, 3, 14, 22, tzinfo=UTC))
        yield staged_afresh(folder, signal, load_profile("mouse"), [])


def artefact(folder: Path) -> None:
    """Two seconds of synthetic rails in real recordings, which are staged before and after their export."""
    recordings = list(railed(folder))
    for suffix in (".edf", ".bdf"):
        step_uv = 0.0
        changed = []
        for number, staged in enumerate(recordings):
            (path,) = export(staged, folder / f"{number}{suffix}")
            low, high, digital_low, digital_high = map(float, EdfFile(path).channels[0].ranges)
            step_uv = max(step_uv, (high - low) / (digital_high - digital_low))
            again = stage_epochs(open_signal(path, Selection()).blocks(), staged.profile)
            changed += [one.stage != other.stage for one, other in zip(staged.epochs, again, strict=True)]
        figure = f"steps of up to {step_uv:.3f} µV, {np.mean(changed):.1%} of {len(changed)} stages changed"
        show(suffix, figure, "0.25 µV", step_uv <= 0.25)


def memory(folder: Path) -> None:
    """Against the export of the epoch table, which holds the same stages and no samples."""
    for hours in (2, 24):
        night = long_edf(folder / f"{hours}h.edf", hours, 1, 512)
        peaks_mb = {}
        for suffix in (".csv", ".edf", ".nwb"):
            out = folder / f"out{hours}{suffix}"
            _, peaks_mb[suffix] = time_and_memory(*SOMNOSCOPE, "export", night, "--profile", "mouse", "--out", out)
        ratios = (f"{suffix} {mb:.0f} MB ({mb / peaks_mb['.csv']:.2f})" for suffix, mb in peaks_mb.items())
        show(f"Peak memory for {hours} h at 512 Hz", ", ".join(ratios))


if __name__ == "__main__":
    run_chosen([artefact, memory], __doc__)
