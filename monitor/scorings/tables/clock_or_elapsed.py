"""Decides whether times such as 00:02:00 are times of day or time elapsed."""

import dataclasses
from typing import NamedTuple

import numpy as np

from devices.errors import InputError
from devices.limits import DAY_S
from devices.tables.moments import Moment, Times
from monitor.scorings.alignment import Aligner
from monitor.scorings.tables.columns import Column
from monitor.scorings.tables.layouts import Layout

_MOST_OUTSIDE = 0.1  # Of a scoring's length. A reading that puts more of it outside the signal is not believed.


class Reading(NamedTuple):
    times_s: Times
    is_time_of_day: bool
    scale: float = 1.0  # A time of two parts is parsed as hours and minutes. As minutes and seconds it is a sixtieth.

    @property
    def title(self) -> str:
        if self.is_time_of_day:
            return "times of day"
        return "time elapsed" if self.scale == 1 else "minutes and seconds elapsed"


def undated_times_s(
    moments: list[Moment], column: Column, layout: Layout, last_length_s: float, aligner: Aligner
) -> Reading:
    """By the column's name or its spelling where they tell, and otherwise by which reading fits the signal."""
    seconds = np.array([moment.seconds for moment in moments])
    heading = column.heading
    has_two_parts = not any(moment.has_seconds for moment in moments)
    if has_two_parts and "ss" in heading.words and "hh" not in heading.words:
        return Reading(seconds / 60, False, 1 / 60)
    readings = [Reading(seconds, False)]
    if has_two_parts and "hh" not in heading.words:
        readings.append(Reading(seconds / 60, False, 1 / 60))

    passes_midnight = bool((np.diff(seconds) < -DAY_S / 2).any())
    has_am_or_pm = any(moment.has_am_or_pm for moment in moments)
    may_be_clock = seconds.max() <= DAY_S and not heading.is_elapsed
    if may_be_clock and (layout.has_times_of_day or heading.is_time_of_day or has_am_or_pm or passes_midnight):
        return Reading(aligner.of_times_of_day(seconds), True)
    if may_be_clock and aligner.signal_start is not None:
        readings.insert(0, Reading(dataclasses.replace(aligner).of_times_of_day(seconds), True))
    elif may_be_clock and not has_two_parts and seconds[0] >= 3600:
        is_too_late_to_be_elapsed = _share_outside(readings[0], last_length_s, aligner) > _MOST_OUTSIDE
        if is_too_late_to_be_elapsed or aligner.signal is None:
            return Reading(aligner.of_times_of_day(seconds), True)
    return _best_fitting(readings, column, last_length_s, aligner)


def _best_fitting(readings: list[Reading], column: Column, last_length_s: float, aligner: Aligner) -> Reading:
    believed = [each for each in readings if _share_outside(each, last_length_s, aligner) <= _MOST_OUTSIDE]
    if not believed:
        return min(readings, key=lambda each: _share_outside(each, last_length_s, aligner))
    if all(np.allclose(each.times_s, believed[0].times_s, rtol=0, atol=1) for each in believed):
        return believed[0]

    def shared_edges(reading: Reading) -> tuple[bool, bool]:
        end_s = reading.times_s.max() + last_length_s * reading.scale
        return aligner.begins_with_signal(reading.times_s.min()), aligner.ends_with_signal(end_s)

    best = max(believed, key=lambda each: sum(shared_edges(each)))  # In a tie, the first.
    begins_alike, ends_alike = shared_edges(best)
    if begins_alike and (ends_alike or best.is_time_of_day):
        return best
    question = f'"{column.name}" could be {" or ".join(each.title for each in believed)}'
    way_out = 'name the column "clock time", "elapsed (hh:mm:ss)" or "elapsed (mm:ss)"'
    if not (begins_alike or ends_alike) or sum(not each.is_time_of_day for each in believed) > 1:
        raise InputError(f"{aligner.path}: {question}. To say which, {way_out}.")
    aligner.doubts.append(f"{aligner.path.name}: {question}, and is taken as {best.title}. To be sure, {way_out}.")
    return best


def _share_outside(reading: Reading, last_length_s: float, aligner: Aligner) -> float:
    first_s = float(reading.times_s.min())
    last_s = float(reading.times_s.max()) + last_length_s * reading.scale
    return aligner.outside_s(first_s, last_s) / max(1.0, last_s - first_s)
