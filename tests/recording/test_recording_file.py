import contextlib
import hashlib
import shutil
import sqlite3
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from devices.block import Block, Source
from monitor import InputError, Recording, load_profile
from monitor.recording import schema, store
from monitor.recording.reader import RecordingFile
from monitor.recording.samples import StoredSamples
from monitor.recording.stretches import Stretch
from monitor.recording.writer import Writer
from tests.support.live import recorded, until
from tests.support.signals import ROOT, eeg, epochs_of, write_recording

X = np.arange(50_000.0)
STORED = ROOT / "tests" / "stored"


def begun(path, **options):
    writer = Writer(path, load_profile("mouse"), **options)
    writer.begin_stretch(Stretch(0.0, Source("amp", "EEG", 100), X.dtype.str, 1e9))
    return writer


def limit_pages(writer, pages):
    """SQLite then fails just as it does on a full disk."""
    writer._store._database.execute(f"PRAGMA max_page_count = {pages}")


def test_a_stored_file_of_format_1_opens_whole(command, tmp_path):
    path = shutil.copy(STORED / "format-1.somno", tmp_path)
    recording = Recording(path)
    profile = load_profile(STORED / "format-1.toml")
    assert [(onset_s, rate_hz, len(x)) for onset_s, rate_hz, x in recording.samples()] == [
        (0, 100, 1200),
        (20, 100, 800),
    ]
    assert recorded(path).astype(int).sum() == -777
    assert [epoch.stage for epoch in recording.epochs()] == ["Wake"] * 3 + ["NoSignal"] * 2 + ["Wake"] * 2
    assert [(event.kind, event.text) for event in recording.events()][-2:] == [
        ("note", "synthetic"),
        ("correction", "REM"),
    ]
    assert recording.profile == profile and recording.start.year == 2026
    assert [
        command(*words, path).code
        for words in (("export", "--out", "x.edf"), ("report", "--out", "x.html"), ("status",))
    ] == [0, 0, 3]


def test_a_stored_file_of_format_2_opens_whole(command, tmp_path):
    path = shutil.copy(STORED / "format-2.somno", tmp_path)
    recording = Recording(path)
    sums = {}
    for channel in recording.channels:
        samples = np.concatenate([piece for _, _, piece in recording.samples(channel)])
        assert len(samples) == 2560
        sums[channel] = samples.sum()
    assert sums == pytest.approx({"EEG": -345.9066, "EMG": 3649.3164, "Parietal": 447.8028})
    assert [epoch.stage for epoch in recording.epochs()] == ["Wake", "Wake", "Wake", "NoSignal", "Wake"]
    assert all(epoch.settled for epoch in recording.epochs())
    assert [event.kind for event in recording.events()] == ["alert", "trigger", "trigger", "alert", "gap"]
    assert recording.profile == load_profile(STORED / "format-2.toml")
    assert command("export", path, "--out", "x.edf").code == 0
    assert command("export", path, "--out", "triggers.csv", "--table", "triggers").code == 0
    assert command("report", path, "--out", "x.html").code == 0


def test_a_stored_file_of_format_3_opens_whole(command, tmp_path):
    """It has packed and plain rows of both samples and readings, as a killed recorder leaves them."""
    path = Path(shutil.copy(STORED / "format-3.somno", tmp_path))
    stored = StoredSamples(path)
    digests = {}
    for index, label in enumerate(stored.labels):
        samples = np.concatenate([block.samples for block in stored.signal(index).blocks()])
        digests[label] = hashlib.sha256(samples.tobytes()).hexdigest()[:12]
    assert digests == {"EEG": "bdb489524122", "EMG": "fe8f2016f324", "Parietal": "15cc04665988"}
    numbers = np.arange(3072)
    sent = 100 + numbers / 128 + 4 * (numbers >= 1536) + 0.003 * (numbers // 64 % 3)
    np.testing.assert_allclose(np.concatenate([block.stamps for block in stored.signal().blocks()]), sent, 0, 1e-4)
    readings = RecordingFile(path).reading_grid()
    assert readings.ticks.tolist() == list(range(28)) and np.nansum(readings.values) == pytest.approx(126.398018)
    assert [epoch.stage for epoch in Recording(path).epochs()] == ["Wake"] * 3 + ["NoSignal"] + ["Wake"] * 3
    assert [event.kind for event in Recording(path).events() if event.kind in ("gap", "marker")] == ["gap", "marker"]
    assert command("export", path, "--out", "x.edf").code == 0


def test_a_stored_profile_of_format_2_still_knows_its_animal():
    epochs = epochs_of(eeg([("Wake", 60), ("NREM", 120)], 128), 128, STORED / "format-2.toml")
    assert all(epoch.settled for epoch in epochs)
    assert [epochs[10].stage, epochs[-1].stage] == ["Wake", "NREM"]


def test_the_format_that_is_written_has_a_stored_file(tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 8)]))
    with contextlib.closing(sqlite3.connect(path)) as database:
        (version,) = database.execute("PRAGMA user_version").fetchone()
    assert (STORED / f"format-{version}.somno").exists()
    assert (STORED / f"format-{load_profile('mouse').format}.toml").exists()


