"""Arrays in `.npy` and `.mat` files, with the rate that a `.mat` may hold beside them, as Spike2's does."""

import logging
import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from devices.block import Samples, Signal, Source, signal_of
from devices.channels import combine, looks_like_eeg, may_be_eeg
from devices.errors import InputError, reading_as
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps, find_restarts, measured_rate
from devices.files.wall_clock import local
from devices.tables import matlab
from devices.tables.counters import keeps_rising, not_a_signal, runs_one_way
from devices.tables.moments import Times

log = logging.getLogger(__name__)
_MOST_ROWS = 1024  # A matrix with more on its shorter side is an image or a spectrogram.
_BELIEVED_HZ = (50, 5000)  # Times that give another rate may not be in seconds.
_TIME_NAME = re.compile(r"(t|ts|times?|timestamps?)(s|sec|seconds)?")
_RATE_NAME = r"fs|sf|sr|sfreq|srate|fsample|(?:sample|sampling|samp)(?:rate|freq|frequency)"
_VAGUE_NAME = r"freq|frequency|rate|hz"  # It may as well be that of a stimulus, a filter or the mains.
_SLOWEST_VAGUE_HZ = 100


class _VagueRate(NamedTuple):
    name: str
    rate_hz: float


@dataclass(frozen=True)
class _Channel:
    label: str
    samples: Samples
    rate_hz: float | None = None  # Where the file states one for this very channel.
    unit: str = ""
    onset_s: float = 0.0
    vague_rate: _VagueRate | None = None


@dataclass(frozen=True)
class _Contents:
    channels: list[_Channel]
    rate_hz: float | None = None  # From a variable such as fs, which may or may not speak of every channel.
    start: datetime | None = None


def read_npy(path: Path, selection: Selection) -> Signal:
    with reading_as(path, "a NumPy array"):
        array = np.lib.format.open_memmap(path, mode="r")
    return signal_of_array(array, path, selection)


def signal_of_array(array: Samples, path: Path, selection: Selection) -> Signal:
    """For an array that is only in memory, `path` is just a name."""
    return _signal(path, selection, _Contents(_channels_of("", array)))


def read_mat(path: Path, selection: Selection) -> Signal:
    return _signal(path, selection, parsed_once(_parse_mat, path))


def _signal(path: Path, selection: Selection, contents: _Contents) -> Signal:
    channels = contents.channels
    if not channels:
        raise InputError(f"{path} holds no signal. Save a vector, or a matrix of channels by samples.")
    labels = [channel.label for channel in channels]
    signals = [index for index, channel in enumerate(channels) if _holds_samples(channel)]
    usable = [index for index in signals if may_be_eeg(labels[index])]
    chosen = selection.choose(labels, path, usable[0] if len(usable) == 1 else None)
    for index in chosen.columns:
        if index not in signals:
            raise not_a_signal(path, labels[index], [labels[each] for each in signals])
    parts = [channels[index] for index in chosen.columns]
    if len(parts[0].samples) != len(parts[-1].samples):
        raise InputError(f"{path}: the two channels of {chosen.label} differ in length. Pick two of one length.")
    stamps_s = _stamps_s(parts[0], channels)
    rate_hz = _rate_hz(parts[0], contents, selection, stamps_s, path)
    restarts = []
    if stamps_s is not None and math.isclose(measured_rate(stamps_s), rate_hz, rel_tol=0.05):
        check_leaps(stamps_s, path, lambda index: f"sample {index + 1}")
        restarts = find_restarts(stamps_s, rate_hz)
    source = Source(path.stem, chosen.label, rate_hz, parts[0].unit)
    start = contents.start and contents.start + timedelta(seconds=parts[0].onset_s)
    return signal_of(combine([part.samples for part in parts]), source, restarts, start, labels)


def _stamps_s(channel: _Channel, channels: list[_Channel]) -> Times | None:
    """The time of each of its samples, if a vector such as `t` or `time` lies beside it."""
    for other in channels:
        is_named_time = _TIME_NAME.fullmatch(matlab.plain(other.label.rpartition(".")[2]))
        if is_named_time and len(other.samples) == len(channel.samples) and keeps_rising(other.samples):
            return np.asarray(other.samples, dtype=np.float64)
    return None


def _holds_samples(channel: _Channel) -> bool:
    return looks_like_eeg(channel.label) or not runs_one_way(channel.samples)


