import contextlib
import shutil
import sqlite3
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.block import Block, Source
from monitor import InputError, Recording, load_profile
from monitor.recording import codec, packer
from monitor.recording.samples import StoredSamples
from monitor.recording.stretches import OtherChannel, Stretch
from monitor.recording.writer import Writer
from tests.support.live import recorded, until
from tests.support.signals import ROOT

PROFILE = load_profile("mouse")
X = np.arange(100_000, dtype="<f4")


@pytest.fixture(autouse=True)
def small_packs(monkeypatch):
    monkeypatch.setattr(packer, "PACKED_SAMPLES", 1000)


def begin(writer, onset_s):
    others = (OtherChannel("EMG", "", "<i2", True), OtherChannel("C3-M2", "", "<f8"))
    writer.begin_stretch(Stretch(onset_s, Source("amp", "EEG", 100), "<f4", 1e9 + onset_s, others=others))


def add(writer, x):
    writer.add_block(Block(x, 100, stamps=50 + x.astype(float) / 100, others=(-x.astype("<i2"), x.astype("<f8") / 3)))
    assert writer.flush()


def packed_flags(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return [packed for (packed,) in database.execute("SELECT packed FROM blocks ORDER BY rowid")]


@given(st.lists(st.tuples(st.integers(1, 700), st.booleans()), min_size=1, max_size=12), st.integers(0, 11))
def test_a_reader_sees_what_was_there_when_it_opened_however_it_is_packed_meanwhile(tmp_path_factory, steps, opens_at):
    writer = Writer(tmp_path_factory.mktemp("packs") / "x.somno", PROFILE)
    count = 0
    times_s = []
    seen = []
    for index, (size, after_gap) in enumerate(steps):
        if after_gap or not index:
            begin(writer, next_s := (times_s[-1] + 1 if times_s else 0.0))
        add(writer, X[count : count + size])
        times_s += list(next_s + np.arange(size) / 100)
        next_s += size / 100
        count += size
        if index == min(opens_at, len(steps) - 1):
            stored = StoredSamples(writer.path)
            count_then = count
            reading = stored.signal().blocks()
            seen.append(next(reading))
    writer.close()
    seen += reading

    np.testing.assert_array_equal(np.concatenate([block.samples for block in seen]), X[:count_then])
    np.testing.assert_allclose(np.concatenate([block.stamps for block in seen]), 50 + np.arange(count_then) / 100)
    assert sum(block.restart_s is not None for block in seen) == np.sum(np.diff(times_s[:count_then]) > 0.5)
    excerpt = stored.between(0, 1e6)
    eeg, emg, derived = (x[np.isfinite(x)] for x in excerpt.channels.values())
    np.testing.assert_array_equal([eeg, -emg, 3 * derived], [X[:count_then]] * 3)
    assert all(packed_flags(writer.path))
    np.testing.assert_array_equal(recorded(writer.path), X[:count])


def test_samples_that_would_not_come_back_stay_plain(tmp_path, monkeypatch, caplog):
    real_pack = codec.pack
    monkeypatch.setattr(codec, "pack", lambda values: real_pack(values + 1))
    writer = Writer(tmp_path / "x.somno", PROFILE)
    begin(writer, 0.0)
    add(writer, X[:2000])
    writer.close()
    assert packed_flags(writer.path) == [0] and "kept as they are" in caplog.text
    np.testing.assert_array_equal(recorded(writer.path), X[:2000])


def test_a_damaged_block_is_refused(tmp_path):
    writer = Writer(tmp_path / "x.somno", PROFILE)
    begin(writer, 0.0)
    add(writer, X[:2000])
    writer.close()
    with contextlib.closing(sqlite3.connect(writer.path)) as database, database:
        (blob,) = database.execute("SELECT samples FROM blocks").fetchone()
        database.execute("UPDATE blocks SET samples = ?", (blob[:20] + b"x" + blob[21:],))
    with pytest.raises(InputError, match="damaged"):
        recorded(writer.path)


@pytest.mark.parametrize("version", [1, 2])
def test_continuing_an_older_format_leaves_its_rows_as_they_were(tmp_path, version):
    path = tmp_path / "x.somno"
    shutil.copy(ROOT / "tests" / "stored" / f"format-{version}.somno", path)
    before = recorded(path)
    writer = Writer(path, Recording(path).profile, resume=True)
    rows = len(packed_flags(path))
    begin(writer, 1000.0)
    add(writer, X[:500])
    writer.close()
    assert packed_flags(path) == [0] * rows + [1]
    np.testing.assert_array_equal(recorded(path), np.concatenate((before, X[:500])))


WRITES_FOR_EVER = """
import itertools, sys, numpy as np
from pathlib import Path
from devices.block import Block, Source
from monitor import load_profile
from monitor.recording import packer
from monitor.recording.stretches import Stretch
from monitor.recording.writer import Writer
packer.PACKED_SAMPLES = 200
writer = Writer(Path("x.somno"), load_profile("mouse"), resume=True)
first = int(sys.argv[1])
writer.begin_stretch(Stretch(float(first), Source("amp", "EEG", 100), "<f8", 0.0))
for start in itertools.count(first, 100):
    writer.add_block(Block(start + np.arange(100.0), 100))
    writer.flush()
    print(start + 100, flush=True)
"""


def test_a_kill_at_any_moment_of_packing_loses_nothing_that_was_committed(spawn, tmp_path):
    count = 0
    for delay_s in np.random.default_rng(0).uniform(0, 0.05, 4):
        process = spawn("-c", WRITES_FOR_EVER, count, program=[sys.executable])
        until(lambda process=process: process.said().count("\n") > 5)
        time.sleep(delay_s)
        process.kill()
        process.wait()
        samples = recorded(tmp_path / "x.somno")
        count = len(samples)
        assert count >= int(process.said().split("\n")[-2])
        np.testing.assert_array_equal(samples, np.arange(count))
    assert any(packed_flags(tmp_path / "x.somno"))
