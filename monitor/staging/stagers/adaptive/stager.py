"""Stages a rodent every second, by the cut-offs that have been learned for it so far."""

import dataclasses
import math
import zlib
from typing import Any

import numpy as np

from monitor.measures.compiled import Flags, Floats, Integers
from monitor.sleep.epochs import MUSCLE_TONE, Cutoff, Event
from monitor.sleep.stages import THREE_STAGES, Stage
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.adaptive import bouts, decision
from monitor.staging.stagers.adaptive.boundaries import PAIRS, Boundaries
from monitor.staging.stagers.adaptive.columns import TONE, columns_of, ticks_per_window, windows_of
from monitor.staging.stagers.adaptive.first_guess import FirstGuess
from monitor.staging.stagers.adaptive.flagged import FlaggedStretches
from monitor.staging.stagers.adaptive.gate import Gate
from monitor.staging.stagers.adaptive.learner import Learner
from monitor.staging.stagers.adaptive.muscle import BELIEVED
from monitor.staging.stagers.adaptive.patience import Patience
from monitor.staging.stagers.adaptive.tables import AdaptiveTable
from monitor.staging.stagers.interface import Decisions, ProfileView, Stager

_TOO_LITTLE = "needs to see this animal wake and sleep for longer"
_NO_EMG = "The EMG is flat, missing or swamped. Staging goes on from the EEG alone."
# The share of probability that is spread evenly over the stages, as a guess deserves.
_UNSETTLED_DOUBT = 0.25
_MOST_REM_WITHOUT_WAKE = 0.75  # Too little for a rule to fire on.
_SLEEP_MUST_LAST_S = 10.0
_EMG_NOTE_TICKS = 5
_LOUD_WIDTH = 0.05
_LIVE = {"live": True}  # Marks a warning that a second pass makes void.
_STAGE_OF_INDEX = np.array(THREE_STAGES, dtype=object)


