import edfio
import numpy as np
import pytest

from monitor import Event
from monitor.recording.reader import RecordingFile
from tests.support.grids import stages_of
from tests.support.signals import write_recording, write_scoring
from tests.support.studies import cells, tone_file

# In epochs of 10 s. REM runs from 100 to 130, 200 to 280, 400 to 450, 500 to 560, and 600 into a gap at 640.
STAGES = "NREM:10 R:3 W:7 R:8 NREM:12 R:5 W:5 R:6 W:4 R:4 NoSignal:6"


@pytest.fixture
def path(tmp_path):
    path = write_recording(tmp_path / "m.somno", np.zeros(700 * 100), 100)
    firings = [
        (110, {"action": "on", "sent": True}),
        (115, {"action": "off", "sent": True}),
        (210, {"action": "sham"}),
        (420, {"action": "on", "sent": True}),
        (510, {"action": "on", "sent": True, "test": True}),
        (520, {"action": "on", "sent": True}),
        (520, {"action": "failed", "of": "5", "reason": "no port"}),
        (625, {"action": "on", "sent": True}),
    ]
    events = [
        Event(at_s, "trigger", "", {"rule": "laser", "id": str(i), **more}) for i, (at_s, more) in enumerate(firings)
    ]
    events += [Event(at_s, "marker", text) for at_s, text in ((50, "tone"), (300, "silence"), (310, "other"))]
    RecordingFile(path).add_events(events)
    return write_scoring(path, [(stage, 10) for stage in stages_of(STAGES)])


def test_stimuli_are_held_against_shams_without_tests_failures_or_gaps(summarised, path):
    found = summarised(path, "--around", 60)
    assert cells(found["stimuli"], "trial", "onset_s", "stage", "next_stage", "latency_s") == [
        ["stimulus", 110, "REM", "Wake", 20],
        ["sham", 210, "REM", "NREM", 70],
        ["stimulus", 420, "REM", "Wake", 30],
        ["stimulus", 625, "REM", None, None],
    ]
    rem = found["stimulus_probability"].query("stage == 'REM' and time_s in (-15, 0, 25, 60)")
    assert cells(rem.query("trial == 'stimulus'"), "probability", "trials") == [[0.67, 3], [1, 3], [0.5, 2], [0, 2]]
    assert rem.query("trial == 'sham'")["probability"].tolist() == [0, 1, 1, 1]
    assert cells(found["stimulus_bouts"], "trial", "stage", "bouts", "mean_bout_s") == [
        ["stimulus", "REM", 2, 40],
        ["sham", "REM", 1, 80],
        ["none", "REM", 1, 60],
    ]


def test_the_same_can_be_aligned_to_a_marker(summarised, path):
    stimuli = summarised(path, "--marker", "tone", "--sham-marker", "silence")["stimuli"]
    own = stimuli[stimuli["stimulus"] == "marker:tone"]
    assert cells(own, "trial", "onset_s", "latency_s") == [["stimulus", 50, 50], ["sham", 300, 100]]
    assert 'No recording has the marker "beep"' in summarised(path, "--marker", "beep")["said"]


def test_a_signal_files_markers_serve_too(summarised, tmp_path):
    path = tone_file(tmp_path / "m.edf", STAGES, 10, annotations=[edfio.EdfAnnotation(70, None, "Marker: puff")])
    assert cells(summarised(path, "--marker", "puff")["stimuli"], "onset_s", "latency_s") == [[70, 30]]
