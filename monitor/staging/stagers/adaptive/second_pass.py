"""Stages a rodent with the whole recording in view: one fit to each day, and forward–backward smoothing."""

import itertools
from collections.abc import Sequence

import numpy as np

from monitor.measures.compiled import Floats
from monitor.sleep.epochs import Event
from monitor.staging.signal.shape import WINDOW_S
from monitor.staging.stagers.adaptive import bouts, gate, notes
from monitor.staging.stagers.adaptive.boundaries import Levels
from monitor.staging.stagers.adaptive.bouts import NREM, REM, WAKE
from monitor.staging.stagers.adaptive.changes import LASTING_WINDOWS
from monitor.staging.stagers.adaptive.columns import TONE, columns_of, runs, ticks_per_window, windows_of
from monitor.staging.stagers.adaptive.seeds import LEAST_NARROW_GAP, find_seeds
from monitor.staging.stagers.adaptive.tables import AdaptiveTable
from monitor.staging.stagers.adaptive.whole_fit import fit_whole
from monitor.staging.stagers.interface import FirstPass, ProfileView

_DAY_WINDOWS = 21_600
_LEAST_WINDOWS = 20  # Of Wake, and of NREM.
# Neighbouring windows are alike, so each counts for less. Wake varies most, so it wins too often without these odds.
_TRUST = 0.65
_ODDS = np.array([1.0, 1.15, 1.21])
_SHORTEST_REM = 3  # Windows.


def second_pass(table: AdaptiveTable, profile: ProfileView, first: FirstPass) -> Floats:
    """For each epoch, the probability of each stage. NaN where no plausible model was found."""
    windows, ends_s = _windows(table, profile, first)
    epochs = ((ends_s - WINDOW_S / 2) // profile.epoch_s).astype(int).clip(0, len(first.probabilities) - 1)
    live = np.nan_to_num(first.probabilities[epochs]) * first.settled[epochs, np.newaxis]
    found = np.full((len(windows), 3), np.nan)
    for part in _parts(ends_s, first.events):
        found[part] = _decoded(windows[part], live[part], table)

    # An epoch takes the mean of the windows whose middle it holds, or else the nearest one.
    counts = np.bincount(epochs, minlength=len(first.probabilities))[:, np.newaxis]
    sums = np.column_stack([np.bincount(epochs, column, len(counts)) for column in found.T])
    if not len(windows):
        return np.full(sums.shape, np.nan)
    middles_s = (np.arange(len(counts)) + 0.5) * profile.epoch_s
    nearest = np.searchsorted(ends_s, middles_s).clip(0, len(windows) - 1)
    return np.where(counts, sums / np.maximum(counts, 1), found[nearest])


def _windows(table: AdaptiveTable, profile: ProfileView, first: FirstPass) -> tuple[Floats, Floats]:
    """Those that do not overlap, and when each ends. Each has the mean muscle tone of its ticks."""
    measured = first.measured
    per_window = ticks_per_window(profile)
    rows = (measured.ticks % per_window == 0).nonzero()[0]
    windows = windows_of(measured.select(rows), columns_of(table, profile))
    if measured.muscle_tone is not None:
        windows[:, TONE] = measured.muscle_tone[(rows[:, np.newaxis] - np.arange(per_window)).clip(0)].mean(axis=1)
    return windows, measured.ticks[rows] * profile.tick_s


def _parts(ends_s: Floats, events: Sequence[Event]) -> list[slice]:
    """One model cannot span a lasting change of the signal, nor the drift of many days."""
    changes_s: list[float] = []
    for event in events:
        if event.text in (notes.CHANGED, notes.GAIN_CHANGED):
            changes_s.append(event.time_s - LASTING_WINDOWS * WINDOW_S * 0.75)
        elif event.text == notes.RETURNED and changes_s:
            changes_s.pop()
    edges = [0]
    for end in [*np.searchsorted(ends_s, changes_s).tolist(), len(ends_s)]:
        days = max(1, round((end - edges[-1]) / _DAY_WINDOWS))
        edges += np.linspace(edges[-1], end, days + 1)[1:].astype(int).tolist()
    return [slice(first, end) for first, end in itertools.pairwise(edges) if end > first]


def _decoded(windows: Floats, live: Floats, table: AdaptiveTable) -> Floats:
    """It starts from the settled live stages and from fresh seeds, and keeps the plausible fit with the wider gap."""
    plain = gate.Gate()
    plain.follow(windows)
    seeds = find_seeds(windows, gate.teachable(windows, plain.flags(windows)), table)
    fits = []
    for labels in (live, seeds.labels if seeds else 0 * live):
        if labels[:, [WAKE, NREM]].sum(axis=0).min() >= _LEAST_WINDOWS:
            fit = fit_whole(windows, labels, table)
            gap = Levels.estimated(fit.sums, table).sleep_gap
            if gap >= LEAST_NARROW_GAP and not (fit.objection and table.self_check):
                fits.append((round(gap, 1), fit))
    if not fits:
        return np.full((len(windows), 3), np.nan)
    _, fit = max(fits, key=lambda each: each[0])
    likelihoods = (fit.likelihoods * _ODDS) ** _TRUST
    likelihoods[fit.flags > gate.Flag.STIMULUS, REM] *= 0.1
    chances = bouts.transitions(table.changes_per_hour, WINDOW_S)
    found = bouts.hindsight(likelihoods, chances, bouts.STAGE_OF_PHASE, bouts.FIRST_BELIEF)[0]
    _drop_impossible_rem(found)
    return np.asarray(found)


def _drop_impossible_rem(found: Floats) -> None:
    """The likeliest stages of single windows need not make a likely path. REM lasts, and it follows NREM."""
    stages = found.argmax(axis=1)
    for first, end in runs(stages == REM):
        if end - first < _SHORTEST_REM:
            found[first:end, REM] = 0.99 * found[first:end, [WAKE, NREM]].max(axis=1)
        elif first and stages[first - 1] == WAKE:
            began = first
            while began and stages[began - 1] == WAKE:
                began -= 1
            if first - began < end - first:
                found[began:first, WAKE] = 0.99 * found[began:first, [NREM, REM]].max(axis=1)
            else:
                found[first:end, REM] = 0.99 * found[first:end, WAKE]
    found /= found.sum(axis=1, keepdims=True)
