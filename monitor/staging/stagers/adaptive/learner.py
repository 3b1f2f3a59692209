"""Learns one animal from its own past, with no scoring, in bounded memory and time.

It holds the last 40 minutes of good signal. Every so often it labels them by forward–backward smoothing, and
estimates each stage's levels from those that hold no artefact. Windows that grow too old go into sums by stage.
A stage's sums fade only while that stage is being seen.
"""

from typing import Any

import numpy as np

from monitor.measures.compiled import Floats, Integers
from monitor.staging.stagers.adaptive import changes, gate, labelling, muscle, plausibility, settling
from monitor.staging.stagers.adaptive.boundaries import Boundaries, Levels
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.changes import Likeness
from monitor.staging.stagers.adaptive.columns import EXTRA, INDEX, LEVEL, LINES, SLOW, TONE, TOTAL
from monitor.staging.stagers.adaptive.first_split import SURE
from monitor.staging.stagers.adaptive.gate import Flag, Gate
from monitor.staging.stagers.adaptive.notes import (
    CHANGED,
    FAST_UNUSED,
    FAST_USED,
    GAIN_CHANGED,
    IMPLAUSIBLE,
    RETURNED,
    SETTLED,
    Note,
)
from monitor.staging.stagers.adaptive.seeds import Seeds, find_seeds
from monitor.staging.stagers.adaptive.sums import StageSums
from monitor.staging.stagers.adaptive.tables import AdaptiveTable

# All counts are of 4 s windows.
_RECENT = 600
_MEMORY = 2000  # Of each stage.
_REVIEW_YOUNG = 8
_REVIEW_GROWN = 15
_REFIT_GROWN = 75
_REFIT_FAMILIAR = 150  # Once every stage is well known, its levels move slowly.
_WELL_KNOWN = 100
_REM_KNOWN = 0.2  # The share of its levels that may still be borrowed.
# Gaps on the sleep index. A model with a narrow one gives way if a wide one turns up.
_NARROW_GAP = 0.75
_CLEAR_GAP = 0.95


