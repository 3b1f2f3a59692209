"""The channels and rates that the variables of a `.mat` file hold: plain arrays, structs, and Spike2's export."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from devices.block import Samples
from devices.errors import InputError
from devices.files.wall_clock import local, local_at, unix_times
from devices.tables import matlab
from devices.tables.moments import Moments, parse_moment

_MOST_ROWS = 1024  # A matrix with more on its shorter side is an image or a spectrogram.
_DEEPEST_STRUCT = 3
_RATE_NAME = r"fs|sf|sr|sfreq|srate|fsample|(?:sample|sampling|samp)(?:rate|freq|frequency)"
_VAGUE_NAME = r"freq|frequency|rate|hz"  # It may as well be that of a stimulus, a filter or the mains.
_LIST_OF_NAMES = r"(?:channel|chan|ch)(?:s|names?|labels?)|labels?|names"


class VagueRate(NamedTuple):
    name: str
    rate_hz: float


@dataclass(frozen=True)
class ArrayChannel:
    label: str
    samples: Samples
    rate_hz: float | None = None  # Where the file states one for this very channel.
    unit: str = ""
    onset_s: float = 0.0
    vague_rate: VagueRate | None = None


@dataclass(frozen=True)
class ArrayContents:
    channels: list[ArrayChannel]
    rate_hz: float | None = None  # From a variable such as fs, which may or may not speak of every channel.
    start: datetime | None = None


def channels_of(name: str, array: Any) -> list[ArrayChannel]:
    if not matlab.is_numeric(array) or array.size < 2 or array.squeeze().ndim > 2:
        return []
    matrix = np.atleast_2d(array.squeeze())
    rows = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T  # Time is the longer axis.
    if len(rows) > _MOST_ROWS:
        return []
    if name and len(rows) == 1:
        return [ArrayChannel(name, rows[0])]
    return [ArrayChannel(f"{name} {number}".strip(), row) for number, row in enumerate(rows, 1)]


def parse_mat(path: Path) -> ArrayContents:
    variables = matlab.read_variables(path)
    vague = _vague_rate(variables)
    listed_hz = _listed_rates_hz(variables)
    channels = []
    for name, value in variables.items():
        own_hz = _stated_rate_hz(variables, name) or listed_hz.get(name)
        channels += [replace(channel, rate_hz=own_hz, vague_rate=vague) for channel in channels_of(name, value)]
    start = _spike2_start(variables)
    doubtful = []
    for name, fields in _structs(variables):
        found = _channels_of_struct(name, fields, path)
        if name in variables and any(each.rate_hz or each.vague_rate for each in found):
            channels += found
        else:
            doubtful += found
        if found and _listed_rates_hz(fields):
            start = start or _stated_start(fields, path)
    # A struct without a rate, or one within another, may hold settings. It counts if nothing else is as long.
    longest = max((len(channel.samples) for channel in channels), default=0)
    channels += [channel for channel in doubtful if len(channel.samples) > longest]
    rates_hz = {channel.rate_hz for channel in channels if channel.rate_hz}
    lengths = {len(channel.samples) for channel in channels if channel.rate_hz}
    if len(rates_hz) == 1:  # An EMG as long as the EEG shares its rate.
        shared_hz = rates_hz.pop()
        channels = [replace(each, rate_hz=shared_hz) if len(each.samples) in lengths else each for each in channels]
    return ArrayContents(channels, _stated_rate_hz(variables, ""), start)


def _structs(fields: dict[str, Any], owner: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with its name as MATLAB would have it, such as data.eeg or data(2)."""
    for key, value in fields.items() if owner.count(".") < _DEEPEST_STRUCT else ():
        name = f"{owner}{key}"
        members = (
            {f"{name}({n})": each for n, each in enumerate(value, 1)} if isinstance(value, list) else {name: value}
        )
        for member, struct in members.items():
            if isinstance(struct, dict):
                yield member, struct
                yield from _structs(struct, f"{member}.")


def _listed_rates_hz(fields: dict[str, Any]) -> dict[str, float]:
    """MiSleep lists the names of its channels in one field, and the rate of each in another. In that order."""
    names = next(iter(_named(fields, _LIST_OF_NAMES).values()), ())
    rates = next(iter(_named(fields, _RATE_NAME).values()), ())
    if not (isinstance(rates, np.ndarray | list) and 1 < len(rates) <= _MOST_ROWS):
        return {}
    rates_hz = [matlab.scalar(rate) or 0.0 for rate in rates]
    listed = [matlab.string(name) for name in names] if isinstance(names, np.ndarray | list) else []
    if len(listed) == len(rates_hz) and set(listed) <= fields.keys():
        return dict(zip(listed, rates_hz, strict=True))
    arrays = [key for key in fields if channels_of(key, fields[key]) and fields[key] is not rates]
    return dict.fromkeys(arrays, rates_hz[0]) if len(set(rates_hz)) == 1 and rates_hz[0] else {}


