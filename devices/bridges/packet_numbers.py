"""Numbers a board's samples from its packet numbers, so that lost packets show.

Boards differ in how many samples share a number, in how far it steps and in where it wraps. All three are learned.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

_TRUSTED_AFTER = 8  # Packets.
_BUNCHED_S = 1.0  # Packets can arrive so much later or sooner than their numbers say.


class PacketNumbers:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._next = 0
        self._number: int | None = None
        self._arrived_s = 0.0
        self._sharing = 0  # How many samples have had the present number.
        self._packets = 0
        self._sizes: Counter[int] = Counter()
        self._steps: Counter[int] = Counter()
        self._lowest = 0
        self._highest = 0
        self._has_wrapped = False

    def sample_numbers(self, numbers: NDArray[np.float64], arrivals_s: NDArray[np.float64]) -> NDArray[np.int64]:
        lost = np.zeros(len(numbers), np.int64)
        whole_numbers = np.nan_to_num(numbers, posinf=0, neginf=0).clip(-(2**52), 2**52).astype(np.int64).tolist()
        for index, (number, arrived_s) in enumerate(zip(whole_numbers, arrivals_s.tolist(), strict=True)):
            if self._number is None:
                self._lowest = self._highest = number
            elif number != self._number:
                lost[index] = self._lost_before(number, number - self._number, arrived_s - self._arrived_s)
                self._sharing = 0
            self._number = number
            self._arrived_s = arrived_s
            self._sharing += 1
        found = self._next + np.arange(len(numbers)) + lost.cumsum()
        self._next += len(numbers) + int(lost.sum())
        return np.asarray(found)

    def _lost_before(self, number: int, leap: int, waited_s: float) -> int:
        self._lowest = min(self._lowest, number)
        self._highest = max(self._highest, number)
        self._packets += 1
        self._sizes[self._sharing] += 1
        if leap > 0:
            self._steps[leap] += 1
        if self._packets <= _TRUSTED_AFTER or not self._steps:
            return 0
        step = self._steps.most_common(1)[0][0]
        if self._steps[step] < self._packets / 2:  # This row counts nothing.
            return 0
        samples_per_count = self._sizes.most_common(1)[0][0] / step
        cycle = self._highest - self._lowest + step
        lost = (leap % cycle - step) * samples_per_count
        unexplained_s = waited_s - lost / self._rate_hz
        if leap < 0 and unexplained_s < -_BUNCHED_S:  # The board has started counting anew.
            return 0
        self._has_wrapped |= leap < 0
        if lost > 0 and self._has_wrapped and unexplained_s > 0:  # Only the time can tell of whole cycles.
            cycle_samples = cycle * samples_per_count
            lost += cycle_samples * int(unexplained_s * self._rate_hz / cycle_samples + 0.25)
        return max(0, round(lost))
