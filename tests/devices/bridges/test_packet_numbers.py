import numpy as np
import pytest

from devices.bridges.packet_numbers import PacketNumbers

SAMPLES = np.arange(6000)
# As BrainFlow's sources number them. The bridge takes a Ganglion's modulo 100.
BOARDS = {
    "cyton": (250, SAMPLES % 256),
    "cyton-daisy": (125, 2 * SAMPLES % 256),
    "ganglion": (200, SAMPLES // 2 % 100),
    "muse": (256, (65_400 + SAMPLES // 12) % 65_536),
    "unicorn": (250, SAMPLES + 10**7),
}


def numbered(rate_hz, numbers, arrivals_s):
    counter = PacketNumbers(rate_hz)
    pieces = zip(np.array_split(numbers.astype(float), 77), np.array_split(arrivals_s, 77), strict=True)
    return np.concatenate([counter.sample_numbers(*piece) for piece in pieces])


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("lost", [0, 12, 120, 1236])
def test_each_boards_losses_are_counted_exactly(board, lost):
    rate_hz, numbers = BOARDS[board]
    kept = np.delete(SAMPLES, range(3000, 3000 + lost))
    bunched_s = np.ceil(kept / rate_hz / 0.12) * 0.12
    np.testing.assert_array_equal(numbered(rate_hz, numbers[kept], bunched_s), kept)


@pytest.mark.parametrize(
    "numbers",
    [0 * SAMPLES, np.random.default_rng(0).normal(0, 1e3, 6000), np.full(6000, np.nan), SAMPLES % 4000],
    ids=["constant", "noise", "missing", "started anew"],
)
def test_a_row_that_shows_no_loss_makes_no_gap(numbers):
    np.testing.assert_array_equal(numbered(250, numbers, SAMPLES / 250), SAMPLES)
