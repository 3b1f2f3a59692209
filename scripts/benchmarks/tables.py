"""How long a table of half a million rows takes to read, as a ratio to `pandas.read_csv` on the same file.

Run it with: python scripts/benchmarks/tables.py
"""

import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from scripts.benchmarks.measuring import best_times_s, show

ROWS = 500_000
RATE_HZ = 250
START = datetime(2024, 3, 14, 22)
LABCHART = "Interval=\t0.004 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tEEG\tEMG\n"


def tables() -> Iterator[tuple[str, str, dict[str, object]]]:
    """The title and the text of each, and what pandas must be told about it."""
    samples = np.random.default_rng(0).normal(0, 30, (ROWS, 2)).tolist()
    plain = "".join(f"{row / RATE_HZ:.3f},{eeg:.3f},{emg:.3f}\n" for row, (eeg, emg) in enumerate(samples))
    yield "seconds, EEG and EMG", f"time,EEG,EMG\n{plain}", {}
    european = f"time,EEG,EMG\n{plain}".replace(",", ";").replace(".", ",")
    yield "decimal commas", european, {"sep": ";", "decimal": ","}
    yield "LabChart", LABCHART + plain.replace(",", "\t"), {"sep": "\t", "skiprows": 3, "header": None}
    unix = "".join(f"{1.71e9 + row / RATE_HZ},{eeg},{emg}\n" for row, (eeg, emg) in enumerate(samples))
    yield "Unix time, 17 digits", f"time,EEG,EMG\n{unix}", {}
    times = (START + timedelta(seconds=row / RATE_HZ) for row in range(ROWS))
    dated = "".join(f"{moment},{eeg:.3f},{emg:.3f}\n" for moment, (eeg, emg) in zip(times, samples, strict=True))
    yield "dates and times, which pandas leaves as text", f"time,EEG,EMG\n{dated}", {}


def read_whole(path: Path) -> None:
    signal = open_signal(path, Selection("EEG", emg="EMG"))
    count = sum(len(block.samples) for block in signal.blocks())
    if count != ROWS or signal.source.rate_hz != RATE_HZ:
        raise SystemExit(f"Read {count} samples at {signal.source.rate_hz} Hz, not {ROWS} at {RATE_HZ}.")


def main() -> None:
    print(f"{ROWS} rows, pandas {pd.__version__}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.txt"
        for title, content, options in tables():
            path.write_text(content, encoding="utf-8")
            ours_s, pandas_s = best_times_s(partial(read_whole, path), partial(pd.read_csv, path, **options), rounds=7)
            ratio = ours_s / pandas_s
            show(title, f"{ours_s:.3f} s, pandas {pandas_s:.3f} s, ratio {ratio:.1f}", "3", ratio <= 3)


if __name__ == "__main__":
    main()
