import numpy as np
import pytest

from devices.block import Source
from devices.errors import InputError
from monitor.recording.samples import Excerpt
from monitor.ui.models.display_filter import filtered
from monitor.ui.models.lanes import MontageDisplay
from monitor.ui.models.montage import Montage, Trace, aasm_montage, montage_text, parse_montage, type_of

TIMES_S = np.arange(60 * 256) / 256


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("EEG Fpz-Cz|C3A2|O2-M1|M2", "eeg"),
        ("EOG horizontal|E1-M2|LOC|Lefteye|ROC-A1", "eog"),
        ("EMG submental|Chin1-Chin2|Leg L", "emg"),
        ("ECG II|EKG", "ecg"),
        ("Resp oro-nasal|Abdomen|Flow", "respiration"),
        ("Temp rectal|SpO2|Event marker|Clock", "other"),
    ],
)
def test_a_label_gives_the_type(labels, expected):
    assert {type_of(label) for label in labels.split("|")} == {expected}


def test_the_aasm_montage_falls_back_to_backup_electrodes_and_older_names():
    montage = aasm_montage(["C3", "A2", "LOC", "Pz", "EMG"])
    assert [trace.channel for trace in montage.trace] == ["LOC-A2", "C3-A2", "EMG"]
    assert parse_montage(montage_text(montage), "") == montage
    with pytest.raises(InputError, match="EEG1"):
        aasm_montage(["EEG1"])


@pytest.mark.parametrize(
    ("keys", "said"),
    [("high_pass_hz = 40\nlow_pass_hz = 35", "passes nothing"), ("gain = 2", "unknown key"), ("height = 0", "height")],
)
def test_a_bad_montage_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        parse_montage(f'[[trace]]\nchannel = "C4"\n{keys}', "lab.montage")


def test_a_slow_wave_keeps_its_size_and_time_while_drift_and_mains_go():
    wave = 37.5 * np.sin(2 * np.pi * 0.7 * TIMES_S)
    spoilt = wave + 500 + 4 * TIMES_S + 10 * np.sin(2 * np.pi * 60 * TIMES_S)
    spoilt[-256] = np.nan
    shown = filtered(spoilt, 256, 0.3, 35, notch=False)
    assert np.abs(shown - wave)[10 * 256 : 49 * 256].max() < 0.5
    assert np.flatnonzero(np.isnan(shown)).tolist() == [len(shown) - 256]


def test_a_slow_channel_says_its_level():
    excerpt = Excerpt(TIMES_S, {Source("", "SpO2", 256, "%"): 95 + np.sin(2 * np.pi * TIMES_S)}, None)
    (lane,) = MontageDisplay("human", Montage((Trace("SpO2"),))).lanes(lambda *_: excerpt, (0, 60), 60)
    assert lane.level == pytest.approx(95) and lane.samples.max() == pytest.approx(1)


@pytest.mark.parametrize(("unit", "size", "has_lines"), [("uV", 50, True), ("V", 50e-6, True), ("", 50, False)])
def test_the_75_microvolt_lines_need_a_known_unit(unit, size, has_lines):
    wave = np.sin(2 * np.pi * TIMES_S)
    excerpt = Excerpt(TIMES_S, {Source("", "C4", 256, unit): size * wave}, None)
    display = MontageDisplay("human", Montage((Trace("C4", "eeg", negative_up=True),)))
    (lane,) = display.lanes(lambda *_: excerpt, (0, 60), 60)
    assert lane.has_slow_wave_lines == has_lines and lane.samples == pytest.approx(-50 * wave, abs=1e-6)
