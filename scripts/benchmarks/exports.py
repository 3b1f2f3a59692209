"""What an artefact does to an exported EDF, on a real mouse, and the memory of long exports, on synthetic EEG."""

from pathlib import Path

import numpy as np

from devices.block import signal_of
from devices.files.edf_format import EdfFile
from devices.files.selection import Selection
from devices.units import microvolts_in
from monitor.offline.channels import open_signal
from monitor.offline.export.by_suffix import export
from monitor.offline.staged_recording import staged_afresh
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import load_profile
from scripts.benchmarks.measuring import SHARED_DATA, SOMNOSCOPE, run_chosen, show, time_and_memory
from scripts.benchmarks.size import long_edf

RAIL_UV = 187_500


def artefact(folder: Path) -> None:
    """Two seconds of synthetic rails in a real recording. It is staged before and after its export."""
    mouse = load_profile("mouse")
    real = open_signal(SHARED_DATA / "rodent" / "chenlab_005_acq4.edf", Selection())
    samples = np.concatenate([block.samples for block in real.blocks()])
    second = round(real.source.rate_hz)
    rail = RAIL_UV / microvolts_in(real.source.unit)
    samples[600 * second : 602 * second] = np.repeat([rail, -rail], second)
    staged = staged_afresh(folder, signal_of(samples, real.source, start=real.start), mouse, [])
    for suffix in (".edf", ".bdf"):
        (path,) = export(staged, folder / f"railed{suffix}")
        channel = EdfFile(path).channels[0]
        low, high, digital_low, digital_high = map(float, channel.ranges)
        step_uv = (high - low) / (digital_high - digital_low) * microvolts_in(channel.unit)
        again = stage_epochs(open_signal(path, Selection()).blocks(), mouse)
        changed = [one.stage != other.stage for one, other in zip(staged.epochs, again, strict=True)]
        figure = f"steps of {step_uv:.3f} µV, {sum(changed)} of {len(changed)} stages changed"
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
