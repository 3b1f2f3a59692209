"""What is known of rodent sleep in any lab, held against what the stager has made of one animal.

Powers are natural logs. The limits lie well outside those of the four scored mice.
"""

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.columns import LEVEL, LINES, RHYTHM, SIGMA_GAMMA, SLOW, TONE, TOTAL, medians, runs
from monitor.staging.stagers.adaptive.muscle import FAINT

_LEAST_WINDOWS = 20
# NREM less Wake.
_LEAST_SIGMA_GAMMA = 0.25
_CLEAR_SIGMA_GAMMA = 1.2
_MOST_SLOW = 0.7
_SLOW_PER_SIGMA_GAMMA = 0.5  # Deep NREM has more of both.
_MOST_LEVEL = 0.7
_MOST_TONE = 0.25
_MUSCLE_LEVEL = -1.0  # If gamma falls by more, the total power must rise.
_SCATTER = 0.8  # Of single windows. A short bout is allowed more.
_MOST_RHYTHM = 0.4
_MOST_REM_SHARE = 0.35
_SHORTEST_MEAN_BOUT = 6  # Windows.
_SLEEP_FOR_A_SHARE = 450


def unlike_nrem(windows: Floats, labels: Floats, clean: Flags) -> Flags:
    """The windows of each bout that is labelled NREM, but differs from Wake as an artefact does.

    A bout's mean scatters far less than a window does, so this finds what the gate must let pass.
    """
    unlike = np.zeros(len(windows), dtype=bool)
    bouts = runs(labels[:, NREM] > 0.5)
    if not len(bouts):
        return unlike
    excess = windows - medians(windows[clean & (labels[:, NREM] < 0.5)])
    columns = np.column_stack((_too_slow(excess.T), excess[:, LEVEL] - _MOST_LEVEL, np.abs(windows[:, RHYTHM])))
    sums = np.vstack((np.zeros(3), np.nan_to_num(columns).cumsum(axis=0)))
    lengths = bouts[:, 1] - bouts[:, 0]
    slow, level, rhythm = (sums[bouts[:, 1]] - sums[bouts[:, 0]]).T / lengths
    for first, end in bouts[(np.maximum(slow, level) > _SCATTER / np.sqrt(lengths)) | (rhythm > _MOST_RHYTHM)]:
        unlike[first:end] = True
    return unlike


def nrem_less_wake(windows: Floats, labels: Floats, least_windows: int = _LEAST_WINDOWS) -> Floats:
    """For each column. NaN if either stage is too rare."""
    wake, nrem = (windows[labels[:, stage] > 0.5] for stage in (WAKE, NREM))
    if min(len(wake), len(nrem)) < least_windows:
        return np.full(windows.shape[1], np.nan)
    return medians(nrem) - medians(wake)


def is_only_muscle(gaps: Floats) -> bool:
    """Whether two states differ by gamma alone. Then both are Wake, and one has muscle artefact."""
    return bool(gaps[LEVEL] < _MUSCLE_LEVEL and gaps[TOTAL] < 0.1 * -gaps[LEVEL])


def objection(windows: Floats, labels: Floats, stages: Integers) -> str:
    """Why these labels cannot be right, or nothing. `stages` may reach further back than the windows."""
    gaps = nrem_less_wake(windows, labels)
    if gaps[SIGMA_GAMMA] < _LEAST_SIGMA_GAMMA or is_only_muscle(gaps):
        return "what it calls NREM lacks the slow waves or the sigma power of NREM"
    if _too_slow(gaps) > 0.1 or gaps[LEVEL] > _MOST_LEVEL:
        return "what it calls NREM looks like artefact"
    if _MOST_TONE < gaps[TONE] < FAINT and gaps[SIGMA_GAMMA] < _CLEAR_SIGMA_GAMMA:  # Otherwise the EMG is at fault.
        return "muscle tone is higher in what it calls NREM than in Wake"
    if (windows[:, LINES] > 0).any():  # A device may be there to break sleep up, or to prolong REM.
        return ""
    _, nrem, rem = np.bincount(stages, minlength=3)[[WAKE, NREM, REM]]
    if nrem + rem >= _SLEEP_FOR_A_SHARE / 3 and rem > (_MOST_REM_SHARE + 60 / (nrem + rem)) * (nrem + rem):
        return f"{rem / (nrem + rem):.0%} of what it calls sleep is REM"
    bouts = len(runs(stages == NREM))
    if bouts >= 5 and nrem < _SHORTEST_MEAN_BOUT * bouts:
        return f"its bouts of NREM last only {4 * nrem / bouts:.0f} s on average"
    return ""


def _too_slow(excess: Floats) -> Floats:
    """By how much more the slow waves have risen than they do in NREM. The first axis has the columns."""
    return np.asarray(excess[SLOW] - _MOST_SLOW - _SLOW_PER_SIGMA_GAMMA * np.maximum(excess[SIGMA_GAMMA], 0))
