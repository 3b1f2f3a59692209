"""Which clock a marker's timestamp is on."""

import math

import pytest

from devices.lsl.marker_clock import MarkerClock

UTC_S = 1.8e9


def clock(correction_s, created_s=500.0, is_local=False):
    made = MarkerClock(created_s, is_local)
    made.correction_s = correction_s
    return made


@pytest.mark.parametrize("off_s", [0, -0.3, -200, 5])
def test_another_computers_timestamp_is_corrected_even_if_backdated_or_ahead(off_s):
    assert clock(8000).lsl_s(1000 + off_s, 9000, UTC_S) == 9000 + off_s


def test_without_an_estimate_only_this_computers_timestamps_are_trusted():
    assert clock(None, is_local=True).lsl_s(998, 1000, UTC_S) == 998
    assert clock(None).lsl_s(998, 1000, UTC_S) is None


def test_unix_time_counts_only_from_this_computer():
    assert clock(0.0).lsl_s(UTC_S - 2, 1000, UTC_S) == 998
    assert clock(8000).lsl_s(UTC_S - 2, 9000, UTC_S) is None


def test_a_clock_that_counts_from_zero_is_never_taken_for_lsls():
    own = clock(0.0)
    assert [own.lsl_s(stamp, 500 + stamp, UTC_S) for stamp in (1, 400, 600, 5000)] == [None] * 4
    assert own.lsl_s(6000, 6000.01, UTC_S) == 6000 and own.lsl_s(5990, 6001, UTC_S) == 5990


@pytest.mark.parametrize("stamp", [math.nan, math.inf, -5.0, 1000_000.0])
def test_nonsense_is_on_no_clock(stamp):
    assert clock(0.0).lsl_s(stamp, 1000, UTC_S) is None
