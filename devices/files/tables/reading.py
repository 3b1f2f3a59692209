"""Which column of a table of samples is what, as far as its top shows."""

import math
import re
from dataclasses import dataclass

import numpy as np

from devices import text
from devices.channels import default_channel, looks_like_eeg, may_be_eeg, names_only_a_site
from devices.errors import InputError
from devices.files.stamps import measured_rate
from devices.tables import counters, zones
from devices.tables.headings import Role
from devices.tables.layouts import Layout, layout_of
from devices.tables.moments import parse_moment
from devices.tables.scales import Origin, Scale, day_number_scale, unix_scale
from devices.tables.table import Column, Table

VOLTS = ("uV", "µV", "μV", "mV", "V")
# A column with such a name is the time, whatever its values.
_PLAINLY_TIME = re.compile(
    r"(t|times?|time[ _]?stamps?|date[ _]?time|lsl[ _]?time(stamp)?|(elapsed[ _]?time)|sec|seconds)"
    r"[ _]*[(\[]?(s|secs?|seconds|ms|msec|milliseconds|us|μs)?[)\]]?"
)
_PLAINLY_INDEX = re.compile(r"(sample[ _]?)?index|sample|unnamed: 0|")
_STATED_RATE = re.compile(r"sampl(?:e|ing) rate ?[=:] ?(?:eeg_)?(\d+(?:\.\d+)?)(?!,\d) ?(k?)")
_MOST_LEVELS_OF_A_FLAG = 8
_MUCH_FINER = 4
_SHORTEST_STEP_S = 1e-6  # Numbers that rise more slowly than this count days, not seconds.


@dataclass(frozen=True)
class SampleTimes:
    """A column that tells when each sample was taken."""

    column: Column
    scale: Scale | None  # None for times of day, which say by their spelling what they count.
    is_named: bool
    is_counter: bool
    utc_offset_s: float | None = None
    dates: Column | None = None
    milliseconds: Column | None = None  # Those that whole seconds leave out.

    @property
    def tells_time_of_day(self) -> bool:
        return self.scale is None or self.scale.origin is not Origin.FIRST_SAMPLE

    @property
    def counts_days(self) -> bool:
        return self.tells_time_of_day and self.scale is not None and self.scale.unit_s > 1


@dataclass(frozen=True)
class SignalReading:
    table: Table
    layout: Layout
    channels: list[Column]  # Those that --channel counts.
    labels: list[str]
    times: list[SampleTimes]  # The one that times the samples and, if that has no time of day, one that has.
    stated_hz: float | None
    day_hint_s: float | None  # About when it began, by a column of day numbers.
    starts_with_counter: bool

    def likely_signals(self) -> list[int]:
        return [index for index, column in enumerate(self.channels) if _may_be_signal(column)]

    def default_channel(self) -> int | None:
        """None leaves the choice to the names alone."""
        named = [index for index in self.likely_signals() if may_be_eeg(self.labels[index])]
        usable = [index for index in named if not _is_flag(self.channels[index])] or named
        listed = [index for index in usable if re.fullmatch(self.layout.default_among, text.folded(self.labels[index]))]
        if len(listed) >= self.layout.default_number:
            return listed[self.layout.default_number - 1]
        return usable[0] if len(usable) == 1 else default_channel(self.labels, usable)


def reading_of(table: Table, given_hz: float | None) -> SignalReading:
    shape = "" if table.names else "".join(map(_letter, table.columns))
    layout = layout_of(table, "signal", shape)
    channels = [column for column in table.columns if _is_counted(column, table, layout)]
    if not channels:
        raise InputError(f"{table.path} has no column of samples, only: {', '.join(table.names)}.")
    labels = [column.name for column in channels]
    if len(set(labels)) < len(labels) and all(label in VOLTS for label in labels):  # SleepSign names only units.
        labels = [str(number) for number in range(1, len(labels) + 1)]
    stated_hz = _rate_in(table.comments, _STATED_RATE) or _rate_in(table.notes, layout.rate_in_notes)
    candidates = _time_columns(table, stated_hz or given_hz)
    if not (candidates or given_hz):  # A title is believed only where nothing else gives a rate.
        stated_hz = stated_hz or _rate_in(table.titles, _STATED_RATE)
    times = candidates[:1]
    if times and not times[0].tells_time_of_day:
        dating = [each for each in candidates if each.tells_time_of_day]
        times += sorted(dating, key=lambda each: each.counts_days)[:1]  # Day numbers may be in another time zone.
    hints_s = [each.scale.seconds(each.column.values)[0] for each in candidates if each.scale and each.counts_days]
    starts_with_counter = len(shape) > 1 and shape[0] == "c"
    return SignalReading(
        table, layout, channels, labels, times, stated_hz, next(iter(hints_s), None), starts_with_counter
    )


def holds_samples(column: Column, table: Table) -> bool:
    """False of a counter and of a clock."""
    return (table.width == 1 and not column.holds_moments) or not _holds_times(column)


