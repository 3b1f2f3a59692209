"""Which column of a table of samples is taken for what."""

from datetime import datetime

import numpy as np
import pytest

from devices.block import timed
from devices.files.selection import Selection
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of

X = np.random.default_rng(0).normal(0, 30, 2560).round(2)


@pytest.fixture
def read(tmp_path):
    def read(head, row, **selection):
        (tmp_path / "x.csv").write_text(head + "".join(f"{row(i, x)}\n" for i, x in enumerate(X)), encoding="utf-8")
        return open_signal(tmp_path / "x.csv", Selection(**selection))

    return read


def segments(signal):
    return [(round(onset_s, 2), len(block.samples)) for onset_s, block in timed(signal.blocks())]


@pytest.mark.parametrize(
    ("name", "unit_s"), [("time (s)", 1), ("time (min)", 60), ("Time [h]", 3600), ("t_ms", 1e-3), ("Zeit", 1)]
)
def test_time_is_no_channel_in_any_unit(read, name, unit_s):
    signal = read(f"{name},Fz,Cz\n", lambda i, x: f"{i / 128 / unit_s},{-x},{x}", channel="2")
    assert (signal.source.channel, signal.source.rate_hz) == ("Cz", 128)


def test_sirenia_keeps_the_numbers_of_its_channels(read):
    head = "Date,Time,Time Stamp,Time from Start,EEG1,EEG2\n"
    signal = read(head, lambda i, x: f"3/14/2024,22:00:{i // 128:02},45365.9,{i / 128},{x},{-x}", channel="3")
    assert signal.source.channel == "EEG1"


@pytest.mark.parametrize(
    ("names", "eeg"),
    [
        ("EEG.Counter,EEG.Interpolated,EEG.RawCq,EEG.AF3,CQ.AF3", "EEG.AF3"),
        ("COUNTER,INTERPOLATED,RAW_CQ,AF3,CQ_AF3", "AF3"),
        ("n,EEG ok,F3 quality,F3,EQ.F3", "F3"),
        ("seq,lead off,EEG contact,signal,batt", None),
    ],
)
def test_flags_counters_and_quality_are_never_the_default(read, names, eeg):
    signal = read(
        f"{names}\n", lambda i, x: f"{i % 128},{int(i % 97 == 0)},{i // 50 % 3},{x},{i // 99 % 2}", rate_hz=128
    )
    assert signal.source.channel == (eeg or "signal")
    assert (samples_of(signal) == X).all()


def test_emotivs_channels_go_by_their_electrodes(read):
    head = "title:t1, start timestamp:1710453600.0, sampling rate:eeg_128;mot_64, a:1, b:2, c:3, d:4\n"
    head += "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.F4,CQ.F4\n"
    for channel, label in ((None, "EEG.F4"), ("af3", "EEG.AF3"), ("F4", "EEG.F4")):
        signal = read(head, lambda i, x: f"{1710453600 + i / 128},{i % 128},0,{x},{-x},4", channel=channel)
        assert (signal.source.channel, signal.source.rate_hz, signal.source.unit) == (label, 128, "uV")


def test_a_flat_electrode_stays_the_default(read):
    assert read("EEG C4,EEG O1\n", lambda i, x: f"0,{x}", rate_hz=128).source.channel == "EEG C4"


@pytest.mark.parametrize("facts", ["", "subject:s, ", "subject:s, a:1, b:2, c:3, "])
@pytest.mark.parametrize("separator", [", ", "\t"])
def test_a_title_row_that_names_the_columns(read, facts, separator):
    head = f"title:t1, sampling:128, {facts}labels:COUNTER INTERPOLATED AF3 T7 TIME_STAMP_s TIME_STAMP_ms, chan:6\n"

    def row(index, x):
        seconds, milliseconds = divmod(index * 1000 // 128 + 7000 * (index >= 1280), 1000)
        return separator.join(map(str, (index % 129, 0, x, -x, seconds, milliseconds)))

    for selection in ({}, {"channel": "3", "rate_hz": 128}):
        signal = read(head, row, **selection)
        assert (signal.source.channel, signal.source.rate_hz) == ("AF3", 128)
        assert segments(signal) == [(0, 1280), (17, 1280)]
        assert (samples_of(signal) == X).all()


def test_a_title_row_of_facts_is_no_header(read):
    signal = read("title:t1, subject:s\n", lambda i, x: f"{i % 128},0,{x}", channel="3", rate_hz=128)
    assert (samples_of(signal) == X).all()


@pytest.mark.parametrize("spelling", ["{h}:{m}:{s}.{ms:03}", "{h:02}:{m:02}:{s}.{ms:03}000", "{h}:{m}:{s}:{ms}"])
@pytest.mark.parametrize("date", ["", "14/3/2024 ", "14/3/2024,"])
def test_clock_times_without_leading_zeros(read, spelling, date):
    def row(index, x):
        t = (9 * 3600 + 59 * 60 + 55) * 1000 + index * 4
        return f"{date}{spelling.format(h=t // 3_600_000, m=t // 60_000 % 60, s=t // 1000 % 60, ms=t % 1000)},{x}"

    signal = read("", row)
    assert (signal.source.rate_hz, segments(signal)) == (250, [(0, len(X))])
    assert signal.start.time() == datetime(2024, 3, 14, 9, 59, 55).time()


@pytest.mark.parametrize("bad_row", [0, 700])
@pytest.mark.parametrize("bad", ["22:99:99", "14:00:00 AM"])
def test_a_time_that_no_clock_shows_is_refused_by_its_line(read, bad, bad_row):
    with pytest.raises(InputError, match=f'line {bad_row + 2}: "{bad}"'):
        read("time,EEG\n", lambda i, x: f"{bad if i == bad_row else f'22:00:{i / 128:06.3f}'},{x}")


def test_one_line_says_how_a_table_was_read(read, caplog):
    caplog.set_level("INFO")
    read("Mouse 7\nt_ms;EEG;EMG\n", lambda i, x: f"{4 * i};{x};{-x}".replace(".", ","), emg="EMG")
    assert caplog.messages == [
        "Read x.csv as a table (semicolons, decimal commas, samples from line 3): "
        'channel "EEG" at 250 Hz, timed by column "t_ms", 10.24 s.'
    ]
