"""The spans of a scoring whose rows have onsets, ends or durations."""

import contextlib
import dataclasses
import itertools

import numpy as np

from devices.errors import InputError
from devices.tables.moments import Times
from monitor.scorings.alignment import Aligner
from monitor.scorings.codes import Codes
from monitor.scorings.labels import Mark, stage_marks, stages_of
from monitor.scorings.spans import until_next
from monitor.scorings.tables.bare_numbers import check_unit
from monitor.scorings.tables.columns import Column
from monitor.scorings.tables.layouts import PLAIN
from monitor.scorings.tables.names import Role
from monitor.scorings.tables.time_columns import TimeColumns
from monitor.scorings.tables.times import TimeReader
from monitor.sleep.hypnogram import Span
from monitor.sleep.stages import Stage

_MOST_RISING_BOUTS = 7  # Bouts hardly get longer so many times in a row.


def timed_spans(times: TimeColumns, labels: Column, codes: Codes, reader: TimeReader) -> list[Span]:
    aligner = reader.aligner
    onsets_s, stated_s = _onsets_and_durations_s(times, reader)
    rows = _rows_of_stages(labels, onsets_s, stated_s, codes, aligner)
    if not rows:
        return []
    lines = [reader.lines[row] for row in rows]
    stages = stages_of(labels.of_rows(rows).cells, codes, aligner.path, lines)
    onsets_s = onsets_s[rows]
    durations_s = stated_s[rows]
    counts_epochs = times.onset is not None and times.onset.heading.counts_epochs
    if _may_be_in_another_unit(times, onsets_s, durations_s, reader):
        check_unit(onsets_s, durations_s, stages, times.present[0], aligner)
    if durations_s.any():
        _check_durations(durations_s, stages, lines, aligner)
    elif counts_epochs and not _marks_changes(onsets_s, stages, reader.epoch_s):
        durations_s = np.full(len(rows), reader.epoch_s)
    else:
        options = dataclasses.replace(reader.options, epoch_s=reader.options.epoch_s or reader.stated_epoch_s)
        durations_s = until_next(onsets_s, stages, options, aligner.path)
        if times.onset and times.onset.heading.words <= {"time", "t", "s", "sec", "seconds"}:
            _question_ends(onsets_s, times.onset, aligner)
    if reader.is_aligned:
        durations_s = _closed_up(onsets_s, durations_s)
    elif times.onset and times.onset.heading.unit_s is None and not counts_epochs:
        _check_seconds(onsets_s, durations_s, times.onset, aligner)
    return list(map(Span, onsets_s.tolist(), durations_s.tolist(), stages))


def _may_be_in_another_unit(times: TimeColumns, onsets_s: Times, durations_s: Times, reader: TimeReader) -> bool:
    """Whether nothing says that the numbers which place the rows are seconds."""
    placing, *others = times.present
    if reader.is_aligned or reader.layout is not PLAIN or _has_unit(placing):
        return False
    steps_s = np.diff(onsets_s)
    if any(map(_has_unit, others)):
        return not np.isclose(steps_s, durations_s[:-1], rtol=0.02).any()
    epoch_s = reader.options.epoch_s or reader.stated_epoch_s
    return not (epoch_s and np.allclose(steps_s / epoch_s, np.rint(steps_s / epoch_s)))


def _has_unit(column: Column) -> bool:
    return column.heading.unit_s is not None or column.heading.counts_epochs or column.holds_moments


def _rows_of_stages(labels: Column, onsets_s: Times, durations_s: Times, codes: Codes, aligner: Aligner) -> list[int]:
    if labels.heading.role is not Role.EVENT:
        return list(range(len(onsets_s)))
    marks = list(map(Mark, onsets_s.tolist(), durations_s.tolist(), labels.cells))
    rows = stage_marks(marks, codes, aligner.path)
    if not durations_s.any():  # A blank ends the stage before it.
        rows += [row for row, label in enumerate(labels.cells) if not label]
    return sorted(rows)


def _onsets_and_durations_s(times: TimeColumns, reader: TimeReader) -> tuple[Times, Times]:
    """The durations are 0 where the table has none."""
    if times.onset and times.duration:
        if times.onset.heading.role is Role.EPOCH and not (reader.options.epoch_s or reader.stated_epoch_s):
            lengths_s = reader.durations_s(times.duration, None)
            reader.stated_epoch_s = float(lengths_s[0]) if np.ptp(lengths_s) == 0 else None
        durations_s = reader.durations_s(times.duration, times.onset)
        onsets_s = reader.onsets_s(times.onset, durations_s[-1])
        return onsets_s, _in_fitting_unit_s(durations_s, onsets_s, times, reader)
    if times.onset and times.end:
        onsets_s = reader.onsets_s(times.onset, reader.last_length_s(times.onset, times.end))
        return onsets_s, reader.lengths_to_ends_s(times.onset, times.end)
    if times.onset:
        return reader.onsets_s(times.onset, 0.0), np.zeros(len(reader.lines))
    if times.end and times.duration:
        durations_s = reader.durations_s(times.duration, times.end)
        return reader.onsets_s(times.end, 0.0) - durations_s, durations_s
    ends_s = _ends_s(times, reader)
    first_s = _first_onset_s(ends_s) if times.end else 0.0
    onsets_s = np.concatenate(([first_s], ends_s[:-1]))
    return onsets_s, ends_s - onsets_s


def _first_onset_s(ends_s: Times) -> float:
    """The first of many bouts begins with the signal. The first of many epochs is as long as the others."""
    steps_s = np.diff(ends_s)
    if len(steps_s) > _MOST_RISING_BOUTS and np.allclose(steps_s, steps_s[0], rtol=0.02):
        return max(0.0, float(ends_s[0] - steps_s[0]))
    return 0.0


