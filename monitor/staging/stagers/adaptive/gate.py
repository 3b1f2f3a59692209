"""The artefact gate: flags windows that no stage of this animal would make.

Artefacts only add power, and NREM is the loudest stage. So a window is flagged if it is louder, slower or more rhythmic
than this animal's NREM, if it comes in bursts, or if it has far more muscle than its Wake. Every limit counts from
the animal's own recent signal, so none needs to know the gain.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers, kernel
from monitor.staging.stagers.adaptive.bouts import NREM, WAKE
from monitor.staging.stagers.adaptive.columns import (
    BURST,
    EXTRA,
    INDEX,
    LEVEL,
    LINES,
    RHYTHM,
    SIGMA_GAMMA,
    SLOW,
    TOTAL,
    medians,
)


class Flag(IntEnum):
    NONE = 0
    STIMULUS = 1
    BURSTS = 2
    RHYTHM = 3
    SLOW = 4
    LOUD = 5
    MUSCLE = 6


REASONS = {
    Flag.STIMULUS: "Stimulus artefact",
    Flag.BURSTS: "Bursts, as from a knock or anaesthesia",
    Flag.RHYTHM: "Rhythmic artefact, as from grooming or a spike-wave discharge",
    Flag.SLOW: "Slow artefact, as from movement",
    Flag.LOUD: "Louder than this animal's NREM",
    Flag.MUSCLE: "Muscle artefact",
}
# In natural logs of power. Real NREM stays within each limit for over 99% of the time.
_BURST = 3.0
_SLOW_ABOVE_WAKE = 2.3
_SLOW_ABOVE_NREM = 1.8
_LOUD_ABOVE_NREM = 0.9
_MUSCLE_ABOVE_WAKE = 1.3
_MUSCLE_TILT = 0.4  # A new gain would raise sigma as much as gamma.
_USUAL_NREM_TOTAL = 1.3  # Above Wake.
# The more rhythmic a window is, the less loud it may be.
_RHYTHMIC = 0.4
_LOUDNESS_PER_RHYTHM = 3.0
_THETA_RHYTHMIC = 0.55  # REM is rhythmic too.
_LINE = 6.0  # A ratio of power.
_LEAST_WINDOWS = 20  # Of a stage, to take its shape.
_LOWEST_SHARE = 0.3
_CROWD = np.ones(15)  # A minute.
_CROWDED = 0.4
_NEUTRAL = 0.5  # The place between Wake and NREM that speaks for neither.


def _unknown() -> Floats:
    return np.full(EXTRA, np.nan)


@dataclass
class Gate:
    """Each array has the last columns of a window. A limit that rests on NaN flags nothing."""

    base: Floats = field(default_factory=_unknown)  # Of the least sleepy recent windows. It needs no stages.
    wake: Floats = field(default_factory=_unknown)  # Above the base.
    nrem: Floats = field(default_factory=_unknown)

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Gate":
        return cls(**{name: np.array(numbers, dtype=np.float64) for name, numbers in saved.items()})

    def saved(self) -> dict[str, Any]:
        return {name: [None if np.isnan(each) else each for each in row.tolist()] for name, row in vars(self).items()}

    def follow(self, windows: Floats) -> None:
        """Takes its base from these windows. What it knows of the stages moves along."""
        calm = windows[_calm(windows) & (np.abs(windows[:, RHYTHM]) < _RHYTHMIC)]
        if len(calm):
            lowest = calm[:, INDEX].argsort(kind="stable")[: 1 + int(_LOWEST_SHARE * len(calm))]
            self.base = medians(calm[lowest, -EXTRA:])

    def learn(self, windows: Floats, labels: Floats) -> None:
        """Flagged windows count too. Otherwise limits that were set on light NREM would shut deep NREM out for good."""
        calm = _calm(windows)
        for stage, usual in ((WAKE, self.wake), (NREM, self.nrem)):
            own = windows[calm & (labels[:, stage] > 0.9), -EXTRA:]
            if len(own) >= _LEAST_WINDOWS:
                usual[:] = medians(own) - self.base

    def flags(self, windows: Floats) -> Integers:
        flags = np.empty(len(windows), dtype=np.int64)
        _flag(windows, self.base, self.wake, self.nrem, flags)
        return flags

    def masked(self, windows: Floats, flags: Integers, means: Floats) -> Floats:
        """With other inputs in each flagged window, which never speak for sleep. `means` has each stage's.

        Sigma against gamma may still speak for Wake. Where it does not, the stage stays what it was. A stimulus says
        nothing of the stage, so there the inputs are left out.
        """
        if not flags.any():
            return windows
        masked = windows.copy()
        rows = flags.nonzero()[0]
        wake, nrem = self.wake[SIGMA_GAMMA], self.nrem[SIGMA_GAMMA]
        places = (windows[rows, SIGMA_GAMMA] - self.base[SIGMA_GAMMA] - wake) / max(nrem - wake, 0.3)
        places = np.where(flags[rows] == Flag.STIMULUS, np.nan, np.fmax(0, np.fmin(places, _NEUTRAL)))
        masked[rows, :-EXTRA] = means[WAKE] + places[:, np.newaxis] * (means[NREM] - means[WAKE])
        return masked


def teachable(windows: Floats, flags: Integers) -> Flags:
    """Not the flagged windows, nor their neighbours, nor a minute full of them, nor any with a device on."""
    flagged = flags > Flag.STIMULUS
    shunned = flagged | (windows[:, LINES] > 0)
    if flagged.any():
        shunned[1:] |= flagged[:-1]
        shunned[:-1] |= flagged[1:]
        crowd = np.convolve(flagged, _CROWD)[len(_CROWD) // 2 :][: len(flagged)]
        shunned |= crowd >= _CROWDED * len(_CROWD)
    return ~shunned


def _calm(windows: Floats) -> Flags:
    """Bursts are known without any limit. The silence between them must not pass for the animal's own signal."""
    return teachable(windows, (windows[:, BURST] > _BURST) * Flag.BURSTS)


@kernel
def _flag(windows: Floats, base: Floats, wake: Floats, nrem: Floats, flags: Integers) -> None:
    knows_nrem = nrem[TOTAL] == nrem[TOTAL]
    slowest = base[SLOW] + (max(nrem[SLOW], wake[SLOW], 0.0) + _SLOW_ABOVE_NREM if knows_nrem else _SLOW_ABOVE_WAKE)
    loudest = base[TOTAL] + (nrem[TOTAL] if knows_nrem else _USUAL_NREM_TOTAL) + _LOUD_ABOVE_NREM
    most_gamma = base[LEVEL] + wake[LEVEL] + _MUSCLE_ABOVE_WAKE
    for row in range(len(windows)):
        window = windows[row]
        rhythm = max(window[RHYTHM] - _RHYTHMIC, -window[RHYTHM] - _THETA_RHYTHMIC)
        if window[LINES] > _LINE:
            flag = Flag.STIMULUS
        elif window[BURST] > _BURST:
            flag = Flag.BURSTS
        elif rhythm > 0 and window[TOTAL] + _LOUDNESS_PER_RHYTHM * rhythm > loudest:
            flag = Flag.RHYTHM
        elif window[SLOW] > slowest:
            flag = Flag.SLOW
        elif knows_nrem and window[TOTAL] > loudest:
            flag = Flag.LOUD
        elif window[LEVEL] > most_gamma and window[SIGMA_GAMMA] < base[SIGMA_GAMMA] + wake[SIGMA_GAMMA] - _MUSCLE_TILT:
            flag = Flag.MUSCLE
        else:
            flag = Flag.NONE
        flags[row] = flag.value