class AdaptiveStager(Stager):
    def __init__(self, table: AdaptiveTable, first_guess: Stager, profile: ProfileView) -> None:
        """`first_guess` answers until the animal has shown two states."""
        self._table = table
        self._first_guess = FirstGuess(first_guess, profile.tick_s)
        self._tick_s = profile.tick_s
        self._ticks_per_window = ticks_per_window(profile)
        self._columns = columns_of(table, profile)
        self._chances = bouts.transitions(table.changes_per_hour, profile.tick_s)
        self._learner = Learner(table)
        self._state = decision.new_state()
        self._sleep_due_s = 0.0
        self._flagged = FlaggedStretches(profile.tick_s)
        self._patience = Patience()
        self._emg_works = True
        self._emg_ticks_otherwise = 0
        self._take_up_lessons()

    @property
    def waits_for(self) -> str:
        if self._learner.settled:
            return ""
        return _TOO_LITTLE if self._boundaries else self._first_guess.waits_for

    @property
    def trouble(self) -> str:
        return self._learner.objection or self._patience.complaint

    def interrupt(self) -> None:
        self._state = decision.new_state()
        self._first_guess.by_cutoffs.interrupt()

    def baseline(self) -> dict[str, Any]:
        return {
            "start": self._start_mark(),
            "learner": self._learner.saved(),
            **self._first_guess.baseline(),
            "patience": dataclasses.asdict(self._patience),
        }

    def restore(self, baseline: dict[str, Any]) -> None:
        """A profile that was calibrated since the baseline knows better, so it starts afresh from that."""
        if baseline.get("start") == self._start_mark():
            self._learner.restore(baseline["learner"])
            self._first_guess.restore(baseline)
            self._patience = Patience(**baseline.get("patience", {}))
            self._take_up_lessons()

    def cutoffs(self) -> list[Cutoff]:
        if self._boundaries is None:
            return self._first_guess.by_cutoffs.cutoffs()
        cutoffs = []
        names = [*self._table.inputs, MUSCLE_TONE]
        rows = zip(PAIRS, self._boundaries.cutoffs.tolist(), self._boundaries.weights.tolist(), strict=True)
        for (stage, other), values, weights in rows:
            for name, value, weight in zip(names, values, weights, strict=True):
                if weight:
                    side: Any = "above" if weight > 0 else "below"
                    cutoffs.append(Cutoff(name, THREE_STAGES[stage], THREE_STAGES[other], side, value, 1 / abs(weight)))
        if math.isfinite(self._loud):
            cutoffs.append(Cutoff(MUSCLE_TONE, Stage.REM, None, "below", self._loud, _LOUD_WIDTH, veto=True))
        return cutoffs

    def decide(self, measured: Measurements, low_passed: Flags, into: Decisions) -> None:
        windows = windows_of(measured, self._columns)
        if measured.muscle_tone is not None:
            self._watch_emg(measured.ticks, measured.muscle_tone, into)
        lessons = (measured.ticks % self._ticks_per_window == 0).nonzero()[0]
        first = 0
        while first < len(windows):
            # The cut-offs hold up to and including the tick that is next reviewed.
            wanted = self._learner.windows_until_review
            taken = lessons[:wanted]
            lessons = lessons[wanted:]
            end = taken[-1] + 1 if len(taken) == wanted else len(windows)
            flags = self._learner.gate.flags(windows[first:end])
            if self._boundaries:
                self._decide_by_cutoffs(windows[first:end], flags, into)
            else:
                self._first_guess.decide(measured.select(np.arange(first, end)), low_passed[first:end], flags, into)
            self._flagged.note(measured.ticks[first:end], flags, into.events)
            if not self._learner.settled:
                self._hold_back_sleep(into, end - first)
            self._patience.count(into.stages[first - end :], self._learner.settled)
            if len(taken):
                self._learner.add(windows[taken])
            if len(taken) == wanted:
                self._review(float(measured.ticks[end - 1] * self._tick_s), into)
            first = end

    def _decide_by_cutoffs(self, windows: Floats, flags: Integers, into: Decisions) -> None:
        levels = self._learner.levels
        assert self._boundaries and levels
        if self._faint > -math.inf:
            windows = windows.copy()
            windows[windows[:, TONE] < self._faint, TONE] = np.nan
        probabilities = np.empty((len(windows), len(THREE_STAGES)))
        stages = np.empty(len(windows), dtype=np.int64)
        decision.decide(
            self._learner.gate.masked(windows, flags, levels.means),
            flags,
            self._boundaries.cutoffs,
            self._boundaries.weights,
            levels.means,
            self._precisions,
            self._chances,
            self._table.evidence_per_s * self._tick_s,
            self._loud,
            0.0 if self._learner.settled else _UNSETTLED_DOUBT,
            self._learner.rem_unknown,
            1.0 if self._learner.can_tell_rem else _MOST_REM_WITHOUT_WAKE,
            self._state,
            probabilities,
            stages,
        )
        into.stages += _STAGE_OF_INDEX[stages].tolist()
        into.probabilities += zip(*probabilities.T.tolist(), strict=True)
        into.waits_for += [self.waits_for] * len(windows)

    def _hold_back_sleep(self, decisions: Decisions, count: int) -> None:
        """A guess errs towards Wake: after waking, it calls sleep only once that has lasted a while."""
        for index in range(-count, 0):
            if decisions.stages[index] is Stage.WAKE:
                self._sleep_due_s = min(self._sleep_due_s + self._tick_s, _SLEEP_MUST_LAST_S)
            elif self._sleep_due_s > 0:
                self._sleep_due_s -= self._tick_s
                decisions.stages[index] = Stage.WAKE

    def _review(self, time_s: float, into: Decisions) -> None:
        before = self._learner.boundaries
        for note in self._learner.review():
            into.events.append(Event(time_s, note.kind, note.text, _LIVE if note.text == self.trouble else {}))
        if complaint := self._patience.review(self._tick_s, self._learner.settled):
            into.events.append(Event(time_s, "warning", complaint, _LIVE))
        if self._learner.boundaries is before:
            return
        if before is None:
            wake, nrem, rem = self._learner.latest_stages
            self._state = decision.new_state()
            self._state["belief"] = [wake, 0.0, nrem / 2, nrem / 2, rem, 0.0]
            self._state["stage"] = self._learner.latest_stages.argmax()
        elif self._learner.boundaries is None:
            self._first_guess.by_cutoffs.interrupt()
        self._take_up_lessons()
        into.cutoffs.append((time_s, self.cutoffs()))

    def _take_up_lessons(self) -> None:
        learner = self._learner
        self._boundaries: Boundaries | None = None
        self._loud = learner.muscle.loud()
        self._faint = learner.muscle.faint()
        if learner.boundaries is None or learner.levels is None:
            return
        self._boundaries = learner.boundaries.beside(learner.muscle.boundaries())
        self._precisions = learner.in_use / learner.levels.deviations**2 / learner.in_use.sum()
        for shift in self._table.shift:
            column = self._table.inputs.index(shift.measure)
            for pair, (stage, other) in enumerate(PAIRS):
                if THREE_STAGES[stage] is shift.stage and other == bouts.WAKE:
                    self._boundaries.cutoffs[pair, column] += shift.by

    def _watch_emg(self, ticks: Integers, tones: Floats, into: Decisions) -> None:
        """Says when the EMG has been unusable, or usable again, for some seconds."""
        for tick, works in zip(ticks.tolist(), np.isfinite(tones).tolist(), strict=True):
            self._emg_ticks_otherwise = 0 if works == self._emg_works else self._emg_ticks_otherwise + 1
            if self._emg_ticks_otherwise == _EMG_NOTE_TICKS:
                self._emg_works = works
                self._emg_ticks_otherwise = 0
                kind, text = ("stager", BELIEVED) if works else ("warning", _NO_EMG)
                into.events.append(Event(tick * self._tick_s, kind, text))

    def _start_mark(self) -> int:
        """Tells apart the starts that a baseline may have grown from."""
        return zlib.crc32(repr((self._table.inputs, self._table.animal)).encode())


def compile_kernels() -> None:
    none = np.ones((0, 3))
    square = np.ones((3, 3))
    likelihoods = Boundaries(square, square).likelihoods(none, 1.0)
    bouts.hindsight(likelihoods, square, bouts.STAGE_OF_PHASE, bouts.FIRST_BELIEF)
    stages = Gate().flags(none)
    decision.decide(
        none,
        stages,
        square,
        square,
        square,
        np.ones(2),
        square,
        1.0,
        1.0,
        1.0,
        1.0,
        1.0,
        decision.new_state(),
        none,
        stages,
    )
