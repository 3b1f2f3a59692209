import numpy as np
import pytest

import somnoscope
from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.signals import START, eeg, write_recording
from tests.support.zones import in_zone

SAMPLES = eeg([("Wake", 240), ("N2", 360)], species="human")


@pytest.fixture
def recording(tmp_path):
    with in_zone("America/New_York"):
        path = write_recording(tmp_path / "x.somno", SAMPLES, profile="human", restarts=[(300 * 256, 360.0)])
        events = [
            Event(60, "correction", "N1"),
            Event(30, "lights_off", "Bed"),
            Event(5, "marker", "=1+1", {"stream": "Task"}),
            Event(9, "trigger", "", {"rule": "1", "action": "on", "id": "a", "sent": True, "reason": "-"}),
        ]
        RecordingFile(path).add_events(events)
        yield somnoscope.Recording(path)


def test_its_hypnogram_has_the_corrections_and_the_lights(recording):
    hypnogram = recording.hypnogram()
    epochs = hypnogram.to_dataframe()
    assert epochs.loc[2, ["stage", "machine_stage"]].tolist() == ["N1", "Wake"]
    assert epochs.index[epochs["reviewed"]].tolist() == [2]
    assert epochs["utc"][0] == START.astimezone()
    assert hypnogram.statistics().loc[0, "sol_min"] == 0.5
    assert hypnogram.statistics().loc[0, "unstaged_min"] >= 1
    assert "synthetic" in repr(hypnogram)


def test_its_tables_keep_text_as_it_was_sent(recording):
    assert recording.markers()[["time_s", "text", "stream"]].to_numpy().tolist() == [[5, "=1+1", "Task"]]
    (firing,) = recording.triggers().itertuples()
    assert (firing.rule, firing.time_s, firing.outcome, firing.test, firing.reason) == ("1", 9, "sent", False, "-")


def test_tables_without_rows_keep_their_columns(tmp_path):
    empty = somnoscope.Recording(write_recording(tmp_path / "x.somno", SAMPLES[:9000], profile="human"))
    assert empty.triggers()["time_s"].tolist() == empty.markers()["text"].tolist() == []


def test_its_raw_is_in_volts_and_keeps_the_time_of_a_gap(recording):
    raw = recording.to_mne()
    microvolts = raw.get_data(units="uV")[0]
    assert np.delete(microvolts, np.s_[300 * 256 : 360 * 256]) == pytest.approx(SAMPLES)
    notes = {(each["description"], each["onset"], each["duration"]) for each in raw.annotations}
    assert {("BAD_gap", 300, 60), ("N1", 60, 30), ("Marker: =1+1", 5, 0)} <= notes
    again = somnoscope.stage(raw)
    assert again.start == recording.start and again.statistics().loc[0, "from_s"] == 30
    assert again.to_dataframe().loc[10:11, "stage"].tolist() == ["NoSignal"] * 2
