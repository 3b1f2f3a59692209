import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.downsampling import Downsampler

RATES = [(30_000, 1000), (30_000, 1024), (25_000, 256), (10_000 / 3, 250), (256, 250), (44_100, 256)]


def downsampled(samples, from_hz, to_hz, cuts=(), first=0):
    downsampler = Downsampler(from_hz, to_hz)
    pieces = [
        downsampler.push(first + start, piece)
        for start, piece in zip([0, *cuts], np.split(samples, cuts), strict=True)
        if len(piece)
    ]
    pieces.append(downsampler.finish())
    return pieces[0][0], np.concatenate([piece for _, piece in pieces])


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES)
def test_a_rhythm_keeps_its_size_and_its_time_and_nothing_aliases(from_hz, to_hz):
    first = 12_345
    times_s = (first + np.arange(round(from_hz))) / from_hz
    tones_hz = np.array([7, 0.39 * to_hz, 0.505 * to_hz, 0.49 * from_hz + 1.5])
    first_output, outputs = downsampled(np.sin(2 * np.pi * np.outer(times_s, tones_hz)), from_hz, to_hz, first=first)
    assert Downsampler(from_hz, to_hz).rate_hz == to_hz
    assert len(outputs) == pytest.approx(to_hz, abs=1)
    expected = np.sin(2 * np.pi * np.outer((first_output + np.arange(len(outputs))) / to_hz, tones_hz)) * [1, 1, 0, 0]
    np.testing.assert_allclose(outputs[25:-25], expected[25:-25], atol=1e-3)


@pytest.mark.parametrize(("from_hz", "to_hz"), RATES)
def test_a_railed_channel_stays_exactly_flat(from_hz, to_hz):
    _, outputs = downsampled(np.full((round(from_hz), 1), 187_500.0), from_hz, to_hz)
    assert set(outputs.ravel()) == {187_500.0}


@given(st.sampled_from(RATES), st.lists(st.integers(0, 6000), max_size=8))
def test_the_output_does_not_depend_on_the_chunks(rates, cuts):
    samples = np.random.default_rng(0).integers(-3000, 3000, (6000, 2)).astype(np.int16)
    np.testing.assert_array_equal(downsampled(samples, *rates, sorted(cuts))[1], downsampled(samples, *rates)[1])
