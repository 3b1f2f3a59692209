"""How old a sample is by the time the detectors see it. A phase-locked rule must look that much further ahead."""

import math
from collections import deque

import numpy as np

from monitor.measures.compiled import Floats

_MEMORY_S = 20
_COVERED = 0.98  # Of the samples. Waiting for the slowest would make every forecast worse.
_STEP_S = 0.005


class StreamDelay:
    def __init__(self) -> None:
        self.delay_s = 0.0
        self._seconds: deque[float] = deque(maxlen=_MEMORY_S)  # The delay in each of the last seconds.
        self._ages_s: list[Floats] = []
        self._next_s = -math.inf

    @property
    def is_known(self) -> bool:
        return len(self._seconds) == _MEMORY_S

    def add(self, lsl_times: Floats, now_s: float) -> bool:
        """These samples have just been dealt with. Returns whether `delay_s` has been measured anew."""
        self._ages_s.append(now_s - lsl_times)
        if now_s < self._next_s:
            return False
        self._next_s = now_s + 1
        self._seconds.append(float(np.quantile(np.concatenate(self._ages_s), _COVERED)))
        self._ages_s = []
        # A single stall drops the stimuli that fall into it, and should not lengthen the lead of those that follow.
        delay_s = np.quantile(self._seconds, 0.75)
        self.delay_s = max(0, math.ceil(delay_s / _STEP_S)) * _STEP_S
        return True
