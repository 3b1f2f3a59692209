"""Scored files for summaries, whose right answers can be worked out by hand. All signals here are synthetic."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from monitor.analysis.summary import writing
from tests.support.grids import stages_of
from tests.support.signals import write_edf, write_scoring

RATE_HZ = 100
TONES_HZ = {"Wake": 20, "REM": 8}  # Any other stage has 2 Hz.


def tone_file(path, text, epoch_s=60, start=datetime(2026, 1, 5, 18), amplitudes=10, annotations=None):
    """Each epoch of "W:4 NREM:10" is a sine of its stage's frequency, whose power is half its amplitude squared."""
    stages = stages_of(text)
    times_s = np.arange(round(epoch_s * RATE_HZ)) / RATE_HZ
    rows = np.array([np.sin(2 * np.pi * TONES_HZ.get(stage, 2) * times_s) for stage in stages])
    samples = (rows * np.reshape(amplitudes, (-1, 1))).ravel()
    write_edf(path, {"EEG": samples}, RATE_HZ, annotations, start)
    return write_scoring(path, [(stage, epoch_s) for stage in stages])


@pytest.fixture
def summarised(command, tmp_path, monkeypatch):
    """Runs `summary` in this process, and gives its tables by name. Drawing is slow, so it is left to other tests."""
    monkeypatch.setattr(writing, "_figures", lambda *_: iter(()))

    def run(*arguments):
        outcome = command("summary", *arguments, "--out", "out", "--overwrite", "--jobs", 1)
        assert outcome.code == 0, outcome.err
        tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
        return tables | {"said": outcome.err, "page": (tmp_path / "out" / "summary.html").read_text(encoding="utf-8")}

    return run


def cells(table, *columns):
    """As plain rows, with None for what is empty."""
    return [[None if pd.isna(cell) else cell for cell in row] for row in table[list(columns)].round(2).to_numpy(object)]