def _named(fields: dict[str, Any], pattern: str) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if re.fullmatch(pattern, matlab.plain(key))}


def _stated_start(fields: dict[str, Any], path: Path) -> datetime | None:
    """From text such as MiSleep's 20240314-22:00:00."""
    moment = parse_moment(matlab.string(fields.get("time")))
    readings = Moments([moment]).by_date_order(None) if moment and moment.date else {}
    if len(readings) != 1 or not (moment and math.isnan(moment.utc_offset_s)):
        return None
    return local_at(unix_times(readings.popitem()[1], path.name)[0])


def _stated_rate_hz(variables: dict[str, Any], channel: str) -> float | None:
    """From a variable such as fs or, for a channel, such as eeg_frequency or fsEEG. None if two disagree."""
    own = re.escape(matlab.plain(channel))
    names = f"{_RATE_NAME}|{_VAGUE_NAME}" if own else _RATE_NAME
    pattern = re.compile(rf"{own}(?:{names})(?:hz)?|(?:{names}){own}")
    rates_hz = {matlab.scalar(value) for name, value in variables.items() if pattern.fullmatch(matlab.plain(name))}
    rates_hz.discard(None)
    return rates_hz.pop() if len(rates_hz) == 1 else None


def _vague_rate(variables: dict[str, Any]) -> VagueRate | None:
    """From a variable such as freq. None if two disagree."""
    found = {}
    for name, value in variables.items():
        rate_hz = matlab.scalar(value)
        if rate_hz is not None and re.fullmatch(rf"(?:{_VAGUE_NAME})(?:hz)?", matlab.plain(name)):
            found[rate_hz] = VagueRate(name, rate_hz)
    return next(iter(found.values())) if len(found) == 1 else None


def _channels_of_struct(name: str, fields: dict[str, Any], path: Path) -> list[ArrayChannel]:
    interval_s = matlab.scalar(fields.get("interval"))
    if interval_s is not None and "values" in fields:
        return _spike2_channel(name, fields, interval_s, path)
    listed_hz = _listed_rates_hz(fields)
    shared_hz = _stated_rate_hz(fields, "")
    channels = []
    for key in listed_hz or [key for key in fields if key not in _named(fields, _RATE_NAME)]:
        rate_hz = listed_hz.get(key) or shared_hz or _stated_rate_hz(fields, key)
        found = channels_of(f"{name}.{key}", fields[key])
        channels += [replace(channel, rate_hz=rate_hz, vague_rate=_vague_rate(fields)) for channel in found]
    return channels


def _spike2_channel(name: str, fields: dict[str, Any], interval_s: float, path: Path) -> list[ArrayChannel]:
    """Spike2 saves a struct per channel. Whole numbers are still to be scaled. Its markers have no one vector."""
    values = fields["values"]
    if not matlab.is_numeric(values) or values.ndim != 1 or len(values) < 2 or interval_s <= 0:
        return []
    if values.dtype.kind in "iu":
        values = values * (matlab.scalar(fields.get("scale")) or 1.0) + (matlab.scalar(fields.get("offset")) or 0.0)
    times_s: Any = fields.get("times")
    if matlab.is_numeric(times_s) and np.shape(times_s) == values.shape and np.diff(times_s).max() > interval_s + 0.25:
        raise InputError(f'{path}: channel "{name}" has pauses. Export each run by itself, or export to EDF.')
    rate_hz = 1 / interval_s
    if math.isclose(rate_hz, np.rint(rate_hz), rel_tol=1e-9):
        rate_hz = float(np.rint(rate_hz))
    title = matlab.string(fields.get("title")) or name
    onset_s = min(abs(matlab.scalar(fields.get("start")) or 0.0), 1e8)
    return [ArrayChannel(title, values, rate_hz, matlab.string(fields.get("units")), onset_s)]


def _spike2_start(variables: dict[str, Any]) -> datetime | None:
    """Its struct `file` has the year, month, day, hour, minute and second at which sampling began."""
    file = variables.get("file")
    if not isinstance(file, dict) or not matlab.is_numeric(file.get("start")):
        return None
    try:
        year, month, day, hour, minute, second = file["start"].tolist()
        return local(datetime(int(year), int(month), int(day), int(hour), int(minute)) + timedelta(seconds=second))
    except (ValueError, TypeError, OverflowError):
        return None
