"""What an animal's muscle tone is like in each stage, and whether the EMG can be believed just now."""

import math
from typing import Any

import numpy as np

from monitor.measures.compiled import Flags, Floats
from monitor.staging.stagers.adaptive.boundaries import PAIRS, Boundaries
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.changes import LASTING_WINDOWS
from monitor.staging.stagers.adaptive.first_split import SURE
from monitor.staging.stagers.adaptive.sums import StageSums

DOUBTED = "The EMG no longer fits the EEG, and may be noise. Staging goes on from the EEG alone."
BELIEVED = "The EMG is back, and is used again."
CHECKED_WINDOWS = 75  # Five minutes: longer than a bout of REM.
_LEAST_WINDOWS = 10  # Of NREM, to know what is loud. Twice as many of both states make tone evidence.
_REM_PRIOR_WINDOWS = 15.0  # Until REM has been seen, its tone is taken to be NREM's.
_LEAST_GAP = 0.7  # Between Wake and NREM, in standard deviations. With less, tone is no evidence.
# In natural logs of size.
_LOUD = 0.7
FAINT = 1.5
_DEAFENING = 2.5
_MOVED = 0.5
_SECOND_DOUBT_WINDOWS = 450


class Muscle:
    def __init__(self) -> None:
        self.older = StageSums.empty(1)  # Of the windows that the learner no longer holds.
        self._sums = StageSums.empty(1)
        self._failed_at: float | None = None  # While the EMG is in doubt, the tone at which it is stuck.
        self._windows_since_doubt = _SECOND_DOUBT_WINDOWS

    @property
    def in_doubt(self) -> bool:
        return self._failed_at is not None

    @property
    def knows_both_states(self) -> bool:
        return bool(self._sums.counts[[WAKE, NREM]].min() >= 2 * _LEAST_WINDOWS)

    def saved(self) -> dict[str, Any]:
        return {
            "older": self.older.saved(),
            "sums": self._sums.saved(),
            "failed_at": self._failed_at,
            "windows_since_doubt": self._windows_since_doubt,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.older = StageSums.restored(saved["older"])
        self._sums = StageSums.restored(saved["sums"])
        self._failed_at = saved["failed_at"]
        self._windows_since_doubt = saved["windows_since_doubt"]

    def fit(self, tones: Floats, labels: Floats) -> None:
        if np.isfinite(tones).any():
            self._sums = self.older + self.sums_of(tones, labels)
        else:
            self._sums = self.older

    def sums_of(self, tones: Floats, labels: Floats) -> StageSums:
        """Tones that no muscle of this animal makes are left out, or they would soon pass for normal."""
        return StageSums.of_one_measure(np.where(self._impossible(tones), np.nan, tones), labels)

    def forget(self) -> None:
        self.older = StageSums.empty(1)
        self._sums = StageSums.empty(1)

    def boundaries(self) -> Boundaries:
        """One column. Its weights are zero while tone is no evidence."""
        cutoffs = np.zeros((len(PAIRS), 1))
        weights = np.zeros((len(PAIRS), 1))
        if self._tells_stages_apart() and not self.in_doubt:
            means = self._means()
            for pair, (stage, other) in enumerate(PAIRS):
                cutoffs[pair] = (means[stage] + means[other]) / 2
                weights[pair] = (means[stage] - means[other]) / self._deviation() ** 2
            # Tone sinks slowly all through NREM, so it says little about the moment at which REM begins.
            weights[PAIRS.index((REM, NREM))] /= 2
        return Boundaries(cutoffs, weights)

    def boundaries_for_learning(self) -> Boundaries:
        """Only the EEG says what is NREM. Otherwise a failing EMG could teach the stager to agree with it."""
        found = self.boundaries()
        found.weights[[NREM in pair for pair in PAIRS]] = 0
        return found

    def loud(self) -> float:
        """The tone above which the animal cannot be in REM."""
        if self.in_doubt or self._sums.counts[NREM] < _LEAST_WINDOWS:
            return math.inf
        means = self._means()
        nrem_variance = self._sums.products[NREM, 0, 0] / self._sums.counts[NREM] - means[NREM] ** 2
        return float(means[REM] + max(_LOUD, 2.5 * math.sqrt(max(nrem_variance, 0.0))))

    def atonic(self, tones: Floats) -> Flags:
        """Whether each tone is lower than NREM's. Such a window must not teach what Wake is."""
        if self.in_doubt or self._sums.counts[NREM] < _LEAST_WINDOWS:
            return np.zeros(len(tones), dtype=bool)
        means = self._means()
        return np.asarray((tones > self.faint()) & (tones < means[NREM]) & (means[WAKE] > means[NREM]))

    def faint(self) -> float:
        """The tone below which the electrode, and not the muscle, has gone quiet."""
        if self._sums.counts[NREM] < _LEAST_WINDOWS:
            return -math.inf
        return float(self._means()[REM] - FAINT)

    def check(self, tones: Floats, eeg_labels: Floats, new_windows: int) -> str:
        """Holds the latest tones against what the EEG alone says. Returns a note if its belief has changed."""
        self._windows_since_doubt += new_windows
        latest = tones[-LASTING_WINDOWS:]
        if np.isfinite(latest).sum() < LASTING_WINDOWS / 2:
            return ""
        if self._failed_at is not None:
            self._windows_since_doubt = 0
            if (np.abs(latest[-new_windows:] - self._failed_at) > _MOVED).mean() < 0.5:
                return ""
            self._failed_at = None
            return BELIEVED
        if not (self._tells_stages_apart() and self._contradicts(tones, eeg_labels)):
            return ""
        self._failed_at = float(np.nanmedian(latest))
        return DOUBTED

    @property
    def doubted_twice(self) -> bool:
        """It came back, but not as it was. Its gain has changed, or it is still noise."""
        return self.in_doubt and 0 < self._windows_since_doubt < _SECOND_DOUBT_WINDOWS

    def _contradicts(self, tones: Floats, eeg_labels: Floats) -> bool:
        means = self._means()
        quarter = (means[WAKE] - means[NREM]) / 4
        latest = tones[-LASTING_WINDOWS:]
        if self._impossible(latest).mean() > 0.8:
            return True
        in_nrem = latest[eeg_labels[-LASTING_WINDOWS:, NREM] > SURE]
        if len(in_nrem) >= LASTING_WINDOWS / 2 and (in_nrem > means[WAKE] - quarter).mean() > 0.9:
            return True
        long_awake = len(tones) >= CHECKED_WINDOWS and eeg_labels[:, NREM].max() < 0.5
        return bool(long_awake and (tones < means[NREM] + quarter).mean() > 0.95)

    def _impossible(self, tones: Floats) -> Flags:
        if not self._tells_stages_apart():
            return np.zeros(len(tones), dtype=bool)
        deafening = float(self._means()[WAKE]) + _DEAFENING
        return (tones < self.faint()) | (tones > deafening)

    def _means(self) -> Floats:
        means = self._sums.means[:, 0]
        own_share = self._sums.counts[REM] / (self._sums.counts[REM] + _REM_PRIOR_WINDOWS)
        means[REM] = means[NREM] + own_share * min(0.0, means[REM] - means[NREM])
        return means

    def _deviation(self) -> float:
        return math.sqrt(max(self._sums.covariance(300.0)[0, 0], 0.01))

    def _tells_stages_apart(self) -> bool:
        means = self._sums.means[:, 0]
        return self.knows_both_states and means[WAKE] - means[NREM] > _LEAST_GAP * self._deviation()
