"""XDF files from LabRecorder, through pyxdf."""

import functools
import gzip
import logging
import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from devices.amplifiers import StreamDescription, described
from devices.block import FASTEST_HZ, SHORTEST_GAP_S, Samples, Signal, Source, signal_of
from devices.errors import InputError, reading_as
from devices.files.parsed_once import is_first_time, parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps, drifting_clock, find_restarts, measured_rate, with_clock
from devices.files.wall_clock import local, local_at
from devices.files.xdf_chunks import whole_chunks
from devices.files.xdf_markers import SentMarkers, holds_markers, placed_markers
from devices.limits import LONGEST_GAP_S
from devices.tables.moments import Times
from devices.tables.scales import unix_scale
from devices.text import folded

log = logging.getLogger(__name__)
_CRYSTAL_ERROR = 2e-4  # A rate that is further off than this was stated wrongly.
_NOTED_DRIFT_S = 1.0
_LOOK_AHEAD_S = 4.0
_STAMP_UNITS = {1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}


@dataclass(frozen=True, eq=False)
class _Stream:
    description: StreamDescription
    stamps: Times
    samples: Samples
    first_seen_s: float  # Its first sample or clock check, on the recorder's clock.
    stamp_unit_s: float = 1.0  # Of its timestamps as the file has them. Those above are in seconds.


@dataclass
class _Recording:
    streams: list[_Stream]
    stated_opening: str
    opened: datetime | None
    picked: _Stream | None = None  # Channels that are kept beside the EEG come from its stream.


