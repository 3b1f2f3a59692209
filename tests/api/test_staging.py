import pickle
import subprocess
import sys
from datetime import timedelta

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import monitor
import somnoscope
from tests.support.signals import START, eeg, emg, write_edf, write_recording, write_scoring

NIGHT = [("Wake", 240), ("N2", 360)]
MOUSE = [("Wake", 80), ("NREM", 180), ("REM", 70)]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    samples = eeg(NIGHT, species="human")
    reference = 20 * np.random.default_rng(0).standard_normal(len(samples))
    lights = [edfio.EdfAnnotation(60, None, "Lights Off"), edfio.EdfAnnotation(540, None, "Lights on@@C4")]
    path = tmp_path_factory.mktemp("night") / "night.edf"
    return write_scoring(write_edf(path, {"C4": samples + reference, "M1": reference}, annotations=lights), NIGHT)


def test_both_packages_have_the_same_names_and_import_nothing_heavy():
    assert all(getattr(somnoscope, name) is getattr(monitor, name) for name in monitor.__all__)
    code = (
        "import sys, somnoscope; print(somnoscope.__version__, 'numpy' in sys.modules); somnoscope.stage;"
        "print({'pandas', 'matplotlib', 'mne', 'PyQt6', 'pylsl'} & set(sys.modules))"
    )
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert said.split() == [monitor.__version__, "False", "set()"]


def test_a_path_a_raw_and_an_array_give_what_the_command_gives(night, command):
    expected = [row["stage"] for row in command("stage", night, "--profile", "human", "--channel", "C4-M1").rows]
    raw = mne.io.read_raw(night, verbose="error")
    for source, options in (
        (night, {"channel": "C4-M1"}),
        (raw, {"channel": "C4-M1"}),
        (raw.get_data(), {"channel": "1-2", "rate_hz": 256}),
        (pd.Series(raw.get_data()[0] - raw.get_data()[1]), {"rate_hz": np.int64(256)}),
    ):
        assert somnoscope.stage(source, "human", **options).to_dataframe()["stage"].tolist() == expected
    assert {"Wake", "N2"} <= set(expected)


def test_annotated_lights_bound_the_statistics_even_of_a_cropped_raw(night):
    cropped = mne.io.read_raw(night, verbose="error").crop(30)
    for source, from_s in ((night, 60), (cropped, 30)):
        (period,) = somnoscope.stage(source, channel="C4-M1").statistics().itertuples()
        assert (period.from_s, period.tib_min) == (from_s, 8)
        assert period.sol_min == pytest.approx(3, abs=1)


def test_two_passes_give_what_the_command_gives(tmp_path, command):
    path = write_edf(tmp_path / "mouse.edf", {"EEG": eeg(MOUSE * 6)})
    epochs = somnoscope.stage(path, "mouse", two_pass=True).to_dataframe()
    rows = command("stage", path, "--profile", "mouse", "--two-pass").rows
    assert epochs["stage"].tolist() == [row["stage"] for row in rows]
    assert epochs["settled"].all() and set(epochs["stages_from"]) == {"two-pass"}


def test_an_emg_may_be_an_array():
    samples, muscle = eeg(MOUSE), emg(MOUSE)
    apart = somnoscope.stage(samples, "mouse", emg=muscle, rate_hz=256).to_dataframe()
    assert apart.equals(somnoscope.stage([samples, muscle], "mouse", channel=1, emg=2, rate_hz=256).to_dataframe())
    assert not apart.equals(somnoscope.stage(samples, "mouse", rate_hz=256).to_dataframe())


def test_agreement_is_that_of_evaluate(night, command):
    hypnogram = pickle.loads(pickle.dumps(somnoscope.stage(night, channel="C4-M1")))
    found = hypnogram.agreement(somnoscope.read_scoring(night.with_name("night_events.tsv")))
    printed = command("evaluate", night, "--profile", "human", "--channel", "C4-M1", "--json").json
    assert found == {key: printed[key] for key in found} and found["epochs"] == 20


def test_a_scoring_with_clock_times_is_placed_by_them(night, tmp_path):
    times = (START + timedelta(seconds=seconds) for seconds in range(360, 600, 30))
    (tmp_path / "late.csv").write_text("time,stage\n" + "".join(f"{time:%Y-%m-%d %H:%M:%S},N2\n" for time in times))
    found = somnoscope.stage(night, channel="C4-M1").agreement(somnoscope.read_scoring(tmp_path / "late.csv"))
    assert (found["epochs"], found["accuracy"]) == (8, 1)


def test_a_profiles_name_serves_as_the_profile(night):
    profile = somnoscope.load_profile("human")
    assert len(repr(profile)) < 100 and "human" in repr(profile)
    assert repr(somnoscope.stage_file(night, "human", channel=1)) == repr(
        somnoscope.stage_file(night, profile, channel=1)
    )


def test_staging_a_mouse_as_a_person_is_questioned(tmp_path, caplog):
    somnoscope.stage(write_recording(tmp_path / "x.somno", eeg(MOUSE)))
    assert 'recorded with profile "mouse"' in caplog.text


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (lambda: somnoscope.stage(None), "a path, an MNE Raw or an array"),
        (lambda: somnoscope.stage({"EEG": [1]}), "a path, an MNE Raw or an array"),
        (lambda: somnoscope.stage(["a.edf", "b.edf"]), "array of numbers"),
        (lambda: somnoscope.stage("x.edf", 256), "profile by its name"),
        (lambda: somnoscope.stage("x.edf", channel=["C4"]), "a label"),
        (lambda: somnoscope.stage(np.ones(9), rate_hz="256"), "a number"),
        (lambda: somnoscope.stage("x.edf", two_pass="no"), "True or False"),
        (lambda: somnoscope.stage_file(np.ones(9), "human"), "path"),
        (lambda: somnoscope.read_scoring(["W", "N1"]), "path"),
        (lambda: somnoscope.Recording(3), "path"),
        (lambda: somnoscope.Engine(None, 256), "profile by its name"),
        (lambda: somnoscope.Engine("human", "256"), "a number"),
        (lambda: somnoscope.Hypnogram(["W"]), "read_scoring"),
    ],
)
def test_a_wrong_type_is_told_what_is_wanted(call, wanted):
    with pytest.raises(TypeError, match=wanted):
        call()


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (np.zeros(9000), {}, "rate_hz="),
        (np.zeros(900), {"rate_hz": 256}, "less than one epoch"),
        (np.zeros(0), {"rate_hz": 256}, "no signal"),
        (np.zeros((2, 9000)), {"rate_hz": 256}, "channel="),
        (np.zeros(9000), {"rate_hz": 256, "emg": np.zeros(90)}, "one length"),
        (np.zeros(9000), {"rate_hz": 50}, "Hz or more"),
    ],
)
def test_a_bad_array_is_refused_in_pythons_terms(samples, options, words):
    with pytest.raises(somnoscope.InputError, match=words):
        somnoscope.stage(samples, **options)
