"""The description of a scoring whose rows have times: what each of its columns counts, and from when."""

import contextlib
import functools
from dataclasses import dataclass

import numpy as np

from devices import text
from devices.errors import InputError
from devices.files import wall_clock
from devices.limits import DAY_S, LONGEST_S
from devices.tables import zones
from devices.tables.headings import Role
from devices.tables.layouts import PLAIN
from devices.tables.moments import Moment, Moments, Times, parse_moment
from devices.tables.scales import Origin, Scale, day_number_scale, origin_of, unix_scale
from devices.tables.table import LARGEST_TIME, Column, bad_cell
from monitor.scorings.tables.clues import Clues
from monitor.scorings.tables.origins import counts_from_midnight, undated_scale

MOST_RISING_BOUTS = 7  # Bouts hardly get longer so many times in a row.


@dataclass(frozen=True)
class TimeColumn:
    column: Column
    values: Times  # In its own unit. Those of times of day are seconds.
    scale: Scale
    is_inferred: bool = False  # Its unit is the one in which each row reaches the next.

    @property
    def is_placed(self) -> bool:
        """Whether it holds dates or times of day."""
        return self.scale.origin is not Origin.FIRST_SAMPLE

    @functools.cached_property
    def seconds(self) -> Times:
        """2.0667 minutes are 124 s."""
        seconds = self.scale.seconds(self.values)
        if self.scale.unit_s == DAY_S:
            return snapped(seconds, 0.1)
        if self.scale.unit_s not in (60, 3600) or self.column.heading.counts_epochs or self.is_inferred:
            return seconds
        decimals = max(len(cell.replace(",", ".").partition(".")[2]) for cell in self.column.cells)
        return snapped(seconds, self.scale.unit_s * 10.0 ** -min(decimals, 6))

    def lengths_s(self, end: "TimeColumn") -> Times:
        """To these ends. One before its onset lies after a change of clocks, or after midnight."""
        lengths_s = end.seconds - self.seconds
        if not self.is_placed:
            return lengths_s
        if self.column.holds_moments:
            return np.asarray(lengths_s + np.select([lengths_s >= 0, lengths_s >= -3600], [0, 3600], DAY_S))
        if self.scale.origin in (Origin.UNIX, Origin.WALL_CLOCK):
            return snapped(lengths_s, 0.1)
        return np.where(lengths_s < -DAY_S / 2, lengths_s + DAY_S, lengths_s)


@dataclass(frozen=True)
class ScoringReading:
    onset: TimeColumn | None = None
    end: TimeColumn | None = None
    duration: TimeColumn | None = None

    @property
    def columns(self) -> list[TimeColumn]:
        """The one that places the rows comes first."""
        return [each for each in (self.onset, self.end, self.duration) if each]


def snapped(times_s: Times, rounding_s: float) -> Times:
    """Times that rounding could have moved off whole or half seconds are put back."""
    for step_s in (1.0, 0.5):
        on_grid_s = np.rint(times_s / step_s) * step_s
        if np.abs(on_grid_s - times_s).max() <= rounding_s:
            return on_grid_s
    return times_s


