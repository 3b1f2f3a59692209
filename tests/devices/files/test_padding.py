"""A channel that is slower than the rows of its table has NaN or blanks between its samples."""

import numpy as np
import pytest

from devices.block import timed
from devices.files.selection import Selection
from monitor import InputError
from monitor.offline.channels import open_signal
from tests.support.signals import samples_of

ROWS = 6000
FAST = np.random.default_rng(0).normal(0, 30, ROWS).round(2)
HEADS = {"LabChart": "Interval=\t0.001 s\nChannelTitle=\t{}\t{}\n", "plain": "time\t{}\t{}\n"}


def save(path, kind, rows_of_eeg, blank="NaN", eeg_first=False, gap_s=0):
    eeg = {row: -FAST[row] for row in rows_of_eeg.tolist()}
    order = slice(None, None, -1 if eeg_first else 1)
    lines = []
    for row, x in enumerate(FAST):
        cells = [row / 1000 + gap_s * (row >= 3000), *[x, eeg.get(row, blank)][order]]
        lines.append("\t".join(map(str, cells)))
    path.write_text(HEADS[kind].format(*["EMG", "EEG"][order]) + "\n".join(lines))
    return path


@pytest.mark.parametrize("kind", HEADS)
@pytest.mark.parametrize(("blank", "eeg_first"), [("NaN", False), ("", False), ("", True)])
@pytest.mark.parametrize(("rate_hz", "phase"), [(500, 1), (200, 0), (200, 3), (400, 0), (256, 0), (100, 9)])
def test_it_is_read_at_its_own_rate(tmp_path, kind, blank, eeg_first, rate_hz, phase):
    rows = np.arange(6 * rate_hz) * 1000 // rate_hz + phase
    path = save(tmp_path / "x.txt", kind, rows, blank, eeg_first)
    signal = open_signal(path, Selection(emg="EMG"))
    assert (signal.source.rate_hz, signal.emg.source.rate_hz, signal.duration_s) == (rate_hz, 1000, 6)
    assert np.array_equal(samples_of(signal), -FAST[rows])
    assert np.array_equal(samples_of(signal.emg), FAST)


@pytest.mark.parametrize("kind", HEADS)
def test_the_flag_may_confirm_either_rate(tmp_path, kind):
    path = save(tmp_path / "x.txt", kind, np.arange(0, ROWS, 5))
    for rate_hz in (200, 1000):
        signal = open_signal(path, Selection(rate_hz=rate_hz, emg="EMG"))
        assert (signal.source.rate_hz, signal.emg.source.rate_hz) == (200, 1000)
    with pytest.raises(InputError, match="Leave out --rate"):
        open_signal(path, Selection(rate_hz=250))


@pytest.mark.parametrize("kind", HEADS)
def test_lost_samples_and_gaps_keep_their_place(tmp_path, kind):
    rows = np.arange(0, ROWS, 5)
    signal = open_signal(save(tmp_path / "x.txt", kind, np.delete(rows, range(100, 140)), gap_s=10), Selection())
    assert [(round(s, 3), len(block.samples)) for s, block in timed(signal.blocks())] == [(0, 600), (13, 600)]
    expected = -FAST[rows]
    expected[100:140] = np.nan
    assert np.array_equal(samples_of(signal), expected, equal_nan=True)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.9])
def test_samples_lost_at_random_are_no_padding(tmp_path, share):
    rows = np.flatnonzero(np.random.default_rng(1).random(ROWS) < share)
    assert open_signal(save(tmp_path / "x.txt", "plain", rows), Selection()).source.rate_hz == 1000


def test_in_a_matrix_the_flag_gives_the_rate_of_the_rows(tmp_path):
    np.save(tmp_path / "x.npy", [FAST, np.where(np.arange(ROWS) % 4, np.nan, FAST)])
    signal = open_signal(tmp_path / "x.npy", Selection("2", 1000))
    assert signal.source.rate_hz == 250
    assert np.array_equal(samples_of(signal), FAST[::4])


def test_a_channel_that_fills_only_the_first_rows_is_questioned(tmp_path, caplog):
    signal = open_signal(save(tmp_path / "x.txt", "LabChart", np.arange(ROWS // 5)), Selection())
    assert signal.source.rate_hz == 1000 and "only the first 1200 of 6000 rows" in caplog.text
