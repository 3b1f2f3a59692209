"""Arrays in `.npy` and `.mat` files, with the rate that a `.mat` may hold beside them, as Spike2's does."""

import logging
import math
import re
from datetime import timedelta
from pathlib import Path

import numpy as np

from devices.block import Samples, Signal, Source
from devices.channels import combine, looks_like_eeg, may_be_eeg
from devices.errors import InputError, reading_as
from devices.files.mat_contents import ArrayChannel, ArrayContents, VagueRate, channels_of, parse_mat
from devices.files.padding import rows_per_sample, unpadded_signal
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps, find_restarts, measured_rate
from devices.tables import matlab
from devices.tables.counters import keeps_rising, not_a_signal, runs_one_way
from devices.tables.moments import Times

log = logging.getLogger(__name__)
_BELIEVED_HZ = (50, 5000)  # Times that give another rate may not be in seconds.
_TIME_NAME = re.compile(r"(t|ts|times?|timestamps?)(s|sec|seconds)?")
_SLOWEST_VAGUE_HZ = 100


def read_npy(path: Path, selection: Selection) -> Signal:
    with reading_as(path, "a NumPy array"):
        array = np.lib.format.open_memmap(path, mode="r")
    return signal_of_array(array, path, selection)


def signal_of_array(array: Samples, path: Path, selection: Selection) -> Signal:
    """For an array that is only in memory, `path` is just a name."""
    return _signal(path, selection, ArrayContents(channels_of("", array)))


def read_mat(path: Path, selection: Selection) -> Signal:
    return _signal(path, selection, parsed_once(parse_mat, path))


def _signal(path: Path, selection: Selection, contents: ArrayContents) -> Signal:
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
    samples = combine([part.samples for part in parts])
    return unpadded_signal(samples, rows_per_sample(samples), source, restarts, start, labels)


def _stamps_s(channel: ArrayChannel, channels: list[ArrayChannel]) -> Times | None:
    """The time of each of its samples, if a vector such as `t` or `time` lies beside it."""
    for other in channels:
        is_named_time = _TIME_NAME.fullmatch(matlab.plain(other.label.rpartition(".")[2]))
        if is_named_time and len(other.samples) == len(channel.samples) and keeps_rising(other.samples):
            return np.asarray(other.samples, dtype=np.float64)
    return None


def _holds_samples(channel: ArrayChannel) -> bool:
    return looks_like_eeg(channel.label) or not runs_one_way(channel.samples)


def _rate_hz(
    channel: ArrayChannel, contents: ArrayContents, selection: Selection, stamps_s: Times | None, path: Path
) -> float:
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


def _believed_rate_hz(vague: VagueRate, selection: Selection, path: Path) -> float:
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
