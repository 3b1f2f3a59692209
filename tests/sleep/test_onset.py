import csv

from hypothesis import given
from hypothesis import strategies as st

from monitor import Epoch, Event, Recording
from monitor.recording.reader import RecordingFile
from monitor.sleep.grid import StageGrid
from monitor.sleep.onset import OnsetWatch, onset_epoch
from monitor.sleep.stages import Stage
from tests.support.grids import grid_of
from tests.support.signals import eeg, write_recording


@given(st.lists(st.tuples(st.sampled_from([Stage.WAKE, Stage.NREM, Stage.REM, Stage.ARTEFACT]), st.booleans())))
def test_live_and_afterwards_the_onset_is_the_first_of_two_settled_epochs_of_sleep(given_epochs):
    epochs = [Epoch(4.0 * i, 4, stage, 1, "", {}, {}, None, settled) for i, (stage, settled) in enumerate(given_epochs)]
    sure = "".join("s" if stage.is_sleep and settled else "-" for stage, settled in given_epochs)
    expected = sure.index("ss") if "ss" in sure else None
    watch = OnsetWatch()
    assert [event.time_s / 4 for event in map(watch.push, epochs) if event] == ([] if expected is None else [expected])
    assert onset_epoch(StageGrid.of_epochs(epochs, 4)) == expected


def test_one_epoch_is_enough_where_a_person_scored_it():
    grid = grid_of("W N1 W N2 N2", scored=False)
    assert (onset_epoch(grid), onset_epoch(grid.corrected({1: Stage.N1}))) == (3, 1)


def test_provisional_stages_give_a_mouse_no_onset(tmp_path):
    recording = Recording(write_recording(tmp_path / "x.somno", eeg([("NREM", 100)])))
    assert sum(epoch.stage.is_sleep and not epoch.settled for epoch in recording.epochs()) > 5
    assert "sleep_onset" not in [event.kind for event in recording.events()]


def test_exports_and_the_report_follow_a_correction(command, tmp_path):
    path = write_recording(tmp_path / "x.somno", eeg([("Wake", 150), ("N2", 300)], species="human"), profile="human")
    (live,) = (event for event in Recording(path).events() if event.kind == "sleep_onset")
    RecordingFile(path).add_events([Event(time_s, "correction", "Wake") for time_s in range(0, 300, 30)])
    for name in ("x.csv", "x.tsv", "x.edf"):
        assert command("export", path, "--out", name).code == 0
    assert command("report", path, "--out", "x.html").code == 0
    for name in ("x.csv", "x.tsv", "x.edf", "x.html"):
        written = (tmp_path / name).read_bytes()
        assert b"Sleep onset, 0:05:00" in written and live.text.encode() not in written
    with (tmp_path / "x.csv").open() as file:
        assert [row["onset_s"] for row in csv.DictReader(file) if row["notes"]] == ["300"]
    assert "SOL (min)</td><td>5.0</td>" in (tmp_path / "x.html").read_text(encoding="utf-8")
