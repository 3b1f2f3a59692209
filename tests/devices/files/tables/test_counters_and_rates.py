"""Counters, vague rates, numbered headers and zones in tables and arrays of samples."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from devices.files.selection import Selection
from monitor.offline.sources import read_channel
from tests.support.signals import eeg, samples_of
from tests.support.zones import ZONES, in_zone

RATE_HZ = 256
EEG = eeg([("Wake", 100)])
INDEX = np.arange(len(EEG))
COUNTERS = {
    "rising": INDEX,
    "a byte": INDEX % 256,
    "falling": INDEX[::-1],
    "a falling byte": 255 - INDEX % 256,
    "whole seconds": INDEX // RATE_HZ,
    "epochs": INDEX // (30 * RATE_HZ),
    "seconds left": (100 - INDEX / RATE_HZ).round(1),
}


def save(path, *columns):
    matrix = np.column_stack(columns)
    if path.suffix == ".csv":
        np.savetxt(path, matrix, "%.6g", ",")
    elif path.suffix == ".npy":
        np.save(path, matrix)
    else:
        savemat(path, {"data": matrix})
    return path


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat"])
@pytest.mark.parametrize("kind", COUNTERS)
def test_a_counter_is_never_staged(command, tmp_path, kind, suffix):
    flags = ("--rate", RATE_HZ, "--profile", "mouse")
    alone = save(tmp_path / f"alone{suffix}", COUNTERS[kind])
    assert command("stage", alone, *flags).refused("counter or a clock", "export it with its EEG")
    both = save(tmp_path / f"both{suffix}", EEG, COUNTERS[kind])
    assert command("stage", both, "--channel", 2, *flags).refused("counter or a clock", "Pick another")


@pytest.mark.parametrize("suffix", [".csv", ".npy"])
@pytest.mark.parametrize(
    "samples",
    [np.zeros(9000), np.r_[np.repeat([0, 1, 2], 2000), EEG], np.r_[np.linspace(900, 0, 6000), EEG], EEG - INDEX / 10],
    ids=["flat", "flat at first", "settling", "drifting"],
)
def test_a_poor_signal_is_no_counter(tmp_path, samples, suffix):
    signal = read_channel(save(tmp_path / f"x{suffix}", samples), Selection(rate_hz=RATE_HZ))
    assert len(samples_of(signal)) == len(samples)


@pytest.mark.parametrize("in_a_struct", [False, True])
def test_a_vague_name_for_the_rate(command, tmp_path, in_a_struct):
    def staged(*flags, **variables):
        variables["eeg"] = EEG
        savemat(tmp_path / "x.mat", {"night": variables} if in_a_struct else variables)
        return command("stage", "x.mat", "--profile", "mouse", *flags)

    believed = staged(freq=RATE_HZ)
    assert len(believed.rows) == 25
    assert '"freq" is taken as the sampling rate, 256 Hz' in believed.err
    assert staged(freq=50).refused('"freq"', "--rate")
    for sure in (
        staged("--rate", RATE_HZ, freq=130),
        staged(freq=130, fs=RATE_HZ),
        staged(freq=130, t=INDEX / RATE_HZ),
    ):
        assert len(sure.rows) == 25
        assert "freq" not in sure.err


@pytest.mark.parametrize(
    ("columns", "index", "channel"),
    [
        ([EEG], False, "1"),
        ([EEG], True, "2"),
        ([EEG, -EEG], False, "1"),
        ([EEG, -EEG], True, "2"),
        ([EEG.astype(int), -EEG.astype(int)], False, "1"),
        ([INDEX / RATE_HZ, EEG], False, "2"),
    ],
)
def test_the_header_of_pandas_is_no_sample(tmp_path, columns, index, channel):
    pd.DataFrame(np.column_stack(columns)).to_csv(tmp_path / "x.csv", index=index)
    signal = read_channel(tmp_path / "x.csv", Selection(channel, RATE_HZ))
    assert samples_of(signal) == pytest.approx(EEG, abs=1)


@pytest.mark.parametrize(
    "columns", [[INDEX / RATE_HZ, np.r_[1, EEG[1:]]], [INDEX, np.r_[1, EEG[1:]]], [np.r_[0, EEG[1:].round()]]]
)
def test_a_first_sample_that_looks_like_such_a_header_is_kept(tmp_path, columns):
    signal = read_channel(save(tmp_path / "x.csv", *columns), Selection(str(len(columns)), RATE_HZ))
    assert len(samples_of(signal)) == len(EEG)


@pytest.mark.parametrize("zone", ZONES)
def test_a_zone_in_the_header_is_used(tmp_path, zone, caplog):
    start = datetime(2024, 7, 14, 22, tzinfo=UTC)

    def start_read(header, form, hours=0):
        first = start + timedelta(hours=hours)
        rows = [f"{first + timedelta(seconds=index / 250):{form}},{EEG[index]}\n" for index in range(1000)]
        (tmp_path / "x.csv").write_text(f"{header},EEG\n" + "".join(rows))
        return read_channel(tmp_path / "x.csv", Selection()).start

    with in_zone(zone):
        assert start_read("time (UTC)", "%Y-%m-%d %H:%M:%S.%f") == start
        assert start_read("timestamp_utc-5", "%Y-%m-%d %H:%M:%S.%f", -5) == start
        assert start_read("Date (GMT),Time", "%Y-%m-%d,%H:%M:%S.%f") == start
        assert start_read("time (UTC)", "%H:%M:%S.%f") is None
        assert "Add the dates" in caplog.text
