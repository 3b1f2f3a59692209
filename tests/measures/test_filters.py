import numpy as np
import pytest
from scipy import signal

from monitor.measures.filters import CausalFilter, Resampler, band_pass, notches
from monitor.measures.spectra import welch

NOISE = np.random.default_rng(0).standard_normal(4000)


def test_filters_are_scipys():
    for low, high, kind in ((2, 0, "highpass"), (0, 12, "lowpass")):
        expected = signal.sosfilt(signal.butter(4, low or high, kind, fs=256, output="sos"), NOISE)
        np.testing.assert_allclose(CausalFilter(band_pass(low, high, 256)).push(NOISE), expected, atol=1e-9)
    expected = signal.lfilter(*signal.iirnotch(50, 25, fs=256), NOISE)
    np.testing.assert_allclose(CausalFilter(notches([50], 256)).push(NOISE), expected, atol=1e-9)


def test_welch_is_scipys():
    expected = signal.welch(NOISE, 100, "hamming", 400)[1]
    np.testing.assert_allclose(welch(NOISE, 100, 4).density[1:-1], expected[1:-1])


@pytest.mark.parametrize("rate_hz", [100, 200, 256, 999.7, 1024])
def test_resampling_keeps_eeg_and_lets_nothing_alias(rate_hz):
    def size_after(hz):
        resampled = Resampler(rate_hz, 125).push(np.sin(2 * np.pi * hz * np.arange(round(20 * rate_hz)) / rate_hz))
        assert len(resampled) == pytest.approx(2500, abs=1)
        return resampled[500:].std() * np.sqrt(2)

    assert size_after(10) == pytest.approx(1, abs=0.01)
    assert rate_hz < 200 or size_after(95) < 0.01
