"""`doctor` as a real process, on set-ups that are really broken. Every LSL configuration here keeps to loopback."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from monitor.cli.checks import computer, lsl, lsl_config
from tests.support.fixtures import Outcome
from tests.support.live import PATIENCE_S, until
from tests.support.signals import ROOT

LOOPBACK = Path(os.environ["LSLAPICFG"]).read_text()
SUBJECTS = ["liblsl", "Qt", "Kernel cache", "lsl_api.cfg", "Streams", "Serial ports", "Sound cards", "Disk space"]
only_linux = pytest.mark.skipif(sys.platform != "linux", reason="it breaks something in a way that only Linux has")


@pytest.fixture
def home_config(tmp_path):
    """What liblsl falls back to, so that no test leaves it without a configuration."""
    path = tmp_path / "home" / "lsl_api" / "lsl_api.cfg"
    path.parent.mkdir(parents=True)
    path.write_text(LOOPBACK)
    return path


@pytest.fixture
def doctor(tmp_path, home_config):
    def run(*arguments, **changes):
        """A variable that is changed to None is unset."""
        variables = {**os.environ, "HOME": tmp_path / "home", "PYTHONPATH": ROOT, **changes}
        ended = subprocess.run(
            [sys.executable, "-P", "-m", "monitor", "doctor", *(arguments or ("--wait", "0.1"))],
            env={name: str(value) for name, value in variables.items() if value is not None},
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            timeout=PATIENCE_S,
        )
        outcome = Outcome(ended.returncode, ended.stdout, ended.stderr)
        assert "Traceback" not in outcome.out + outcome.err, outcome.err
        assert list(verdicts(outcome)) == SUBJECTS
        assert outcome.code == ("FAULT" in verdicts(outcome).values())
        return outcome

    return run


def verdicts(outcome):
    found = re.findall(r"^(ok|note|FAULT|skipped) +(.+?)  ", outcome.out, re.MULTILINE)
    return {subject: verdict for verdict, subject in found}


def faults(outcome):
    return [subject for subject, verdict in verdicts(outcome).items() if verdict == "FAULT"]


def test_a_sound_computer_with_streams(doctor, amplifier, stream, command, tmp_path):
    amplifier()
    amplifier(name=f"{stream}-markers", format="string", rate=0, source_id="markers")
    until(lambda: command("streams").out.count(stream) == 2, "both streams")
    (tmp_path / "pylsl.py").write_text("raise SystemExit('This is a script of the user.')")
    outcome = doctor("--wait", "2")
    assert outcome.code == 0, outcome.out
    assert verdicts(outcome)["Streams"] == "ok"
    assert re.search(f'"{stream}" on .*: EEG, 256 Hz, 2 channel', outcome.out)
    assert re.search(f'"{stream}-markers" .* cannot be staged', outcome.out)
    assert f"{os.environ['LSLAPICFG']} is in force" in outcome.out


def test_what_is_optional_is_no_fault(doctor, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK.replace("SessionID = ", "SessionID = empty-"))
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text("import sys\nsys.modules['serial'] = None")
    unset = dict.fromkeys(("LSLAPICFG", "DISPLAY", "WAYLAND_DISPLAY"))
    if sys.platform != "win32":  # Windows always has a display, and under Wine 8 Qt cannot open it.
        unset["QT_QPA_PLATFORM"] = None
    paths = f"{ROOT}{os.pathsep}{tmp_path / 'site'}"
    outcome = doctor(PYTHONPATH=paths, NUMBA_CACHE_DIR=tmp_path / "cache", **unset)
    assert outcome.code == 0, outcome.out
    for words in ("None answered", "firewall", "SessionID = empty-", "pip install pyserial", "is still empty"):
        assert words in outcome.out


def test_a_liblsl_that_does_not_load(doctor, tmp_path):
    (tmp_path / "liblsl.so").write_text("no library")
    outcome = doctor(PYLSL_LIB=tmp_path / "liblsl.so")
    assert faults(outcome) == ["liblsl"]
    assert verdicts(outcome)["Streams"] == "skipped"
    assert "PYLSL_LIB names" in outcome.out


@only_linux
def test_a_library_of_qt_that_does_not_load(doctor, tmp_path):
    (tmp_path / "libglib-2.0.so.0").write_text("no library")
    outcome = doctor(LD_LIBRARY_PATH=tmp_path)
    assert faults(outcome) == ["Qt"]
    assert "libglib-2.0.so.0" in outcome.out
    assert "apt install" in outcome.out


def test_a_platform_that_makes_qt_abort(doctor):
    outcome = doctor(QT_QPA_PLATFORM="nonsense")
    assert faults(outcome) == ["Qt"]
    assert "Check QT_QPA_PLATFORM, which is nonsense" in outcome.out


@only_linux
def test_a_cache_that_cannot_be_written(doctor, tmp_path):
    install = tmp_path / "install"
    for package in ("monitor", "devices"):
        shutil.copytree(ROOT / package, install / package, ignore=shutil.ignore_patterns("__pycache__"))
    blocked = install / "monitor" / "measures" / "__pycache__"
    blocked.touch()
    outcome = doctor(PYTHONPATH=install, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=None)
    assert verdicts(outcome)["Kernel cache"] == "note"
    assert "Set NUMBA_CACHE_DIR" in outcome.out


def test_a_rejected_configuration_stops_the_search(doctor, tmp_path, home_config):
    (tmp_path / "lab.cfg").write_text(f"# The lab's own\n{LOOPBACK}")
    outcome = doctor(LSLAPICFG=tmp_path / "lab.cfg")
    assert faults(outcome) == ["lsl_api.cfg"]
    assert verdicts(outcome)["Streams"] == "skipped"
    assert "line 1" in outcome.out
    assert f"falls back to {home_config}" in outcome.out


def test_a_missing_configuration_and_a_missing_folder(doctor):
    outcome = doctor("--folder", "nowhere", LSLAPICFG="nothing.cfg")
    assert faults(outcome) == ["lsl_api.cfg", "Disk space"]


def test_the_order_of_configurations_is_liblsls_own(tmp_path, home_config, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LSLAPICFG", "named.cfg")
    in_order = [tmp_path / "named.cfg", tmp_path / "lsl_api.cfg", home_config]
    for path in in_order:
        path.write_text(LOOPBACK.replace("level = -3", "level = 0"))
    for index, path in enumerate(in_order):
        log = lsl.load_liblsl().errors
        assert Path(re.search("Configuration loaded from (.*)", log)[1]).absolute() == path
        first, *others = lsl_config.check_config(log).text.splitlines()
        assert first.startswith(f"{path} is in force")
        assert {f"{later} is not read." for later in in_order[index + 1 :]} <= set(others)
        monkeypatch.delenv("LSLAPICFG", raising=False)
        path.rename(f"{path}.txt")
    if not Path("/etc/lsl_api/lsl_api.cfg").exists():  # liblsl itself is not asked, now that it has no configuration.
        assert "Take .txt off its name" in lsl_config.check_config("").cure


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"\ufeff{LOOPBACK}", "line 1"),
        (f"{LOOPBACK}level = 0\n", "Duplicate key log.level"),
        (LOOPBACK.replace("IPv6 = disable", "IPv6 = no"), "IPv6"),
    ],
    ids=["byte-order mark", "repeated key", "unknown value"],
)
def test_why_a_configuration_is_rejected(content, cause, tmp_path, home_config, monkeypatch):
    (tmp_path / "größe (1).cfg").write_text(content, encoding="utf-8")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "größe (1).cfg"))
    finding = lsl_config.check_config(lsl.load_liblsl().errors)
    assert finding.verdict == "FAULT"
    assert cause in finding.text


@pytest.mark.parametrize(("free", "verdict"), [(5e7, "FAULT"), (1e9, "note"), (1e11, "ok")])
def test_disk_space(free, verdict, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    assert computer.check_disk(tmp_path).verdict == verdict
    assert not any(tmp_path.iterdir())


@only_linux
def test_a_serial_port_that_the_user_may_not_use(tmp_path, monkeypatch):
    pytest.importorskip("serial")
    (tmp_path / "ttyACM0").touch()
    monkeypatch.setattr(computer, "serial_ports", lambda: [str(tmp_path / "ttyACM0"), str(tmp_path / "ttyUSB0")])
    finding = computer.check_serial_ports()
    assert "ttyACM0" in finding.text
    assert f"You may not use {tmp_path / 'ttyUSB0'}." in finding.cure
