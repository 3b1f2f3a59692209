"""A live REM rule on a replay of synthetic EEG with a synthetic artefact."""

import numpy as np

from monitor import Recording, Stage, stage_file
from scripts.accuracy.artefacts import cable_sway, lost_packets
from tests.support.lasers import Lamp
from tests.support.live import PATIENCE_S
from tests.support.signals import eeg

SCHEDULE = [("Wake", 520), *[("NREM", 280), ("REM", 100), ("Wake", 60)] * 3]


def test_after_cable_sway_it_fires_in_rem_alone_and_the_recording_restages_alike(spawn, stream, rig_file, tmp_path):
    truth = np.repeat([stage for stage, _ in SCHEDULE], [seconds for _, seconds in SCHEDULE])
    x = cable_sway(eeg(SCHEDULE, 128), 128, truth[::4], seed=0)
    np.save(tmp_path / "mouse.npy", lost_packets(x, 0.01, "zeros", seed=0))
    stage_file(tmp_path / "mouse.npy", "mouse", rate_hz=128)  # Compiling would make the whole replay stale.
    lamp = Lamp(tmp_path)
    rule = lamp.rule(stage=Stage.REM, hold_s=8, min_confidence=0.8)
    rig = rig_file({"profile": "mouse", "trigger": (rule,)})
    recorder = spawn("record", "--config", rig, "--arm", "--duration", len(truth) - 10)
    spawn("replay", "mouse.npy", "--rate", 128, "--name", stream, "--speed", 60)
    assert recorder.wait(2 * PATIENCE_S) == 0, recorder.said()

    recording = Recording(tmp_path / "0.somno")
    events = recording.events()
    fired_s = [each.time_s for each in events if each.kind == "trigger" and each.details["action"] == "on"]
    assert fired_s
    assert {truth[int(time_s) - 1] for time_s in fired_s} == {"REM"}
    assert "1" in lamp.heard()
    assert {"flagged", "device"} <= {each.kind for each in events}
    assert "of the samples were lost" in recorder.said()
    assert repr(stage_file(tmp_path / "0.somno", "mouse")) == repr(recording.epochs())
