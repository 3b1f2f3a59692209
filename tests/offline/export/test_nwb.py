"""NWB, judged by pynwb's validator and by NWB Inspector."""

import tracemalloc

import numpy as np
import pynwb
import pytest

from devices.block import Block, Signal, Source, signal_of
from monitor import Event, load_profile
from monitor.offline.export import nwb
from monitor.offline.export.by_suffix import export
from monitor.offline.staged_recording import StagedRecording, record_signal
from monitor.recording.reader import RecordingFile
from tests.support.signals import START, eeg, emg, write_edf, write_recording

NIGHT = [("Wake", 40), ("NREM", 40)]
X = eeg(NIGHT)


def trigger(time_s, action, **details):
    return Event(
        time_s, "trigger", f"laser {action}", {"rule": "-laser", "action": action, "id": str(time_s), **details}
    )


def test_it_holds_the_signal_the_stages_and_every_event(command, tmp_path):
    from nwbinspector import Importance, inspect_nwbfile

    path = write_recording(tmp_path / "m1.somno", X, restarts=[(40 * 256, 48.0)])
    events = [trigger(10, "on", sent=True), trigger(14, "off", sent=True), trigger(60, "sham"), trigger(62, "sham_off")]
    events += [Event(21.5, "marker", "=Zoë\n1", {"stream": "cues"}), Event(30, "note", "turned")]
    RecordingFile(path).add_events([*events, Event(4.0, "correction", "REM")])
    outcome = command("export", path, "--out", "x.nwb", "--sex", "male", "--age", "90 days")
    assert outcome.code == 0 and "Warning" not in outcome.err, outcome.err
    assert pynwb.validate(path=tmp_path / "x.nwb") == []
    assert list(inspect_nwbfile(tmp_path / "x.nwb", importance_threshold=Importance.CRITICAL)) == []
    with pynwb.NWBHDF5IO(tmp_path / "x.nwb") as reader:
        file = reader.read()
        series = file.acquisition["EEG"]
        assert (series.rate, series.conversion, file.session_start_time) == (256, 1e-6, START.astimezone())
        assert np.array_equal(series.data, np.insert(X, 40 * 256, np.full(8 * 256, np.nan)), equal_nan=True)
        assert (file.subject.subject_id, file.subject.species, file.subject.age) == ("m1", "Mus musculus", "P90D")
        tables = {name: table.to_dataframe() for name, table in file.intervals.items()}
    stages = [epoch.stage for epoch in RecordingFile(path).epochs()]
    assert list(tables["sleep_stages"].machine_stage) == stages
    confidences = [epoch.confidence for epoch in RecordingFile(path).epochs()]
    assert list(tables["sleep_stages"].confidence) == pytest.approx(confidences, nan_ok=True)
    assert list(tables["sleep_stages"].stage) == [stages[0], "REM", *stages[2:]]
    assert tables["triggers"][["start_time", "stop_time", "rule", "action", "outcome"]].to_numpy().tolist() == [
        [10, 14, "-laser", "on", "sent"],
        [60, 62, "-laser", "sham", "not sent"],
    ]
    assert tables["markers"].to_numpy().tolist() == [[21.5, 21.5, "=Zoë\n1", "cues"]]
    assert list(tables["notes"].query("kind == 'note'").text) == ["turned"]
    assert tables["invalid_times"][["start_time", "stop_time"]].to_numpy().tolist() == [[40, 48]]
    assert command("export", path, "--out", "x.nwb", "--overwrite").refused("never overwritten")


def test_each_channel_keeps_its_own_rate_and_a_part_its_own_time(command, tmp_path):
    write_edf(tmp_path / "x.edf", {"C3/M2": X, "EMG": emg(NIGHT, 512)}, {"C3/M2": 256, "EMG": 512})
    outcome = command("export", "x.edf", "--profile", "mouse", "--emg", "EMG", "--from", "20 s", "--out", "x.nwb")
    assert "also ask for: --sex, --age" in outcome.err and pynwb.validate(path=tmp_path / "x.nwb") == []
    with pynwb.NWBHDF5IO(tmp_path / "x.nwb") as reader:
        series = reader.read().acquisition
        assert {name: (each.rate, each.starting_time, len(each.data)) for name, each in series.items()} == {
            "C3_M2": (256, 20, 60 * 256),
            "EMG": (512, 20, 60 * 512),
        }


def test_a_change_of_rate_with_no_unit_and_no_start(command, tmp_path):
    blocks = [Block(eeg(NIGHT, 250), 250), Block(eeg(NIGHT, 500), 500, 84.0)]
    record_signal(Signal(Source("a", "EEG", 250), 164, lambda: iter(blocks)), load_profile("rat"), tmp_path / "x.somno")
    outcome = command("export", "x.somno", "--out", "x.nwb")
    assert "no known date" in outcome.err and "no voltage" in outcome.err
    assert pynwb.validate(path=tmp_path / "x.nwb") == []
    with pynwb.NWBHDF5IO(tmp_path / "x.nwb") as reader:
        file = reader.read()
        assert {name: each.unit for name, each in file.acquisition.items()} == dict.fromkeys(
            ("EEG at 250 Hz", "EEG at 500 Hz"), "unknown"
        )
        assert (file.invalid_times.start_time[:].tolist(), file.invalid_times.stop_time[:].tolist()) == ([80], [84])


def test_memory_does_not_grow_with_the_samples_nor_the_file_with_a_gap(tmp_path):
    def peak_bytes(name, blocks):
        signal = Signal(
            Source("a", "EEG", 256, "uV"), 80 * blocks, lambda: (Block(X.copy(), 256) for _ in range(blocks))
        )
        tracemalloc.start()
        try:
            export(StagedRecording(tmp_path, signal, load_profile("mouse"), [], []), tmp_path / name)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak_bytes("first.nwb", 1)
    assert peak_bytes("long.nwb", 100) - peak_bytes("short.nwb", 5) < 95 * X.nbytes / 10
    paused = signal_of(X, Source("a", "EEG", 256, "uV"), [(256, 20 * 86_400.0)])
    export(StagedRecording(tmp_path, paused, load_profile("mouse"), [], []), tmp_path / "paused.nwb")
    assert (tmp_path / "paused.nwb").stat().st_size < 1e6


def test_without_pynwb_it_says_what_to_install(command, tmp_path, monkeypatch):
    monkeypatch.setattr(nwb, "find_spec", lambda _: None)
    assert command("export", write_recording(tmp_path / "x.somno", X), "--out", "x.nwb").refused("pip install pynwb")
