"""The time and the memory of `summary` for a long mouse study. All on synthetic EEG."""

import contextlib
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from scripts.benchmarks.measuring import SOMNOSCOPE, run_chosen, running, show
from scripts.benchmarks.size import long_edf
from scripts.synthetic_study import RATE_HZ, bouts_and_firings

MICE = 12
PEER = "import mne, sys; mne.io.read_raw(sys.argv[1], verbose='error').compute_psd(n_fft=512, verbose='error')"


def cost(*words: object) -> tuple[float, float]:
    """CPU seconds, and the highest resident MB, of a command and its workers together."""
    peak = 0
    cpu_s = {}
    with running(*words) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu_s |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"This failed: {' '.join(map(str, words))}")
    return sum(cpu_s.values()), peak / 1e6


def cohort(folder: Path, days: float, mice: int) -> Path:
    """The mice share one signal, to spare the disk. Each has a scoring of its own, with a row for each epoch."""
    folder.mkdir()
    signal = long_edf(folder / "0.edf", 24 * days, 1, RATE_HZ)
    for mouse in range(mice):
        if mouse:
            (folder / f"{mouse}.edf").hardlink_to(signal)
        bouts, _ = bouts_and_firings(24 * days, mouse % 2 == 0, np.random.default_rng(mouse))
        stages = [stage for stage, seconds in bouts for _ in range(round(seconds / 4))][: round(days * 21_600)]
        rows = (f"{4 * index}\t4\t{stage}\n" for index, stage in enumerate(stages))
        (folder / f"{mouse}_events.tsv").write_text("onset\tduration\tstage\n" + "".join(rows))
    lights_on_s = (12 * days - 12) % 24 * 3600  # They go off at the middle.
    rows = (f"{mouse}.edf,{'AB'[mouse % 2]},{lights_on_s:g} s\n" for mouse in range(mice))
    (folder / "cohort.csv").write_text("file,group,lights_on\n" + "".join(rows))
    return folder / "cohort.csv"


def summarising(table: Path, *flags: str) -> tuple[float, float]:
    out = table.with_name("out")
    return cost(*SOMNOSCOPE, "summary", table, "--out", out, "--profile", "mouse", *flags)


def scored(folder: Path) -> None:
    costs = {days: summarising(cohort(folder / str(days), days, MICE)) for days in (3.5, 14)}
    for days, (cpu_s, peak_mb) in costs.items():
        show(f"{MICE} scored mice of {days} days", f"{peak_mb:.0f} MB, {cpu_s:.0f} s of CPU", "1000 MB", peak_mb < 1000)
    growth = costs[14][0] / costs[3.5][0]
    show("Time for four times the data", f"{growth:.1f} times", "4 times", growth <= 4)
    peer_s, peer_mb = cost(sys.executable, "-c", PEER, folder / "14" / "0.edf")
    show("Time for each mouse of 14 days", f"{costs[14][0] / MICE / peer_s:.2f} of MNE's, for one Welch spectrum")
    show("Memory for the whole study", f"{costs[14][1] / peer_mb:.2f} of MNE's, for one mouse")


def staged(folder: Path) -> None:
    """Two mice keep both workers busy. Further ones would follow in turn."""
    table = cohort(folder / "14", 14, 2)
    for name, flags in (("live", ("--stages", "stager")), ("two-pass", ("--two-pass",))):
        cpu_s, peak_mb = summarising(table, *flags, "--overwrite")
        show(f"2 mice of 14 days, staged {name}", f"{peak_mb:.0f} MB, {cpu_s:.0f} s of CPU", "1000 MB", peak_mb < 1000)


if __name__ == "__main__":
    run_chosen([scored, staged], __doc__)
