import numpy as np
import pytest
from scipy import signal

from devices.block import Block
from devices.errors import InputError
from monitor.detectors.detection import Aim
from monitor.detectors.hindsight import phase_summary, surroundings
from monitor.detectors.settings import Wiring
from monitor.offline.input_file import InputFile
from tests.support.signals import eeg, samples_of, shared
from tests.support.waves import analytic, background, findings, phases_deg


def forecasts(x, rate_hz, aim, **options):
    sightings = findings([Block(x, rate_hz)], {"rule": aim}, **options).sightings
    return np.array([(each.time_s, each.due_s) for each in sightings if each.aim == "rule"]).T


@pytest.mark.parametrize(("rate_hz", "aim"), [(100, Aim(0, 0.05)), (256, Aim(180, 0.1)), (1024, Aim(-90, 0.033))])
def test_it_hits_the_target_and_keeps_its_lead(rate_hz, aim):
    x = background(900, rate_hz)
    decided_s, due_s = forecasts(x, rate_hz, aim)
    assert np.all(due_s - decided_s >= aim.lead_s - 1e-9)
    assert np.all(due_s - decided_s <= aim.lead_s + 0.011)
    summary = phase_summary(phases_deg(x, rate_hz, due_s) - aim.phase_deg)
    assert summary.total > 60
    assert abs(summary.mean_deg) < 10
    assert summary.share_on_target > 0.8


def test_real_deep_sleep():
    source = InputFile(shared("data/human/dynamo_ex1.edf")).signal()
    x = samples_of(source)
    summary = phase_summary(phases_deg(x, 100, forecasts(x, 100, Aim())[1]))
    assert summary.total > 300
    assert abs(summary.mean_deg) < 10
    assert summary.share_on_target > 0.8


def test_rodents_have_their_own_band():
    x = eeg([("NREM", 300)], 250)
    due_s = forecasts(x, 250, Aim(0, 0.02), species="mouse")[1]
    assert phase_summary(phases_deg(x, 250, due_s, (1, 4))).share_on_target > 0.7


@pytest.mark.parametrize("order", [1, 2])
def test_a_declared_high_pass_is_undone(order):
    x = background(900, 128)
    amplified = signal.sosfilt(signal.butter(order, 0.5, "highpass", fs=128, output="sos"), x)
    wiring = Wiring(high_pass_hz=0.5, high_pass_order=order)
    assert phase_summary(phases_deg(x, 128, forecasts(amplified, 128, Aim())[1])).mean_deg < -15
    due_s = forecasts(amplified, 128, Aim(), wiring=wiring)[1]
    truth_deg = phases_deg(x, 128, due_s)
    assert abs(phase_summary(truth_deg).mean_deg) < 10
    seen_deg = surroundings([Block(amplified, 128)], due_s, "human", wiring).phases_deg
    assert phase_summary(seen_deg - truth_deg).sd_deg < 3
    assert abs(phase_summary(seen_deg - truth_deg).mean_deg) < 1


def test_inverting_undoes_swapped_leads():
    x = background(120, 128)
    assert np.array_equal(forecasts(-x, 128, Aim(), wiring=Wiring(invert=True)), forecasts(x, 128, Aim()))


def test_a_least_size_keeps_to_larger_waves_in_any_unit():
    x = background(900, 128)
    due_s = forecasts(x / 1000, 128, Aim(min_uv=180), unit="mV")[1]
    assert 5 < len(due_s) < len(forecasts(x, 128, Aim())[1]) / 2
    assert np.median(2 * np.abs(analytic(x, 128))[(due_s * 128).astype(int)]) > 180


def test_hindsight_gives_no_phase_at_an_edge_a_gap_or_a_fault():
    x = background(60, 128)
    x[30 * 128] = np.nan
    blocks = [Block(x, 128), Block(x[: 20 * 128], 128, restart_s=100.0)]
    times_s = np.array([110.0, 1, 15, 31, 58, 80, 101, 119])
    found = surroundings(blocks, times_s, "human", Wiring())
    assert times_s[np.isfinite(found.phases_deg)].tolist() == [110, 15]
    assert found.phases_deg[[0, 2]] == pytest.approx(phases_deg(x[: 29 * 128], 128, [10, 15]), abs=3)


@pytest.mark.parametrize("wrong", [{"high_pass_hz": -1}, {"high_pass_hz": np.nan}, {"high_pass_order": 0}])
def test_an_impossible_high_pass_is_refused(wrong):
    with pytest.raises(InputError, match="high-pass"):
        Wiring(**wrong)
