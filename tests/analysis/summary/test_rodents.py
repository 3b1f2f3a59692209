from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.signals import eeg, scored_edf, write_recording
from tests.support.studies import cells, tone_file
from tests.support.zones import in_zone

EVENING = "W:20 NREM:30 R:10   W:15 NoSignal:30 NREM:15   art:60   NREM:29 W"  # In minutes, from 18:00.
MOUSE = ("--profile", "mouse", "--lights-on", "07:00")


def test_shares_by_hour_and_by_phase_leave_out_unstaged_time(summarised, tmp_path):
    found = summarised(tone_file(tmp_path / "m.edf", EVENING), *MOUSE)
    assert cells(found["hours"], "day", "zt", "wake_pct", "nrem_pct", "rem_pct", "unstaged_min") == [
        [1, 11, 33.33, 50, 16.67, 0],
        [1, 12, 50, 50, 0, 30],
        [1, 13, None, None, None, 60],
        [1, 14, 3.33, 96.67, 0, 0],
    ]
    assert cells(found["light_dark"], "phase", "nrem_pct", "nrem_min", "staged_min", "unstaged_min") == [
        ["light", 50, 30, 60, 0],
        ["dark", 73.33, 44, 60, 90],
        ["all", 61.67, 74, 120, 90],
    ]
    assert cells(found["statistics"], "tst_min", "sol_min", "efficiency_pct") == [[84, None, None]]
    assert "smoothing" not in found["page"] and "SYNTHETIC" in found["page"]


def test_a_phase_may_end_within_an_hour(summarised, tmp_path):
    found = summarised(tone_file(tmp_path / "m.edf", EVENING), *MOUSE, "--light-hours", 11.5)
    assert cells(found["light_dark"], "phase", "wake_min", "nrem_min")[0] == ["light", 20, 10]
    assert found["hours"]["light_share"].tolist() == [0.5, 0, 0, 0]


def test_bouts_and_transitions(summarised, tmp_path):
    path = tone_file(tmp_path / "m.edf", "W:5 NREM:6 W NREM:4 R:2 W:3 art NREM:5", epoch_s=10)
    found = summarised(path, *MOUSE)
    assert cells(found["bouts"], "onset_s", "duration_s")[1:4] == [[50, 60], [110, 10], [120, 40]]
    whole = found["bout_statistics"].query("phase == 'all'")
    assert cells(whole, "stage", "bouts", "mean_bout_s") == [["Wake", 3, 30], ["NREM", 3, 50], ["REM", 1, 20]]
    assert cells(found["transitions"].query("count > 0"), "from_stage", "to_stage", "count", "probability") == [
        ["Wake", "NREM", 2, 1],
        ["NREM", "Wake", 1, 0.5],
        ["NREM", "REM", 1, 0.5],
        ["REM", "Wake", 1, 1],
    ]
    joined = summarised(path, *MOUSE, "--least-bout", 20)
    assert joined["bouts"]["duration_s"].tolist() == [50, 110, 20, 30, 50]
    assert joined["hours"].equals(found["hours"])


@pytest.mark.parametrize("epoch_s", [2.5, 4, 10])
def test_each_stages_spectrum_holds_its_own_tone_and_power(summarised, tmp_path, epoch_s):
    spectra = summarised(tone_file(tmp_path / "m.edf", "W:9 NREM:21 R:10", epoch_s), *MOUSE)["spectra"]
    for stage, tone_hz in (("Wake", 20), ("NREM", 2), ("REM", 8)):
        own = spectra[spectra["stage"] == stage].set_index("frequency_hz")
        assert set(np.diff(own.index)) == {0.25} and own["power"].idxmax() == tone_hz
        assert own["relative_pct"].sum() == pytest.approx(100)
        assert 0.25 * own["power"].sum() == pytest.approx(50, rel=0.03)


@pytest.mark.parametrize(
    ("baseline", "expected"),
    [("ZT11-12", [100, 400, 900, 900]), ("BL", [40, 160, 360, 360]), ("sd day 1 zt 12-13", [11.11, 44.44, 100, 100])],
)
def test_delta_power_is_a_share_of_the_named_baseline(summarised, tmp_path, baseline, expected):
    tone_file(tmp_path / "a.edf", "NREM:120", amplitudes=np.repeat([10, 20], 60))
    tone_file(tmp_path / "b.edf", "NREM:120", start=datetime(2026, 1, 7, 19), amplitudes=30)
    (tmp_path / "cohort.csv").write_text("file,subject,condition\na.edf,m,BL\nb.edf,m,SD\n")
    delta = summarised("cohort.csv", *MOUSE, "--baseline", baseline)["delta"]
    assert delta["delta_power"].tolist() == pytest.approx([50, 200, 450, 450], rel=1e-3)
    assert delta["delta_pct"].tolist() == pytest.approx(expected, rel=1e-3)


