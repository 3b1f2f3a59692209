"""All that a recording holds but its samples, kept in memory and up to date, for drawing."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devices.clock import Clock
from monitor.measures.compiled import Floats, Integers
from monitor.recording.columns import ReadingGrid, StoredEpochs
from monitor.recording.reader import RecordingFile
from monitor.sleep.epochs import MUSCLE_TONE, SPECTROGRAM_TOP_HZ, Cutoff, Event
from monitor.sleep.grid import STAGES, StageGrid
from monitor.sleep.onset import onset_events
from monitor.sleep.stages import Stage
from monitor.staging.explanation import fixed_cutoffs
from monitor.staging.profile import Profile
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.measurements import Measurements
from monitor.ui.models.event_log import EventLog
from monitor.ui.models.lights import dark_spans_utc_s, recorded_schedule
from monitor.ui.models.series import Series

_CLOCK_EVERY_S = 10.0
_COLUMN: dict[str, int] = {stage: index for index, stage in enumerate(STAGES)}
_FAULTS = {Stage.NO_SIGNAL: Fault.MISSING, Stage.ARTEFACT: Fault.HUGE, Stage.UNSCORED: Fault.FILLING}
_FAULT_OF_CODE = np.array([_FAULTS.get(stage, Fault.NONE) for stage in STAGES], np.float32)
_ONE_HOT = np.eye(len(STAGES), dtype=np.float32)


def one_hot(stages: Sequence[str]) -> NDArray[np.float32]:
    return _ONE_HOT.take(np.array([_COLUMN[stage] for stage in stages], dtype=int), axis=0)


def stage_series(stages: Sequence[Stage], epoch_s: float) -> Series:
    series = Series(len(STAGES), epoch_s)
    series.put(np.arange(len(stages)), one_hot(stages))
    return series


@dataclass(frozen=True)
class HistoryUpdate:
    """What a file has gained, ready to be taken in."""

    epochs: Integers
    stored_epochs: StoredEpochs  # With their spectra in dB.
    readings: ReadingGrid
    events: list[Event]
    cutoffs: list[tuple[float, list[Cutoff]]]
    standing_cutoffs: list[Cutoff] | None
    profile: Profile
    clock: Clock

    @property
    def ticks(self) -> Integers:
        return self.readings.ticks


class History:
    """`fetch` reads the disk and may run on another thread. `take` must follow it before the next `fetch`."""

    def __init__(self, file: RecordingFile) -> None:
        self.file = file
        self.profile = file.profile
        self.recording_id: str = file.fact("id", str(file.path))
        epoch_s = self.profile.epoch_s
        self.machine = Series(len(STAGES), epoch_s)
        self.stages = Series(len(STAGES), epoch_s)  # With the user's corrections.
        self.probabilities = Series(len(self.profile.stages), epoch_s)
        self.scored = Series(len(STAGES), epoch_s)  # The user's alone, and Unscored elsewhere.
        self.unsettled = Series(1, epoch_s)  # 1 where the stager was not settled.
        self.provisional = Series(1, epoch_s)  # 1 where, besides, nobody has reviewed the epoch.
        self.reviewed = Series(1, epoch_s)
        self.spectra = Series(SPECTROGRAM_TOP_HZ, epoch_s)
        self.measure_names = [*self.profile.measures, MUSCLE_TONE]
        self.readings = Series(len(self.measure_names), self.profile.tick_s, np.float64)
        self._faults = Series(1, self.profile.tick_s)
        self.has_muscle_tone = False
        self.cutoffs: list[tuple[float, list[Cutoff]]] = []  # Each set holds after its time.
        self.log = EventLog(epoch_s)
        self.clock = Clock.starting(None)
        self.schedule = recorded_schedule(file)
        self._machine_grid = StageGrid.of_stages((), epoch_s, scored=False)
        self.grid = self._machine_grid  # What statistics are taken from: the stages, with the corrections.
        self._standing_cutoffs: list[Cutoff] = []
        self._own_events: list[Event] = []  # Taken in already, and still to come back from the file.
        self._events_read = 0
        self._epochs_read = 0
        self._readings_read = 0

    @property
    def end_s(self) -> float:
        return max(self.readings.count * self.readings.step_s, self.stages.count * self.stages.step_s)

    def fetch(self) -> HistoryUpdate:
        file = self.file
        events = file.events(self._events_read)
        epochs = file.epoch_arrays(self._epochs_read)
        profile = file.latest_profile() if any(event.kind == "profile" for event in events) else self.profile
        stored = file.reading_grid(self._readings_read)
        cutoffs = file.cutoffs(len(self.cutoffs))
        standing = None
        if profile is not self.profile or not self._epochs_read:
            standing = fixed_cutoffs(profile, None if cutoffs or self.cutoffs else file.fact("baseline"))
        return HistoryUpdate(
            epochs=(epochs.onsets_s / profile.epoch_s).round().astype(int),
            stored_epochs=epochs._replace(spectra=_decibels(epochs.spectra)),
            readings=stored,
            events=events,
            cutoffs=cutoffs,
            standing_cutoffs=standing,
            profile=profile,
            clock=file.clock() if self._needs_clock(events, epochs.onsets_s) else self.clock,
        )

    def _needs_clock(self, events: Sequence[Event], onsets_s: Floats) -> bool:
        if not self.clock.known or any(event.kind == "gap" for event in events):
            return not self._epochs_read or bool(events)
        # A young recording's rate is not known yet, and its clock is quick to read.
        known_s = self.clock.times_s[-1]
        return bool(len(onsets_s) and onsets_s[-1] > known_s + min(_CLOCK_EVERY_S, known_s / 4))

    def take(self, update: HistoryUpdate) -> None:
        self._events_read += len(update.events)
        self._epochs_read += len(update.epochs)
        self._readings_read += update.readings.rows
        self.clock = update.clock
        self.profile = update.profile
        self._take_epochs(update.epochs, update.stored_epochs)
        self.readings.put(update.ticks, update.readings.values)
        self._faults.put(update.ticks, _FAULT_OF_CODE[update.readings.codes, np.newaxis])
        self.has_muscle_tone |= bool(np.isfinite(update.readings.values[:, -1]).any())
        self.cutoffs += update.cutoffs
        if update.standing_cutoffs is not None:
            self._standing_cutoffs = update.standing_cutoffs
        others_events = []
        for event in update.events:
            if event in self._own_events:
                self._own_events.remove(event)
            else:
                others_events.append(event)
        if len(update.epochs):
            self._extend_grid(int(update.epochs.min()))
        if len(update.epochs) or others_events:
            self._take_events(others_events)

    def take_own(self, events: Sequence[Event]) -> None:
        """Takes in the user's edits at once, while they are still on their way to the file."""
        self._own_events += events
        self._take_events(events)

    def stage_at(self, index: int) -> Stage:
        """The stager's own, without any correction."""
        row = self.machine.rows[index]
        return STAGES[int(row.argmax())] if np.isfinite(row[0]) else Stage.NO_SIGNAL

    def machine_stages(self) -> list[Stage]:
        rows = self.machine.rows
        columns = np.where(np.isfinite(rows[:, 0]), rows.argmax(axis=1), _COLUMN[Stage.NO_SIGNAL])
        return [STAGES[column] for column in columns.tolist()]

    def cutoffs_at(self, time_s: float) -> list[Cutoff]:
        """Those that were in force then. Where the file has none, those of its profile."""
        index = bisect.bisect_left(self.cutoffs, time_s, key=lambda placed: placed[0]) - 1
        return (self.cutoffs[index][1] if index >= 0 else []) or self._standing_cutoffs

    def ticks_of(self, epoch: int) -> dict[str, Floats]:
        """Each measure's values through one epoch."""
        per_epoch = self.profile.ticks_per_epoch
        rows = self.readings.rows[epoch * per_epoch : (epoch + 1) * per_epoch]
        return dict(zip(self.measure_names, rows.T, strict=False))

    def seconds_by_stage(self, epochs: range | None = None) -> dict[Stage, float]:
        totals = self.stages.totals(range(self.stages.count) if epochs is None else epochs)
        return dict(zip(STAGES, (totals * self.profile.epoch_s).tolist(), strict=True))

    def dark_spans_s(self, from_s: float, to_s: float) -> list[tuple[float, float]]:
        clock = self.clock
        spans = dark_spans_utc_s(self.schedule, clock.utc_s(from_s), clock.utc_s(to_s)) if clock.known else []
        return [(clock.time_s(from_utc_s), clock.time_s(to_utc_s)) for from_utc_s, to_utc_s in spans]

    def measurements(self) -> Measurements:
        """A copy of the recording so far, for trying other cut-offs on."""
        rows = self.readings.rows
        ticks = np.arange(1, len(rows) + 1)
        return Measurements(
            ticks=ticks,
            ends_epoch=ticks % self.profile.ticks_per_epoch == 0,
            values=rows[:, :-1].copy(),
            faults=np.nan_to_num(self._faults.rows[:, 0], nan=Fault.MISSING).astype(np.int64),
            gain_changes=np.zeros(len(rows), dtype=np.int64),
            muscle_tone=rows[:, -1].copy() if self.has_muscle_tone else None,
        )

    def _take_epochs(self, indexes: Integers, epochs: StoredEpochs) -> None:
        for series in (self.machine, self.stages):
            series.put(indexes, _ONE_HOT[epochs.codes])
        self.scored.put(indexes, _ONE_HOT[np.full(len(indexes), _COLUMN[Stage.UNSCORED])])
        for series in (self.unsettled, self.provisional):
            series.put(indexes, ~epochs.settled[:, np.newaxis])
        self.reviewed.put(indexes, np.zeros((len(indexes), 1)))
        self.probabilities.put(indexes, epochs.probabilities)
        self.spectra.put(indexes, epochs.spectra)

    def _take_events(self, events: Sequence[Event]) -> None:
        changed = [index for index in self.log.take(events) if 0 <= index < self.machine.count]
        stages = [self.log.corrected.get(index) or self.stage_at(index) for index in changed]
        indexes = np.array(changed, dtype=np.int64)
        reviewed = np.array([index in self.log.corrected for index in changed], dtype=np.float64)[:, np.newaxis]
        self.stages.put(indexes, one_hot(stages))
        self.scored.put(indexes, one_hot([self.log.corrected.get(index, Stage.UNSCORED) for index in changed]))
        self.reviewed.put(indexes, reviewed)
        self.provisional.put(indexes, self.unsettled.rows[indexes] * (1 - reviewed))
        self.grid = self._machine_grid.corrected(self.log.corrected)
        self.log.set_onsets(onset_events(self.grid, self.log.marks, self.profile.species))

    def _extend_grid(self, changed_from: int) -> None:
        old = self._machine_grid[:changed_from]
        rows = self.machine.rows[len(old) :]
        new = np.where(np.isfinite(rows[:, 0]), rows.argmax(axis=1), _COLUMN[Stage.UNSCORED])
        codes = np.concatenate((old.codes, new.astype(np.int8)))
        grid = StageGrid(codes, old.epoch_s, np.zeros(len(codes), dtype=bool), self.unsettled.rows[:, 0] > 0)
        grid.provisional[~grid.staged] = False
        self._machine_grid = grid


def _decibels(spectra: NDArray[np.float32]) -> NDArray[np.float32]:
    """In place, as a week of them is large."""
    np.log10(np.maximum(spectra, np.finfo(np.float32).tiny, out=spectra), out=spectra)
    spectra *= 10
    return spectra
