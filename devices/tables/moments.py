"""Dates and times of day as tables spell them.

A *wall time* is what a clock on the wall read, as seconds since it read 1970-01-01 00:00. It has no time zone.
"""

import functools
import math
import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from devices import text
from devices.limits import DAY_S

Times = NDArray[np.float64]
DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
    r"|\d{1,2}[-/. ]+[a-z]{3,9}[-/., ]+(?:\d{4}|\d\d)"
    r"|[a-z]{3,9}[. ]+\d{1,2}[, ]+\d{4}"
)
_MOMENT = re.compile(
    rf"(?:(?P<date>{_DATE}|\d{{8}})(?:T|[-_,\s]+))?"
    r"(?P<hour>\d{1,4})(?::|\.(?=\d\d\.\d\d(?:\D|$)))(?P<minute>\d\d|\d(?=:\d))"
    r"(?:[:.](?P<second>\d\d|(?<=:)\d)(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_DATE_ALONE = re.compile(_DATE, re.IGNORECASE)
_CLOCK = r"\d\d?:\d\d?:\d\d?(?:[.,]\d+)?(?: ?[ap]m)?"
# Rarer spellings, each with what turns it into one that `_MOMENT` knows. They are applied in this order.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^[\[(']+(.*?)[\])']*$", r"\1"),  # [22:00:30]
        (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", ""),  # Thursday, March 14, 2024 22:00:30
        (r"^(\d{8})T(\d\d)(\d\d)(\d\d.*)$", r"\1 \2:\3:\4"),  # 20240314T220030
        (r"^(\d{4})年(\d\d?)月(\d\d?)日 ?", r"\1-\2-\3 "),  # 2024年3月14日 22:00:30
        (r"^(\d{4}-\d\d-\d\d)[_T ](\d\d)-(\d\d)-(\d\d)$", r"\1 \2:\3:\4"),  # 2024-03-14_22-00-30
        (r"\b(\d\d?)h ?(\d\d?)m(?:in)? ?(\d\d?)s$", r"\1:\2:\3"),  # 22h00m30s
        (rf"^([a-z]{{3}} +\d\d?) ({_CLOCK}) (\d{{4}})$", r"\1 \3 \2"),  # Mar 14 22:00:30 2024
        (rf"^({_CLOCK})[, ]+({_DATE})$", r"\2 \1"),  # 22:00:30 14/03/2024
    )
]
_DAYS_AND_CLOCK = re.compile(rf"(\d{{1,3}}) days?,? ({_CLOCK})")  # A length of time, as Python and pandas write it.
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,4}):(\d\d?)[.,](\d+)")  # As in 12:30.5, which cannot be hours.


class Moment(NamedTuple):
    date: str  # As written. Empty if there is none.
    seconds: float  # Since midnight, if it is a time of day.
    utc_offset_s: float = math.nan
    has_seconds: bool = True
    has_am_or_pm: bool = False

    def in_zone(self, utc_offset_s: float | None) -> "Moment":
        """Unless it states a zone of its own."""
        if utc_offset_s is None or not math.isnan(self.utc_offset_s):
            return self
        return self._replace(utc_offset_s=utc_offset_s)


@functools.lru_cache(maxsize=16)
def parse_moment(cell: str) -> Moment | None:
    """A time such as 22:00:30.5 or 10:00 PM, with or without a date before it. A date alone is its midnight."""
    if found := _MINUTES_AND_SECONDS.fullmatch(cell):
        return Moment("", int(found[1]) * 60 + float(f"{found[2]}.{found[3]}")) if int(found[2]) <= 60 else None
    found = _matched(cell)
    moment = _moment_of(*found.groups("")) if found else None
    return Moment(cell, 0.0) if moment is None and is_date(cell) else moment


def is_moment(cell: str) -> bool:
    """Whether it is spelled like one. 22:99:99 is, so that it is refused as a time and not skipped as a title."""
    return bool(_MINUTES_AND_SECONDS.fullmatch(cell) or _matched(cell) or is_date(cell))


def is_number_or_moment(cell: str) -> bool:
    return text.number(cell) is not None or is_moment(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE_ALONE.fullmatch(cell)) and any(_day(cell, order) is not None for order in DATE_ORDERS)