def _in_fitting_unit_s(durations_s: Times, onsets_s: Times, times: TimeColumns, reader: TimeReader) -> Times:
    """Durations without a unit are seconds, unless the ends or the next onsets show them to be minutes or epochs."""
    column = times.duration
    assert times.onset and column
    if column.heading.unit_s or column.heading.counts_epochs or column.holds_moments or durations_s.min() <= 0:
        return durations_s
    if times.end:
        with contextlib.suppress(InputError):  # Ends that cannot be read are no check on the durations.
            lengths_s = reader.lengths_to_ends_s(times.onset, times.end)
            units_s = lengths_s / durations_s
            unit_s = float(np.median(units_s))
            if unit_s >= 2 and np.isclose(units_s, unit_s, rtol=0.1).mean() > 0.8:
                return lengths_s
        return durations_s
    steps_s = np.diff(onsets_s)
    if len(steps_s) < 2 or steps_s.min() <= 0:
        return durations_s
    units_s = steps_s / durations_s[:-1]  # In which each row would reach the next.
    unit_s = float(units_s.min())
    reaches_next = np.isclose(units_s, unit_s, rtol=0.02)
    is_usual_unit = np.isclose(unit_s, (60, reader.options.epoch_s or reader.stated_epoch_s or 60), rtol=0.02).any()
    lengths = len(set(durations_s[:-1][reaches_next]))
    # Rows of one length above a second may be samples, such as one epoch in every ten.
    is_believed = lengths > 2 or (lengths == 2 and is_usual_unit) or durations_s.max() <= 1
    if unit_s < 2 or reaches_next.sum() < 2 or not is_believed:
        return durations_s
    reader.aligner.doubts.append(
        f'{reader.aligner.path.name}: "{column.name}" has no unit. Its rows reach each other if it counts steps of '
        f"{unit_s:.3g} s, so it is taken to. To be sure, name it duration (s), duration (min) or duration (epochs)."
    )
    return np.append(np.where(reaches_next, steps_s, durations_s[:-1] * unit_s), durations_s[-1] * unit_s)


def _ends_s(times: TimeColumns, reader: TimeReader) -> Times:
    """For bouts that follow one another from second 0."""
    aligner = reader.aligner
    if times.end:
        ends_s = reader.onsets_s(times.end, 0.0)
        if reader.is_aligned or times.end.heading.counts_epochs:
            raise InputError(f"{aligner.path} has ends but no onsets. Add a column named onset.")
        return ends_s
    assert times.duration is not None
    durations_s = reader.durations_s(times.duration, None)
    always_rise = len(durations_s) > 1 and (np.diff(durations_s) > 0).all()
    if not always_rise or aligner.ends_with_signal(durations_s.sum()):
        return np.cumsum(durations_s)
    if aligner.ends_with_signal(durations_s[-1]) or len(durations_s) > _MOST_RISING_BOUTS:
        return durations_s  # Visbrain calls its ends durations.
    raise InputError(f"{aligner.path}: its durations always rise, so they may be ends. Add a column named onset.")


def _marks_changes(onsets_s: Times, stages: list[Stage], epoch_s: float) -> bool:
    """Whether numbered rows are the first epochs of bouts, rather than all the epochs that were scored."""
    repeats = any(one is other for one, other in itertools.pairwise(stages))
    return len(stages) > 1 and not repeats and bool(np.median(np.diff(onsets_s)) > 1.5 * epoch_s)


def _check_durations(durations_s: Times, stages: list[Stage], lines: list[int], aligner: Aligner) -> None:
    if (durations_s < 0).any():
        line = lines[int((durations_s < 0).argmax())]
        raise InputError(f"{aligner.path}, line {line}: it ends before it begins. Mend that row.")
    is_lost = (durations_s == 0) & np.array([stage.is_scored for stage in stages])
    if is_lost.any():
        aligner.doubts.append(
            f"{aligner.path.name} has {is_lost.sum()} stages without a duration, the first at line "
            f"{lines[int(is_lost.argmax())]}. They are left out."
        )


def _question_ends(onsets_s: Times, column: Column, aligner: Aligner) -> None:
    if aligner.signal and onsets_s[0] > 0 and abs(onsets_s[-1] - aligner.signal.duration_s) < 1:
        aligner.doubts.append(
            f'{aligner.path.name}: "{column.name}" is taken as the onset of each row, but its last time is where the '
            'signal ends. If it holds ends, name it "end".'
        )


def _closed_up(onsets_s: Times, durations_s: Times) -> Times:
    """A row that led to the next by the clock still does, whatever the signal's drift or a change of clocks."""
    steps_s = np.append(np.diff(onsets_s), np.nan)
    is_drift = np.abs(steps_s - durations_s) <= 0.01 * durations_s
    skips_an_hour = (steps_s > 0) & (np.abs(durations_s - steps_s - 3600) <= 1)
    return np.where(is_drift | skips_an_hour, steps_s, durations_s)


def _check_seconds(onsets_s: Times, durations_s: Times, column: Column, aligner: Aligner) -> None:
    """Numbers without a unit are seconds, unless the scoring's length shows that they cannot be."""
    if aligner.signal is None:
        return
    share = (onsets_s[-1] + durations_s[-1]) / aligner.signal.duration_s
    is_far_too_long = share > 20 and durations_s.min() >= 1000 and len(onsets_s) > 1
    is_far_too_short = share < 0.05 and np.median(durations_s) < 1
    if is_far_too_long or is_far_too_short:
        raise InputError(
            f'{aligner.path}: "{column.name}" does not seem to be in seconds. Give its unit in the header, '
            "as in onset (ms) or onset (min)."
        )
