"""The steps, the records and the annotations of EDF+ and BDF+, read back by other libraries."""

import re
from datetime import UTC, datetime

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.beside import with_channels
from devices.block import Source, signal_of
from devices.files.edf_format import EdfFile
from monitor import Event, load_profile
from monitor.offline.export.by_suffix import export
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import StagedRecording, staged_afresh
from tests.support.signals import eeg, samples_of, write_edf

RATE_HZ = 128
X = eeg([("Wake", 120), ("NREM", 120)], RATE_HZ)
RAIL_UV = 187_500.0
BEGAN = datetime(2024, 3, 14, 21, 58, 0, 250_000, tzinfo=UTC)


def exported(path, samples=X, unit="uV", events=(), restarts=(), start=BEGAN):
    signal = signal_of(samples, Source("x", "EEG", RATE_HZ, unit), restarts, start)
    export(staged_afresh(path, signal, load_profile("mouse"), list(events)), path)
    return path


def at_rails(samples, from_s=50, to_s=52):
    railed = samples.astype(float)
    railed[from_s * RATE_HZ : to_s * RATE_HZ] = np.repeat([RAIL_UV, -RAIL_UV], (to_s - from_s) * RATE_HZ // 2)
    return railed


def step_of(signal):
    return (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)


@pytest.mark.parametrize(("unit", "microvolts"), [("uV", 1), ("mV", 1e3), ("V", 1e6), ("", 1), ("", 1e6)])
@pytest.mark.parametrize(("offset_uv", "to_s"), [(0, 52), (60_000, 52), (0, 200)])
def test_an_artefact_is_clipped_and_the_steps_stay_fine(tmp_path, caplog, unit, microvolts, offset_uv, to_s):
    samples = at_rails(X + offset_uv, to_s=to_s)
    file = edfio.read_edf(exported(tmp_path / "x.edf", samples / microvolts, unit))
    (signal,) = file.signals
    to_uv = 1 if signal.physical_dimension == "uV" else microvolts
    assert step_of(signal) * to_uv <= (0.25 if unit or microvolts == 1 else X.std() / 100)
    kept = np.abs(samples) < RAIL_UV
    assert np.abs(signal.data * to_uv - samples)[kept].max() <= step_of(signal) * to_uv
    assert [each[:2] for each in file.annotations if each.text == "BAD_clipped EEG"] == [(50, to_s - 50)]
    assert f'{to_s - 50} s of "EEG"' in caplog.text and ".bdf" in caplog.text


def test_a_signal_that_drifts_far_is_not_clipped(tmp_path, caplog):
    drifting = X + np.linspace(0, 60_000, len(X))
    (signal,) = edfio.read_edf(exported(tmp_path / "x.edf", drifting)).signals
    assert np.abs(signal.data - drifting).max() < 1
    assert "its steps are 0.92 uV" in caplog.text and "clipped" not in caplog.text


def test_bdf_keeps_it_all(tmp_path, caplog):
    import mne

    path = exported(tmp_path / "x.bdf", at_rails(X), events=[Event(5, "note", "turned")])
    with pyedflib.EdfReader(str(path)) as reader:
        by_edflib = reader.readSignal(0)
    raw = mne.io.read_raw_bdf(path, verbose="error")
    for read in (by_edflib, raw.get_data()[0] * 1e6, samples_of(InputFile(path).signal())):
        assert np.abs(read - at_rails(X)).max() < 0.012
    assert {"Sleep stage W", "Note: turned"} <= set(raw.annotations.description)
    assert InputFile(path).signal().start == BEGAN and "clipped and" not in caplog.text


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("restarts", [(), [(120 * RATE_HZ, 2 * 86_400.0)]], ids=["continuous", "with a long gap"])
def test_each_annotation_lies_in_its_own_record(tmp_path, suffix, restarts):
    late_s = 2 * 86_400 + 100 if restarts else 220
    events = [Event(at_s + index / 50, "marker", f"cue {index}") for at_s in (7, late_s) for index in range(40)]
    file = EdfFile(exported(tmp_path / f"x{suffix}", events=events, restarts=restarts))
    found = 0
    for record in np.concatenate(list(file.records())):
        own_s, *onsets_s = map(float, re.findall(rb"(?:^|\0)\+([\d.]+)", record[file.channels[-1].span].tobytes()))
        assert all(own_s <= onset_s < own_s + file.record_s for onset_s in onsets_s)
        found += len(onsets_s)
    assert found == len(file.annotations()) > len(events)


@settings(max_examples=12)
@given(
    st.sampled_from([1024, 2000, 1000 / 3, 1017.2526, 30_000]),
    st.sampled_from([3, 40]),
    st.sampled_from([".edf", ".bdf"]),
)
def test_records_keep_within_the_recommended_size(tmp_path_factory, rate_hz, channels, suffix):
    samples = np.random.default_rng(0).normal(0, 30, round(2 * rate_hz))
    first, *others = (
        signal_of(samples + n, Source("x", f"EEG {n}", rate_hz, "uV"), (), BEGAN) for n in range(channels)
    )
    flood = [Event(1.0, "marker", "x" * 99)] * 9
    path = tmp_path_factory.mktemp("wide") / f"x{suffix}"
    export(StagedRecording(path, with_channels(first, None, others), load_profile("mouse"), [], flood), path)
    assert EdfFile(path).channels[-1].span.stop <= 61_440
    with pyedflib.EdfReader(str(path)) as reader:
        assert reader.getSampleFrequency(0) == pytest.approx(rate_hz, rel=1e-7)
        assert reader.readSignal(channels - 1)[: len(samples)] == pytest.approx(samples + channels - 1, abs=0.01)


def test_a_flood_of_markers_spills_over_and_none_is_lost(tmp_path):
    flood = [Event(239.5, "marker", f"{index:0100}") for index in range(2000)]
    path = exported(tmp_path / "x.edf", events=flood)
    assert EdfFile(path).channels[-1].span.stop <= 61_440
    assert sorted(InputFile(path).signal().read_markers()) == [(239.5, event.text, "") for event in flood]


def test_markers_come_back_as_markers_and_never_as_stages(tmp_path):
    texts = ["REM", "Sleep stage W", "=1+1", "<cue name='Zoë'> " + "long " * 60 + "</cue>"]
    night = InputFile(exported(tmp_path / "x.edf", events=[Event(4.0 * n, "marker", t) for n, t in enumerate(texts)]))
    signal = night.signal()
    staged = night.staged(signal, load_profile("mouse"))
    assert [(each.time_s, each.text) for each in staged.events if each.kind == "marker"] == list(
        zip((0, 4, 8, 12), texts, strict=True)
    )
    assert len(night.scoring(signal).spans) == 60


def test_an_unknown_start_is_told_on_writing(tmp_path, caplog):
    path = exported(tmp_path / "x.edf", start=None)
    assert "start is unknown" in caplog.text
    assert InputFile(path).signal().start is None and "cannot be used" not in caplog.text


@pytest.mark.parametrize("start", [b"31.02.2422.00.00", b"14.03.2425.61.00", b" " * 16])
def test_a_start_that_cannot_be_used_is_told_once_on_reading(command, tmp_path, start):
    data = bytearray(write_edf(path := tmp_path / "x.edf", {"EEG": X, "EMG": X}, RATE_HZ).read_bytes())
    data[168:184] = start
    path.write_bytes(data)
    outcome = command("stage", path, "--profile", "mouse", "--emg", "EMG")
    assert len(outcome.rows) == 60 and outcome.err.count("cannot be used, so times of day are unknown") == 1
