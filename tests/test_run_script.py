"""scripts/run, or scripts/run.cmd on Windows, started in a folder that holds a devices.py of the user's."""

import os
import shutil
import site
import sys
import venv

import psutil
import pytest

from monitor.live.launch import start_recorder
from monitor.recording.reader import RecordingFile
from tests.support.lasers import Lamp
from tests.support.live import PATIENCE_S, status_when, until
from tests.support.signals import ROOT, scored_edf


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    """In a checkout whose environment is up to date, and borrows our packages."""
    checkout = tmp_path_factory.mktemp("a checkout")
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    venv.create(checkout / ".venv", symlinks=sys.platform != "win32")
    shutil.copy(ROOT / "pyproject.toml", checkout / ".venv" / "installed-base")
    (packages,) = checkout.glob(".venv/[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text("\n".join([str(ROOT), *site.getsitepackages()]))
    return checkout / "scripts" / ("run.cmd" if sys.platform == "win32" else "run")


@pytest.fixture(autouse=True)
def own_devices(tmp_path):
    (tmp_path / "devices.py").write_text("raise SystemExit('The devices.py of the user was imported.')")


@pytest.fixture
def run(spawn, script):
    bare = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return lambda *words: spawn(*words, program=(script,), env=bare)


def kill_recorder(path):
    psutil.Process(RecordingFile(path).fact("writer")["pid"]).kill()


def test_the_demo(run):
    demo = run("demo", "--headless", "--duration", 60, "--speed", 60)
    assert demo.wait(PATIENCE_S) == 0, demo.said()


def test_a_refusal_keeps_its_exit_status(run):
    stage = run("stage", "no such night.edf", "--profile", "mouse")
    assert stage.wait(PATIENCE_S) == 2
    assert "no such night.edf" in stage.said()


def test_parallel_jobs(run, tmp_path):
    nights = [scored_edf(tmp_path / f"{name}.edf", [("Wake", 60), ("NREM", 60)]) for name in "ab"]
    evaluate = run("evaluate", *nights, "--profile", "mouse", "--jobs", 2)
    assert evaluate.wait(PATIENCE_S) == 0, evaluate.said()


def test_the_output_process(run, amplifier, rig_file, tmp_path):
    lamp = Lamp(tmp_path)
    amplifier()
    run("record", "--config", rig_file({"trigger": (lamp.rule(),)}))
    until(lambda: lamp.heard() == "01")
    kill_recorder(tmp_path / "0.somno")
    until(lambda: lamp.heard() == "010")


def test_a_recorder_that_a_window_starts(amplifier, rig_file, tmp_path):
    amplifier()
    start_recorder(rig_file(), resume=False, arm=False)
    try:
        status_when(tmp_path / "0.somno", lambda status: status.samples)
    finally:
        kill_recorder(tmp_path / "0.somno")