class Learner:
    def __init__(self, table: AdaptiveTable) -> None:
        self._table = table
        self._inputs = len(table.inputs)
        self._recent = np.empty((0, self._inputs + EXTRA))
        self.gate = Gate()
        self.objection = ""  # Why its last model was given up, until it has settled again.
        self._since_review = 0
        self._since_refit = 0
        self._before_change: Learner | None = None
        self._fast_noted: bool | None = None
        self.latest_stages = np.array([0.5, 0.5, 0.0])
        self.windows_since_change = 0
        self._forget()
        if animal := table.animal:
            self._older = StageSums.of_moments(*map(np.array, (animal.windows, animal.means, animal.covariance)))
            self._adopt(self._older)
            self.settled = True

    def _forget(self) -> None:
        self.settled = False
        self.levels: Levels | None = None
        self.boundaries: Boundaries | None = None
        self.in_use = np.ones(self._inputs, dtype=bool)
        self.muscle = muscle.Muscle()
        self._older = StageSums.empty(self._inputs)
        self._older_level = StageSums.empty(1)
        self._level = StageSums.empty(1)
        self._counts = np.zeros(3)  # Of the windows that its levels rest on.
        self._doubtful_tones = 0
        self._check = settling.SelfCheck()
        self.gate = Gate(self.gate.base)

    @property
    def windows_until_review(self) -> int:
        return max(1, (_REVIEW_YOUNG if self._is_young else _REVIEW_GROWN) - self._since_review)

    @property
    def rem_unknown(self) -> float:
        """From 1 down towards 0, as more of both REM and Wake is seen."""
        return _WELL_KNOWN / (_WELL_KNOWN + float(self._counts[[WAKE, REM]].min()))

    @property
    def can_tell_rem(self) -> bool:
        assert self.levels is not None
        return settling.can_tell_rem(self.levels, float(self._counts[WAKE])) or self.muscle.loud() < np.inf

    def add(self, windows: Floats) -> None:
        self._recent = np.concatenate((self._recent, windows.round(4)))  # Rounded, so that they are saved exactly.
        self._since_review += len(windows)
        self.windows_since_change += len(windows)

    def review(self) -> list[Note]:
        """Learn from the windows that have been added. The cut-offs may be new afterwards."""
        added = self._since_review
        self._since_review = 0
        self._since_refit += added
        if np.isnan(self.gate.base[SLOW]):  # A model that was saved is not refitted for some minutes.
            self.gate.follow(self._recent[-added:])
        notes = self._look_for_changes()
        muscle_is_new = False
        if np.isfinite(self._tones[-muscle.CHECKED_WINDOWS :]).any():
            notes += self._check_muscle(added)
            has_emg = bool(np.isfinite(self._tones[-added:]).any())
            muscle_is_new = has_emg and not self.muscle.knows_both_states
        if self._is_young or not self.settled or muscle_is_new or self._refit_is_due:
            notes += self._refit()
        return notes

    def saved(self) -> dict[str, Any]:
        return {
            "recent": np.where(np.isfinite(self._recent), self._recent, None).tolist(),  # type: ignore[call-overload]
            "older": self._older.saved(),
            "older_level": self._older_level.saved(),
            "level": self._level.saved(),
            "muscle": self.muscle.saved(),
            "levels": self.levels
            and [self.levels.means.tolist(), self.levels.covariance.tolist(), self.levels.rem_borrowed],
            "counts": self._counts.tolist(),
            "gate": self.gate.saved(),
            "checks": [self.objection, *self._check.saved()],
            "in_use": self.in_use.tolist(),
            "settled": self.settled,
            "fast_noted": self._fast_noted,
            "before_change": self._before_change and self._before_change.saved(),
            "counters": [self._since_review, self._since_refit, self._doubtful_tones],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._forget()
        rows = saved["recent"]
        if "gate" in saved:
            self.gate = Gate.restored(saved["gate"])
            self.objection, *check = saved["checks"]
            self._check = settling.SelfCheck(*check)
        else:  # Release 1.1 saved no shapes.
            rows = [[*row[:-1], *[None] * (EXTRA - 2), row[-1]] for row in rows]
        self._recent = np.array(rows, dtype=np.float64).reshape(-1, self._inputs + EXTRA)
        self._older = StageSums.restored(saved["older"])
        self._older_level = StageSums.restored(saved["older_level"])
        self._level = StageSums.restored(saved["level"])
        self.muscle.restore(saved["muscle"])
        self._counts = np.array(saved["counts"])
        self.in_use = np.array(saved["in_use"])
        self.settled = saved["settled"]
        self._fast_noted = saved["fast_noted"]
        self._since_review, self._since_refit, self._doubtful_tones = saved["counters"]
        self._before_change = None
        if saved["before_change"]:
            self._before_change = Learner(self._table)
            self._before_change.restore(saved["before_change"])
        if saved["levels"]:
            means, covariance, rem_borrowed = saved["levels"]
            self.levels = Levels(np.array(means), np.array(covariance), rem_borrowed)
            self.boundaries = Boundaries.between(self.levels, self.in_use, self._table)

    @property
    def _is_young(self) -> bool:
        """All that it knows is still among the recent windows."""
        return len(self._recent) < _RECENT and not self._older.counts.any()

    @property
    def _refit_is_due(self) -> bool:
        if self._since_refit < _REFIT_GROWN:
            return False
        return self._since_refit >= _REFIT_FAMILIAR or self._older.counts.min() < _WELL_KNOWN

    @property
    def _tones(self) -> Floats:
        return self._recent[:, self._inputs]

    def _believed(self) -> Floats:
        """The recent windows, without the tones that are in doubt."""
        windows = self._recent.copy()
        if self._doubtful_tones:
            windows[-self._doubtful_tones :, self._inputs] = np.nan
        return windows

    def _refit(self) -> list[Note]:
        added, self._since_refit = self._since_refit, 0
        windows = self._believed()
        self.gate.follow(windows)
        seeds, flags = self._start_afresh_if_need_be(windows)
        if self.levels is None:
            self._recent = self._recent[-_RECENT:]
            return []
        for _ in range(2 if self._is_young else 1):
            flags = np.maximum(flags, self.gate.flags(windows))
            stages, labels = self._relabel(windows, flags)

        objection = self._check.objection(windows, labels, stages, added) if self._table.self_check else ""
        notes = []
        if self.settled and self._check.has_failed_for_long:
            self._forget()
            self.objection = IMPLAUSIBLE.format(objection)
            notes.append(Note("warning", self.objection))
        elif not (self.settled or objection) and settling.has_seen_enough(self.levels, labels, seeds):
            self.settled = True
            self.objection = ""
            self._before_change = None
            notes.append(Note("stager", SETTLED))
        if self.settled and self._table.fast_inputs and self._fast_noted != self.in_use.all():
            self._fast_noted = bool(self.in_use.all())
            notes.append(Note("stager", FAST_USED if self._fast_noted else FAST_UNUSED))
        self._put_away_oldest(windows, labels, stages)
        return notes

    def _start_afresh_if_need_be(self, windows: Floats) -> tuple[Seeds | None, Integers]:
        """Until windows are put away, every fit starts afresh, so an early mistake cannot last.

        Returns the seeds that it started from, and the windows that it took for artefact.
        """
        none = np.zeros(len(windows), dtype=np.int64)
        is_grown = self._older.counts.any()
        if is_grown and self.levels and self.levels.sleep_gap >= _NARROW_GAP:
            return None, none
        flags = Gate(self.gate.base).flags(windows)
        seeds = find_seeds(windows, gate.teachable(windows, flags), self._table)
        if seeds is None or (is_grown and seeds.gaps[INDEX] < _CLEAR_GAP):
            if not self.settled:
                self._forget()
            return None, none
        if is_grown:  # What it took for sleep was quiet wake.
            self._forget()
            self.settled = True
        self.gate.learn(windows, seeds.labels)
        self._estimate(windows, seeds.labels)
        return seeds, np.where(seeds.rejected, Flag.SLOW, flags)

    def _relabel(self, windows: Floats, flags: Integers) -> tuple[Integers, Floats]:
        """One round of expectation–maximisation. Returns each window's stage, and the labels that it taught."""
        assert self.boundaries and self.levels
        boundaries = self.boundaries.beside(self.muscle.boundaries_for_learning())
        masked = self.gate.masked(windows, flags, self.levels.means)
        labels = labelling.label(boundaries.likelihoods(masked, labelling.TRUST), self._table)
        stages = labels.argmax(axis=1)
        self.latest_stages = labels[-1].copy()
        clean = gate.teachable(windows, flags)
        labels[plausibility.unlike_nrem(windows, labels, clean)] = 0
        self.gate.learn(windows, labels)
        labels *= clean[:, np.newaxis]
        labels[self.muscle.atonic(windows[:, TONE]), WAKE] = 0
        self._estimate(windows, labels)
        return stages, labels

    def _estimate(self, windows: Floats, labels: Floats) -> None:
        self._adopt(self._older + StageSums.of(windows[:, : self._inputs], labels))
        self._level = self._older_level + StageSums.of_one_measure(windows[:, LEVEL], labels)
        self.muscle.fit(windows[:, TONE], labels)

    def _adopt(self, sums: StageSums) -> None:
        levels = Levels.estimated(sums, self._table)
        self._counts = sums.counts
        latest = self._recent[-1] if len(self._recent) else levels.means[WAKE]
        self.levels = levels
        self.in_use = labelling.inputs_in_use(self._table, levels, latest, bool(self._fast_noted))
        self.boundaries = Boundaries.between(levels, self.in_use, self._table)

    def _put_away_oldest(self, windows: Floats, labels: Floats, stages: Integers) -> None:
        count = len(windows) - _RECENT
        if count <= 0:
            return
        if self.settled:
            old = windows[:count]
            self._check.remember(stages[:count])
            sure = labels[:count] * (labels[:count] > SURE)
            self._older = (self._older + StageSums.of(old[:, : self._inputs], sure)).capped(_MEMORY)
            self._older_level = (self._older_level + StageSums.of_one_measure(old[:, -1], sure)).capped(_RECENT)
            tones = self.muscle.sums_of(old[:, self._inputs], sure)
            self.muscle.older = (self.muscle.older + tones).capped(_RECENT)
        self._recent = self._recent[count:]

    def _look_for_changes(self) -> list[Note]:
        latest = self._recent[-changes.LASTING_WINDOWS :]
        if len(latest) < changes.LASTING_WINDOWS:
            return []
        # An artefact is no change of the signal. A new gain may be loud, though.
        flags = self.gate.flags(latest)
        latest = latest[((flags == Flag.NONE) | (flags == Flag.LOUD)) & ~(latest[:, LINES] > 0)]
        if len(latest) < 0.7 * changes.LASTING_WINDOWS:
            return []
        if not self.settled:
            return self._look_for_return(latest)
        likeness = self._likeness(latest)
        if likeness in (Likeness.CHANGED, Likeness.NEW_GAIN) and (self._may_be_in_rem() or self._may_be_roused()):
            return []
        if likeness is Likeness.CHANGED:
            return self._learn_afresh(changes.LASTING_WINDOWS // 2)
        if likeness in (Likeness.NEW_GAIN, Likeness.LOUDER):
            self._recent[: -changes.LASTING_WINDOWS // 2, [TOTAL, LEVEL]] = np.nan
            self.gate.base[[TOTAL, LEVEL]] = np.nan
            self._older_level = StageSums.empty(1)
            self._since_refit = _REFIT_FAMILIAR
            return [Note("warning", GAIN_CHANGED)]
        if self._refit_is_due:
            longer = self._recent[-changes.SECOND_LOOK_WINDOWS :]
            index = np.where(gate.teachable(longer, self.gate.flags(longer)), longer[:, INDEX], np.nan)
            if changes.both_states_have_moved(index, self._older):
                return self._learn_afresh(len(index) // 2)
        return []

    def _may_be_in_rem(self) -> bool:
        """An animal's first REM can be unlike all that was seen before. Unlike a change, it ends within minutes."""
        assert self.levels and self.boundaries
        if self.levels.rem_borrowed < _REM_KNOWN:
            return False
        labels = self.labels_by_eeg(self._recent[-muscle.CHECKED_WINDOWS :])
        return bool(labels[-changes.LASTING_WINDOWS :, REM].mean() > 0.3)

    def labels_by_eeg(self, windows: Floats) -> Floats:
        assert self.levels and self.boundaries
        masked = self.gate.masked(windows, self.gate.flags(windows), self.levels.means)
        return labelling.label(self.boundaries.likelihoods(masked, labelling.TRUST), self._table)

    def _may_be_roused(self) -> bool:
        """So can its first lasting wakefulness, if it has only been seen to doze and dream."""
        assert self.levels is not None
        index = np.median(self._recent[-changes.LASTING_WINDOWS :, 0])
        return self._is_young and self._counts[WAKE] < _WELL_KNOWN and index < self.levels.means[WAKE, 0]

    def _likeness(self, windows: Floats) -> Likeness:
        assert self.levels is not None
        loud_share = float((self.gate.flags(windows) == Flag.LOUD).mean()) * bool(self._level.counts[NREM])
        return changes.likeness(windows, self.levels, self.in_use, self._level, loud_share)

    def _learn_afresh(self, kept: int) -> list[Note]:
        """What it knew is set aside until it has settled again, in case the change passes."""
        recent = self._recent
        self._recent = recent[: -3 * kept]
        before = Learner(self._table)
        before.restore(self.saved())
        self._forget()
        self._before_change = before
        self._recent = recent[-kept:]
        self.windows_since_change = kept
        return [Note("warning", CHANGED)]

    def _look_for_return(self, latest: Floats) -> list[Note]:
        if self._before_change is None or self._before_change._likeness(latest) is not Likeness.SAME:
            return []
        self.restore(self._before_change.saved())
        self._recent = np.concatenate((self._recent, latest[len(latest) // 2 :]))
        self._since_refit = _REFIT_FAMILIAR
        return [Note("stager", RETURNED)]

    def _check_muscle(self, added: int) -> list[Note]:
        checked = self._recent[-muscle.CHECKED_WINDOWS :]
        if self.boundaries is None:
            return []
        eeg_labels = self.labels_by_eeg(checked)
        text = self.muscle.check(checked[:, self._inputs], eeg_labels, added)
        if text == muscle.DOUBTED:
            self._doubtful_tones = 2 * changes.LASTING_WINDOWS
            if self.muscle.doubted_twice:
                self.muscle.forget()
                self._doubtful_tones = len(self._recent)
        elif self.muscle.in_doubt:
            self._doubtful_tones = min(self._doubtful_tones + added, len(self._recent))
        elif text == muscle.BELIEVED:
            self._tones[-self._doubtful_tones - added :] = np.nan
            self._doubtful_tones = 0
        if not text:
            return []
        self._since_refit = _REFIT_FAMILIAR
        return [Note("warning" if text == muscle.DOUBTED else "stager", text)]