class _Complaints(logging.Handler):
    """pyxdf skips what it cannot read, and only logs it."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1


def read_xdf(path: Path, selection: Selection) -> Signal:
    recording = parsed_once(_parse, path)
    recording.picked = recording.picked or _pick(recording.streams, selection, path)
    stream = recording.picked
    description = stream.description
    channel = selection.choose(description.labels, path, description.default_channel)
    if not (np.abs(stream.stamps) < 1e12).all():
        raise InputError(f'{path}: the timestamps of "{description.name}" are damaged. Copy the file again.')
    check_leaps(stream.stamps, path, lambda index: f"sample {index + 1}")
    selection.stated_rate(description.rate_hz, path)
    rate_hz = parsed_once(_true_rate_hz, stream, path)
    source = Source(description.name, channel.label, rate_hz, description.units[channel.plus], description.synthetic)
    restarts = find_restarts(stream.stamps, rate_hz)
    start = _start(stream, recording)
    if is_first_time(_start, path):
        _warn_of_times(stream, recording, path)
    signal = signal_of(np.ascontiguousarray(channel.take(stream.samples)), source, restarts, start, description.labels)
    clock = drifting_clock(stream.stamps, rate_hz, restarts, start.timestamp()) if start else None
    signal = with_clock(signal, clock)
    tracks = [each for each in recording.streams if each is not stream and holds_markers(each.description)]
    sent = [SentMarkers(each.description.name, each.stamps, each.samples) for each in tracks]
    if not sent:  # Then the timestamps need not be kept.
        return signal
    return replace(signal, read_markers=functools.partial(placed_markers, sent, stream.stamps, restarts, signal))


def _warn_of_times(stream: _Stream, recording: _Recording, path: Path) -> None:
    if stream.stamp_unit_s != 1:
        message = '%s: the timestamps of "%s" suit its rate only as %s, so they are read as such.'
        log.warning(message, path.name, stream.description.name, _STAMP_UNITS[stream.stamp_unit_s])
    if recording.stated_opening and recording.opened is None:
        log.warning(
            '%s: its start, "%s", cannot be used, so times of day are unknown.',
            path.name,
            recording.stated_opening[:40],
        )


def _true_rate_hz(stream: _Stream, path: Path) -> float:
    stated_hz = stream.description.rate_hz
    counted_s = len(stream.stamps) / stated_hz
    measured_hz = measured_rate(stream.stamps, rounding=0.0)
    error = abs(measured_hz / stated_hz - 1)
    if counted_s <= 60 or error >= 0.5 or error * counted_s < SHORTEST_GAP_S:
        return stated_hz
    if error > _CRYSTAL_ERROR:
        log.warning("%s claims %g Hz, but its timestamps say %.6g Hz. Using that.", path.name, stated_hz, measured_hz)
        return measured_hz
    if error * counted_s > _NOTED_DRIFT_S:
        log.info(
            "%s ran at %.7g Hz, so its samples drift %.1f s from the clock. Times of day follow its timestamps.",
            path.name,
            measured_hz,
            error * counted_s,
        )
    return stated_hz


def _start(stream: _Stream, recording: _Recording) -> datetime | None:
    """The file says when it was opened. That is about when its earliest stream was first seen."""
    if recording.opened is None:
        return local_at(stream.stamps[0]) if stream.stamp_unit_s != 1 and unix_scale(stream.stamps[:1]) else None
    waits_s = [stream.stamps[0] - each.first_seen_s for each in recording.streams]
    late_s = max((wait_s for wait_s in waits_s if 0 <= wait_s < LONGEST_GAP_S), default=0.0)
    return recording.opened + timedelta(seconds=late_s)


def _parse(path: Path) -> _Recording:
    with reading_as(path, "XDF"), np.errstate(all="ignore"):
        loaded, header, is_damaged = _load(path, synchronize_clocks=True)
        streams = [_stream_of(each) for each in loaded]
        if any(_stamp_unit_s(each) != 1 for each in streams):  # Clock offsets are in seconds all the same.
            streams = list(map(_in_seconds, streams, _load(path, synchronize_clocks=False)[0]))
    if is_damaged:
        log.warning("%s is cut short or partly damaged. Reading what can be read.", path.name)
    stated = str(_first((header or {}).get("info"), "datetime"))
    return _Recording(streams, stated, _opened(stated))


def _load(path: Path, synchronize_clocks: bool) -> tuple[list[dict[str, Any]], Any, bool]:
    """Its streams and its header as pyxdf gives them, and whether it is damaged."""
    import pyxdf

    complaints = _Complaints()
    opener = gzip.open if path.suffix.lower() == ".xdfz" else open
    logging.getLogger("pyxdf").addHandler(complaints)
    try:
        with opener(path, "rb") as file:
            checked, is_damaged = whole_chunks(cast(BinaryIO, file), path)
            # Dejittering would spread short dropouts over their neighbours.
            loaded, header = pyxdf.load_xdf(checked, synchronize_clocks=synchronize_clocks, dejitter_timestamps=False)
    finally:
        logging.getLogger("pyxdf").removeHandler(complaints)
    return loaded, header, is_damaged or complaints.count > 0


def _stamp_unit_s(stream: _Stream) -> float:
    """The one in which its timestamps suit its rate. It looks seconds ahead, as a sender may stamp only each chunk."""
    rate_hz = stream.description.rate_hz
    if not 0 < rate_hz <= FASTEST_HZ or len(stream.stamps) < 3:
        return 1.0
    ahead = min(math.ceil(_LOOK_AHEAD_S * rate_hz), len(stream.stamps) // 2)
    units_per_second = np.median(stream.stamps[ahead:] - stream.stamps[:-ahead]) / (ahead / rate_hz)
    return next((unit_s for unit_s in _STAMP_UNITS if 0.4 < units_per_second * unit_s < 2.5), 1.0)


def _in_seconds(stream: _Stream, unsynced: dict[str, Any]) -> _Stream:
    unit_s = _stamp_unit_s(stream)
    if unit_s == 1:
        return stream
    stamps = unsynced["time_stamps"] / round(1 / unit_s)
    if unsynced["clock_times"] and not unix_scale(stamps):
        stamps = stamps + np.median(unsynced["clock_values"])
    return replace(stream, stamps=stamps, first_seen_s=min(stream.first_seen_s, stamps[0]), stamp_unit_s=unit_s)


def _stream_of(loaded: dict[str, Any]) -> _Stream:
    seen_s = list(loaded["time_stamps"][:1])
    if loaded["clock_times"]:
        seen_s.append(loaded["clock_times"][0] + loaded["clock_values"][0])
    first_seen_s = float(min(seen_s, default=np.inf))
    return _Stream(_describe(loaded["info"]), loaded["time_stamps"], loaded["time_series"], first_seen_s)


def _first(node: Any, *keys: str) -> Any:
    """pyxdf gives each XML element as a list of its occurrences."""
    for key in keys:
        occurrences = node.get(key) if isinstance(node, dict) else None
        node = occurrences[0] if isinstance(occurrences, list) and occurrences else None
    return node or ""


def _describe(info: dict[str, Any]) -> StreamDescription:
    fields = {key: _first(info, key) for key in info if isinstance(_first(info, key), str)}
    channels = []
    for channel in (_first(info, "desc", "channels") or {}).get("channel", []):
        channels.append({key: _first(channel, key) for key in ("label", "name", "unit", "type")})
    ours = {key: _first(info, "desc", "somnoscope", key) for key in ("origin", "synthetic", "speed")}
    return described(fields, channels, ours)


def _pick(streams: list[_Stream], selection: Selection, path: Path) -> _Stream:
    candidates = streams
    if selection.stream is not None:
        candidates = []
        for number, stream in enumerate(streams, 1):
            if folded(selection.stream) in (folded(stream.description.name), str(number)):
                candidates.append(stream)
    if len(candidates) == 1:
        try:
            candidates[0].description.check_usable()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    usable = [each for each in candidates if not each.description.refusal and len(each.stamps)]
    wanted = folded(selection.channel or "")
    usable = [each for each in usable if wanted in map(folded, each.description.labels)] or usable
    usable = [each for each in usable if each.description.is_eeg] or usable
    if len(usable) == 1:
        return usable[0]
    problem = "several streams that could be the EEG" if usable else "no such stream of regular samples"
    listing = "; ".join(
        f'{number}: "{each.description.name}" ({each.description.type}, {len(each.stamps)} samples)'
        for number, each in enumerate(streams, 1)
    )
    raise InputError(f"{path} has {problem}. Pick a name or number with --stream. It has: {listing or 'none'}.")


def _opened(stated: str) -> datetime | None:
    """In the time zone that the recorder states, or else in this computer's."""
    try:
        opened = datetime.fromisoformat(stated)
    except (ValueError, TypeError):
        return None
    if not 1900 < opened.year < 9000:
        return None
    return opened if opened.utcoffset() else local(opened)
