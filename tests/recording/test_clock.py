"""Times of day for recordings of release 1.0.0, which saved only stamps."""

import contextlib
import csv
import json
import shutil
import sqlite3
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from monitor.recording.reader import RecordingFile
from tests.support.signals import ROOT

BEGAN_S = 1.8e9
RATE_HZ = 100


def first_release_file(path, stretches, stamps_of, block_s=2):
    """`stretches` has each one's onset, length, and true time since the start. The amplifier runs 0.5% slow."""
    shutil.copy(ROOT / "tests" / "stored" / "format-1.somno", path)
    source = json.dumps({"name": "synthetic", "channel": "EEG", "rate_hz": RATE_HZ, "synthetic": True, "stream": None})
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.executescript("DELETE FROM blocks; DELETE FROM stretches;")
        for onset_s, seconds, true_s in stretches:
            true_times_s = true_s + 1.005 * np.arange(seconds * RATE_HZ) / RATE_HZ
            stamps = stamps_of(true_times_s)
            utc_s = BEGAN_S + true_s + (stamps[0] - true_s if abs(stamps[0] - true_s) < 1 else 0)
            database.execute("INSERT INTO stretches VALUES (?, ?, '|i1', ?, 0, ?)", (onset_s, RATE_HZ, utc_s, source))
            size = block_s * RATE_HZ
            for first in range(0, len(stamps), size):
                row = (
                    onset_s,
                    first,
                    size,
                    onset_s + first / RATE_HZ,
                    bytes(size),
                    stamps[first : first + size].tobytes(),
                )
                database.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?)", row)
    return path


def jittered(times_s):
    return times_s + np.repeat(np.random.default_rng(0).uniform(-0.1, 0.1, len(times_s) // 10), 10)


def test_a_day_with_jitter_and_a_gap_holds_within_a_tenth_of_a_second(tmp_path):
    stretches = [(0, 50_000, 0.0), (50_600, 36_000, 50_850.0)]
    path = first_release_file(tmp_path / "x.somno", stretches, jittered)
    before = path.read_bytes()
    clock = RecordingFile(path).clock()
    for onset_s, seconds, true_s in stretches:
        for into_s in np.linspace(0, seconds - 0.01, 500):
            assert clock.utc_s(onset_s + into_s) == pytest.approx(BEGAN_S + true_s + 1.005 * into_s, abs=0.1, rel=0)
            assert clock.time_s(clock.utc_s(onset_s + into_s)) == pytest.approx(onset_s + into_s, abs=1e-3)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("stamps_of", "last_s"),
    [(lambda t: t + 3600 * (t > 300), 603), (lambda t: 0 * t + 5, 600), (lambda t: 1000 * t + 7, 600)],
)
def test_a_set_clock_is_taken_out_and_useless_stamps_are_passed_over(tmp_path, stamps_of, last_s):
    clock = RecordingFile(first_release_file(tmp_path / "x.somno", [(0, 600, 0.0)], stamps_of)).clock()
    assert clock.utc_s(600) - BEGAN_S == pytest.approx(last_s, abs=0.05)


def test_exports_give_the_true_time_or_say_how_far_off_they_are(command, tmp_path):
    first_release_file(tmp_path / "x.somno", [(0, 2000, 0.0)], lambda times_s: times_s)
    assert command("export", "x.somno", "--profile", "mouse", "--out", "x.csv").code == 0
    last = list(csv.DictReader((tmp_path / "x.csv").read_text().splitlines()))[-1]
    assert datetime.fromisoformat(last["utc"]).timestamp() - BEGAN_S == pytest.approx(1996 * 1.005, abs=0.01)
    assert "10.0 s too early" in command("export", "x.somno", "--out", "x.edf").err
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as reader:
        onsets_s, _, texts = reader.readAnnotations()
    said = texts[onsets_s.tolist().index(1800)].removeprefix("Clock ")
    assert datetime.fromisoformat(said).timestamp() - BEGAN_S == pytest.approx(1809, abs=0.01)


def test_a_start_that_release_1_1_saved_too_early_is_taken_from_its_clock_table(tmp_path):
    path = shutil.copy(ROOT / "tests" / "stored" / "format-2.somno", tmp_path / "x.somno")
    true_s = RecordingFile(path).start().timestamp()
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE stretches SET utc_s = utc_s - 80 WHERE onset_s = 0")
    assert RecordingFile(path).start().timestamp() == pytest.approx(true_s, abs=1)
