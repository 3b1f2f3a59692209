"""Fits an animal to a whole stretch of signal at once, by expectation–maximisation. It is never used live."""

from typing import NamedTuple

import numpy as np

from monitor.measures.compiled import Floats, Integers
from monitor.staging.stagers.adaptive import gate, labelling, plausibility
from monitor.staging.stagers.adaptive.boundaries import Boundaries, Levels
from monitor.staging.stagers.adaptive.columns import EXTRA, TONE
from monitor.staging.stagers.adaptive.muscle import Muscle
from monitor.staging.stagers.adaptive.sums import StageSums
from monitor.staging.stagers.adaptive.tables import AdaptiveTable

_ROUNDS = 4


class WholeFit(NamedTuple):
    sums: StageSums
    likelihoods: Floats  # Of each stage, in each window.
    flags: Integers
    objection: str


def fit_whole(
    windows: Floats, first_labels: Floats, table: AdaptiveTable, allowed: Floats | None = None, weight: float = 1.0
) -> WholeFit:
    """`allowed` has a 1 for each stage that a scoring allows in each window. Scored windows count `weight` times."""
    allowed = np.ones(first_labels.shape) if allowed is None else allowed
    choices = allowed.sum(axis=1, keepdims=True)
    limits = gate.Gate()
    limits.follow(windows)
    # A scoring outranks what has been learned of the stages, so there only plain artefact is left out.
    plainly_clean = gate.teachable(windows, limits.flags(windows))
    muscle = Muscle()
    labels = first_labels
    for _ in range(_ROUNDS):
        limits.learn(windows, labels)
        flags = limits.flags(windows)
        clean = gate.teachable(windows, flags)
        clean = np.where(choices[:, 0] < 3, plainly_clean, clean & ~plausibility.unlike_nrem(windows, labels, clean))
        taught = labels * clean[:, np.newaxis]
        sums = StageSums.of(windows[:, :-EXTRA], taught * np.where(choices < 3, weight, 1.0))
        levels = Levels.estimated(sums, table)
        muscle.fit(windows[:, TONE], taught)
        by_eeg = Boundaries.between(levels, labelling.inputs_in_use(table, levels, windows[-1], False), table)
        masked = limits.masked(windows, flags, levels.means)
        likelihoods = by_eeg.beside(muscle.boundaries_for_learning()).likelihoods(masked, labelling.TRUST)
        labels = np.where(choices == 1, allowed, labelling.label(likelihoods * np.maximum(allowed, 1e-9), table))
    objection = plausibility.objection(windows, labels * clean[:, np.newaxis], labels.argmax(axis=1))
    likelihoods = by_eeg.beside(muscle.boundaries()).likelihoods(masked, labelling.TRUST)
    return WholeFit(sums, likelihoods, flags, objection)