class Moments:
    """A column of moments. Each may stand for several rows, which then differ in their `fractions_s`."""

    def __init__(self, moments: Sequence[Moment], rows: Sequence[int] | int = 1, fractions_s: Times | float = 0.0):
        self._dates: dict[str, int] = {}
        self._date_indexes = np.repeat([self._dates.setdefault(each.date, len(self._dates)) for each in moments], rows)
        offsets_s = np.array([each.utc_offset_s for each in moments])
        self.has_dates = any(self._dates)
        self.has_zone = not np.isnan(offsets_s).any()
        self.has_seconds = any(each.has_seconds for each in moments)
        self.has_am_or_pm = any(each.has_am_or_pm for each in moments)
        seconds = np.array([each.seconds for each in moments]) - (offsets_s if self.has_zone else 0.0)
        self.seconds: Times = np.repeat(seconds, rows) + fractions_s  # Since midnight, in UTC if it has a zone.

    def first_bad_date(self, order: str | None) -> int:
        """The index of the row at which no order of day, month and year is left that could be right."""
        orders = [order] if order else list(DATE_ORDERS)
        for written, index in self._dates.items():
            orders = [each for each in orders if _day(written, each) is not None]
            if not orders:
                return int((self._date_indexes == index).argmax())
        return 0

    def by_date_order(self, order: str | None) -> dict[str, Times]:
        """Seconds since 1970, by each order that gives real dates, and other dates than an earlier order does."""
        found: dict[str, Times] = {}
        seen = []
        for each in (order,) if order else DATE_ORDERS:
            days = [_day(written, each) for written in self._dates]
            if None not in days and days not in seen:
                seen.append(days)
                found[each] = np.array(days, dtype=np.float64)[self._date_indexes] * DAY_S + self.seconds
        return found

    def likeliest(self, readings: dict[str, Times]) -> dict[str, Times]:
        """Those under which the dates lie closest together. Dotted dates are day first, and short years come last."""
        shortest_s = min(np.ptp(times) for times in readings.values())
        closest = {order: times for order, times in readings.items() if np.ptp(times) <= shortest_s + 1}
        if "dmy" in closest and all("." in written for written in self._dates):
            return {"dmy": closest["dmy"]}
        return {order: times for order, times in closest.items() if order != "ymd"} or closest


def _respelled(cell: str) -> str:
    if not 6 <= len(cell) <= 60:
        return cell
    if length := _DAYS_AND_CLOCK.fullmatch(cell):
        hours, _, rest = length[2].partition(":")
        return f"{24 * int(length[1]) + int(hours)}:{rest}"
    for pattern, replacement in _RESPELLINGS:
        cell = pattern.sub(replacement, cell)
    return cell


def _matched(cell: str) -> re.Match[str] | None:
    return _MOMENT.fullmatch(cell) or _MOMENT.fullmatch(_respelled(cell))


def _moment_of(*parts: str) -> Moment | None:
    """None if no clock shows it. A 60th second is let pass, as rounding and leap seconds give one."""
    written_date, hour_text, minute, second, fraction, half, zone = parts
    hour = int(hour_text)
    if int(minute) > 59 or int(second or 0) > 60 or (half and hour > (23 if half in "pP" else 12)):
        return None
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    seconds = hour * 3600 + int(minute) * 60 + float(f"{second or 0}.{fraction}")
    return Moment(written_date, seconds, _utc_offset_s(zone) if zone else math.nan, bool(second), bool(half))


def _utc_offset_s(zone: str) -> float:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    offset_s = int(digits[:2]) * 3600 + int(digits[2:]) * 60
    return -offset_s if "-" in zone else offset_s


def _day(written: str, order: str) -> int | None:
    """Days since 1970. The order only matters where the spelling leaves it open."""
    parts = re.findall(r"\d+|[a-z]+", written.lower())
    if len(parts) == 1:
        parts = [written[:4], written[4:6], written[6:]]
    if len(parts) != 3:
        return None
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        century = 0 if len(year) == 4 else _century_of(int(year))
        return (date(century + int(year), month_number, int(day)) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return None


def _century_of(short_year: int) -> int:
    return 1900 if short_year >= 70 else 2000
