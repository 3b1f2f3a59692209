"""Notices that the signal is no longer the one that was learned, as after a cable is plugged in again."""

from enum import Enum, auto

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers
from monitor.staging.stagers.adaptive.boundaries import Levels
from monitor.staging.stagers.adaptive.bouts import NREM, WAKE
from monitor.staging.stagers.adaptive.columns import LEVEL
from monitor.staging.stagers.adaptive.first_split import split_by_index
from monitor.staging.stagers.adaptive.sums import StageSums

LASTING_WINDOWS = 30  # Two minutes.
SECOND_LOOK_WINDOWS = 300
# Misfits, in standard deviations. The three scored mice stay below the first for 99% of the time, and below 0.8.
_ODD = 0.55
_CHANGED = 1.1
# Steps of the level beyond those of all stages, in the natural log of power.
_ODD_STEP = 0.4
_GAIN_STEP = 0.9
_WINDOWS_FOR_A_LEVEL = 20
_WINDOWS_FOR_A_STATE = 30
_MOVED = 0.4  # On the sleep index.


class Likeness(Enum):
    SAME = auto()
    UNCLEAR = auto()
    NEW_GAIN = auto()
    LOUDER = auto()  # A new gain for certain, as no stage that has yet to be seen is louder than NREM.
    CHANGED = auto()


def likeness(windows: Floats, levels: Levels, in_use: Flags, usual_level: StageSums, loud_share: float) -> Likeness:
    """How like the learned animal these windows are. The gate has found `loud_share` of them too loud."""
    inputs = windows[:, : len(in_use)]
    misfit, nearest = _misfit(inputs, levels, in_use & np.isfinite(inputs).all(axis=0))
    step = _level_step(windows[:, LEVEL], usual_level)
    if misfit > _CHANGED or (misfit > _ODD and step > _ODD_STEP):
        return Likeness.CHANGED
    # An artefact can be loud too, but it does not raise gamma as it raises the rest.
    if loud_share > 0.5 and np.median(windows[:, LEVEL] - usual_level.means[nearest, 0]) > _GAIN_STEP:
        return Likeness.LOUDER
    if step > _GAIN_STEP:
        return Likeness.NEW_GAIN
    return Likeness.SAME if misfit < 0.8 * _ODD and step <= 0 else Likeness.UNCLEAR


def both_states_have_moved(index: Floats, older: StageSums) -> bool:
    """A change can make NREM look just like the old Wake. It then shows only when both are found afresh."""
    if min(*older.counts[[WAKE, NREM]], np.isfinite(index).sum()) < _WINDOWS_FOR_A_STATE:
        return False
    old_means = older.means[[WAKE, NREM], 0]
    split = split_by_index(index)
    if split.sure_windows < _WINDOWS_FOR_A_STATE or split.gap < 0.7 * (old_means[1] - old_means[0]):
        return False
    moves = split.means - old_means
    return bool(moves.min() > _MOVED or moves.max() < -_MOVED)


def _misfit(inputs: Floats, levels: Levels, in_use: Flags) -> tuple[float, Integers]:
    """How far the windows lie, all to one side, from whichever stage each is nearest to; and those stages.

    It is Mahalanobis's distance. An animal's moods move the measures together, and a filter pulls them apart.
    """
    precision = levels.precision(in_use)
    distances = ((inputs[:, np.newaxis] - levels.means) / levels.deviations).compress(in_use, axis=2)
    nearest = np.vecdot(distances @ precision, distances).argmin(axis=1)
    median = np.sort(distances[np.arange(len(inputs)), nearest], axis=0)[len(inputs) // 2]
    return float(np.sqrt(median @ precision @ median / len(median))), nearest


def _level_step(recent: Floats, usual: StageSums) -> float:
    """By how much nine tenths of the recent levels lie above every stage's, or below."""
    counts = usual.counts.tolist()
    if min(counts[WAKE], counts[NREM]) < _WINDOWS_FOR_A_LEVEL:
        return 0.0
    seen = usual.means[usual.counts >= _WINDOWS_FOR_A_LEVEL, 0].tolist()
    ranked = np.sort(recent)
    tenth = len(ranked) // 10
    return float(max(ranked[tenth] - max(seen), min(seen) - ranked[-1 - tenth]))
