"""The walkthroughs of a mouse study and of a notebook are run from their own text, on synthetic EEG."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from tests.support.signals import ROOT, eeg, write_edf

NIGHT = [("Wake", 600), ("N2", 900), ("N3", 900), ("N2", 600), ("Wake", 120), ("N2", 480), ("REM", 600), ("Wake", 300)]


def page(name):
    return (ROOT / "docs" / "walkthroughs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.timeout(900)
def test_a_mouse_study_with_a_laser(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page("study.md")
    for program, *words in map(shlex.split, blocks(text, "sh")):
        words = [ROOT / words[0], *words[1:]] if program == "python" else ["-m", "monitor", *words]
        ran = subprocess.run([sys.executable, *words], capture_output=True, encoding="utf-8", check=False)
        assert ran.returncode == 0, ran.stderr

    results = Path("results")
    assert all((results / name).read_bytes().startswith(b"%PDF") for name in re.findall(r"`(\w+\.pdf)`", text))
    assert all(pd.read_csv(table)["synthetic"].all() for table in results.glob("*.csv"))
    html = (results / "summary.html").read_text(encoding="utf-8")
    assert all(words in html for words in ("SYNTHETIC", "smoothing", "mixed model (REML)", "at ZT 11–12"))

    tests = pd.read_csv(results / "comparisons.csv")
    (outcome,) = re.findall(r"`outcome` is `(.+?)`", text)
    (laser,) = tests[tests["outcome"] == outcome].itertuples()
    assert (laser.contrast, laser.subjects_a, laser.subjects_b) == ("ChR2 - control", 6, 6)
    assert laser.ci_high < -50 and laser.g_high < -1 and laser.p_holm < 0.01
    awake = pd.read_csv(results / "stimulus_probability.csv").query("stage == 'Wake' and time_s == 20")
    chances = awake.groupby(["group", "trial"])["probability"].mean()
    assert chances["ChR2", "stimulus"] > 0.6 and chances.drop(("ChR2", "stimulus")).max() < 0.15
    nrem = pd.read_csv(results / "light_dark.csv").groupby(["phase", "group"])["nrem_pct"].mean()
    assert (nrem["light"] > nrem["dark"] + 10).all()

    dark = pd.read_csv("dark-bouts.csv")
    whole = pd.read_csv(results / "bouts.csv").query("subject == 'm01'")
    assert dark["onset_s"].min() >= 3600 and dark["duration_s"].tolist()[-5:] == whole["duration_s"].tolist()[-5:]


def test_a_persons_night_in_a_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = eeg(NIGHT, 128, "human")
    reference = 10 * np.random.default_rng(1).standard_normal(len(samples))
    lights = [edfio.EdfAnnotation(120, None, "Lights off"), edfio.EdfAnnotation(4320, None, "Lights on")]
    write_edf(tmp_path / "night.edf", {"C4": samples + reference, "M1": reference}, 128, lights)
    codes = {"Wake": 0, "N2": 2, "N3": 3, "REM": 5}
    epochs = "".join(f"<SleepStage>{codes[stage]}</SleepStage>" * (seconds // 30) for stage, seconds in NIGHT)
    Path("night.xml").write_text(f"<Study><EpochLength>30</EpochLength><SleepStages>{epochs}</SleepStages></Study>")
    pyplot.switch_backend("agg")
    notebook = {}
    for cell in blocks(page("notebook.md"), "python"):
        exec(cell, notebook)
    pyplot.close("all")

    (night,) = notebook["statistics"].itertuples()
    assert [night.tib_min, night.tst_min, night.sol_min, night.waso_min] == pytest.approx([70, 58, 8, 2], abs=2)
    assert notebook["agreement"]["kappa"] > 0.6 and notebook["agreement"]["epochs"] == 150
    assert notebook["mspe"]["Wake"] > notebook["mspe"]["N3"] and notebook["longest_n2_s"] >= 480
    assert (
        notebook["spectrum"].get_data(fmin=13, fmax=14).mean()
        > 3 * notebook["spectrum"].get_data(fmin=17, fmax=18).mean()
    )
    assert Path("night.pdf").read_bytes().startswith(b"%PDF")
