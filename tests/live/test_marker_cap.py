"""How many markers of a flood are kept."""

from hypothesis import given
from hypothesis import strategies as st

from monitor.live.marker_cap import BURST, PER_S, MarkerCap


def test_a_busy_experiment_loses_none():
    cap = MarkerCap(())
    assert all(cap.admits(f"trial {number}", number / PER_S) for number in range(3 * BURST))


@given(st.integers(100, 10_000), st.integers(0, 3))
def test_a_flood_keeps_its_burst_and_then_the_rate(rate_hz, weight):
    cap = MarkerCap(())
    count = 2 * BURST
    kept = sum(cap.admits(f"{number}{'x' * 500 * weight}", number / rate_hz) for number in range(count))
    assert abs(kept - (BURST + PER_S * count / rate_hz) / (1 + weight)) <= 2


def test_a_flood_crowds_out_neither_a_rare_text_nor_an_awaited_one():
    cap = MarkerCap({"go"})
    assert sum(cap.admits("frame", 0.0) for _ in range(2 * BURST)) <= BURST + 1
    assert cap.admits("lights off", 0.0)
    assert sum(cap.admits(str(number), 0.0) for number in range(2 * BURST)) <= BURST + 1
    assert cap.admits("go", 0.0)
