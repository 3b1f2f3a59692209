"""Reads a long column of times of day quickly: rows that differ only in their fraction are parsed once."""

import itertools
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.tables.moments import Moment, Moments, Times, parse_moment
from devices.tables.rows import TOP_ROWS
from devices.tables.table import Column

_WITH_FRACTION = re.compile(r"([^:]*:\d\d?(?::\d\d?)?)([.,:])(\d+)")
_MOST_DIGITS = 9


class ClockCells:
    """Collects the cells of one column, with those of the column of dates that goes with it."""

    def __init__(self, column: Column, dates: Column | None = None, utc_offset_s: float | None = None) -> None:
        self.column = column
        self.columns = [column, dates] if dates else [column]
        self.text_type = f"S{16 + max(len(cell.encode()) for each in self.columns for cell in each.cells[:TOP_ROWS])}"
        self.first_bad: int | None = None  # The index of the first row that holds no time.
        self._utc_offset_s = utc_offset_s
        self._seconds: list[Moment] = []
        self._counts: list[int] = []  # Of the rows in each of those seconds.
        self._fractions_s = [np.empty(0)]
        spelled = [_fraction_of(cell) for cell in column.cells[:TOP_ROWS]]
        self._example = next(filter(None, spelled), None)
        self._counts_milliseconds = _are_unpadded_milliseconds([each[3] for each in spelled if each])

    def add(self, cells: dict[int, NDArray[Any]]) -> None:
        times = cells[self.column.index].copy()
        self._fractions_s.append(self._take_fractions_s(times))
        is_new = np.ones(len(times), dtype=bool)
        is_new[1:] = times[1:] != times[:-1]
        dates = cells[self.columns[-1].index] if len(self.columns) > 1 else None
        if dates is not None:
            is_new[1:] |= dates[1:] != dates[:-1]
        for first, end in itertools.pairwise([*np.flatnonzero(is_new).tolist(), len(times)]):
            moment = parse_moment(times[first].decode(errors="replace").strip())
            if moment is None:
                self.first_bad = sum(self._counts) if self.first_bad is None else self.first_bad
            elif dates is not None:
                moment = moment._replace(date=dates[first].decode(errors="replace").strip())
            self._seconds.append((moment or Moment("", 0.0)).in_zone(self._utc_offset_s))
            self._counts.append(end - first)

    def moments(self, count: int) -> Moments:
        """Of the first `count` rows, which are all or all but the last."""
        if count < sum(self._counts):
            self._counts[-1] -= 1
        seconds = self._seconds if self._counts[-1] else self._seconds[:-1]
        return Moments(seconds, self._counts[: len(seconds)], np.concatenate(self._fractions_s)[:count])

    def _take_fractions_s(self, times: NDArray[np.bytes_]) -> Times:
        """Returns them, and leaves zeros in their place."""
        if self._example is None or not len(times):
            return np.zeros(len(times))
        colons = np.full(len(times), -1)
        for _ in range(self._example[1].count(":")):
            colons = np.strings.find(times, b":", colons + 1)
        marks = np.strings.find(times, self._example[2].encode(), colons + 2, colons + 4)
        characters = times.view(np.uint8)
        places = np.arange(len(times)) * times.itemsize + marks
        is_digit = (colons >= 0) & (marks >= 0) & (marks < times.itemsize - _MOST_DIGITS - 1)
        numerators = np.zeros(len(times))
        denominators = np.ones(len(times))
        for _ in range(_MOST_DIGITS):
            places += is_digit
            digits = characters[places] - ord("0")
            is_digit &= digits < 10
            if not is_digit.any():
                break
            shifts = np.where(is_digit, 10.0, 1.0)
            numerators = numerators * shifts + digits * is_digit
            denominators *= shifts
            characters[places[is_digit]] = ord("0")
        return numerators / (1000 if self._counts_milliseconds else denominators)


def _fraction_of(cell: str) -> re.Match[str] | None:
    """Its groups are all up to the seconds, the mark, and the digits of the fraction."""
    moment = parse_moment(cell)
    return _WITH_FRACTION.match(cell) if moment and moment.seconds % 1 else None


def _are_unpadded_milliseconds(fractions: list[str]) -> bool:
    """As in 5.7, 5.15, 5.23, where a program has printed a count of milliseconds without its leading zeros."""
    if len(set(map(len, fractions))) < 2 or any(len(each) > 3 or each.startswith("0") for each in fractions):
        return False
    as_counts = np.diff([int(each) for each in fractions])
    as_decimals = np.diff([float(f"0.{each}") for each in fractions])
    return bool((as_counts < 0).sum() < (as_decimals < 0).sum())
