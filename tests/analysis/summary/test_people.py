from datetime import datetime

import edfio
import numpy as np
import pytest

import somnoscope
from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.grids import stages_of
from tests.support.signals import eeg, scored_edf, shared, write_recording, write_scoring
from tests.support.studies import cells, tone_file

NAPS = ["W:2 N1:3 R:15", "W:4 N2:16", "W:20", "W:6 N1:2 W N2:5 R:6", "W:3 N2:16 R"]  # In minutes.
MSLT = " ".join(f"W:5 {nap}" for nap in NAPS) + " W:5"
SWITCHES = [(60 * (25 * nap + minute), state) for nap in range(5) for minute, state in ((5, "off"), (25, "on"))]


def mslt_from(way, tmp_path):
    if way == "marks":
        path = write_recording(tmp_path / "x.somno", np.zeros(130 * 60 * 100), 100, "human")
        RecordingFile(path).add_events(Event(time_s, f"lights_{state}", "") for time_s, state in SWITCHES)
        return [write_scoring(path, [(stage, 60) for stage in stages_of(MSLT)])]
    notes = [edfio.EdfAnnotation(time_s, None, f"Lights {state}") for time_s, state in SWITCHES]
    path = tone_file(
        tmp_path / "x.edf", MSLT, start=datetime(2026, 1, 5, 23), annotations=notes if way == "EDF+" else None
    )
    typed = ["--lights-off", "23:05; 23:30; 23:55; 0:20; 0:45", "--lights-on", "23:25; 23:50; 0:15; 0:40; 1:05"]
    return [path] if way == "EDF+" else [path, *typed]


@pytest.mark.parametrize("way", ["marks", "EDF+", "flags"])
def test_an_mslt_gives_five_latencies_their_mean_and_its_soremps(summarised, tmp_path, way):
    found = summarised(*mslt_from(way, tmp_path))
    assert cells(found["statistics"], "period", "tib_min", "tst_min", "sol_min", "waso_min", "rem_latency_min") == [
        [1, 20, 18, 2, 0, 3],
        [2, 20, 16, 4, 0, None],
        [3, 20, 0, None, None, None],
        [4, 20, 13, 6, 1, 8],
        [5, 20, 17, 3, 0, 16],
    ]
    assert cells(found["mslt"], "naps", "naps_with_sleep", "mean_sol_min", "soremps") == [[5, 4, 7, 2]]


def test_the_report_gives_an_mslt_too(command, tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 600)], species="human"), profile="human")
    marks = [Event(time_s, f"lights_{state}", "") for time_s, state in ((0, "off"), (240, "on"), (300, "off"))]
    RecordingFile(path).add_events([*marks, Event(60, "correction", "N1"), Event(420, "correction", "REM")])
    command("report", path, "--out", "x.html")
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert "SOL (min)</td><td>1.0</td><td>2.0</td>" in page and "latency 1.5 min, sleep-onset REM periods 1" in page


def test_slow_wave_activity_falls_from_cycle_to_cycle(summarised, tmp_path):
    amplitudes = np.repeat([90, 20, 5, 10, 5], [4, 20, 6, 20, 6])
    found = summarised(tone_file(tmp_path / "x.edf", "W:2 N1:2 N2:5 N3:15 R:6 N2:20 R:6", amplitudes=amplitudes))
    assert cells(found["cycles"], "cycle", "onset_s", "nrem_period_min") == [[1, 240, 20], [2, 1800, 20]]
    assert found["cycles"][["swa", "swa_pct"]].to_numpy().ravel() == pytest.approx([200, 160, 50, 40], rel=1e-3)


def test_spindles_and_slow_waves_are_counted_by_stage(summarised, tmp_path):
    path = scored_edf(tmp_path / "x.edf", [("Wake", 60), ("N2", 240), ("N3", 120)], species="human")
    found = summarised(path)["detections"].set_index(["kind", "stage"])
    assert found.loc[("slow_wave", "N3"), "per_min"] > 3 * found.loc[("slow_wave", "N2"), "per_min"]
    assert found.loc[("spindle", "N2"), "count"] == pytest.approx(4 * found.loc[("spindle", "N2"), "per_min"])
    assert found.loc[("spindle", "N2"), "count"] > 0 and "Wake" not in found.index.get_level_values("stage")


def test_a_real_nights_statistics_are_yasas(summarised):
    import yasa

    path = shared("data/human/ucddb_018.edf")
    (ours,) = summarised(path)["statistics"].itertuples()
    stages = somnoscope.read_scoring(path.with_name("ucddb_018_events.tsv")).to_dataframe()["stage"]
    theirs = yasa.Hypnogram(
        stages.str.upper().replace({"ARTEFACT": "ART", "UNSCORED": "UNS"}).tolist()
    ).sleep_statistics()
    assert [
        ours.tib_min,
        ours.tst_min,
        ours.sol_min,
        ours.waso_min,
        ours.efficiency_pct,
        ours.n3_pct_tst,
    ] == pytest.approx([theirs[key] for key in ("TIB", "TST", "SOL", "WASO", "SE", "%N3")], abs=1e-3)
    assert ours.rem_latency_min == theirs["Lat_REM"] - theirs["SOL"]
