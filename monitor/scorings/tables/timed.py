"""The spans of a scoring whose rows have times, read by its description, and checked against the signal."""

import dataclasses
import itertools

import numpy as np

from devices.errors import InputError
from devices.tables.headings import Role
from devices.tables.layouts import PLAIN
from devices.tables.moments import Times
from devices.tables.table import Column
from monitor.scorings.codes import Codes
from monitor.scorings.labels import Mark, stage_marks, stages_of
from monitor.scorings.spans import common_step_s, until_next
from monitor.scorings.tables.clues import Clues
from monitor.scorings.tables.reading import MOST_RISING_BOUTS, ScoringReading, has_unit
from monitor.sleep.hypnogram import Span
from monitor.sleep.stages import Stage

_USUAL_EPOCHS_S = (2, 2.5, 4, 5, 8, 10, 12, 15, 20, 30)
_SHORTEST_EPOCH_S = 2
_SHORTEST_MEAN_BOUT_S = 30  # Even a mouse stays longer in a stage.
_MOST_COVERED = 0.55  # Of the signal, by numbers that count something longer than a second.
_SLACK_S = 60
_GIVE_A_UNIT = "Give the unit in the header, as in onset (min), onset (s), or onset (epochs) with --scores-epoch."


def timed_spans(reading: ScoringReading, labels: Column, lines: list[int], codes: Codes, clues: Clues) -> list[Span]:
    path = clues.aligner.path
    onsets_s, durations_s = _onsets_and_durations_s(reading, clues)
    rows = _rows_of_stages(labels, onsets_s, durations_s, codes, clues)
    if not rows:
        return []
    lines, onsets_s, durations_s = [lines[row] for row in rows], onsets_s[rows], durations_s[rows]
    stages = stages_of(labels.of_rows(rows).cells, codes, path, lines)
    placing = reading.columns[0]
    heading = reading.onset.column.heading if reading.onset else None
    if _may_be_in_another_unit(reading, onsets_s, durations_s, clues):
        _check_unit(onsets_s, durations_s, stages, placing.column, clues)
    if durations_s.any():
        _check_durations(durations_s, stages, lines, clues)
    elif heading and heading.counts_epochs and not _marks_changes(onsets_s, stages, clues.epoch_s):
        durations_s = np.full(len(rows), clues.epoch_s)
    else:
        options = dataclasses.replace(clues.options, epoch_s=clues.known_epoch_s)
        durations_s = until_next(onsets_s, stages, options, path)
        is_vague = heading and heading.words <= {"time", "t", "s", "sec", "seconds"}
        if is_vague and onsets_s[0] > 0 and abs(onsets_s[-1] - clues.signal_s) < 1:
            clues.doubt(
                f'"{placing.column.name}" is taken as the onset of each row, but its last time is where the signal '
                'ends. If it holds ends, name it "end".'
            )
    if placing.is_placed:
        durations_s = _closed_up(onsets_s, durations_s, 0.01)
    elif heading and heading.unit_s is None and not heading.counts_epochs:
        share = (onsets_s[-1] + durations_s[-1]) / clues.signal_s
        is_far_too_long = share > 20 and durations_s.min() >= 1000 and len(onsets_s) > 1
        if is_far_too_long or (share < 0.05 and np.median(durations_s) < 1):
            raise clues.refusal(
                f'"{placing.column.name}" does not seem to be in seconds. Give its unit in the header, '
                "as in onset (ms) or onset (min)."
            )
    return list(map(Span, onsets_s.tolist(), durations_s.tolist(), stages))


def _onsets_and_durations_s(reading: ScoringReading, clues: Clues) -> tuple[Times, Times]:
    """The durations are 0 where the table has none."""
    onset, end, duration = reading.onset, reading.end, reading.duration
    placing = reading.columns[0]
    times_s = clues.aligner.place(placing.seconds, placing.scale.origin)
    if onset and duration:
        return times_s, _closed_up(times_s, duration.seconds, 0.02) if duration.is_inferred else duration.seconds
    if onset:
        return times_s, onset.lengths_s(end) if end else np.zeros(len(times_s))
    if end and duration:
        return times_s - duration.seconds, duration.seconds
    # The first of many bouts begins with the signal. The first of many epochs is as long as the others.
    ends_s = times_s if end else np.cumsum(times_s)
    steps_s = np.diff(ends_s)
    has_epochs = placing.column.role is Role.END and len(steps_s) > MOST_RISING_BOUTS
    first_s = max(0.0, ends_s[0] - steps_s[0]) if has_epochs and np.allclose(steps_s, steps_s[0], rtol=0.02) else 0.0
    onsets_s = np.concatenate(([first_s], ends_s[:-1]))
    return onsets_s, ends_s - onsets_s


