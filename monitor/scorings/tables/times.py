"""Reads a scoring's columns of times, in whatever unit or spelling, as seconds from the signal's first sample."""

from dataclasses import dataclass

import numpy as np

from devices.errors import InputError
from devices.files import wall_clock
from devices.limits import DAY_S, LONGEST_S
from devices.tables import zones
from devices.tables.moments import Moment, Moments, Times, as_unix_time, day_numbers_as_wall_times, parse_moment
from monitor.scorings.alignment import Aligner
from monitor.scorings.options import ScoringOptions
from monitor.scorings.tables.bare_numbers import count_from_midnight
from monitor.scorings.tables.cells import CellParser, as_day_numbers, snapped
from monitor.scorings.tables.clock_or_elapsed import undated_times_s
from monitor.scorings.tables.columns import Column
from monitor.scorings.tables.layouts import MNE, PLAIN, Layout


@dataclass
class TimeReader:
    lines: list[int]
    layout: Layout
    options: ScoringOptions
    stated_epoch_s: float | None
    aligner: Aligner
    is_aligned: bool = False  # Whether the onsets were dates or times of day.
    _clock_step_s: float = 1.0  # What one second of a time such as 2:30 stands for.
    _counts_from_midnight: bool = False

    @property
    def _cells(self) -> CellParser:
        return CellParser(self.aligner.path, self.lines)

    @property
    def epoch_s(self) -> float:
        if self.layout.epoch_s and not (self.stated_epoch_s or self.options.epoch_s):
            return self.layout.epoch_s
        return self.options.epoch_or(self.stated_epoch_s, self.aligner.path)

    def onsets_s(self, column: Column, last_length_s: float) -> Times:
        """`last_length_s` is how long the last row lasts, where that is known."""
        if column.holds_moments:
            return self._of_moments(column, last_length_s)
        values = self._cells.numbers(column)
        if column.heading.counts_epochs:
            return (values - self._first_epoch(column, values)) * self.epoch_s
        unix_s = as_unix_time(values)
        if unix_s is not None and values.min() > 0.9 * values.max():
            self.is_aligned = True
            return self.aligner.of_unix_times(unix_s)
        wall_s = as_day_numbers(values, column)
        if wall_s is not None:
            self.is_aligned = True
            offset_s = zones.stated_offset_s(column.name, self.aligner.path)
            if offset_s is not None:
                return self.aligner.of_unix_times(wall_s - offset_s)
            return self.aligner.of_wall_times(wall_s)
        times_s = self._cells.in_seconds(column, values, column.heading.unit_s)
        return self._of_seconds(times_s, column) if self.layout is PLAIN else times_s

    def last_length_s(self, onset: Column, end: Column) -> float:
        began = parse_moment(onset.cells[-1])
        ended = parse_moment(end.cells[-1])
        return (ended.seconds - began.seconds) % DAY_S if began and ended else 0.0

    def durations_s(self, column: Column, onset: Column | None) -> Times:
        """A missing one is 0. Without a unit of its own, a duration is in that of the onsets, if that fits them."""
        if column.holds_moments:
            moments = self._cells.moments(column, missing=Moment("", 0.0))
            return np.array([self._length_s(moment, column) for moment in moments])
        values = self._cells.numbers(column, missing=0.0)
        if column.heading.counts_epochs:
            return values * self.epoch_s
        unit_s = column.heading.unit_s
        if unit_s is None and onset and _leads_to_next(values, onset.numbers()):
            unit_s = self.epoch_s if onset.heading.counts_epochs else onset.heading.unit_s
        return self._cells.in_seconds(column, values, unit_s)

    def lengths_to_ends_s(self, onset: Column, end: Column) -> Times:
        if onset.holds_moments != end.holds_moments:
            raise InputError(f'{self.aligner.path}: "{onset.name}" and "{end.name}" differ in kind. Give both alike.')
        if onset.holds_moments:
            return self._between_moments_s(onset, end)
        onsets = self._cells.numbers(onset)
        ends = self._cells.numbers(end)
        if onset.heading.counts_epochs:
            includes_last = not (ends[:-1] == onsets[1:]).any()
            return (ends - onsets + includes_last) * self.epoch_s
        if self.is_aligned and not self._counts_from_midnight:
            convert = as_unix_time if as_unix_time(onsets) is not None else day_numbers_as_wall_times
            both_s = convert(np.concatenate((onsets, ends)))
            assert both_s is not None
            return snapped(both_s[len(onsets) :] - both_s[: len(onsets)], 0.1)
        ends_s = self._cells.in_seconds(end, ends, end.heading.unit_s or onset.heading.unit_s)
        lengths_s = ends_s - self._cells.in_seconds(onset, onsets, onset.heading.unit_s or end.heading.unit_s)
        if self._counts_from_midnight:
            return np.where(lengths_s < -DAY_S / 2, lengths_s + DAY_S, lengths_s)
        return lengths_s

    def _of_seconds(self, times_s: Times, column: Column) -> Times:
        """They count from the first sample, or from midnight."""
        offset_s = zones.stated_offset_s(column.name, self.aligner.path)
        if offset_s is None and not count_from_midnight(times_s, column, self.aligner):
            return times_s
        self.is_aligned = True
        self._counts_from_midnight = True
        if offset_s is None:
            return self.aligner.of_times_of_day(times_s)
        return self.aligner.of_utc_times_of_day(times_s - offset_s)

    def _of_moments(self, column: Column, last_length_s: float) -> Times:
        moments = self._cells.moments(column)
        collected = _collected(moments)
        offsets_s = collected.utc_offsets_s
        if not collected.has_dates and offsets_s is not None:
            self.is_aligned = True
            return self.aligner.of_utc_times_of_day(collected.seconds - offsets_s)
        if not collected.has_dates:
            reading = undated_times_s(moments, column, self.layout, last_length_s, self.aligner)
            self.is_aligned = reading.is_time_of_day
            self._clock_step_s = reading.scale
            return reading.times_s
        elapsed_s = self._since_placeholder_date_s(collected)
        if elapsed_s is not None:
            return elapsed_s
        self.is_aligned = True
        return self.aligner.of_dated(collected, self.lines)

    def _since_placeholder_date_s(self, moments: Moments) -> Times | None:
        """With no date to go by, MNE counts from 1970, or from the date that EDF writes for none."""
        wall_s = min(moments.wall_times(None).values(), key=np.max, default=None)
        start = self.aligner.signal_start
        if wall_s is None or (start and start.year <= 1970):
            return None
        zeros_s = (0.0, wall_clock.UNDATED_S) if self.layout is MNE and start is None else (0.0,)
        for zero_s in zeros_s:
            if zero_s <= wall_s.min() and wall_s.max() < zero_s + LONGEST_S:
                return wall_s - zero_s
        return None

    def _between_moments_s(self, onset: Column, end: Column) -> Times:
        both = _collected([*self._cells.moments(onset), *self._cells.moments(end)])
        readings = both.wall_times(self.options.dates) if both.has_dates else {}
        times_s = next(iter(both.likeliest(readings).values())) if readings else both.seconds * self._clock_step_s
        if both.utc_offsets_s is not None:
            times_s = times_s - both.utc_offsets_s
        lengths_s = times_s[len(onset.cells) :] - times_s[: len(onset.cells)]
        if not self.is_aligned:
            return lengths_s
        # An end before its onset lies after a change of clocks, or after midnight.
        lost_s = np.select([lengths_s >= 0, lengths_s >= -3600], [0, 3600], DAY_S)
        return np.asarray(lengths_s + lost_s)

    def _length_s(self, moment: Moment, column: Column) -> float:
        if moment.has_seconds or "hh" in column.heading.words:
            return moment.seconds
        if "ss" in column.heading.words:
            return moment.seconds / 60
        raise InputError(
            f'{self.aligner.path}: is "{column.name}" in hours and minutes, or in minutes and seconds? '
            "Name it duration (hh:mm) or duration (mm:ss)."
        )

    def _first_epoch(self, column: Column, numbers: Times) -> float:
        if column.heading.first_epoch is not None:
            return column.heading.first_epoch
        if numbers.min() in (0, 1):
            return float(numbers.min())
        signal = self.aligner.signal
        if signal and numbers.max() == signal.duration_s // self.epoch_s:
            self.aligner.doubts.append(
                f"{self.aligner.path.name} starts at epoch {numbers.min():g}. It then ends with the signal if epochs "
                'count from 1, so they are taken to. If not, name the column "epoch (from 0)".'
            )
            return 1
        raise InputError(
            f"{self.aligner.path} starts at epoch {numbers.min():g}, counting from 0 or from 1. "
            'Name the column "epoch (from 0)" or "epoch (from 1)", or add a column onset.'
        )


def _leads_to_next(durations: Times, onsets: Times | None) -> bool:
    if onsets is None or len(onsets) != len(durations):
        return False
    return bool(len(onsets) == 1 or np.isclose(np.diff(onsets), durations[:-1], rtol=0.02).any())


def _collected(moments: list[Moment]) -> Moments:
    collected = Moments()
    for moment in moments:
        collected.add(moment)
    return collected
