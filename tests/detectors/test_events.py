"""Spindles, slow waves and arousals, their gate, their summary, and what they say of polarity."""

import numpy as np
import pytest

from monitor.detectors.detection import Detection, EventKind
from monitor.detectors.gate import StageGate
from monitor.detectors.polarity import Polarity, PolarityCheck
from monitor.detectors.settings import Wiring
from monitor.detectors.summary import by_stage
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage
from tests.support.waves import background, detections, planted, with_coupled_sigma


@pytest.mark.parametrize(("rate_hz", "hz"), [(100, 12), (128, 14), (1024, 13)])
def test_a_spindle_is_measured(rate_hz, hz):
    x = planted(background(60, rate_hz, "REM"), rate_hz, 40, 1.6, hz, 50)
    (spindle,) = detections(x, rate_hz, "spindle")
    assert spindle.onset_s + spindle.duration_s / 2 == pytest.approx(40.8, abs=0.15)
    assert spindle.peak_s == pytest.approx(40.8, abs=0.2)
    assert spindle.duration_s == pytest.approx(1.4, abs=0.3)
    assert 40 < spindle.detected_s < 41
    assert spindle.frequency_hz == pytest.approx(hz, abs=0.3)
    assert spindle.amplitude == pytest.approx(50, rel=0.2)


def test_neither_alpha_nor_muscle_nor_a_long_hum_is_a_spindle():
    x = planted(background(90, 256, "REM"), 256, 30, 2, 9, 50)
    x[50 * 256 : 52 * 256] += np.random.default_rng(0).normal(0, 40, 512)
    assert detections(planted(x, 256, 70, 10, 13, 50), 256, "spindle") == []


def test_a_slow_wave_is_measured_and_must_reach_75_microvolts():
    x = planted(background(60, 256, "REM") / 2, 256, 20, 3, 1, 150, np.ones)
    waves = detections(planted(x, 256, 40, 3, 1, 55, np.ones), 256, "slow_wave")
    assert all(19 < wave.onset_s < 23 for wave in waves)
    (middle,) = [wave for wave in waves if abs(wave.onset_s - 21) < 0.04]
    assert (middle.peak_s, middle.frequency_hz) == pytest.approx((21.25, 1), abs=0.04)
    assert middle.amplitude == pytest.approx(150, rel=0.1)


def test_without_a_unit_a_slow_wave_must_stand_out():
    x = planted(background(90, 256, "REM"), 256, 70, 1, 1, 150, np.ones) / 1000
    waves = detections(x, 256, "slow_wave", unit="")
    assert len(waves) < 6
    assert max(waves, key=lambda wave: wave.amplitude).peak_s == pytest.approx(70.25, abs=0.1)


def test_an_arousal_is_a_lasting_rise_of_fast_activity():
    x = planted(background(150, 256, "N2"), 256, 40, 1, 25, 30, np.ones)
    x = planted(planted(x, 256, 60, 3, 14, 60), 256, 100, 8, 25, 20, np.ones)
    (arousal,) = detections(x, 256, "arousal")
    assert (arousal.onset_s, arousal.duration_s) == pytest.approx((100, 8), abs=1)
    assert arousal.detected_s < 102.5
    assert arousal.frequency_hz == pytest.approx(25, abs=1)


def test_coupling_shows_swapped_leads_and_noise_shows_nothing():
    noise = background(600, 128)
    x = with_coupled_sigma(noise, 128)
    upright = PolarityCheck(detections(x, 128, "slow_wave"))
    assert (upright.verdict, upright.phase_deg) == (Polarity.UPRIGHT, pytest.approx(0, abs=10))
    assert PolarityCheck(detections(-x, 128, "slow_wave")).verdict is Polarity.INVERTED
    assert PolarityCheck(detections(-x, 128, "slow_wave", wiring=Wiring(invert=True))).verdict is Polarity.UPRIGHT
    assert PolarityCheck(detections(noise, 128, "slow_wave")).verdict is Polarity.UNKNOWN


def event(kind, onset_s, amplitude=1.0):
    return Detection(kind, onset_s, 5.0, onset_s + 1, amplitude, 13.0, onset_s)


def test_the_gate():
    gate = StageGate()
    for time_s, stage in {30: "N2", 60: "REM", 90: "Wake", 300: "N3", 330: "NoSignal"}.items():
        gate.note(time_s, Stage(stage))
    times_s = (10, 40, 70, 100, 250, 310, 327, 340)
    spindles = [gate.stage_of_whole(event(EventKind.SPINDLE, time_s)) for time_s in times_s]
    arousals = [gate.stage_of_whole(event(EventKind.AROUSAL, time_s)) for time_s in times_s]
    assert spindles == [None, "N2", None, None, None, "N3", None, None]
    assert arousals == [None, "N2", "REM", "REM", None, "N3", None, None]


def test_the_summary_by_stage():
    hypnogram = StageSpans.regular([Stage.N2] * 4 + [Stage.WAKE, Stage.N3], 30)
    spindles = [event(EventKind.SPINDLE, onset_s, size) for onset_s, size in ((5, 10), (50, 20), (90, 60), (125, 99))]
    rows = {row[:2]: row[2:] for row in by_stage([*spindles, event(EventKind.AROUSAL, 122)], hypnogram)}
    assert rows["spindle", "N2"] == (3, 1.5, 30, 5, 13)
    assert rows["spindle", "N3"][:2] == (0, 0)
    assert rows["arousal", "N2"][:2] == (1, 0.5)
    assert ("spindle", "Wake") not in rows