def _holds_times(column: Column) -> bool:
    if column.holds_moments or looks_like_eeg(column.name):
        return column.holds_moments
    is_slow_clock = "time" in text.folded(column.name) and (column.values[1:] >= column.values[:-1]).all()
    return bool(is_slow_clock or counters.keeps_rising(column.values))


def _may_be_signal(column: Column) -> bool:
    return not _holds_times(column) and (looks_like_eeg(column.name) or not counters.runs_one_way(column.values))


def _is_flag(column: Column) -> bool:
    """It takes a few whole values. An electrode that is merely flat is no flag: it must show as "no signal"."""
    levels = np.unique(column.numbers)
    is_few = 0 < len(levels) <= _MOST_LEVELS_OF_A_FLAG and (levels == levels.round()).all()
    return bool(is_few and not names_only_a_site(column.name) and (len(levels) > 1 or looks_like_eeg(column.name)))


def _letter(column: Column) -> str:
    if counters.is_counter(column.values) and not column.index:
        return "c"
    return "u" if counters.keeps_rising(column.values) and unix_scale(column.values) else "x"


def _is_counted(column: Column, table: Table, layout: Layout) -> bool:
    """Time is no channel, in whatever unit or language it is named."""
    key = text.folded(table.names[column.index] if table.names else column.name)
    if layout.channels:
        return bool(re.fullmatch(layout.channels, key))
    is_time = _PLAINLY_TIME.fullmatch(key) or (column.role is Role.ONSET and not holds_samples(column, table))
    return not (is_time or _PLAINLY_INDEX.fullmatch(key))


def _rate_in(notes: list[str], pattern: re.Pattern[str] | str) -> float | None:
    stated = re.search(pattern, text.folded(" ".join(notes))) if pattern else None
    return float(stated[1]) * (1000 if "k" in stated.groups() else 1) if stated else None


def _time_columns(table: Table, known_hz: float | None) -> list[SampleTimes]:
    """All that may tell the time, the best for timing the samples first."""
    has_clock = any(":" in cell for cell in table.rows[0].cells)
    dates = next((column for column in table.columns if has_clock and column.holds_dates), None)
    named = [column for column in table.columns if _PLAINLY_TIME.fullmatch(text.folded(column.name))]
    milliseconds = next((column for column in named[1:] if _holds_milliseconds(column, named[0])), None)
    found = []
    for column in (each for each in table.columns if each not in (dates, milliseconds)):
        has_values = column.holds_moments or not math.isnan(column.values[0])
        if column not in named and (not has_values or holds_samples(column, table)):
            continue
        is_counter = column not in named and counters.is_counter(column.values)
        if is_counter and (np.diff(column.values) < 0).any():  # A packet counter says nothing about time.
            continue
        first = parse_moment(column.cells[0])
        own_dates = dates if first and not first.date else None
        title = f"{own_dates.name} {column.name}" if own_dates else column.name
        offset_s = zones.stated_offset_s(title, table.path) if column.holds_moments or _counts_days(column) else None
        scale = None if column.holds_moments else _scale(column, offset_s, known_hz)
        own_milliseconds = milliseconds if column in named[:1] else None
        found.append(SampleTimes(column, scale, column in named, is_counter, offset_s, own_dates, own_milliseconds))
    found.sort(key=lambda each: (each.is_counter, not each.is_named, not each.tells_time_of_day))
    finest = max((each for each in found if not each.is_counter), key=_distinct_times, default=None)
    if finest and _distinct_times(finest) > _MUCH_FINER * _distinct_times(found[0]):
        found.sort(key=lambda each: each is not finest)
    return found


def _distinct_times(times: SampleTimes) -> int:
    return len(set(times.column.cells)) * (len(set(times.milliseconds.cells)) if times.milliseconds else 1)


def _holds_milliseconds(column: Column, seconds: Column) -> bool:
    """Whether it starts again in each of the other's whole seconds."""
    is_in_second = column.heading.unit_s == 1e-3 and ((column.values >= 0) & (column.values < 1000)).all()
    return bool(is_in_second and (seconds.values == seconds.values.round()).all())


def _counts_days(column: Column) -> bool:
    numbers = column.values[np.isfinite(column.values)]
    return bool(day_number_scale(numbers) and 0 < numbers[-1] - numbers[0] < _SHORTEST_STEP_S * len(numbers))


def _scale(column: Column, utc_offset_s: float | None, known_hz: float | None) -> Scale:
    """Without a unit in its name, it is in the one that gives the known rate, or else in seconds."""
    scale = unix_scale(column.values) or (_counts_days(column) and day_number_scale(column.values, utc_offset_s))
    if scale or column.heading.unit_s:
        return scale or Scale(unit_s=column.heading.unit_s or 1.0)
    for unit_s in (1e-3, 1e-6, 1e-9, 1 / known_hz) if known_hz else ():
        if known_hz and math.isclose(measured_rate(column.numbers * unit_s), known_hz, rel_tol=0.05):
            return Scale(unit_s=unit_s)
    return Scale()
