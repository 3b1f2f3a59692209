import numpy as np
import pytest

from devices.bridges.counter_clock import CounterClock
from devices.bridges.interface import Packet

RATE_HZ = 1000
SIZE = 50


def timed(firsts, arrivals_s):
    """The time of each packet's first sample, and the packets that follow a gap."""
    clock = CounterClock(RATE_HZ)
    packets = []
    for first, arrived_s in zip(firsts, arrivals_s, strict=True):
        packets += clock.push(Packet(None, int(first), np.zeros((SIZE, 1))), float(arrived_s))
    packets += clock.flush()
    assert [each.packet.first for each in packets] == list(firsts)
    return np.array([each.first_s for each in packets]), [i for i, each in enumerate(packets) if not each.follows]


def arrivals(true_s, jitter_s=0.01):
    delays_s = (SIZE - 1) / RATE_HZ + np.random.default_rng(0).exponential(jitter_s, len(true_s))
    return np.maximum.accumulate(true_s + delays_s)


@pytest.mark.parametrize("drift", [0, 50e-6, -50e-6, 0.005, -0.005])
def test_timestamps_follow_the_amplifiers_own_crystal_and_not_the_jitter(drift):
    firsts = SIZE * np.arange(12_000)
    true_s = 500 + firsts / RATE_HZ * (1 + drift)
    times_s, gaps = timed(firsts, arrivals(true_s))
    assert gaps == [0]
    assert np.abs(times_s - true_s)[3000:].max() < 0.002
    assert np.abs(np.diff(times_s) / np.diff(true_s) - 1).max() < 0.006


@pytest.mark.parametrize("speed", [1, 50])
@pytest.mark.parametrize("lost", [1, 40])
def test_lost_packets_leave_a_gap_of_their_length(speed, lost):
    firsts = np.delete(SIZE * np.arange(2000), range(1000, 1000 + lost))
    times_s, gaps = timed(firsts, arrivals(firsts / RATE_HZ / speed, 0.002))
    assert gaps == [0, 1000]
    assert times_s[1000] - times_s[999] == pytest.approx((1 + lost) * SIZE / RATE_HZ, abs=2e-4)


def test_a_backlog_is_no_gap():
    firsts = SIZE * np.arange(2000)
    true_s = firsts / RATE_HZ
    arrivals_s = np.maximum(arrivals(true_s), np.where(true_s > 30, 50 + (true_s - 30) / 10, 0))
    times_s, gaps = timed(firsts, arrivals_s)
    assert gaps == [0]
    assert np.abs(times_s - true_s).max() < 0.005


@pytest.mark.parametrize("goes_on_from", [0, 1000 * SIZE, 1010 * SIZE, 2**31])
def test_after_a_stop_the_time_comes_from_the_arrivals_whatever_the_counter_says(goes_on_from):
    firsts = np.append(SIZE * np.arange(1000), goes_on_from + SIZE * np.arange(1000))
    true_s = SIZE * np.arange(2000) / RATE_HZ + np.repeat([0, 7.3], 1000)
    times_s, gaps = timed(firsts, arrivals(true_s))
    assert gaps == [0, 1000]
    assert np.abs(times_s - true_s).max() < 0.005
