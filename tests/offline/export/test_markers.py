"""A recording's markers in the table, the report and EDF+. Their text stays text."""

import csv
import html
from datetime import datetime

import mne
import pytest

import somnoscope
from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.signals import START, eeg, write_recording

TEXTS = [
    '=HYPERLINK("x")',
    "-1",
    "-1+2",
    "007",
    "a,b\r=1+1\nc",
    "<b>bold</b> & $x^$",
    "Sleep stage R",
    "part\x14\x15parted",
    "'=quoted",
    "Käfig 箱",
]


@pytest.fixture
def path(tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 60), ("NREM", 60)]))
    markers = [Event(10.25 + 10 * number, "marker", text, {"stream": "@task"}) for number, text in enumerate(TEXTS)]
    early = Event(-20.0, "marker", "before the EEG", {"stream": "other", "by_arrival": True})
    RecordingFile(path).add_events([*reversed(markers), early, Event(8, "correction", "REM")])
    return path


def table(command, tmp_path, *words):
    assert command("export", *words, "--table", "markers", "--out", "markers.csv", "--overwrite").code == 0
    with (tmp_path / "markers.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_has_a_row_for_each_and_no_formula(command, path, tmp_path):
    early, *rows = table(command, tmp_path, path)
    assert list(early) == ["time_s", "text", "stream", "utc", "stage", "by_arrival"]
    assert (early["time_s"], early["stage"], early["by_arrival"]) == ("-20", "Unscored", "true")
    assert [row["text"] for row in rows] == ["'" + TEXTS[0], "-1", "'-1+2", "007", "a,b\n=1+1\nc", *TEXTS[5:]]
    assert [float(row["time_s"]) for row in rows] == [10.25 + 10 * number for number in range(len(TEXTS))]
    assert (rows[0]["stream"], rows[0]["stage"], rows[0]["by_arrival"]) == ("'@task", "REM", "false")
    assert datetime.fromisoformat(rows[0]["utc"]).timestamp() == START.timestamp() + 10.25


def test_they_outlast_staging_afresh_and_follow_a_range(command, path, tmp_path):
    rows = table(command, tmp_path, path, "--profile", "rat", "--from", "16 s", "--to", "36 s")
    assert [row["time_s"] for row in rows] == ["20.25", "30.25"]


def test_python_gets_the_very_text(path):
    assert somnoscope.Recording(path).markers()["text"].tolist()[1:] == TEXTS


def test_the_report_counts_them_and_escapes_them(command, path, tmp_path):
    assert command("report", path, "--out", "x.html").code == 0
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert "<b>" not in page and html.escape(TEXTS[5]) in page
    in_rem = "".join(f"<td>{cell}</td>" for cell in (html.escape(TEXTS[0]), "@task", 1, 0, 0, 1, 0))
    assert in_rem in page


def test_edf_has_each_at_its_time_and_none_as_a_stage(command, path, tmp_path):
    outcome = command("export", path, "--out", "x.edf")
    assert "outside this file's signal" in outcome.err
    annotations = mne.io.read_raw_edf(tmp_path / "x.edf", verbose="error").annotations
    markers = [each for each in annotations if each["description"].startswith("Marker: ")]
    assert [each["onset"] for each in markers] == [10.25 + 10 * number for number in range(len(TEXTS))]
    assert markers[7]["description"] == "Marker: part  parted"
    stages = somnoscope.read_scoring(tmp_path / "x.edf").to_dataframe()
    assert stages.query("stage == 'REM'")["onset_s"].tolist() == [8]
    assert table(command, tmp_path, "x.edf", "--profile", "mouse")[-1]["text"] == TEXTS[-1]
