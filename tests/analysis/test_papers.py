"""Each analysis on a synthetic cohort with a planted effect, and on one without."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from monitor import load_profile
from tests.support.signals import eeg, scored_edf, write_edf, write_scoring

SUBJECTS = 8
RATE_HZ = 256
STATES = [("Wake", 100), ("NREM", 100), ("REM", 100)]


def smooth_noise(seconds, seed, memory=0.95):
    return lfilter([10], [1, -memory], np.random.default_rng(seed).standard_normal(seconds * RATE_HZ))


def by_state(planted, seed):
    return {"EEG": eeg(STATES if planted else [("NREM", 300)], seed=seed)}


def rhythms(planted, seed):
    """Wake's rhythm is slower than sleep's, so its patterns need a longer delay."""
    noise = np.random.default_rng(seed).standard_normal(100 * RATE_HZ * 3).reshape(3, -1)
    parts = []
    for part, hz in zip(noise, (2, 9, 9) if planted else (9, 9, 9), strict=True):
        parts.append(lfilter([1], [1, -2 * 0.99 * np.cos(2 * np.pi * hz / RATE_HZ), 0.99**2], part))
    return {"EEG": np.concatenate([part / part.std() for part in parts])}


def coupled(planted, seed):
    first = smooth_noise(300, seed)
    second = smooth_noise(300, seed + 100)
    second[: 100 * RATE_HZ] = first[: 100 * RATE_HZ] if planted else second[: 100 * RATE_HZ]
    return {"EEG": first, "Other": second}


def nonlinear(planted, seed):
    """Slow rises and sudden falls, which no linear process has."""
    x = smooth_noise(300, seed)
    teeth = np.cumsum(np.random.default_rng(seed).gamma(2, 0.02, len(x))) % 1
    return {"EEG": 100 * teeth + x / 20 if planted else x}


def cohort(folder, channels_of, planted, schedule=STATES, rate_hz=RATE_HZ, columns=lambda _: {}):
    rows = []
    for seed in range(SUBJECTS):
        write_scoring(
            write_edf(folder / f"s{seed}.edf", channels_of(planted, seed), rate_hz),
            schedule(seed) if callable(schedule) else schedule,
        )
        rows.append({"File": f"s{seed}.edf", "Subject": f"=s{seed}", **columns(seed)})
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    (folder / "cohort.csv").write_text("".join(";".join(map(str, line)) + "\n" for line in lines), encoding="utf-8-sig")
    return "cohort.csv"


@pytest.fixture
def found(command, tmp_path):
    """Runs an analysis, and returns its significant tests."""

    def run(name, *arguments):
        outcome = command("analyse", name, *arguments, "--figure", "x.svg")
        assert outcome.code == 0 and "Published" in outcome.out and "<svg" in (tmp_path / "x.svg").read_text()
        tests = list(csv.DictReader((tmp_path / "x_tests.csv").read_text(encoding="utf-8").splitlines()))
        assert tests and all(int(test["subjects"]) <= SUBJECTS for test in tests)
        return {
            (test["about"], test["contrast"]): float(test["effect"] or 0) for test in tests if float(test["p"]) < 0.05
        }

    return run


@pytest.mark.parametrize("planted", [True, False])
@pytest.mark.parametrize(
    ("name", "channels_of", "flags", "effect"),
    [
        ("by-state", by_state, (), ("PE", "Wake - NREM")),
        ("by-state", by_state, ("--measure", "plzc"), ("PLZC", "Wake - NREM")),
        ("order-sweep", by_state, ("--tie-seed", 1), ("Order 4", "Wake - NREM")),
        ("rate-sweep", by_state, (), ("128 Hz", "Wake - NREM")),
        ("pattern-distribution", by_state, (), ("Rising and falling patterns", "NREM - Wake")),
        ("bands", by_state, (), ("PME, high band", "Wake - NREM")),
        ("delay-sweep", rhythms, (), ("Best delay in ms, low band", "Wake - NREM")),
        ("coupling", coupled, ("--channel", "EEG", "--channel", "Other"), ("EEG and Other, REM - Wake", "PMMI")),
        ("surrogates", nonlinear, (), ("PLZC, NREM", "real - surrogate")),
    ],
)
def test_differences_between_states(found, tmp_path, name, channels_of, flags, effect, planted):
    significant = found(name, cohort(tmp_path, channels_of, planted), "--profile", "mouse", *flags)
    between_states = {key for key in significant if "order" not in key[1] and "PE(" not in key[1]}
    assert effect in significant if planted else not between_states


@pytest.mark.parametrize("planted", [True, False])
def test_spikes(found, tmp_path, planted):
    for seed in range(SUBJECTS):
        random = np.random.default_rng(seed)
        times_s = random.uniform(0, 300, 60_000)
        silent = (
            planted
            & (times_s > 100)
            & (times_s < 200)
            & (np.sin(2 * np.pi * 1.5 * times_s) < random.uniform(-1, 1, len(times_s)))
        )
        rows = "".join(f"{index % 20},{time_s:.4f}\n" for index, time_s in enumerate(times_s[~silent]))
        write_scoring(tmp_path / f"u{seed}.csv", STATES).write_text(f"unit,time\n{rows}")
    significant = found("spikes", *(f"u{seed}.csv" for seed in range(SUBJECTS)), "--rate", 256)
    assert ("PME, low band", "Wake - NREM") in significant if planted else not significant


@pytest.mark.parametrize("planted", [True, False])
def test_time_course(found, tmp_path, planted):
    def channels_of(planted, seed):
        return {"EEG": np.append(smooth_noise(300, seed), smooth_noise(300, seed + 50, 0.8 if planted else 0.95))}

    significant = found(
        "time-course",
        cohort(tmp_path, channels_of, planted, STATES * 2, columns=lambda _: {"Lights off": "22:35:15"}),
        "--profile",
        "mouse",
    )
    assert {("period", "F"), ("NREM", "dark - light")} <= significant.keys() if planted else not significant


@pytest.mark.parametrize("planted", [True, False])
def test_falling_asleep(found, tmp_path, planted):
    def channels_of(planted, seed):
        fast, slow = (eeg([(stage, 2160)], 100, "human", seed + 9 * len(stage)) for stage in ("Wake", "N3"))
        return {"EEG": fast + slow * (np.linspace(0, 1.5, len(slow)) if planted else 0.5)}

    table = cohort(
        tmp_path,
        channels_of,
        planted,
        [("Wake", 1200), ("N2", 960)],
        100,
        lambda seed: {"lights_off": 600, "age": 20 + 3 * seed},
    )
    significant = found("falling-asleep", table)
    if planted:
        assert significant["MSPE over time, before lights-off", "Kendall's tau"] < 0
        assert significant["log MSPE", "span_first cycle"] < significant["log MSPE", "span_transition"] < 0
    else:
        assert not [key for key in significant if "with theta" not in key[0]]  # MSPE follows the spectrum anyway.


@pytest.mark.parametrize("planted", [True, False])
def test_cycles(found, tmp_path, planted):
    def schedule(seed):
        jitter_s = 30 * np.random.default_rng(seed).integers(0, 4, 4)
        return list(zip(("N2", "REM") * 2, np.array([960, 360, 960, 360 + 300 * planted]) + jitter_s, strict=True))

    significant = found(
        "cycles",
        cohort(tmp_path, lambda _, seed: {"EEG": eeg([("N2", 3000)], 100, "human", seed)}, planted, schedule, 100),
    )
    assert {about for about, _ in significant} == ({"REM period (min)"} if planted else set())


def test_many_files_of_few_subjects_are_described_and_not_tested(command, tmp_path):
    table = cohort(tmp_path, by_state, True, columns=lambda seed: {"Subject": f"=mouse {seed % 2}"})
    outcome = command("analyse", "by-state", table, "--profile", "mouse", "--out", "results")
    assert "not tested: 2 subjects" in outcome.out and "p =" not in outcome.out and "SYNTHETIC" in outcome.out
    assert ",'=mouse 1," in (tmp_path / "results" / "by-state.csv").read_text()


def test_without_a_scoring_the_result_is_called_circular(command, tmp_path):
    outcome = command(
        "analyse", "by-state", write_edf(tmp_path / "x.edf", by_state(True, 0)), "--profile", "mouse", "--out", "x.pdf"
    )
    assert (
        "circular" in outcome.err
        and "circular" in outcome.out
        and (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")
    )


@pytest.mark.parametrize("measure", ["fast_turning", "sleep-index", "own"])
@pytest.mark.parametrize("name", ["by-state", "time-course"])
def test_a_profiles_own_measure_can_be_analysed(command, tmp_path, name, measure):
    path = scored_edf(tmp_path / "m.edf", [("Wake", 80), ("NREM", 80)])
    own = '\n[measures.own]\nkind = "log_power"\nband_hz = [1, 4]\ninternal = true\n'
    (tmp_path / "own.toml").write_text(load_profile("mouse").to_toml() + own, encoding="utf-8")
    assert command("analyse", name, path, "--profile", "own.toml", "--measure", measure, "--out", "x.csv").code == 0
    values = pd.read_csv(tmp_path / "x.csv").set_index("state")["value"]
    if measure == "fast_turning":
        epochs = command("stage", path, "--profile", "mouse").rows[21:]
        assert values["NREM"] == pytest.approx(np.mean([float(row[measure]) for row in epochs]))
    else:
        assert values["NREM"] > values["Wake"] + 1


@pytest.mark.parametrize("column", ["group", "condition"])
def test_six_subjects_are_tested_against_six_others(command, tmp_path, column):
    for seed in range(12):
        samples = eeg([("Wake" if seed < 6 else "REM", 40)], seed=seed)
        write_scoring(write_edf(tmp_path / f"{seed}.edf", {"EEG": samples}), [("Wake", 40)])
    (tmp_path / "cohort.csv").write_text(f"file,{column}\n" + "".join(f"{i}.edf,{'AB'[i // 6]}\n" for i in range(12)))
    said = command("analyse", "by-state", "cohort.csv", "--profile", "mouse", "--window", 4).out
    assert re.search(r"PE, Wake: A \S+ > B \S+ \(6 and 6 subjects, Welch's t-test, p < 0.001, Hedges' g", said)