@pytest.mark.parametrize(
    ("pragma", "words"), [("user_version = 99", "newer Somnoscope"), ("application_id = 7", "not a Somnoscope")]
)
def test_a_newer_or_foreign_file_is_refused_and_left_alone(tmp_path, pragma, words):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 8)]))
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA {pragma}")
    before = path.read_bytes()
    for attempt in (Recording, lambda path: Writer(path, load_profile("mouse"), resume=True)):
        with pytest.raises(InputError, match=words):
            attempt(path)
    assert path.read_bytes() == before


def test_a_file_is_never_overwritten_and_has_one_writer(tmp_path):
    first = begun(tmp_path / "x.somno")
    with pytest.raises(InputError, match="never overwritten"):
        begun(tmp_path / "x.somno")
    with pytest.raises(InputError, match="is being recorded"):
        begun(tmp_path / "x.somno", resume=True)
    first.close()
    assert [path.name for path in tmp_path.iterdir()] == ["x.somno"]


def test_samples_wait_while_the_disk_is_full(tmp_path, caplog):
    writer = begun(tmp_path / "x.somno")
    limit_pages(writer, 1)
    writer.add_block(Block(X, 100))
    assert not writer.flush() and "CANNOT WRITE" in caplog.text and "full" in writer.error
    limit_pages(writer, 10**6)
    writer.close()
    assert (recorded(writer.path) == X).all() and not writer.lost_samples


def test_what_outgrows_the_buffer_is_counted_and_leaves_a_gap(tmp_path):
    writer = begun(tmp_path / "x.somno", buffer_bytes=170_000, packed=False)  # Packing would free pages.
    for index, part in enumerate(np.split(X, 5)):
        writer.add_block(Block(part, 100))
        assert writer.flush() == (index == 0)
        limit_pages(writer, 1)
    limit_pages(writer, 10**6)
    writer.close()
    (loss,) = (event for event in Recording(writer.path).events() if event.kind == "loss")
    assert loss.details["samples"] == 20_000 == len(X) - len(recorded(writer.path))
    assert [(onset_s, x[0]) for onset_s, _, x in Recording(writer.path).samples()] == [(0, 0), (300, 30_000)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows will not rename a folder that holds an open file")
def test_a_disk_that_vanishes_and_returns_loses_nothing(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    writer = begun(disk / "x.somno")
    disk.rename(tmp_path / "away")
    writer.add_block(Block(X, 100))
    assert not writer.flush() and "vanished" in writer.error
    (tmp_path / "away").rename(disk)
    writer.close()
    assert (recorded(writer.path) == X).all()


def test_a_dead_handle_on_a_file_that_looks_the_same_is_replaced(tmp_path):
    writer = begun(tmp_path / "x.somno")
    writer._store._database.close()
    writer.add_block(Block(X, 100))
    assert [writer.flush(), writer.flush()] == [False, True]
    writer.close()
    assert (recorded(writer.path) == X).all()


def test_reading_does_not_bring_back_a_file_that_has_just_been_discarded(tmp_path, monkeypatch):
    write_recording(path := tmp_path / "x.somno", eeg([("Wake", 8)]))
    monkeypatch.setattr(schema, "require_file", lambda found: found.unlink())
    with pytest.raises(InputError), schema.opened(path):
        pass
    assert not path.exists()


def test_a_discarded_file_goes_though_someone_is_reading_it(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_READER_LEAVES_S", 60)
    writer = begun(tmp_path / "x.somno")
    reader = schema.connect(writer.path)
    leaving = threading.Timer(0.5, reader.close)
    leaving.start()
    writer.close(discard=True)
    leaving.join()
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets nobody delete a file that is being recorded")
def test_a_deleted_file_is_written_again_in_full(tmp_path):
    writer = begun(tmp_path / "x.somno")
    writer.add_block(Block(X[:100], 100))
    writer.flush()
    for path in tmp_path.iterdir():
        path.unlink()
    writer.add_block(Block(X[100:], 100))
    until(writer.flush)
    writer.close()
    assert (recorded(writer.path) == X).all()


def test_what_the_disk_never_took_is_rescued_elsewhere(tmp_path, caplog):
    writer = begun(tmp_path / "x.somno")
    limit_pages(writer, 1)
    writer.add_block(Block(X, 100))
    writer.close()
    assert (recorded(caplog.records[-1].args[1]) == X).all()