@dataclass(frozen=True)
class Describer:
    lines: list[int]
    clues: Clues

    def reading(self, columns: dict[Role, Column]) -> ScoringReading:
        onset, end, duration = (columns.get(role) for role in (Role.ONSET, Role.END, Role.DURATION))
        if onset and duration:
            if onset.role is Role.EPOCH and not self.clues.known_epoch_s:
                lengths_s = self._durations(duration, None).seconds
                self.clues.stated_epoch_s = float(lengths_s[0]) if np.ptp(lengths_s) == 0 else None
            durations = self._durations(duration, onset)
            return self._in_fitting_unit(self._placing(onset, durations.seconds[-1]), end, durations)
        if onset and end:
            began, ended = parse_moment(onset.cells[-1]), parse_moment(end.cells[-1])
            onsets = self._placing(onset, (ended.seconds - began.seconds) % DAY_S if began and ended else 0.0)
            return ScoringReading(onsets, self._ends(end, onsets))
        if onset:
            return ScoringReading(self._placing(onset))
        if end and duration:
            return ScoringReading(duration=self._durations(duration, end), end=self._placing(end))
        if end:
            ends = self._placing(end)
            if ends.is_placed or end.heading.counts_epochs:
                raise self.clues.refusal("it has ends but no onsets. Add a column named onset.")
            return ScoringReading(end=ends)
        return self._of_durations_alone(self._durations(columns[Role.DURATION], None))

    def _of_durations_alone(self, durations: TimeColumn) -> ScoringReading:
        seconds = durations.seconds
        aligner = self.clues.aligner
        if len(seconds) < 2 or not (np.diff(seconds) > 0).all() or aligner.ends_with_signal(seconds.sum()):
            return ScoringReading(duration=durations)
        if aligner.ends_with_signal(seconds[-1]) or len(seconds) > MOST_RISING_BOUTS:
            return ScoringReading(end=durations)  # Visbrain calls its ends durations.
        raise self.clues.refusal("its durations always rise, so they may be ends. Add a column named onset.")

    def _placing(self, column: Column, last_length_s: float = 0.0) -> TimeColumn:
        """`last_length_s` is how long the last row lasts, where that is known."""
        if column.holds_moments:
            return self._placing_moments(column, last_length_s)
        values = self._numbers(column)
        if column.heading.counts_epochs:
            first_epoch = self._first_epoch(column, values)
            return TimeColumn(column, values, Scale(unit_s=self.clues.epoch_s, zero=first_epoch))
        if values.min() > 0.9 * values.max() and (scale := unix_scale(values)):
            return TimeColumn(column, values, scale)
        may_be_days = len(values) > 1 and not column.heading.unit_s and 0 < np.median(np.diff(values)) < 0.2
        if may_be_days and day_number_scale(values) and (scale := day_number_scale(values, self._offset_s(column))):
            return TimeColumn(column, values, scale)
        elapsed = self._in_unit(column, values, column.heading.unit_s)
        unit_s = elapsed.scale.unit_s
        if self.clues.layout is not PLAIN:
            return elapsed
        if (offset_s := self._offset_s(column)) is not None:
            return TimeColumn(column, values, Scale(Origin.UTC_MIDNIGHT, unit_s, offset_s / unit_s))
        if counts_from_midnight(elapsed.seconds, column, self.clues):
            return TimeColumn(column, values, Scale(Origin.MIDNIGHT, unit_s))
        return elapsed

    def _placing_moments(self, column: Column, last_length_s: float) -> TimeColumn:
        moments = Moments(self._moments(column))
        scale = Scale(origin_of(moments))
        if scale.origin is Origin.MIDNIGHT:
            scale = undated_scale(moments, column, last_length_s, self.clues)
        if not moments.has_dates:
            return TimeColumn(column, moments.seconds, scale)
        # With no date to go by, MNE counts from 1970, or from the date that EDF writes for none.
        start = self.clues.aligner.signal_start
        seconds = min(moments.by_date_order(None).values(), key=np.max, default=None)
        may_be_undated = self.clues.layout.has_placeholder_date and start is None
        if seconds is not None and not (start and start.year <= 1970):
            for zero_s in (0.0, wall_clock.UNDATED_S) if may_be_undated else (0.0,):
                if zero_s <= seconds.min() and seconds.max() < zero_s + LONGEST_S:
                    return TimeColumn(column, seconds, Scale(zero=zero_s))
        return TimeColumn(column, self.clues.aligner.dated_s(moments, self.lines), scale)

    def _ends(self, end: Column, onsets: TimeColumn) -> TimeColumn:
        """They count as the onsets do."""
        onset = onsets.column
        if onset.holds_moments != end.holds_moments:
            raise self.clues.refusal(f'"{onset.name}" and "{end.name}" differ in kind. Give both alike.')
        if end.holds_moments:  # Read together with the onsets, they get the same order of day and month.
            both = Moments([*self._moments(onset), *self._moments(end)])
            readings = both.by_date_order(self.clues.options.dates) if both.has_dates else {}
            began, ended = np.split(next(iter(both.likeliest(readings).values())) if readings else both.seconds, 2)
            return TimeColumn(end, onsets.values + (ended - began), onsets.scale)
        values = self._numbers(end)
        scale = onsets.scale
        if onset.heading.counts_epochs:
            includes_last = not (values[:-1] == onsets.values[1:]).any()
            return TimeColumn(end, values, Scale(unit_s=scale.unit_s, zero=scale.zero - includes_last))
        if scale.origin in (Origin.UNIX, Origin.WALL_CLOCK):
            return TimeColumn(end, values, scale)
        unit_s = self._in_unit(end, values, end.heading.unit_s or scale.unit_s).scale.unit_s
        return TimeColumn(end, values, Scale(scale.origin, unit_s, scale.zero * scale.unit_s / unit_s))

    def _durations(self, column: Column, beside: Column | None) -> TimeColumn:
        """A missing one is 0. Without a unit of its own, a duration is in that of the onsets, if that fits them."""
        if column.holds_moments:
            lengths_s = [self._length_s(moment, column) for moment in self._moments(column, Moment("", 0.0))]
            return TimeColumn(column, np.array(lengths_s), Scale())
        values = self._numbers(column, missing=0.0)
        if column.heading.counts_epochs:
            return TimeColumn(column, values, Scale(unit_s=self.clues.epoch_s))
        unit_s = column.heading.unit_s
        if unit_s is None and beside and len(beside.numbers) == len(values):
            leads_to_next = len(values) == 1 or np.isclose(np.diff(beside.numbers), values[:-1], rtol=0.02).any()
            if leads_to_next:
                unit_s = self.clues.epoch_s if beside.heading.counts_epochs else beside.heading.unit_s
        return self._in_unit(column, values, unit_s)

    def _in_fitting_unit(self, onsets: TimeColumn, end: Column | None, durations: TimeColumn) -> ScoringReading:
        """Durations without a unit are seconds, unless the ends or the next onsets show another unit."""
        as_stated = ScoringReading(onsets, duration=durations)
        lengths = durations.seconds
        if has_unit(durations.column) or lengths.min() <= 0:
            return as_stated
        if end:
            with contextlib.suppress(InputError):  # Ends that cannot be read are no check on the durations.
                ends = self._ends(end, onsets)
                units_s = onsets.lengths_s(ends) / lengths
                if np.median(units_s) >= 2 and np.isclose(units_s, np.median(units_s), rtol=0.1).mean() > 0.8:
                    return ScoringReading(onsets, ends)
            return as_stated
        steps_s = np.diff(self.clues.aligner.on_trial(onsets.seconds, onsets.scale.origin))
        if len(steps_s) < 2 or steps_s.min() <= 0:
            return as_stated
        unit_s = float((steps_s / lengths[:-1]).min())
        reaching = lengths[:-1][np.isclose(steps_s / lengths[:-1], unit_s, rtol=0.02)]
        is_usual_unit = np.isclose(unit_s, (60, self.clues.known_epoch_s or 60), rtol=0.02).any()
        # Rows of one length above a second may be samples, such as one epoch in every ten.
        is_believed = len(set(reaching)) >= (2 if is_usual_unit else 3) or lengths.max() <= 1
        if unit_s < 2 or len(reaching) < 2 or not is_believed:
            return as_stated
        self.clues.doubt(
            f'"{durations.column.name}" has no unit. Its rows reach each other if it counts steps of {unit_s:.3g} s, '
            "so it is taken to. To be sure, name it duration (s), duration (min) or duration (epochs)."
        )
        return ScoringReading(onsets, duration=TimeColumn(durations.column, lengths, Scale(unit_s=unit_s), True))

    def _first_epoch(self, column: Column, numbers: Times) -> float:
        if column.heading.first_epoch is not None:
            return column.heading.first_epoch
        if numbers.min() in (0, 1):
            return float(numbers.min())
        starts = f"it starts at epoch {numbers.min():g}"
        if self.clues.aligner.signal and numbers.max() == self.clues.signal_s // self.clues.epoch_s:
            self.clues.doubt(
                f"{starts}. It then ends with the signal if epochs count from 1, so they are taken to. "
                'If not, name the column "epoch (from 0)".'
            )
            return 1
        raise self.clues.refusal(
            f'{starts}, counting from 0 or from 1. Name the column "epoch (from 0)" or "epoch (from 1)", '
            "or add a column onset."
        )

    def _length_s(self, moment: Moment, column: Column) -> float:
        if moment.has_seconds or "hh" in column.heading.words:
            return moment.seconds
        if "ss" in column.heading.words:
            return moment.seconds / 60
        raise self.clues.refusal(
            f'is "{column.name}" in hours and minutes, or in minutes and seconds? '
            "Name it duration (hh:mm) or duration (mm:ss)."
        )

    def _in_unit(self, column: Column, values: Times, unit_s: float | None) -> TimeColumn:
        if column.heading.counts_samples:
            raise self.clues.refusal(f'"{column.name}" counts samples. Add a column in seconds.')
        return TimeColumn(column, values, Scale(unit_s=unit_s or 1.0))

    def _offset_s(self, column: Column) -> float | None:
        return zones.stated_offset_s(column.name, self.clues.aligner.path)

    def _numbers(self, column: Column, missing: float = np.nan) -> Times:
        values = np.where(list(map(text.is_missing, column.cells)), missing, column.values)
        self._check(column, (np.abs(values) < LARGEST_TIME).tolist())
        return values

    def _moments(self, column: Column, missing: Moment | None = None) -> list[Moment]:
        offset_s = self._offset_s(column)
        moments = [missing if text.is_missing(cell) else parse_moment(cell) for cell in column.cells]
        self._check(column, [moment is not None for moment in moments])
        return [moment.in_zone(offset_s) for moment in moments if moment]

    def _check(self, column: Column, is_time: list[bool]) -> None:
        if not all(is_time):
            row = is_time.index(False)
            path = self.clues.aligner.path
            raise bad_cell(path, self.lines[row], column.cells[row], column, "a time like the others")


def has_unit(column: Column) -> bool:
    return column.heading.unit_s is not None or column.heading.counts_epochs or column.holds_moments
