"""The first labels of an animal that is not known yet. Every fit that starts afresh starts from these."""

from typing import NamedTuple

import numpy as np

from monitor.measures.compiled import Flags, Floats
from monitor.staging.stagers.adaptive import labelling, plausibility
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.columns import INDEX, LEVEL, SIGMA_GAMMA, TONE, TOTAL, runs
from monitor.staging.stagers.adaptive.first_split import NARROW, SURE, USUAL, Spacing, Split, split_by_index
from monitor.staging.stagers.adaptive.muscle import FAINT
from monitor.staging.stagers.adaptive.tables import AdaptiveTable

# Gaps between Wake and NREM on the sleep index. Quiet and active wake can lie almost the least gap apart.
LEAST_GAP = 0.65
_LEAST_TOTAL = 0.25  # A gap is wide only if NREM is louder too.
LEAST_NARROW_GAP = 0.4
# Sigma against gamma must then vouch for a narrow gap: its excess over this, times the windows of NREM, is the proof.
_WAKING_SIGMA_GAMMA = 0.45
_PROOF_FOR_A_GUESS = 8.0
_LOUDER_IN_SLEEP = 0.7  # If the level rises by more, the "sleep" is artefact or spike-and-wave bursts.
_REM_THETA = 1.0  # Above the low state. NREM never has so much for 20 s.
_MORE_THETA = 0.3  # In standard deviations.
_ATONIC = 0.4  # Muscle tone above NREM's.
_TRIES = 3
# In windows.
_LEAST_FOR_A_GUESS = 15
_LEAST_FOR_NARROW = 300
_LEAST_OF_A_NARROW_STATE = 35
_WAKE_KNOWN = 30
_SHORTEST_NREM = 8  # Most artefacts are briefer.


class Seeds(NamedTuple):
    labels: Floats  # For each window, the weight of each stage. All are 0 where the stage is in doubt.
    rejected: Flags  # The windows of states and bouts that turned out to be artefact.
    gaps: Floats  # NREM less the rest, in each column.

    @property
    def narrow_proof(self) -> float:
        return float((self.gaps[SIGMA_GAMMA] - _WAKING_SIGMA_GAMMA) * (self.labels[:, NREM] > 0.5).sum())

    @property
    def rarer_windows(self) -> int:
        """How often the rarer of NREM and the rest has surely been seen."""
        nrem = self.labels[:, NREM]
        return int(min((nrem > SURE).sum(), (self.labels.sum(axis=1) - nrem > SURE).sum()))


def find_seeds(windows: Floats, clean: Flags, table: AdaptiveTable) -> Seeds | None:
    """None unless the clean windows show both sleep and wake. A narrow gap is looked for only if there is no other."""
    if not clean.any():
        return None
    seeds = _seeds(windows, clean, windows[:, INDEX], USUAL, table)
    is_wide = seeds.gaps[INDEX] >= LEAST_GAP and seeds.gaps[LEVEL] < _LOUDER_IN_SLEEP
    if is_wide and seeds.rarer_windows >= _LEAST_FOR_A_GUESS and not seeds.gaps[TOTAL] < _LEAST_TOTAL:
        return seeds
    clean = clean & ~seeds.rejected
    if clean.sum() < _LEAST_FOR_NARROW:
        return None
    narrow = _seeds(windows, clean, (windows[:, INDEX] + windows[:, SIGMA_GAMMA]) / 2, NARROW, table)
    is_seen = narrow.gaps[INDEX] >= LEAST_NARROW_GAP and narrow.rarer_windows >= _LEAST_OF_A_NARROW_STATE
    if is_seen and narrow.narrow_proof >= _PROOF_FOR_A_GUESS:
        return narrow._replace(rejected=narrow.rejected | seeds.rejected)
    return None


def _seeds(windows: Floats, clean: Flags, index: Floats, spacing: Spacing, table: AdaptiveTable) -> Seeds:
    """An artefact is often the clearest split. It is then set aside, and the rest is split again."""
    usable = clean & np.isfinite(index)
    rejected = np.zeros(len(windows), dtype=bool)
    labels = np.zeros((len(windows), 3))
    for _ in range(_TRIES):
        if not usable.any():
            break
        split = split_by_index(np.where(usable, index, np.nan), spacing)
        labels = _stage_labels(split, windows[:, table.shows_theta.argmax()] * table.shows_theta.any())
        own = labels * usable[:, np.newaxis]
        if plausibility.is_only_muscle(plausibility.nrem_less_wake(windows, own)):
            artefact = own[:, WAKE] > 0.5
        else:
            artefact = plausibility.unlike_nrem(windows, labels, usable)
        rejected |= artefact
        if not (artefact & usable).any():
            break
        usable &= ~artefact
    for first, end in runs(labels[:, NREM] > 0.5):
        if usable[first:end].sum() < _SHORTEST_NREM:
            usable[first:end] = False
    gaps = plausibility.nrem_less_wake(windows, labels * usable[:, np.newaxis], _LEAST_FOR_A_GUESS)
    if np.isfinite(gaps[INDEX]):
        _set_rem_apart(labels, windows, usable, table)
    return Seeds(labels * usable[:, np.newaxis], rejected, gaps)


def _stage_labels(split: Split, theta: Floats) -> Floats:
    """The split as Wake, NREM and REM. Where muscle reaches the EEG, REM is high on the index too. Theta shows it."""
    low, high = split.labels.T
    usual = theta @ low / (low.sum() + 1e-9)
    around = np.arange(len(theta))[:, np.newaxis] + np.arange(-2, 3)
    lasting = np.sort(theta[around.clip(0, len(theta) - 1)])[:, 2]
    in_rem = lasting > usual + _REM_THETA
    return np.column_stack((low, high * ~in_rem, high * in_rem))


def _set_rem_apart(labels: Floats, windows: Floats, usable: Flags, table: AdaptiveTable) -> None:
    """Parts the low state into Wake and REM by its timing, and by atonia.

    A minute or two of it straight after lasting NREM is most often REM, and must not teach what Wake is.
    """
    low = labels[:, WAKE].copy()
    tones = windows[:, TONE]
    likelihoods = np.column_stack((low, labels[:, NREM], low + labels[:, REM])) + 1e-3
    sleeping_tones = tones[(labels[:, NREM] > SURE) & np.isfinite(tones)]
    if len(sleeping_tones) >= _SHORTEST_NREM:
        excess = tones - np.median(sleeping_tones)
        likelihoods[excess > _ATONIC, REM] *= 0.1
        likelihoods[(excess > -FAINT) & (excess < _ATONIC / 2), WAKE] *= 0.7
    timed = labelling.label(likelihoods, table)
    rem_share = timed[:, REM] / (timed[:, REM] + timed[:, WAKE] + 1e-9)
    labels[:, WAKE] = low * (1 - rem_share)
    # Where Wake is known, what timing calls REM must have more theta than it. An animal can wake straight from NREM.
    awake = usable & (labels[:, WAKE] > SURE)
    dreaming = usable & (low * rem_share > 0.5)
    if (
        awake.sum() >= _WAKE_KNOWN
        and dreaming.any()
        and table.shows_theta.any()
        and len(sleeping_tones) < _SHORTEST_NREM
    ):
        theta = windows[:, : len(table.inputs)][:, table.shows_theta]
        if np.mean((theta[dreaming].mean(axis=0) - theta[awake].mean(axis=0)) / theta[awake].std(axis=0)) < _MORE_THETA:
            return
    labels[:, REM] += low * rem_share
