"""Each walkthrough's commands are taken from its own text, and run in order as real processes on real LSL streams.

Nothing here imports the product. To try an installed copy, set SOMNOSCOPE_PROGRAM to the path of its `somnoscope`.
"""

import csv
import json
import os
import re
import shlex
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

WALKTHROUGHS = Path(__file__).resolve().parents[1] / "docs" / "walkthroughs"
PATIENCE_S = 150  # Far beyond need, even while kernels compile.
COMMANDS = re.compile(r"^```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILES = re.compile(r"Save this as `(\S+)`:\n\n```\w+\n(.*?)^```", re.MULTILINE | re.DOTALL)


class Process:
    """Its output comes through pipes, because Python under Wine does not start if that goes to files."""

    def __init__(self, words, folder):
        installed = os.environ.get("SOMNOSCOPE_PROGRAM")
        program = [installed] if installed else [sys.executable, "-m", "monitor"]
        environment = dict(os.environ)
        environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"  # For laser.py.
        if installed:
            environment.pop("PYTHONPATH", None)
        self.out = ""
        self.err = ""
        self._process = subprocess.Popen(
            [*program, *words],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def is_running(self):
        return self._process.poll() is None

    def wait(self):
        """Returns its exit status."""
        self._reader.join(PATIENCE_S)
        assert not self._reader.is_alive(), f"{self._process.args} has not ended"
        assert "Traceback" not in self.err, self.err
        return self._process.returncode

    def end(self):
        self._process.kill()
        self._reader.join(PATIENCE_S)

    def _read(self):
        self.out, self.err = self._process.communicate()


class Reader:
    """Follows one page. Each step names the command that it expects next, so the page and the test cannot drift."""

    def __init__(self, page, folder):
        self.text = (WALKTHROUGHS / page).read_text(encoding="utf-8")
        self.commands = [shlex.split(line) for line in "".join(COMMANDS.findall(self.text)).splitlines()]
        self.processes = []
        self._folder = folder
        for name, content in FILES.findall(self.text):
            (folder / name).write_text(content, encoding="utf-8")

    def takes(self, name):
        program, *words = self.commands.pop(0)
        assert (program, words[0]) == ("somnoscope", name)
        return words

    def spawns(self, words):
        self.processes.append(Process(words, self._folder))
        return self.processes[-1]

    def starts(self, name, *flags):
        """Each of `flags` has a value, and takes the place of the page's own."""
        words = self.takes(name)
        for flag in set(flags[::2]) & set(words):
            del words[words.index(flag) : words.index(flag) + 2]
        return self.spawns([*words, *flags])

    def runs(self, name, *flags):
        process = self.starts(name, *flags)
        assert process.wait() == 0, process.err
        return process

    def repeats(self, words, is_done):
        """Runs a command until `is_done` accepts its exit status and what it printed."""
        give_up_at = time.monotonic() + PATIENCE_S
        while True:
            process = self.spawns(words)
            if is_done(process.wait(), process.out):
                return process
            assert time.monotonic() < give_up_at, process.out + process.err
            time.sleep(0.5)

    def waits_for_rack(self, is_done):
        """`is_done` gets the status of each subject."""
        self.repeats(["status", "rig.toml", "--json"], lambda _, out: is_done(*json.loads(out)["subjects"]))

    def closes(self, window):
        assert window.is_running, window.err
        window.end()
        assert "Traceback" not in window.err, window.err

    def file(self, name):
        return (self._folder / name).read_text(encoding="utf-8")

    def table(self, name):
        return list(csv.DictReader(self.file(name).splitlines()))


@pytest.fixture
def follow(tmp_path):
    assert Path(os.environ["LSLAPICFG"]).is_file(), "conftest.py must keep LSL on loopback."
    readers = []

    def open_page(page):
        readers.append(Reader(page, tmp_path))
        return readers[-1]

    yield open_page
    for reader in readers:
        for process in reader.processes:
            process.end()


def stage_at(epochs, time_s):
    return next(epoch["stage"] for epoch in reversed(epochs) if float(epoch["onset_s"]) <= time_s)


def test_a_persons_night(follow, tmp_path):
    reader = follow("night.md")
    reader.runs("demo")
    reader.starts("replay", "--speed", "250")
    listing = reader.repeats(reader.takes("streams"), lambda _, out: '"Amplifier"' in out)
    assert "EEG, EMG" in listing.out

    watch = reader.starts("watch", "--duration", "4140")  # In place of pressing Stop.
    status = reader.repeats(reader.takes("status"), lambda code, _: code == 0 or not watch.is_running)
    assert "recording" in status.out, watch.err
    assert watch.wait() == 0, watch.err

    window = reader.starts("view")
    reader.runs("report")
    reader.runs("export")
    reader.runs("export")
    reader.closes(window)
    assert not reader.commands

    epochs = reader.table("night.csv")
    assert [stage_at(epochs, 60 * minute) for minute in (3, 15, 30, 58)] == ["Wake", "N2", "N3", "REM"]
    assert all(epoch["utc"] and epoch["synthetic"] == "true" for epoch in epochs)
    assert "SYNTHETIC EEG" in reader.file("night.html")
    edf = (tmp_path / "night.edf").read_bytes()
    assert edf[256:288].split() == [b"EEG", b"EMG"]
    assert b"Sleep stage R" in edf


def test_a_rack_with_a_rem_trigger(follow):
    reader = follow("rack.md")
    reader.runs("demo", "--speed", "500")
    reader.starts("replay", "--speed", "25")
    second_cage = reader.starts("replay", "--speed", "25")
    recorder = reader.starts("record")
    reader.waits_for_rack(lambda *mice: all(mouse["state"] == "recording" for mouse in mice))

    # A test is refused while a rule is on, which a slow computer may reach by now.
    reader.repeats(reader.takes("control"), lambda code, _: code == 0)
    window = reader.starts("view")
    reader.waits_for_rack(lambda *mice: all(mouse["triggers"][0]["fired"] for mouse in mice))
    status = reader.takes("status")
    assert "trigger laser is" in reader.repeats(status, lambda code, _: code == 0).out

    second_cage.end()
    reader.repeats(status, lambda code, _: code == 1)
    reader.waits_for_rack(lambda first, second: first["healthy"] and "signal" in second["alerts"])
    assert "Disarmed laser" in reader.runs("control").out
    assert "Armed laser" in reader.runs("control").out

    reader.runs("control")
    assert recorder.wait() == 0, recorder.err
    reader.closes(window)
    reader.runs("export")
    reader.runs("report")
    reader.runs("calibrate")
    assert not reader.commands

    rows = reader.table("mouse-1-firings.csv")
    laser = [line.split()[1] for line in reader.file("mouse-1-laser.txt").splitlines()]
    assert laser[0] == laser[-1] == "off"
    ons = [row for row in rows if row["action"] == "on"]
    sent = [row for row in ons if row["outcome"] == "sent"]  # On a slow computer, off may overtake a sped-up on.
    assert len(sent) <= laser.count("on") <= len(ons)
    firings_s = [float(row["time_s"]) for row in sent if row["test"] == "false"]
    in_cycle_s = [time_s % 710 for time_s in firings_s]  # The synthetic mouse has two REM bouts in every 710 s.
    assert in_cycle_s
    assert all(260 < time_s < 332 or time_s > 610 or time_s < 2 for time_s in in_cycle_s)
    assert "Trigger laser on" in reader.file("mouse-1.html")
    assert "[adaptive.animal]" in reader.file("mouse-1.toml")


def kappa_in(printed, row):
    return float(re.search(rf"^{re.escape(row)} +([\d.]+)", printed, re.MULTILINE)[1])


def test_checking_and_calibrating(follow):
    reader = follow("calibration.md")
    reader.runs("demo")
    reader.runs("export")

    evaluation = reader.runs("evaluate")
    assert evaluation.err.startswith("Read scores.csv as")
    assert kappa_in(evaluation.out, "mouse.edf") == pytest.approx(kappa_in(reader.text, "mouse.edf"), abs=0.02)

    window = reader.starts("view")
    calibration = reader.runs("calibrate")
    assert kappa_in(calibration.out, "calibrated") == pytest.approx(kappa_in(reader.text, "calibrated"), abs=0.02)
    reader.runs("stage")
    reader.closes(window)
    assert not reader.commands

    epochs = reader.table("stages.csv")
    assert {epoch["settled"] for epoch in epochs} == {"true"}
    for bout in reader.table("scores.csv"):
        middle_s = float(bout["onset"]) + float(bout["duration"]) / 2
        assert stage_at(epochs, middle_s) == bout["stage"]


def test_clicks_on_the_slow_wave(follow):
    reader = follow("slow-waves.md")
    reader.runs("demo")
    assert "clicks" in reader.runs("rehearse").out
    reader.starts("replay", "--speed", "25")
    reader.runs("watch", "--duration", "400")  # In place of pressing Stop.
    reader.runs("report")
    reader.runs("export")
    reader.runs("export")
    assert not reader.commands

    assert int(re.search(r"(\d+)% within 45° of 0°", reader.file("night.html"))[1]) > 70
    assert {"on", "sham"} <= {row["action"] for row in reader.table("stimuli.csv")}
    assert {row["kind"] for row in reader.table("detections.csv")} == {"slow_wave", "spindle", "arousal"}