def test_a_flat_signal_adds_nothing_to_power_whatever_the_scoring_says(summarised, tmp_path):
    found = summarised(
        tone_file(tmp_path / "m.edf", "NREM:4", amplitudes=[10, 0, 0, 10]), *MOUSE, "--baseline", "day 2"
    )
    assert cells(found["delta"], "delta_power", "nrem_min", "delta_pct") == [[50, 2, None]]
    assert "no NREM on day 2 for m" in found["said"]
    assert "under 5 min of NREM for m" in summarised("m.edf", *MOUSE)["said"]


def test_a_subjects_files_share_one_count_of_days_across_summer_time(summarised, tmp_path):
    with in_zone("America/New_York"):
        tone_file(tmp_path / "a.edf", "W:60", start=datetime(2024, 3, 9, 6, 30))
        tone_file(tmp_path / "b.edf", "NREM:60", start=datetime(2024, 3, 10, 6, 30))
        (tmp_path / "cohort.csv").write_text(
            "file,subject,lights_on,profile\nb.edf,m,07:00,mouse\na.edf,m,07:00,mouse\n"
        )
        hours = summarised("cohort.csv")["hours"]
    assert cells(hours, "day", "zt", "staged_min") == [[2, 22, 30], [3, 0, 30], [1, 23, 30], [2, 0, 30]]


def test_without_the_lights_there_is_no_zt(summarised, tmp_path):
    found = summarised(tone_file(tmp_path / "m.edf", "W:40 NREM:30"), "--profile", "mouse")
    assert cells(found["hours"], "zt", "hour", "nrem_min") == [[None, 0, 20], [None, 1, 10]]
    assert found["light_dark"]["phase"].tolist() == ["all"] and "Give --lights-on" in found["said"]


def test_a_recording_gives_the_numbers_of_export_and_report(summarised, command, tmp_path):
    path = write_recording(
        tmp_path / "m.somno", eeg([("Wake", 80), ("NREM", 180), ("REM", 70)] * 2), restarts=[(25600, 130.0)]
    )
    RecordingFile(path).add_events([Event(8, "correction", "REM")])
    found = summarised(path, "--lights-on", "07:00")
    for table in ("hours", "bouts"):
        command("export", path, "--table", table, "--out", f"{table}.csv")
    columns = ("wake_min", "nrem_min", "rem_min", "unstaged_min")
    assert cells(found["hours"], *columns) == cells(pd.read_csv(tmp_path / "hours.csv"), *columns)
    columns = ("stage", "onset_s", "duration_s", "complete")
    assert cells(found["bouts"], *columns) == cells(pd.read_csv(tmp_path / "bouts.csv"), *columns)
    assert ["REM", 8, 4] in cells(found["bouts"], *columns[:3])
    command("report", path, "--lights-on", "07:00", "--out", "m.html")
    (dark,) = found["light_dark"].query("phase == 'dark'").itertuples()
    assert f"<td>Dark</td><td>{dark.staged_min:.1f}</td><td>{dark.wake_pct:.1f}%</td>" in (
        tmp_path / "m.html"
    ).read_text("utf-8")
    assert "smoothing" in found["page"] and "provisional" in found["said"]

    assert "without your corrections" not in found["said"]
    assert "without your corrections" in summarised(path, *MOUSE)["said"]

    settled = summarised(path, "--settled-only")["recordings"]
    (whole,) = found["recordings"].itertuples()
    assert whole.provisional_min > 0 == settled["provisional_min"][0]
    assert settled["staged_min"][0] == pytest.approx(whole.staged_min - whole.provisional_min)


def test_the_stager_can_be_asked_for_beside_a_scoring(summarised, command, tmp_path):
    path = scored_edf(tmp_path / "m.edf", [("Wake", 80), ("NREM", 180)])
    assert summarised(path, *MOUSE)["recordings"]["stages_from"][0] == "scoring"
    found = summarised(path, *MOUSE, "--stages", "stager")
    stages = [row["stage"] for row in command("stage", path, "--profile", "mouse").rows]
    assert cells(found["statistics"], "stages_from", "nrem_min") == [["live", round(stages.count("NREM") / 15, 2)]]


def test_two_passes_leave_nothing_provisional_and_keep_corrections(summarised, command, tmp_path):
    path = write_recording(tmp_path / "m.somno", eeg([("Wake", 80), ("NREM", 180), ("REM", 70)] * 6))
    RecordingFile(path).add_events([Event(20, "correction", "REM")])
    found = summarised(path, "--two-pass")
    command("export", path, "--two-pass", "--table", "bouts", "--out", "bouts.csv")
    columns = ("stage", "onset_s", "duration_s", "stages_from")
    assert cells(found["bouts"], *columns) == cells(pd.read_csv(tmp_path / "bouts.csv"), *columns)
    assert ["REM", 20, 4, "two-pass"] in cells(found["bouts"], *columns)
    assert found["recordings"]["provisional_min"][0] == 0 and "in two passes" in found["page"]
