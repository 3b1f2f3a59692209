"""Exports of unusual recordings, and the tables that sum a recording up."""

import csv
import json
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pyedflib
import pytest

from devices.block import Source, signal_of, timed
from monitor import load_profile
from monitor.offline.export.by_suffix import export
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import staged_afresh
from monitor.staging.engine import stage_epochs
from tests.support.signals import eeg, write_recording
from tests.support.zones import ZONES, in_zone

NIGHT = [("Wake", 120), ("NREM", 120)]
X = eeg(NIGHT, 128)
BEGAN = datetime(2024, 3, 14, 21, 58, tzinfo=UTC)


def exported(path, start=BEGAN, label="EEG", restarts=(), table="epochs"):
    signal = signal_of(X, Source("x", label, 128, "uV"), restarts, start)
    export(staged_afresh(path, signal, load_profile("mouse"), []), path, table=table)
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def test_a_start_in_1924_and_a_cyrillic_label_give_a_valid_edf(tmp_path):
    with in_zone("UTC"):
        path = exported(tmp_path / "x.edf", BEGAN.replace(year=1924), "ЭЭГ лоб")
    with pyedflib.EdfReader(str(path)) as reader:
        assert (reader.getLabel(0), reader.getStartdatetime()) == ("EEG lob", datetime(1985, 1, 1, 21, 58))
    assert b"began_1924-03-14" in path.read_bytes()[:256]


@pytest.mark.parametrize("written_in", ZONES)
@pytest.mark.parametrize("read_in", ZONES)
def test_our_edf_keeps_its_true_start_and_its_own_clock_in_any_zone(tmp_path, written_in, read_in):
    with in_zone(written_in):
        path = exported(tmp_path / "x.edf")
        (scores := tmp_path / "x.csv").write_text(f"time,duration,stage\n{BEGAN.astimezone():%F %T},240,W\n")
    with in_zone(read_in):
        signal = InputFile(path).signal()
        assert signal.start == BEGAN
        for night in (InputFile(path), InputFile(path, scores=scores)):
            assert night.scoring(signal).spans[0].onset_s == 0


def test_a_date_that_is_withheld_gives_no_utc(tmp_path):
    assert {row["utc"] for row in rows_of(exported(tmp_path / "x.csv", datetime(1985, 1, 1, 12).astimezone()))} == {""}


def test_only_our_own_description_is_replaced_beside_a_table(command, tmp_path):
    path = write_recording(tmp_path / "x.somno", X, 128)
    (tmp_path / "theirs.json").write_text('{"weight_g": 24}')
    for name in ("theirs.tsv", "ours.tsv", "ours.tsv"):
        assert command("export", path, "--out", name, "--overwrite").code == 0
    assert json.loads((tmp_path / "theirs.json").read_text()) == {"weight_g": 24}
    assert "Levels" in json.loads((tmp_path / "ours.json").read_text())["stage"]


def test_the_mean_spectrum_of_a_stage_is_that_of_its_epochs(tmp_path):
    epochs = list(stage_epochs(signal_of(X, Source("x", "EEG", 128)).blocks(), load_profile("mouse")))
    rows = rows_of(exported(tmp_path / "x.csv", table="spectra"))
    for stage in ("Wake", "NREM"):
        expected = np.mean([epoch.spectrum for epoch in epochs if epoch.stage == stage], axis=0)
        assert [float(row["power"]) for row in rows if row["stage"] == stage] == pytest.approx(expected, rel=1e-4)
    assert {row["unit"] for row in rows} == {"uV^2/Hz"}


def test_each_hour_of_the_clock_gets_its_own_minutes(tmp_path):
    with in_zone("Europe/Berlin"):
        rows = rows_of(exported(tmp_path / "x.csv", restarts=[(180 * 128, 240.0)], table="hours"))
    assert [row["start"] for row in rows] == ["2024-03-14T22:00:00+01:00", "2024-03-14T23:00:00+01:00"]
    minutes = [{name: float(cell) for name, cell in row.items() if name.endswith("_min")} for row in rows]
    assert [sum(each.values()) for each in minutes] == pytest.approx([2, 3], abs=0.01)
    assert minutes[1]["unstaged_min"] == pytest.approx(1, abs=0.1) and minutes[0]["wake_min"] > 1.5


def test_a_gap_of_days_is_not_padded_in_an_edf(tmp_path):
    path = exported(tmp_path / "x.edf", restarts=[(120 * 128, 2 * 86_400.0)])
    assert path.stat().st_size < 3 * 2 * len(X)
    (_, before), (onset_s, after) = timed(InputFile(path).signal().blocks())
    np.testing.assert_allclose(np.append(before.samples[: 120 * 128], after.samples[-120 * 128 :]), X, atol=0.05)
    assert onset_s + len(after.samples) / 128 == 2 * 86_400 + 120


def test_the_epochs_of_a_long_gap_are_not_all_held_at_once():
    def peak_bytes(gap_s):
        signal = signal_of(X, Source("x", "EEG", 128), [(120 * 128, 120.0 + gap_s)])
        tracemalloc.start()
        try:
            assert sum(1 for _ in stage_epochs(signal.blocks(), load_profile("mouse"))) == 60 + gap_s / 4
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(86_400) * 1.3 > peak_bytes(3 * 86_400)
