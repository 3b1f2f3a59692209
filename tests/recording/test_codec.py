import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from monitor.recording import codec
from tests.support.signals import eeg

DTYPES = ["<f4", "<f8", "|i1", "<i2", "<i4", "<i8", "<u2"]
STEPS = np.rint(eeg([("NREM", 64)]) / 0.4)


def round_trip(values):
    packed = codec.pack(values)
    assert codec.unpack(packed, values.dtype, len(values)).tobytes() == values.tobytes()
    return len(packed) / len(values)


@given(st.sampled_from(DTYPES).flatmap(lambda dtype: arrays.arrays(dtype, st.integers(1, 300))))
def test_any_values_come_back_bit_for_bit(values):
    round_trip(values)


@pytest.mark.parametrize("dtype", DTYPES)
def test_any_bits_come_back(dtype):
    assert round_trip(np.frombuffer(np.random.default_rng(0).bytes(80_000), dtype)) < np.dtype(dtype).itemsize + 0.1


@given(st.sampled_from(["<f4", "<f8"]), st.floats(-30, 30), st.lists(st.floats(width=32), max_size=5))
def test_a_signal_comes_back_at_any_gain_with_any_outliers(dtype, exponent, outliers):
    values = (STEPS[:3000] * 10**exponent).astype(dtype)
    values[100 : 100 + len(outliers)] = outliers
    round_trip(values)


@pytest.mark.parametrize("dtype", ["<f4", "<f8"])
@pytest.mark.parametrize(("gain", "offset"), [(0.195, 0), (0.0152590219, 0.0076295), (3.1e-7, -4e-4), (0.02235, 8e3)])
def test_a_converters_steps_take_little_more_room_as_floats_than_as_integers(dtype, gain, offset):
    values = (STEPS * gain + offset).astype(dtype)
    values[5000:5010] = np.nan
    assert round_trip(values) < round_trip(STEPS.astype("<i2")) + 0.45 < 1.8


def test_packed_arrays_can_be_joined():
    packed = [codec.pack(np.zeros(9, "<f4")), codec.pack(STEPS)]
    assert [bytes(each) for each in codec.split(b"".join(packed))] == packed


@pytest.mark.parametrize("first_s", [3.5, 1.8e9])
def test_timestamps_are_kept_to_a_tenth_of_a_millisecond(first_s):
    steady = first_s + np.arange(20_000) / 250
    jittered = steady + np.random.default_rng(0).normal(0, 0.002, len(steady))
    packed = codec.pack_timestamps(jittered, 250)
    assert np.abs(codec.unpack_timestamps(packed, len(steady)) - jittered).max() < 0.051e-3
    assert len(packed) < len(steady)
    assert len(codec.pack_timestamps(steady, 250)) < 100


@pytest.mark.parametrize("odd", [np.nan, np.inf, 1e300])
def test_timestamps_that_make_no_sense_are_kept_exactly(odd):
    stamps = np.array([1.23456789, odd, 2.0])
    assert codec.unpack_timestamps(codec.pack_timestamps(stamps, 250), 3).tobytes() == stamps.tobytes()


def test_damage_is_never_read_as_samples():
    values = (STEPS[:500] * 0.195).astype("<f4")
    packed = codec.pack(values)
    for place in range(len(packed)):
        damaged = bytearray(packed)
        damaged[place] ^= 0x14
        with pytest.raises(ValueError, match="damaged"):
            codec.unpack(bytes(damaged), "<f4", 500)
