import csv

import numpy as np
import pyedflib
import pytest

from devices.block import Block, Signal, Source
from monitor import Event, load_profile
from monitor.offline.staged_recording import record_signal
from monitor.recording.reader import RecordingFile
from tests.support.signals import START, eeg, write_recording

NIGHT = [("Wake", 20), ("NREM", 20)]


@pytest.mark.parametrize("rate_hz", [256, 1000 / 3, 499.907, 1017.2526])
def test_pyedflib_and_mne_read_the_edf_back(command, tmp_path, rate_hz):
    import mne

    x = eeg(NIGHT, rate_hz) + 60_000
    before_gap = round(20 * rate_hz)
    path = write_recording(tmp_path / "x.somno", x, rate_hz, restarts=[(before_gap, 30.0)])
    RecordingFile(path).add_events([Event(5, "note", "Zoë turned")])
    assert command("export", path, "--out", "x.edf").code == 0
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as reader:
        step = (reader.getPhysicalMaximum(0) - reader.getPhysicalMinimum(0)) / 65_535
        first = reader.readSignal(0)
        assert reader.getStartdatetime() == START and reader.getSampleFrequency(0) == pytest.approx(rate_hz, rel=1e-7)
    raw = mne.io.read_raw_edf(tmp_path / "x.edf", verbose="error")
    for read in (first, raw.get_data()[0] * 1e6):
        after_gap = read[round(30 * rate_hz) :][: len(x) - before_gap]
        assert np.abs(np.append(read[:before_gap], after_gap) - x).max() <= step
    said = dict(zip(raw.annotations.description, raw.annotations.duration, strict=True))
    assert said["BAD_gap"] == pytest.approx(10, abs=0.01) and {"Note: Zoë turned", "Sleep stage W"} <= said.keys()


def test_a_change_of_rate_gives_a_file_per_rate(command, tmp_path):
    blocks = [Block(eeg(NIGHT, 250), 250), Block(eeg(NIGHT, 500), 500, 45.0)]
    record_signal(
        Signal(Source("amp", "EEG", 250), 85, lambda: iter(blocks)), load_profile("mouse"), tmp_path / "x.somno"
    )
    assert command("export", "x.somno", "--out", "x.edf").code == 0
    assert sorted(path.name for path in tmp_path.glob("*.edf")) == ["x_250Hz.edf", "x_500Hz.edf"]


def test_npy_is_exact_and_a_recording_can_be_staged_again(command, tmp_path):
    x = eeg(NIGHT).astype(np.int16)
    write_recording(tmp_path / "x.somno", x)
    assert command("export", "x.somno", "--out", "x.npy").code == 0
    assert np.load(tmp_path / "x.npy").tobytes() == x.tobytes()
    again, fresh = (
        command("stage", *words, "--profile", "rat").rows for words in (["x.somno"], ["x.npy", "--rate", 256])
    )
    assert [row["mspe"] for row in again] == [row["mspe"] for row in fresh]
    assert command("export", "x.somno", "--out", "x.npy", "--overwrite").refused("never overwritten")


def test_tables_keep_formulas_as_text_and_corrections_beside_the_machine(command, tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg(NIGHT))
    RecordingFile(path).add_events([Event(1, "note", "=1+1"), Event(4.0, "correction", "REM")])
    for name, delimiter in (("x.csv", ","), ("x_events.tsv", "\t")):
        assert command("export", path, "--out", name).code == 0
        rows = list(csv.DictReader((tmp_path / name).read_text().splitlines(), delimiter=delimiter))
        assert (len(rows), rows[0]["notes"], rows[1]["stage"], rows[1].get("machine_stage", "Wake")) == (
            10,
            "'=1+1",
            "REM",
            "Wake",
        )
    assert command("evaluate", path, "--profile", "mouse", "--json").json["accuracy"] == pytest.approx(0.9)
