"""Finds two states in one measure of an animal that is not known yet, by a hidden Markov model.

The level of the measure depends on the amplifier, so only its steps can be trusted. The two states are held as
far apart as Wake and NREM usually are. An animal that has only been awake then fills one and leaves the other
nearly empty, where free clustering would cut its wakefulness in two.
"""

from typing import NamedTuple

import numpy as np

from monitor.measures.compiled import Flags, Floats
from monitor.staging.stagers.adaptive.bouts import hindsight

SURE = 0.9
_TAIL_FREEDOM = 6  # Student's t, so that an odd window makes no state of its own.
_TRUST = 0.7
_ROUNDS = 4
_STATES = np.array([0, 1])
_EVEN = np.array([0.5, 0.5])


class Spacing(NamedTuple):
    """How the two states are expected to lie."""

    least_gap: float
    deviation: float
    chances: Floats  # Of each state after each, per window.


USUAL = Spacing(0.9, 0.5, np.array([[0.973, 0.027], [0.035, 0.965]]))
NARROW = Spacing(0.55, 0.4, np.array([[0.985, 0.015], [0.015, 0.985]]))  # Only long bouts can show so small a gap.


class Split(NamedTuple):
    """The low state is Wake or REM, and the high one is NREM."""

    labels: Floats  # For each window, the probability of each state.
    means: Floats
    sure_windows: int  # Of the rarer state.

    @property
    def gap(self) -> float:
        return float(self.means[1] - self.means[0])


def split_by_index(index: Floats, spacing: Spacing = USUAL) -> Split:
    """Tries the animal as mostly asleep, as half asleep and as mostly awake, and keeps the best. NaN has no say."""
    known = np.isfinite(index)
    middle = float(np.median(index[known]))
    index = np.where(known, index, 0.0)
    tries = [_refined(index, known, middle + offset * spacing.least_gap, spacing) for offset in (-0.5, 0.0, 0.5)]
    labels, _ = max(tries, key=lambda found: found[1])
    means = index @ labels / (known @ labels + 1e-9)
    return Split(labels, means, int((labels[known] > SURE).sum(axis=0).min()))


def _refined(index: Floats, known: Flags, cutoff: float, spacing: Spacing) -> tuple[Floats, float]:
    width = spacing.deviation * _TAIL_FREEDOM**0.5
    scaled = index[:, np.newaxis] / width
    powers = known[:, np.newaxis] * (-_TRUST * (_TAIL_FREEDOM + 1) / 2)
    count = int(known.sum())
    total = float(index.sum())
    gap = spacing.least_gap
    low = cutoff - gap / 2
    for _ in range(_ROUNDS):
        distances = scaled - (low / width, (low + gap) / width)
        labels, log_likelihood = hindsight((1 + distances * distances) ** powers, spacing.chances, _STATES, _EVEN)
        high_count = float(known @ labels[:, 1])
        high_sum = float(index @ labels[:, 1])
        low_count = count - high_count
        gap = spacing.least_gap
        if min(low_count, high_count) > 5:
            gap = max(gap, high_sum / high_count - (total - high_sum) / low_count)
        low = (total - gap * high_count) / count
    return labels, log_likelihood
