"""What could hold a recording up, or lose it without a word."""

import contextlib
import dataclasses
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

from devices.lsl.library import lsl_clock
from monitor import Event, Recording, load_profile
from monitor.live import supervisor
from monitor.live.outlets import StageStreams
from monitor.live.rig import Rig, SubjectSettings
from monitor.recording import schema
from tests.support.live import PATIENCE_S, more_signal, recorded, status_when, until
from tests.support.signals import ROOT, eeg, write_recording

only_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's terminals, users or namespaces")


@only_linux
def test_a_paused_terminal_does_not_stop_a_reconnect(amplifier, rig_file, tmp_path):
    import pty
    import termios

    # Unlike the tests' own configuration, a lab's leaves liblsl's log on.
    quiet = Path(os.environ["LSLAPICFG"]).read_text()
    (tmp_path / "lsl.cfg").write_text(quiet.replace("level = -3", "level = 0"))
    _, terminal = pty.openpty()
    termios.tcflow(terminal, termios.TCOOFF)
    words = [sys.executable, "-m", "monitor", "record", "--config", rig_file()]
    first = amplifier()
    with subprocess.Popen(words, stderr=terminal, env=os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg")}) as daemon:
        try:
            status_when(tmp_path / "0.somno", lambda status: status.samples)
            first.kill()
            amplifier()
            status_when(tmp_path / "0.somno", lambda status: status.gaps)
            daemon.terminate()
            status_when(tmp_path / "0.somno", lambda status: status.state == "finished")
        finally:
            daemon.kill()


@only_linux
def test_a_path_that_is_not_utf_8_is_recorded(live, amplifier, tmp_path, caplog):
    caplog.set_level("CRITICAL", logger="monitor")  # pytest cannot pass such a name between its processes.
    amplifier(speed=5)
    path = tmp_path / os.fsdecode(b"caf\xe9.somno")
    run = live({"file": str(path)}, duration_s=5)
    run.subjects[0].writer.add_event(Event(0, "note", str(path)))
    until(run.ended.is_set)
    run.stop()
    assert len(recorded(path)) == 5 * 256
    assert any("caf" in event.text for event in Recording(path).events())


def test_a_thread_that_dies_is_the_fault_of_its_own_subject_alone(live, amplifier, caplog):
    amplifier()
    run = live({}, {})
    other_run = live({"name": "other", "file": str(run.subjects[0].writer.path.with_name("other.somno"))})
    subject, neighbour = run.subjects
    more_signal(subject, 1)
    subject.writer.flush = lambda: 1 / 0
    until(lambda: "recorder" in subject.alerts)
    del subject.writer.flush
    assert f"writer {subject.name}" in caplog.text
    assert not subject.status().healthy
    assert not neighbour.status().fault and not other_run.subjects[0].status().fault


def test_a_thread_that_is_stuck_is_its_subjects_fault_until_it_moves(live, amplifier, monkeypatch):
    amplifier()
    more_signal(subject := live().subjects[0], 1)
    thawed = threading.Event()
    subject.staging.stage = lambda _: thawed.wait()
    monkeypatch.setattr(supervisor, "STUCK_S", 1)
    until(lambda: "staging" in subject.alerts.get("recorder", "") and "stuck" in subject.status().fault)
    thawed.set()
    until(lambda: "recorder" not in subject.alerts)


@only_linux
@pytest.mark.parametrize("running", [False, True])
def test_status_by_another_user_leaves_nothing_behind(live, amplifier, running):
    if os.geteuid():
        pytest.skip("only root can act as another user")
    with contextlib.ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory())
        Path(folder).chmod(0o777)
        path = Path(folder) / "x.somno"
        if running:
            amplifier()
            cleanup.callback((run := live({"file": str(path)})).stop)
            status_when(run.subjects[0].writer.path, lambda status: status.samples)
        else:
            write_recording(path, eeg([("Wake", 8)]))
        code = (
            "import os, sys, pathlib; from monitor.recording.status import read_status; os.setuid(12345); "
            "print(read_status(pathlib.Path(sys.argv[1])).state)"
        )
        said = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True, timeout=PATIENCE_S)
        assert said.stdout.strip() == ("recording" if running else "finished"), said.stderr
        assert {file.stat().st_uid for file in path.parent.iterdir()} == {0}


