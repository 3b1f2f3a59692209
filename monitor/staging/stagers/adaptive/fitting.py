"""Learns an animal from whole recordings, with as much scoring as they have, so that the next run starts settled."""

import dataclasses
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from devices.errors import InputError
from monitor.measures.compiled import Floats, Integers
from monitor.sleep.stages import THREE_STAGES, Stage
from monitor.staging.signal.faults import Fault
from monitor.staging.signal.shape import WINDOW_S
from monitor.staging.stagers.adaptive.boundaries import Levels
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.columns import columns_of, ticks_per_window, windows_of
from monitor.staging.stagers.adaptive.learner import Learner
from monitor.staging.stagers.adaptive.sums import StageSums
from monitor.staging.stagers.adaptive.tables import AdaptiveTable, KnownAnimal
from monitor.staging.stagers.adaptive.whole_fit import fit_whole
from monitor.staging.stagers.interface import FEWEST_EPOCHS, ProfileView, ScoredMeasurements

_Table = TypeVar("_Table", bound=AdaptiveTable)
_KEPT_WINDOWS = 1000  # Of each stage. With more, yesterday would outweigh today for hours.
_SCORED_SHARE = 0.25  # A few corrections are weighted up to this share of the recording, though at most tenfold.
_ALIKE_DEVIATIONS = 1.0
_UNSCORED = -1
_ASLEEP = 3  # A two-stage scoring's Sleep: NREM or REM.


def fit_animal(
    table: _Table, profile: ProfileView, recordings: Sequence[ScoredMeasurements]
) -> tuple[_Table, list[str]]:
    """The table with what the recordings teach, and remarks."""
    fresh = dataclasses.replace(table, animal=None, shift=())
    found = [sums for each in recordings if (sums := _learn(fresh, profile, each))]
    if not found:
        raise InputError(
            "The signal does not show the animal both awake and asleep for long enough to learn it. "
            "Add a recording with some minutes of each, or mark spans with --awake and --asleep."
        )
    remarks = []
    if len(found) < len(recordings):
        remarks.append(f"{len(recordings) - len(found)} of the recordings lack Wake or NREM, and taught nothing.")
    levels = [Levels.estimated(sums, table) for sums in found]
    if min(each.sleep_gap for each in levels) < 0:
        remarks.append(
            "The sleep index is lower in NREM than in Wake here, the opposite of what animals show. "
            "Check the scoring before you use this profile."
        )
    if not all(_alike(levels[0], other, table) for other in levels[1:]):
        gaps = np.mean([(each.means[REM] - each.means[WAKE]) / each.deviations for each in levels], axis=0)
        gaps[table.is_fast] = 0
        rem_above_wake = dict(zip(table.inputs, gaps.clip(-10, 10).round(2).tolist(), strict=True))
        remarks.append(
            "These recordings differ as different animals or amplifiers do. The profile takes from them how REM "
            "differs from Wake, and learns each animal's levels afresh. To start settled, give one animal's only."
        )
        return dataclasses.replace(fresh, rem_above_wake=rem_above_wake), remarks

    total = sum(found[1:], found[0]).capped(_KEPT_WINDOWS)
    if total.counts[REM] < FEWEST_EPOCHS:
        remarks.append("There is next to no REM here, so its cut-offs are those of other mice until it is seen.")
    animal = KnownAnimal(tuple(total.counts.round(1).tolist()), _rows(total.means), _rows(total.covariance(300.0)))
    return dataclasses.replace(fresh, animal=animal), remarks


def _learn(table: AdaptiveTable, profile: ProfileView, recording: ScoredMeasurements) -> StageSums | None:
    windows, scored = _windows_and_scoring(table, profile, recording)
    is_scored = scored != _UNSCORED
    allowed = np.vstack((np.eye(3), [0, 1, 1], [1, 1, 1]))[scored]
    scored_enough = min((scored == WAKE).sum(), np.isin(scored, (NREM, _ASLEEP)).sum()) >= FEWEST_EPOCHS

    learner = None if scored_enough and is_scored.mean() > 0.5 else _learned_live(table, windows)
    if learner and learner.settled:
        since_change = slice(-learner.windows_since_change, None)
        windows, allowed, is_scored = (array[since_change] for array in (windows, allowed, is_scored))
        first_labels = learner.labels_by_eeg(windows)
    elif scored_enough:
        first_labels = np.vstack((np.eye(3), [0, 1, 0], [0, 0, 0]))[scored]
    else:
        return None
    weight = float(np.clip(_SCORED_SHARE / max(is_scored.mean(), 1e-9), 1, 10))
    sums = fit_whole(windows, first_labels, table, allowed, weight).sums
    return sums if sums.counts[[WAKE, NREM]].min() >= 1 else None


def _learned_live(table: AdaptiveTable, windows: Floats) -> Learner:
    learner = Learner(table)
    while len(windows):
        count = learner.windows_until_review
        learner.add(windows[:count])
        learner.review()
        windows = windows[count:]
    return learner


def _windows_and_scoring(
    table: AdaptiveTable, profile: ProfileView, recording: ScoredMeasurements
) -> tuple[Floats, Integers]:
    measured = recording.measured
    kept = (measured.faults == Fault.NONE) & (measured.ticks % ticks_per_window(profile) == 0)
    codes = {Stage.WAKE: WAKE, Stage.NREM: NREM, Stage.REM: REM, Stage.SLEEP: _ASLEEP}
    by_epoch = [codes.get(stage.within(THREE_STAGES), _UNSCORED) for stage in recording.stages]
    middles_s = measured.ticks[kept] * profile.tick_s - WINDOW_S / 2
    epochs = (middles_s // profile.epoch_s).astype(int).clip(0, len(by_epoch))
    return windows_of(measured, columns_of(table, profile))[kept], np.array([*by_epoch, _UNSCORED])[epochs]


def _alike(one: Levels, other: Levels, table: AdaptiveTable) -> bool:
    slow = [name not in table.fast_inputs for name in table.inputs]
    distances = (one.means - other.means)[[WAKE, NREM]] / np.maximum(one.deviations, other.deviations)
    return bool(np.sqrt(np.square(distances[:, slow]).mean()) < _ALIKE_DEVIATIONS)


def _rows(matrix: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.round(9).tolist()))
