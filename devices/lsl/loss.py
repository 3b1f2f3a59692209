"""Tells lost packets from a wrong rate. Both make a stream deliver fewer samples than it states.

A wrong rate stretches the timestamps evenly, or by a little between every two chunks. A loss makes them leap here and
there, and leaves the rest as they should be.
"""

from collections import deque

import numpy as np

from devices.lsl.timeline import Stamps

_PULLS = 150
_FEWEST_BORDERS = 10
_EXPLAINED = (0.7, 1.3)  # The share of the missing time that the leaps must account for.
_CLEAR_OF_JITTER = 1.6
_LEAST_UNBROKEN = 0.15  # The share of the borders between chunks that must show no leap.


class LossCheck:
    def __init__(self) -> None:
        self._pulls: deque[tuple[Stamps, bool]] = deque(maxlen=_PULLS)

    def add(self, stamps: Stamps, ends_a_chunk: bool) -> None:
        """A pull that waited for a number of samples may have ended within one of the sender's chunks."""
        self._pulls.append((stamps.copy(), ends_a_chunk))

    def shows_loss(self, rate_hz: float) -> bool:
        pulls = [stamps for stamps, _ in self._pulls]
        missing = np.diff(np.concatenate(pulls)) * rate_hz - 1  # In samples, after each one.
        ends = np.cumsum([len(stamps) for stamps in pulls])[:-1] - 1
        borders = missing[ends[[ends_a_chunk for _, ends_a_chunk in self._pulls][:-1]]]
        if len(borders) < _FEWEST_BORDERS or not np.isfinite(missing).all():
            return False
        # Jitter goes both ways, and a loss only one.
        least_leap = max(0.5, -np.percentile(borders, 2), -np.percentile(missing, 0.5))
        leaps = missing[missing > least_leap]
        unbroken = borders[borders <= least_leap]
        is_explained = _EXPLAINED[0] * missing.sum() < leaps.sum() < _EXPLAINED[1] * missing.sum()
        if not is_explained or len(unbroken) < _LEAST_UNBROKEN * len(borders):
            return False
        usual_leap = np.median(leaps)
        return bool(usual_leap > _CLEAR_OF_JITTER * least_leap and np.median(unbroken) < 0.1 * usual_leap)
