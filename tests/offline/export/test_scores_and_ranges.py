import csv
import json

import edfio
import numpy as np
import pytest

from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.signals import eeg, emg, scored_edf, write_edf, write_recording

MOUSE = [("Wake", 50), ("NREM", 60), ("Wake", 10), ("NREM", 30), ("Artefact", 10), ("REM", 40)]
CLEAN = [("Wake", 60), ("NREM", 140)]


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def scored(tmp_path):
    write_edf(tmp_path / "m.edf", {"EEG": eeg(CLEAN), "EMG": emg(CLEAN)})
    onsets_s = np.cumsum([0, *(seconds for _, seconds in MOUSE)])
    lines = (f"{onset_s},{seconds},{stage}\n" for onset_s, (stage, seconds) in zip(onsets_s, MOUSE, strict=False))
    (tmp_path / "scores.csv").write_text("onset,duration,stage\n" + "".join(lines))
    return ("export", "m.edf", "--profile", "mouse", "--scores", "scores.csv")


def test_bouts_of_a_scoring_keep_its_own_epochs(command, scored, tmp_path):
    assert command(*scored, "--table", "bouts", "--out", "all.csv").code == 0
    found = [(row["stage"], int(row["duration_s"]), row["complete"]) for row in rows(tmp_path / "all.csv")]
    assert found == [
        ("Wake", 50, "false"),
        ("NREM", 60, "true"),
        ("Wake", 10, "true"),
        ("NREM", 30, "false"),
        ("REM", 40, "false"),
    ]
    command(*scored, "--table", "bouts", "--least-bout", 20, "--out", "long.csv")
    assert [row["duration_s"] for row in rows(tmp_path / "long.csv")] == ["50", "100", "40"]


def test_every_export_takes_the_scorings_stages(command, scored, tmp_path):
    for name in ("x.csv", "x.tsv", "x.edf"):
        assert command(*scored, "--out", name).code == 0
    command(*scored, "--table", "hours", "--out", "hours.csv")
    (hour,) = rows(tmp_path / "hours.csv")
    assert [hour[name] for name in ("wake_min", "nrem_min", "rem_min", "unstaged_min")] == [
        "1",
        "1.5",
        "0.667",
        "0.167",
    ]
    last = rows(tmp_path / "x.csv")[-1]
    assert last["stage"] == "REM" != last["machine_stage"]
    assert "Model-labelled" not in json.loads((tmp_path / "x.json").read_text())["stage"]["Description"]
    assert "Sleep stage R" in [each.text for each in edfio.read_edf(tmp_path / "x.edf").annotations]


def test_a_stagers_bouts_come_with_a_caution(command, tmp_path):
    scored_edf(tmp_path / "m.edf", CLEAN)
    assert "smoothing" in command("export", "m.edf", "--profile", "mouse", "--table", "bouts", "--out", "b.csv").err
    assert {row["stages_from"] for row in rows(tmp_path / "b.csv")} == {"live"}


@pytest.mark.parametrize(
    ("start", "end"), [("60", "2 min"), ("22:31:15", "22:32:15"), ("2026-03-04 22:31:15", "2026-03-04T22:32:15")]
)
def test_a_range_keeps_its_times_samples_and_notes(command, tmp_path, start, end):
    samples = eeg(CLEAN)
    path = write_recording(tmp_path / "x.somno", samples)
    RecordingFile(path).add_events([Event(10, "note", "before"), Event(70, "note", "inside")])
    for name in ("x.csv", "x.npy", "x.edf"):
        outcome = command("export", path, "--from", start, "--to", end, "--out", name)
        assert outcome.code == 0 and "gaps" not in outcome.err
    table = rows(tmp_path / "x.csv")
    assert [int(row["onset_s"]) for row in table] == list(range(60, 120, 4))
    assert [row["notes"] for row in table if row["notes"]] == ["inside"]
    assert np.array_equal(np.load(tmp_path / "x.npy"), samples[60 * 256 : 120 * 256])
    edf = edfio.read_edf(tmp_path / "x.edf")
    assert (str(edf.starttime), edf.duration) == ("22:31:15", 60)
    assert edf.signals[0].data == pytest.approx(samples[60 * 256 : 120 * 256], abs=0.1)
    assert [each.onset for each in edf.annotations if "Note" in each.text] == [10]


def test_a_range_invents_no_sleep_onset(command, tmp_path):
    write_recording(tmp_path / "x.somno", eeg([("Wake", 60), ("N2", 400)], species="human"), profile="human")
    command("export", "x.somno", "--from", "300", "--out", "x.csv")
    assert {(row["stage"], row["notes"]) for row in rows(tmp_path / "x.csv")} == {("N2", "")}


@pytest.mark.parametrize(
    "flags", [("--from", "1 h"), ("--from", "90", "--to", "60"), ("--from", "44", "--to", "56"), ("--to", "soon")]
)
@pytest.mark.parametrize("name", ["x.csv", "x.npy"])
def test_an_empty_range_is_refused(command, tmp_path, flags, name):
    write_recording(tmp_path / "x.somno", eeg([("Wake", 80)]), restarts=[(40 * 256, 60.0)])
    assert command("export", "x.somno", *flags, "--out", name).refused("--to")
    assert not (tmp_path / name).exists()
