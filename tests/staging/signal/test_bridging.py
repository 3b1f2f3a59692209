import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import Stage
from monitor.staging.signal.bridging import LossBridge
from scripts.accuracy.artefacts import lost_packets
from tests.support.signals import eeg, epochs_of, stages_of

RATE_HZ = 256
NIGHT = [("Wake", 300), ("N2", 600), ("N3", 600), ("REM", 300)]


def bridged(x):
    return LossBridge(RATE_HZ).push(x, np.arange(RATE_HZ, len(x) + 1, RATE_HZ))


@pytest.mark.parametrize("sent", ["nan", "zeros", "held"])
def test_two_per_cent_of_lost_packets_cost_no_stage_and_are_reported(sent, caplog):
    x = 800 + eeg(NIGHT, species="human")
    lossy = lost_packets(x, 0.02, sent, seed=0)
    before = lossy.copy()
    assert np.mean(np.array(stages_of(lossy, RATE_HZ, "human")) == stages_of(x, RATE_HZ, "human")) >= 0.95
    assert np.array_equal(lossy, before, equal_nan=True)
    assert any(f"{share}% of the samples were lost" in caplog.text for share in (1.8, 1.9, 2.0, 2.1, 2.2, 2.3))


@pytest.mark.parametrize("sent", ["nan", "zeros", "held"])
@pytest.mark.parametrize(("profile", "species", "stage"), [("human", "human", "N2"), ("mouse", "rodent", "NREM")])
def test_heavy_loss_is_never_sleep(sent, profile, species, stage):
    x = lost_packets(eeg([(stage, 300)], species=species), 0.4, sent, seed=0)
    assert not any(epoch.stage.is_scored for epoch in epochs_of(x, RATE_HZ, profile))


def test_a_long_loss_is_no_signal():
    x = eeg([("NREM", 40)])
    x[21 * RATE_HZ : 22 * RATE_HZ + 64] = np.nan
    assert stages_of(x, RATE_HZ, "mouse")[5] == Stage.NO_SIGNAL


@given(st.integers(0, 1000), st.sampled_from([0.01, 1, 8, 30]), st.sampled_from([np.inf, 60]))
def test_a_signal_with_no_loss_is_left_alone_however_coarse_or_clipped(seed, step, rail):
    x = (np.round(eeg([("N2", 20)], species="human", seed=seed) / step) * step).clip(-rail, rail)
    fixed, filled = bridged(x)
    assert not filled.any()
    assert np.array_equal(fixed, x)


def test_a_bridge_leaves_no_step():
    x = 100 * np.sin(2 * np.pi * 1.3 * np.arange(4 * RATE_HZ) / RATE_HZ)
    lossy = x.copy()
    lossy[490:560] = np.nan
    fixed, filled = bridged(lossy)
    assert filled.tolist() == [0, 22, 48, 0]
    assert np.abs(np.diff(fixed)).max() < 2.5 * np.abs(np.diff(x)).max()
    assert np.array_equal(fixed[-100:], x[-100:])