def _rows_of_stages(labels: Column, onsets_s: Times, durations_s: Times, codes: Codes, clues: Clues) -> list[int]:
    """A column may hold other events too if its name says so or, where its name says nothing, if rows overlap."""
    order = onsets_s.argsort()
    rows_overlap = (durations_s[order][:-1] > np.diff(onsets_s[order]) + 1).any()
    if not (labels.role is Role.EVENT or (labels.role is None and rows_overlap)):
        return list(range(len(onsets_s)))
    marks = list(map(Mark, onsets_s.tolist(), durations_s.tolist(), labels.cells))
    rows = stage_marks(marks, codes, clues.aligner.path)
    if not durations_s.any():  # A blank ends the stage before it.
        rows += [row for row, label in enumerate(labels.cells) if not label]
    return sorted(rows)


def _marks_changes(onsets_s: Times, stages: list[Stage], epoch_s: float) -> bool:
    """Whether numbered rows are the first epochs of bouts, rather than all the epochs that were scored."""
    repeats = any(one is other for one, other in itertools.pairwise(stages))
    return len(stages) > 1 and not repeats and bool(np.median(np.diff(onsets_s)) > 1.5 * epoch_s)


def _closed_up(onsets_s: Times, durations_s: Times, slack: float) -> Times:
    """A row that led to the next still does, whatever the rounding, the signal's drift or a change of clocks."""
    steps_s = np.append(np.diff(onsets_s), np.nan)
    skips_an_hour = (steps_s > 0) & (np.abs(durations_s - steps_s - 3600) <= 1)
    return np.where(skips_an_hour | (np.abs(steps_s - durations_s) <= slack * durations_s), steps_s, durations_s)


def _check_durations(durations_s: Times, stages: list[Stage], lines: list[int], clues: Clues) -> None:
    if (durations_s < 0).any():
        line = lines[int((durations_s < 0).argmax())]
        raise InputError(f"{clues.aligner.path}, line {line}: it ends before it begins. Fix that row.")
    lost = [lines[row] for row in np.flatnonzero(durations_s == 0) if stages[row].is_scored]
    if lost:
        clues.doubt(f"it has {len(lost)} stages without a duration, the first at line {lost[0]}. They are left out.")


def _may_be_in_another_unit(reading: ScoringReading, onsets_s: Times, durations_s: Times, clues: Clues) -> bool:
    """Whether nothing says that the numbers which place the rows are seconds."""
    placing, *others = reading.columns
    is_bids = clues.aligner.path.name.endswith("_events.tsv") and placing.column.name == "onset"
    if placing.is_placed or clues.layout is not PLAIN or has_unit(placing.column) or is_bids or len(onsets_s) < 2:
        return False
    steps_s = np.diff(onsets_s)
    if any(has_unit(each.column) for each in others):
        return not np.isclose(steps_s, durations_s[:-1], rtol=0.02).any()
    epoch_s = clues.known_epoch_s
    return not (epoch_s and np.allclose(steps_s / epoch_s, np.rint(steps_s / epoch_s)))


def _check_unit(onsets: Times, durations: Times, stages: list[Stage], column: Column, clues: Clues) -> None:
    """Refuses minutes and epoch numbers. Seconds that score only the first part of the signal pass."""
    order = onsets.argsort(kind="stable")
    steps = np.diff(onsets[order])
    usual_step = float(np.median(steps))
    end = float(onsets.max() + (durations[order[-1]] or usual_step))
    signal_s = clues.signal_s
    changes = sum(stages[one] is not stages[other] for one, other in itertools.pairwise(order))
    has_epoch_rows = changes < len(steps) and np.isclose(steps, usual_step, rtol=0.02).mean() > 0.5
    if not 0 < end <= _MOST_COVERED * signal_s or (has_epoch_rows and usual_step >= _SHORTEST_EPOCH_S):
        return
    units_s = (60, *_USUAL_EPOCHS_S) if (onsets == onsets.round()).all() else (60, 3600)
    # Epochs may count from 1, and the last may be unscored.
    fills_signal = any(abs(end * unit_s - signal_s) <= max(0.02 * signal_s, 2 * min(unit_s, 60)) for unit_s in units_s)
    could_lie_in_signal = onsets.max() * min(units_s) <= signal_s + _SLACK_S
    is_too_brief = could_lie_in_signal and (end - onsets.min()) / (changes + 1) < _SHORTEST_MEAN_BOUT_S
    is_on_epochs = (common_step_s(steps) or 0) >= _SHORTEST_EPOCH_S
    if (fills_signal and is_too_brief) or (not is_on_epochs and (fills_signal or is_too_brief)):
        raise clues.refusal(
            f'"{column.name}" does not seem to be in seconds: it would end after {end:g} s, and the signal lasts '
            f"{signal_s:g} s. {_GIVE_A_UNIT}"
        )
    if could_lie_in_signal:
        clues.doubt(
            f'"{column.name}" is taken as seconds, but it ends so early that it may count minutes or epochs. '
            f"{_GIVE_A_UNIT}"
        )
