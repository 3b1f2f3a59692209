"""Keeps a fresh start from inventing sleep.

The network sets each epoch against the subject's own past. With little past, and no sleep in it, quiet wake can pass
for REM or N2. So sleep has a handicap until it has shown itself once.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.measures.compiled import Floats

_FADE_EPOCHS = 15
_LASTING_SHARE = 0.55  # Of the handicap, once the past is long.
_PROOF = 1.0  # In log odds, summed over epochs in a row.


@dataclass
class FreshStart:
    handicaps: Sequence[float]  # In log odds, for each stage. Wake comes first.
    epochs: int = 0
    proof: float = 0.0

    def weighed(self, belief: Floats, remember: bool) -> Floats:
        """The probabilities, with less for sleep if it has not been proved."""
        if not self.handicaps or self.proof >= _PROOF:
            return belief
        share = _LASTING_SHARE + (1 - _LASTING_SHARE) * math.exp(-self.epochs / _FADE_EPOCHS)
        weighed = belief * np.exp(-share * np.array(self.handicaps)) + 1e-12
        log_odds = math.log(weighed[1:].sum() / weighed[0])
        if remember:
            self.epochs += 1
            self.proof = max(0.0, self.proof + log_odds)
        return belief if log_odds > 0 else np.asarray(weighed / weighed.sum())