def _rate_hz(channel: _Channel, contents: _Contents, selection: Selection, stamps_s: Times | None, path: Path) -> float:
    if channel.rate_hz is not None:
        return selection.stated_rate(channel.rate_hz, path)
    longest = max(len(each.samples) for each in contents.channels)
    if contents.rate_hz is None or len(channel.samples) < 0.99 * longest:
        measured_hz = 0.0 if stamps_s is None else measured_rate(stamps_s)
        if selection.rate_hz is None and _BELIEVED_HZ[0] <= measured_hz <= _BELIEVED_HZ[1]:
            return measured_hz
        if selection.rate_hz is None and channel.vague_rate and len(channel.samples) >= 0.99 * longest:
            return _believed_rate_hz(channel.vague_rate, selection, path)
        return selection.required_rate(path)
    if selection.rate_hz is None:
        return selection.stated_rate(contents.rate_hz, path)
    if not math.isclose(selection.rate_hz, contents.rate_hz, rel_tol=1e-3):
        log.warning(
            "%s holds a rate of %g Hz. Using --rate %g instead.", path.name, contents.rate_hz, selection.rate_hz
        )
    return selection.rate_hz


def _believed_rate_hz(vague: _VagueRate, selection: Selection, path: Path) -> float:
    if vague.rate_hz < _SLOWEST_VAGUE_HZ:
        raise InputError(
            f'{path}: its variable "{vague.name}" is {vague.rate_hz:g}, which may not be the sampling rate. '
            "Give that with --rate, in Hz."
        )
    log.warning(
        '%s: its variable "%s" is taken as the sampling rate, %g Hz. If it means something else, give --rate.',
        path.name,
        vague.name,
        vague.rate_hz,
    )
    return selection.stated_rate(vague.rate_hz, path)


def _channels_of(name: str, array: Any) -> list[_Channel]:
    if not matlab.is_numeric(array) or array.size < 2 or array.squeeze().ndim > 2:
        return []
    matrix = np.atleast_2d(array.squeeze())
    rows = matrix if matrix.shape[0] <= matrix.shape[1] else matrix.T  # Time is the longer axis.
    if len(rows) > _MOST_ROWS:
        return []
    if name and len(rows) == 1:
        return [_Channel(name, rows[0])]
    return [_Channel(f"{name} {number}".strip(), row) for number, row in enumerate(rows, 1)]


def _parse_mat(path: Path) -> _Contents:
    variables = matlab.read_variables(path)
    vague = _vague_rate(variables)
    channels = []
    for name, value in variables.items():
        own_hz = _stated_rate_hz(variables, name)
        channels += [replace(channel, rate_hz=own_hz, vague_rate=vague) for channel in _channels_of(name, value)]
    for name, value in variables.items():
        if isinstance(value, dict):
            channels += _channels_of_struct(name, value, path)
    rates_hz = {channel.rate_hz for channel in channels if channel.rate_hz}
    lengths = {len(channel.samples) for channel in channels if channel.rate_hz}
    if len(rates_hz) == 1:  # An EMG as long as the EEG shares its rate.
        shared_hz = rates_hz.pop()
        channels = [replace(each, rate_hz=shared_hz) if len(each.samples) in lengths else each for each in channels]
    return _Contents(channels, _stated_rate_hz(variables, ""), _spike2_start(variables))


def _stated_rate_hz(variables: dict[str, Any], channel: str) -> float | None:
    """From a variable such as fs or, for a channel, such as eeg_frequency or fsEEG. None if two disagree."""
    own = re.escape(matlab.plain(channel))
    names = f"{_RATE_NAME}|{_VAGUE_NAME}" if own else _RATE_NAME
    pattern = re.compile(rf"{own}(?:{names})(?:hz)?|(?:{names}){own}")
    rates_hz = {matlab.scalar(value) for name, value in variables.items() if pattern.fullmatch(matlab.plain(name))}
    rates_hz.discard(None)
    return rates_hz.pop() if len(rates_hz) == 1 else None


def _vague_rate(variables: dict[str, Any]) -> _VagueRate | None:
    """From a variable such as freq. None if two disagree."""
    found = {}
    for name, value in variables.items():
        rate_hz = matlab.scalar(value)
        if rate_hz is not None and re.fullmatch(rf"(?:{_VAGUE_NAME})(?:hz)?", matlab.plain(name)):
            found[rate_hz] = _VagueRate(name, rate_hz)
    return next(iter(found.values())) if len(found) == 1 else None


def _channels_of_struct(name: str, fields: dict[str, Any], path: Path) -> list[_Channel]:
    interval_s = matlab.scalar(fields.get("interval"))
    if interval_s is not None and "values" in fields:
        return _spike2_channel(name, fields, interval_s, path)
    rate_hz = _stated_rate_hz(fields, "")
    vague = _vague_rate(fields)
    channels = []
    if rate_hz is not None or vague:
        for key, value in fields.items():
            channels += _channels_of(f"{name}.{key}", value)
    return [replace(channel, rate_hz=rate_hz, vague_rate=vague) for channel in channels]


def _spike2_channel(name: str, fields: dict[str, Any], interval_s: float, path: Path) -> list[_Channel]:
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
    return [_Channel(title, values, rate_hz, matlab.string(fields.get("units")), onset_s)]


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
