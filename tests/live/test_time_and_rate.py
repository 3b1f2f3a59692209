"""Clock times, and streams that do not keep their stated rate."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from devices.lsl.library import lsl_clock
from devices.lsl.rate import RateCheck
from monitor import Recording, Stage
from monitor.protocol.rules import Rule
from monitor.recording.reader import RecordingFile
from tests.support.live import Markers, gaps_s, more_signal, recorded, status_when, until
from tests.support.signals import ROOT

RULE = {"trigger": (Rule(name="x", stage=Stage.SLEEP, max_on_s=600),)}


@pytest.mark.parametrize(("true_hz", "verdict"), [(128, 128), (512, 512), (263, 263), (259, None), (256, None)])
def test_a_rate_is_judged_within_20_s_despite_jitter_and_a_gap(true_hz, verdict):
    check = RateCheck(256)
    random = np.random.default_rng(0)
    for count in range(32, 19 * true_hz, 32):
        check.add(32, count / true_hz + random.uniform(-0.03, 0.03) + 1.0 * (verdict is None and count > 2000))
    assert check.wrong_hz == (verdict and pytest.approx(verdict, rel=0.01))


@pytest.mark.parametrize("true_hz", [128, 512])
def test_a_wrong_rate_is_named_holds_triggers_and_loses_nothing(live, amplifier, caplog, true_hz):
    amplifier(true_rate=true_hz)
    run = live(RULE | {"also": "Index"})
    subject = run.subjects[0]
    until(lambda: "rate" in subject.alerts and subject.status().triggers[0].held)
    more_signal(subject, 3)
    status = subject.status()
    assert (status.stage, status.healthy, status.triggers[0].on) == ("Sleep", False, False)
    assert "256 Hz" in status.fault
    assert float(status.fault.partition("delivers ")[2].split()[0]) == pytest.approx(true_hz, rel=0.02)
    assert status.fault[:40] in caplog.text
    run.stop()
    index = np.concatenate([samples for _, _, samples in Recording(subject.writer.path).samples("Index")])
    assert (index == np.arange(len(index))).all()


@pytest.mark.parametrize("leap", [[0, 30], [2, 30], [2, -30]], ids=["ahead", "set ahead", "set back"])
def test_clock_times_hold_across_a_resume_though_the_stamps_are_off(command, amplifier, stream, tmp_path, leap):
    amplifier(leap=leap)
    flags = ("--stream", stream, "--profile", "mouse", "--out", "x.somno", "--resume", "--duration", 4)
    for _ in range(2):
        began_s = time.time()
        assert command("record", *flags).code == 0
        file = RecordingFile(tmp_path / "x.somno")
        for time_s in (file.stretches()[-1].onset_s, file.end_s()):
            assert began_s - 1 < file.clock().utc_s(time_s) < time.time()


def test_the_user_can_state_the_true_rate(live, amplifier):
    amplifier(true_rate=512, speed=4)
    run = live({"rate_hz": 512.0}, duration_s=20)
    until(run.ended.is_set)
    assert not run.subjects[0].intake.rate_warning
    run.stop()
    assert {rate_hz for _, rate_hz, _ in Recording(run.subjects[0].writer.path).samples()} == {512}


def test_a_stream_that_claims_a_megahertz_is_refused(command, amplifier, stream):
    amplifier(rate=1e6, schedule=[["Wake", 0.01]])
    assert command("record", "--stream", stream, "--profile", "mouse", "--out", "x.somno").refused("1e+06 Hz")


def test_the_clock_follows_an_amplifier_that_runs_fast(live, amplifier):
    amplifier(true_rate=256 * 1.005, speed=60, stamps="jitter")
    run = live(duration_s=400)
    until(run.ended.is_set)
    run.stop()
    clock = RecordingFile(run.subjects[0].writer.path).clock()
    assert clock.utc_s(395) - clock.utc_s(5) == pytest.approx(390 / 1.005, abs=0.1)


def test_a_kill_while_the_stream_is_silent_leaves_the_gap_its_length(command, spawn, amplifier, rig_file, tmp_path):
    sender = amplifier(stamps="push")
    daemon = spawn("record", "--config", rig := rig_file())
    status_when(tmp_path / "0.somno", lambda status: status.samples)
    sender.suspend()
    status_when(tmp_path / "0.somno", lambda status: status.state == "no signal")
    for process in (daemon, sender):
        process.kill()
        process.wait()
    amplifier(stamps="push")
    assert command("record", "--config", rig, "--resume", "--duration", 1).code == 0
    stretches = RecordingFile(tmp_path / "0.somno").stretches()
    first_s = len(recorded(tmp_path / "0.somno")) / 256 - 1
    assert gaps_s(tmp_path / "0.somno") == [pytest.approx(stretches[1].lsl_s - stretches[0].lsl_s - first_s, abs=0.15)]


def test_a_sender_with_our_host_name_and_another_clock_is_corrected(live, spawn, stream):
    shifted = ["unshare", "--time", "--monotonic", "100", "--fork", "--kill-child"]
    if not shutil.which("unshare") or subprocess.run([*shifted, "true"], capture_output=True).returncode:
        pytest.skip("this system cannot give a process a clock of its own")
    run = live(duration_s=5)
    markers = Markers(run.subjects[0].name)
    began = lsl_clock()
    spawn(f'{{"name": "{stream}"}}', program=(*shifted, sys.executable, os.fspath(ROOT / "tests/support/sender.py")))
    assert began < markers.wait_for("stage:Sleep") < lsl_clock()
    until(run.ended.is_set)
    run.stop()
    assert RecordingFile(run.subjects[0].writer.path).clock().utc_s(5) < time.time()
