"""The examples in the README and the docs are run, on synthetic files of the names that they use.

The walkthroughs' commands are run by test_walkthroughs.py.
"""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

from monitor import load_profile
from monitor.cli.main import app
from tests.support.live import PATIENCE_S
from tests.support.signals import ROOT, eeg, emg, scored_edf, write_edf, write_recording, write_scoring

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKTHROUGHS = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))
MOUSE = [("Wake", 80), ("NREM", 80), ("REM", 40)]
NIGHT = [("Wake", 300), ("N2", 300), ("REM", 180)] * 2
ENDLESS = ("view", "replay", "bridge")  # Only their flags are checked here.
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, *WALKTHROUGHS], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_architecture_names_files_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:monitor|devices|tests|scripts)/[^`]*)`", text)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_examples_run(page, command, spawn, amplifier, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for seed, name in enumerate(("night.edf", "other.edf")):
        scored_edf(tmp_path / name, NIGHT, species="human", seed=seed)
        mouse = write_edf(tmp_path / f"mouse{seed + 1}.edf", {"EEG": eeg(MOUSE, seed=seed), "EMG": emg(MOUSE)})
        write_scoring(mouse, MOUSE)
    write_recording(tmp_path / "night.somno", eeg(NIGHT, species="human"), profile="human")
    if "--stream Muse" in page.read_text(encoding="utf-8"):
        amplifier(name="Muse", labels=["TP9", "AF7"])
        amplifier(name="Rack A", source_id="rack-a", labels=["EEG 1", "EEG 2", "EMG 1"])
    for language, text in blocks(page):
        if language in ("toml", "csv"):
            names = {
                "[[subject]]": "rig.toml",
                "[[trigger]]": "rules.toml",
                "file,": "cohort.csv",
                "format": "own.toml",
            }
            (path := tmp_path / next(names[key] for key in names if text.startswith(key))).write_text(
                text, encoding="utf-8"
            )
            assert path.name != "own.toml" or load_profile(path)
    scope = {}
    for language, text in blocks(page):
        if language == "python":
            exec(text, scope)
        for words in (shlex.split(line, comments=True) for line in text.splitlines() if language == "sh"):
            if words[:1] not in (["somnoscope"], ["scripts/run"]) or not words[1:]:
                continue
            if words[1] in ENDLESS:
                found, flags = typer.main.get_command(app), words[1:]
                while hasattr(found, "commands"):
                    found = found.commands[flags.pop(0)]
                found.make_context(words[1], flags)
            elif words[1] in ("demo", "watch", "record"):
                words = [word.replace("night.somno", f"{words[1]}.somno") for word in words]  # That one is taken.
                process = spawn(*words[1:], *("--duration", 2) * ("--duration" not in words))
                assert process.wait(PATIENCE_S) == 0, process.said()
            else:
                outcome = command(*words[1:])
                assert outcome.code == (3 if words[1] == "status" else 0), outcome.err
