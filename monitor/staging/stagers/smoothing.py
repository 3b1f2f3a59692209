"""The second pass for people: each epoch's live probabilities are weighed with those of the epochs around it.

It is a multinomial logistic regression on their logs.
"""

from collections.abc import Sequence

import numpy as np

from monitor.measures.compiled import Floats

# The epoch itself, then groups of later epochs, then of earlier ones.
_GROUPS = ([0], [1], [2, 3], range(4, 10), [-1], [-2, -3], range(-9, -3))
_FLOORS = (0.003, *[0.02] * 6)  # No one epoch rules a stage out.
# A weight for each group, where none were fitted. A stager that filters has weighed the earlier epochs already.
AFTER_FILTERING = (1.0, 0.1, 0.12, 0.06, 0.0, 0.0, 0.0)
AFTER_SINGLE_EPOCHS = (1.0, 0.5, 0.4, 0.3, 0.5, 0.4, 0.3)
IN_WORDS = ", and then smoothed with the nine epochs before and after each"


def weight_count(stages: int) -> int:
    return len(_GROUPS) * stages + 1


def plain_weights(by_group: Sequence[float], stages: int) -> Floats:
    """Each stage speaks only for itself."""
    return np.vstack([*(weight * np.eye(stages) for weight in by_group), np.zeros(stages)])


def surroundings(probabilities: Floats) -> Floats:
    """The regression's inputs, for each epoch. One with no stage, or beyond an end, counts as the epoch itself."""
    reach = max(map(max, _GROUPS))
    padded = np.pad(probabilities, ((reach, reach), (0, 0)), constant_values=np.nan)
    columns = []
    for offsets, floor in zip(_GROUPS, _FLOORS, strict=True):
        others = np.array([padded[reach + offset :][: len(probabilities)] for offset in offsets])
        columns.append(np.log(np.where(np.isnan(others), probabilities, others).mean(axis=0) + floor))
    return np.column_stack((*columns, np.ones(len(probabilities))))


def smoothed(probabilities: Floats, weights: Floats) -> Floats:
    scores = surroundings(probabilities) @ weights
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
