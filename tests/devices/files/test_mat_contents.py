"""MATLAB structs without one rate."""

from datetime import datetime

import numpy as np
import pytest
from scipy.io import savemat

from devices.files.selection import Selection
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of

X = np.random.default_rng(0).normal(0, 30, 2000)


@pytest.fixture
def read(tmp_path):
    def read(variables, **selection):
        savemat(tmp_path / "x.mat", variables)
        return open_signal(tmp_path / "x.mat", Selection(**selection))

    return read


@pytest.mark.parametrize("kind", [None, object], ids=["arrays", "cells"])
@pytest.mark.parametrize("channel", [None, "1", "EEG_P", "data.EEG_P"])
def test_misleep_lists_a_rate_for_each_channel(read, kind, channel):
    names, rates = np.array(["EEG_P", "EMG_DIFF"], kind), np.array([250.0, 500.0], kind)
    data = {"sf": rates, "EMG_DIFF": X, "EEG_P": X[:1000], "channels": names, "time": "20240314-22:00:00"}
    signal = read({"data": data}, channel=channel, emg="EMG_DIFF")
    assert (signal.source.rate_hz, signal.emg.source.rate_hz) == (250, 500)
    assert signal.start == datetime(2024, 3, 14, 22).astimezone()
    assert np.array_equal(samples_of(signal), X[:1000])


@pytest.mark.parametrize(
    "variables",
    [
        {"rec": {"eeg": X, "emg": -X}},
        {"rec": {"fs": [250, 500], "eeg": X, "emg": -X}},
        {"rec": {"signals": {"eeg": X}}, "weights": np.array([3.0, 1, 2])},
    ],
)
def test_a_struct_that_gives_no_sure_rate_takes_the_flag(read, variables):
    with pytest.raises(InputError, match="--rate"):
        read(variables)
    assert np.array_equal(samples_of(read(variables, rate_hz=250)), X)


@pytest.mark.parametrize(
    "variables",
    [
        {"rec": {"eeg": X}, "fs": 250},
        {"rec": {"eeg": X, "emg": -X, "fs": [250, 250]}},
        {"rec": {"eeg": X, "emg": -X, "eeg_fs": 250, "emg_fs": 500}},
        {"rec": np.array([{"eeg": X, "fs": 250}, {"emg": -X, "fs": 500}], object)},
    ],
)
def test_other_places_for_its_rate(read, variables):
    signal = read(variables)
    assert signal.source.rate_hz == 250
    assert np.array_equal(samples_of(signal), X)


def test_a_struct_of_settings_adds_no_channel(read):
    assert read({"x": X, "fs": 250, "settings": {"band": [4.0, 0.5, 30]}}).labels == ("x",)