@only_linux
def test_a_second_writer_in_another_container_is_refused(spawn, amplifier, rig_file, tmp_path):
    container = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"]
    if subprocess.run([*container, "true"], capture_output=True).returncode:
        pytest.skip("this system cannot give a process ids of its own")
    amplifier()
    spawn("record", "--config", rig := rig_file())
    status_when(tmp_path / "0.somno", lambda status: status.samples)
    inside = (*container, sys.executable, "-m", "monitor")
    second = spawn("record", "--config", rig, "--resume", "--duration", 1, program=inside)
    assert second.wait(PATIENCE_S) == 2
    assert "is being recorded" in second.said()


def test_resuming_keeps_cut_offs_that_were_applied(live, amplifier):
    amplifier()
    more_signal(subject := (run := live()).subjects[0], 1)
    settings = subject.profile.stager
    applied = subject.profile.with_stager(
        dataclasses.replace(settings, rule=(dataclasses.replace(settings.rule[0], value=0.1),))
    )
    subject.staging.change_profile(applied)
    run.stop()
    subject = live(resume=True).subjects[0]
    until(lambda: subject.status().stage == "Wake")
    assert subject.profile == applied


def test_a_recording_of_the_first_release_goes_on_with_its_own_profile(command, amplifier, stream, tmp_path):
    path = tmp_path / "x.somno"
    shutil.copy(ROOT / "tests" / "stored" / "format-1.somno", path)
    with schema.opened(path, to_write=True) as database:  # Or the gap since it was made would be months long.
        database.execute("UPDATE stretches SET utc_s = onset_s + ?", (time.time() - 60,))
    old = Recording(path).epochs()
    amplifier(labels=["EEG", "EMG"], speed=10)
    flags = ("--stream", stream, "--profile", "mouse", "--emg", "EMG", "--out", path, "--resume", "--duration", 12)
    outcome = command("record", *flags)
    assert outcome.code == 0
    assert "goes on with the profile stored in it" in outcome.err
    assert Recording(path).profile == load_profile(ROOT / "tests" / "stored" / "format-1.toml")
    assert repr(Recording(path).epochs()[: len(old)]) == repr(old)
    assert Recording(path).epochs()[-1].stage == "NREM"
    assert command("export", path, "--out", "x.edf").code == 0


def test_only_one_thread_at_a_time_pushes_a_marker(stream):
    class Outlet:
        inside = 0
        most = 0

        def push_sample(self, *_):
            self.inside += 1
            time.sleep(0.001)
            self.most = max(self.most, self.inside)
            self.inside -= 1

    rig = Rig((SubjectSettings(name=stream, stream=stream, profile="mouse", file="x"),))
    outlets = StageStreams(rig).outlets_of(stream, load_profile("mouse"))
    outlets._streams._open = [watched := Outlet()]
    threads = [threading.Thread(target=outlets.mark, args=["x", lsl_clock()]) for _ in range(20)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert watched.most == 1


@only_linux
def test_a_short_run_of_the_fault_benchmark(tmp_path):
    """Its limits on time are the benchmark's business. Here the rig must recover, and its record be true."""
    words = [sys.executable, ROOT / "scripts" / "benchmarks" / "faults.py", "--faults", "11", "--rigs", "1"]
    said = subprocess.run(words, capture_output=True, text=True, timeout=220)
    assert "11 faults" in said.stdout, said.stderr
    assert "Samples doubled: 0 of" in said.stdout
    assert "File against device: 0 disagree" in said.stdout
