import contextlib
import csv
import io
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import psutil
import pytest

from monitor.cli.main import run_command
from monitor.live.rig import Rig, SubjectSettings, rig_text
from monitor.live.run import Run
from monitor.live.subject import RunOptions
from tests.support.lasers import output_process
from tests.support.live import QUICK_PROFILE
from tests.support.signals import ROOT


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        return self.code == 2 and all(word in self.err for word in words) and "Traceback" not in self.err


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # Ctrl-C must go on stopping the tests.

    def run(*arguments):
        capsys.readouterr()
        return Outcome(run_command([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


class Process(subprocess.Popen):
    """One that can be frozen, on every system."""

    def __init__(self, words, env=None, **options):
        if sys.platform == "win32" and words[0] == sys.executable != sys._base_executable:
            # There an environment's python.exe only starts the real one, which is the one to kill or freeze.
            words = [sys._base_executable, *words[1:]]
            env = (env or os.environ) | {"__PYVENV_LAUNCHER__": sys.executable}
        super().__init__(words, env=env, **options)

    def suspend(self):
        psutil.Process(self.pid).suspend()

    def resume(self):
        psutil.Process(self.pid).resume()


@pytest.fixture
def spawn(tmp_path):
    """Starts real processes, and kills those that are left."""
    processes = []

    def start(*arguments, program=(sys.executable, "-m", "monitor"), **options):
        log = tmp_path / f"process-{len(processes)}.log"
        with log.open("w") as file:
            process = Process([*program, *map(str, arguments)], stdout=file, stderr=file, cwd=tmp_path, **options)
        process.said = lambda: log.read_text(encoding="utf-8", errors="replace")
        processes.append(process)
        return process

    yield start
    for process in processes:
        with contextlib.suppress(psutil.Error):  # An output process would go on trying a device that has gone.
            if process.poll() is None and (child := output_process(process.pid)):
                process.kill()
                child.kill()
        process.kill()
        process.wait()


@pytest.fixture
def stream(request):
    """A name of this test's own: a killed sender's advert lingers into the next test."""
    return f"amp-{abs(hash(request.node.nodeid)) % 10**6}"


@pytest.fixture
def amplifier(spawn, stream):
    program = (sys.executable, str(ROOT / "tests" / "support" / "sender.py"))
    return lambda **spec: spawn(json.dumps({"name": stream, **spec}), program=program)


@pytest.fixture
def task(spawn, stream, request):
    """Starts a sender of markers, which does what it is told once a recorder has connected."""

    def start(*lines, env=None, launcher=(), **header):
        program = (*launcher, sys.executable, str(ROOT / "tests" / "support" / "marker_sender.py"))
        header = json.dumps({"name": f"{stream}-task", **header})
        process = spawn(header, program=program, stdin=subprocess.PIPE, bufsize=0, env=env)
        request.addfinalizer(process.stdin.close)
        process.does = lambda line: process.stdin.write(f"{line}\n".encode())
        for line in lines:
            process.does(line)
        return process

    return start


@pytest.fixture
def quick_profile(tmp_path):
    (tmp_path / "quick.toml").write_text(QUICK_PROFILE)
    return str(tmp_path / "quick.toml")


@pytest.fixture
def live(tmp_path, stream, quick_profile):
    """Starts a run in this process. Each argument holds one subject's settings."""
    runs = []

    def start(*subjects, **options):
        usual = {"stream": stream, "profile": quick_profile}
        named = [
            {"name": f"{stream}-{index}", "file": str(tmp_path / f"{index}.somno")}
            for index in range(len(subjects) or 1)
        ]
        settings = (SubjectSettings(**usual | name | own) for name, own in zip(named, subjects or [{}], strict=True))
        runs.append(Run(Rig(tuple(settings)), RunOptions(**options)))
        runs[-1].start()
        return runs[-1]

    yield start
    for run in runs:
        run.stop()


@pytest.fixture
def rig_file(tmp_path, stream, quick_profile):
    """Writes a rig. Each argument holds one subject's settings. Their files are 0.somno, 1.somno and so on."""

    def write(*subjects, **others):
        settings = []
        for index, own in enumerate(subjects or [{}]):
            usual = {"name": f"{stream}-{index}", "stream": stream, "profile": "quick.toml", "file": f"{index}.somno"}
            settings.append(SubjectSettings(**usual | own))
        (tmp_path / "rig.toml").write_text(rig_text(Rig(tuple(settings), **others)), encoding="utf-8")
        return tmp_path / "rig.toml"

    return write
