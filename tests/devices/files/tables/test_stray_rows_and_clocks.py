"""Clocks, counters and stray rows in files of samples and of spikes."""

import numpy as np
import pytest
from scipy.io import savemat

from devices.files.selection import Selection
from devices.files.spikes import read_spikes
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of

RATE_HZ = 200
EEG = np.random.default_rng(0).normal(0, 40, 2000).round(3)


def save_rows(path, head, row):
    path.write_text(head + "".join(f"{row(index, value)}\n" for index, value in enumerate(EEG)))
    return path


@pytest.mark.parametrize("count", [lambda index: index % 4, lambda index: 1_710_453_600 + index // RATE_HZ])
def test_a_short_counter_and_a_coarse_clock_are_never_staged(tmp_path, count):
    path = save_rows(tmp_path / "x.csv", "", lambda index, value: f"{count(index)},{value}")
    with pytest.raises(InputError, match="packet counter or a clock"):
        open_signal(path, Selection("1", RATE_HZ))
    assert np.array_equal(samples_of(open_signal(path, Selection(rate_hz=RATE_HZ))), EEG)


def test_a_bad_first_sample_is_no_header(tmp_path):
    def row(index, value):
        return f"2024-03-14 22:00:{index / RATE_HZ:06.3f},{value if index else '#DIV/0!'}"

    with pytest.raises(InputError, match="line 2"):
        open_signal(save_rows(tmp_path / "x.csv", "time,EEG\n", row), Selection())


@pytest.mark.parametrize("stated", [{"fs": RATE_HZ}, {}])
def test_times_in_a_matlab_file_give_its_gaps_and_its_rate(tmp_path, stated):
    times_s = np.arange(len(EEG)) / RATE_HZ
    times_s[800:] += 30
    savemat(tmp_path / "x.mat", {"eeg": EEG, "t": times_s, **stated})
    signal = open_signal(tmp_path / "x.mat", Selection())
    assert signal.source.rate_hz == RATE_HZ
    assert [block.restart_s for block in signal.blocks()] == [None, pytest.approx(34)]


@pytest.mark.parametrize("lead", ["{time}\t14/03/2024", "14/03/2024\t{time}"])
def test_labchart_with_a_column_of_dates(tmp_path, lead):
    head = "Interval=\t0.005 s\nTimeFormat=\tStartOfBlock\nDateFormat=\td/M/yyyy\nChannelTitle=\tEEG\n"
    path = save_rows(tmp_path / "x.txt", head, lambda index, value: f"{lead.format(time=index / RATE_HZ)}\t{value}")
    assert np.array_equal(samples_of(open_signal(path, Selection())), EEG)


def test_a_row_of_totals_is_no_spike(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("unit,time\na,1\nb,2\nTotal,3\n")
    with pytest.raises(InputError, match="line 4: it holds a total"):
        read_spikes(path, 1000, 0.01)
