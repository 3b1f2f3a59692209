"""The engine's second half: measurements in, readings and epochs out.

It asks the profile's stager about every tick whose signal is good, and answers for the other ticks itself.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from monitor.measures.compiled import Flags, Integers
from monitor.measures.spectra import Spectrum
from monitor.sleep.epochs import SPECTROGRAM_TOP_HZ, Cutoff, Epoch, Event, Reading, Results
from monitor.sleep.onset import OnsetWatch
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile
from monitor.staging.signal import low_pass
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.interface import Decisions

_FORGET_AFTER_S = 10.0  # A bout can outlast a brief artefact.


class _Answer(NamedTuple):
    stage: Stage
    confidence: float
    reason: str
    probabilities: Sequence[float]


_DECLINED = {fault: _Answer(fault.stage, math.nan, fault.reason, ()) for fault in Fault}


class StagerRunner:
    def __init__(self, profile: Profile, epochs_only: bool = False) -> None:
        self._epochs_only = epochs_only
        self._start(profile)
        self._answer = _DECLINED[Fault.FILLING]
        self._last_staged_tick = 0
        self._gain_changes = 0
        self._onset = OnsetWatch()
        self._low_pass = low_pass.LowPassCheck()
        self._warned_of_low_pass = False

    @property
    def waits_for(self) -> str:
        return self._stager.waits_for

    @property
    def trouble(self) -> str:
        return self._stager.trouble

    def cutoffs(self) -> list[Cutoff]:
        return self._stager.cutoffs()

    def change_profile(self, profile: Profile) -> None:
        baseline = self._stager.baseline()
        self._start(profile)
        self._stager.restore(baseline)

    def baseline(self) -> dict[str, Any]:
        return {
            "stager": self._stager.baseline(),
            "level_changes": self._gain_changes,
            "roll_off": [self._low_pass.mean_decades, self._low_pass.seen_s],
            "fell_asleep": self._onset.found,
        }

    def restore(self, baseline: dict[str, Any]) -> None:
        self._stager.restore(baseline["stager"])
        self._gain_changes = baseline["level_changes"]
        self._low_pass = low_pass.LowPassCheck(*baseline["roll_off"])
        self._warned_of_low_pass = self._low_pass.surely_filtered
        self._onset = OnsetWatch(baseline["fell_asleep"])

    def stage(self, measured: Measurements, into: Results) -> None:
        changes = (measured.gain_changes > self._gain_changes).nonzero()[0]
        if not len(changes):
            return self._stage_ticks(measured, into)
        # After a change of gain, a new stager starts from nothing.
        first = changes[0]
        self._stage_ticks(measured.select(np.arange(first)), into)
        self._gain_changes = int(measured.gain_changes[first])
        self._start(self._profile)
        time_s = float(measured.ticks[first] * self._profile.tick_s)
        into.events.append(Event(time_s, "warning", "The signal's size has changed for good."))
        self.stage(measured.select(np.arange(first, len(measured.ticks))), into)

    def _start(self, profile: Profile) -> None:
        self._profile = profile
        self._stager = profile.stager.start(profile)
        self._stages = profile.stages
        self._published = profile.published_measures
        self._reported_cutoffs = False

    def _stage_ticks(self, measured: Measurements, into: Results) -> None:
        if not len(measured.ticks):
            return
        tick_s = self._profile.tick_s
        if not self._reported_cutoffs:
            self._reported_cutoffs = True
            into.cutoffs.append((float(measured.ticks[0] - 1) * tick_s, self._stager.cutoffs()))
        waits_for = self._stager.waits_for
        asked = measured.faults == Fault.NONE
        if not self._profile.stager.decides_every_tick:
            asked &= measured.has_spectrum
        epoch_spectra = measured.epoch_spectra()
        low_passed = self._watch_for_low_pass(measured, epoch_spectra, into)
        decisions = self._ask_stager(measured, asked.nonzero()[0], low_passed)
        into.events.extend(decisions.events)
        into.cutoffs.extend(decisions.cutoffs)

        rows = measured.ends_epoch if self._epochs_only else slice(None)
        muscle_tone = np.full(len(asked), np.nan) if measured.muscle_tone is None else measured.muscle_tone
        spectra = iter(epoch_spectra.per_hertz(SPECTROGRAM_TOP_HZ) if epoch_spectra else ())
        latest_decision = asked.cumsum() - 1
        columns = (measured.ticks, measured.ends_epoch, measured.faults, asked, latest_decision, measured.values)
        lists = [column[rows].tolist() for column in (*columns, muscle_tone)]
        for tick, ends_epoch, fault, was_asked, decision, values, tone in zip(*lists, strict=True):
            if decision >= 0:
                waits_for = decisions.waits_for[decision]
            if was_asked:
                stage = decisions.stages[decision]
                probabilities = decisions.probabilities[decision]
                self._answer = _Answer(stage, probabilities[self._stages.index(stage)], "", probabilities)
            elif fault:
                self._answer = _DECLINED[fault]
            elif self._answer.reason:
                self._answer = _DECLINED[Fault.FILLING]
            if not self._epochs_only:
                # A gap spoils the epoch that it lies in. By the end of that epoch, though, the signal is back.
                now = _DECLINED[Fault.FILLING] if fault == Fault.GAP else self._answer
                into.readings.append(
                    Reading(tick * tick_s, now.stage, now.confidence, now.reason, values, waits_for, tone)
                )
            if ends_epoch:
                self._close_epoch(tick, values, next(spectra, None), not waits_for, into)

    def _ask_stager(self, measured: Measurements, rows: Integers, low_passed: Flags) -> Decisions:
        decisions = Decisions()
        if not len(rows):
            return decisions
        ticks = measured.ticks[rows]
        # A refresh does not count as staged, or epochs would differ between live and offline runs.
        staged_ticks = ticks if measured.refreshes is None else np.where(measured.refreshes[rows], 0, ticks)
        last_staged = np.maximum.accumulate(np.concatenate(([self._last_staged_tick], staged_ticks)))
        pauses = ticks - last_staged[:-1]
        after_break = pauses * self._profile.tick_s > self._profile.window_s + _FORGET_AFTER_S
        firsts = sorted({0, *after_break.nonzero()[0].tolist()})
        for first, end in zip(firsts, [*firsts[1:], len(rows)], strict=True):
            if after_break[first]:
                self._stager.interrupt()
            run = rows[first:end]
            part = measured if len(run) == len(measured.ticks) else measured.select(run)
            self._stager.decide(part, low_passed[run], decisions)
        self._last_staged_tick = int(last_staged[-1])
        return decisions

    def _watch_for_low_pass(self, measured: Measurements, spectra: Spectrum | None, into: Results) -> Flags:
        """For each tick, whether the source seems low-pass filtered by then."""
        low_passed = np.full(len(measured.ticks), self._low_pass.seems_filtered)
        if not (spectra and self._profile.stager.minds_low_pass):
            return low_passed
        decades = low_pass.roll_off(spectra).tolist()
        for row, epoch_decades in zip(measured.ends_epoch.nonzero()[0], decades, strict=True):
            if measured.faults[row]:
                continue
            self._low_pass.add(epoch_decades, self._profile.epoch_s)
            low_passed[row:] = self._low_pass.seems_filtered
            if self._low_pass.surely_filtered and not self._warned_of_low_pass:
                self._warned_of_low_pass = True
                into.events.append(
                    Event(float(measured.ticks[row] * self._profile.tick_s), "warning", low_pass.WARNING)
                )
        return low_passed

    def _close_epoch(self, tick: int, values: list[float], spectrum: Any, settled: bool, into: Results) -> None:
        epoch_s = self._profile.epoch_s
        index = tick // self._profile.ticks_per_epoch - 1
        stage, confidence, reason, probabilities = self._answer
        epoch = Epoch(
            onset_s=index * epoch_s,
            duration_s=epoch_s,
            stage=stage,
            confidence=confidence,
            reason=reason,
            measures=dict(zip(self._published, values, strict=False)),
            probabilities=dict(zip(self._stages, probabilities, strict=False)),
            spectrum=None if math.isnan(values[0]) else spectrum,
            settled=settled,
        )
        into.epochs.append(epoch)
        if onset := self._onset.push(epoch):
            into.events.append(onset)


def stage_measured(measured: Measurements, profile: Profile) -> Results:
    """Stage a signal that has been measured already, by any profile with the same measures."""
    results = Results()
    StagerRunner(profile, epochs_only=True).stage(measured, results)
    return results
