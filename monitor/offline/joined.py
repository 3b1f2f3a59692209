"""Several signals as one, placed by their start times."""

import dataclasses
import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from devices.block import SHORTEST_GAP_S, Block, FileMarker, Signal, has_date
from devices.clock import Clock
from devices.errors import InputError
from devices.limits import DAY_S, LONGEST_GAP_S, LONGEST_S
from devices.text import folded
from monitor.sleep.durations import spoken_text

log = logging.getLogger(__name__)
_LONG_FILE_S = 1800
_UNDATED_GAP_S = 60


class Part(NamedTuple):
    path: Path
    signal: Signal
    onset_s: float = 0.0  # In the joined signal.
    follows_gap: bool = False
    days_later_s: float = 0.0  # For a start without a date, the midnights before it.

    @property
    def end_s(self) -> float:
        return self.onset_s + self.signal.duration_s

    def utc_s(self, time_s: float) -> float:
        return self.signal.clock.utc_s(time_s) + self.days_later_s


def placed(paths: Sequence[Path], signals: Sequence[Signal]) -> list[Part]:
    """In order of time. Gaps are kept, and overlaps are refused."""
    for path, signal in zip(paths, signals, strict=True):
        if signal.start is None:
            raise InputError(f"{path} does not say when it began, so --join cannot place it. Stage it by itself.")
    parts = sorted(map(Part, paths, signals), key=lambda part: part.utc_s(0))
    undated = [part.path for part in parts if not has_date(part.signal.start)]
    if undated:
        parts = _across_midnight(parts)
    done = parts[:1]
    for part in parts[1:]:
        _check_alike(done[0], part)
        gap_s = _gap_s(done[-1], part)
        if undated and gap_s > _UNDATED_GAP_S:
            raise InputError(
                f"{undated[0]} has a time of day but no clear date, so --join cannot tell how long the gap before "
                f"{part.path} is. If its dates could be day or month first, give --dates dmy or --dates mdy."
            )
        done.append(part._replace(onset_s=done[-1].end_s + gap_s, follows_gap=gap_s > 0))
    if done[-1].end_s > LONGEST_S:
        raise InputError(f"These files span over {LONGEST_S // DAY_S} days. Join fewer at a time.")
    _announce(done)
    return done


def joined(parts: Sequence[Part]) -> Signal:
    """With the EMG and the further channels of its parts."""
    eeg = _one_channel(parts, [part.signal for part in parts])
    others = []
    for channels in zip(*(part.signal.others for part in parts), strict=True):
        others.append(_one_channel(parts, channels))
    emg = others.pop(0) if parts[0].signal.emg else None
    return dataclasses.replace(eeg, emg=emg, also=tuple(others))


def _announce(parts: list[Part]) -> None:
    gaps_s = [after.onset_s - before.end_s for before, after in itertools.pairwise(parts) if after.follows_gap]
    gaps = f"{len(gaps_s)}, of {spoken_text(sum(gaps_s))} in all" if gaps_s else "none"
    length = spoken_text(parts[-1].end_s)
    log.info("Joined %d files of %s, from %s on. Gaps between them: %s.", len(parts), length, parts[0].path.name, gaps)


def _one_channel(parts: Sequence[Part], channels: Sequence[Signal]) -> Signal:
    def blocks() -> Iterator[Block]:
        rate_hz = channels[0].source.rate_hz
        for part, channel in zip(parts, channels, strict=True):
            for index, block in enumerate(channel.blocks()):
                if block.restart_s is not None:
                    block = block._replace(restart_s=part.onset_s + block.restart_s)
                elif index == 0 and (part.follows_gap or block.rate_hz != rate_hz):
                    block = block._replace(restart_s=part.onset_s)
                rate_hz = block.rate_hz
                yield block

    first = channels[0]
    source = dataclasses.replace(first.source, synthetic=any(each.source.synthetic for each in channels))
    signal = Signal(source, parts[-1].end_s, blocks, first.start, first.labels)
    return dataclasses.replace(signal, read_clock=lambda: _clock(parts), read_markers=lambda: _markers(parts))


def _markers(parts: Sequence[Part]) -> list[FileMarker]:
    markers = []
    for part in parts:
        markers += [marker._replace(time_s=part.onset_s + marker.time_s) for marker in part.signal.read_markers()]
    return markers


def _clock(parts: Sequence[Part]) -> Clock:
    pairs = []
    for part, following in itertools.zip_longest(parts, parts[1:]):
        own_s = part.signal.clock.times_s
        times_s = {0.0, *own_s[(own_s > 0) & (own_s < part.signal.duration_s)].tolist()}
        if following is None or following.follows_gap:
            times_s.add(part.signal.duration_s)
        pairs += [(part.onset_s + time_s, part.utc_s(time_s)) for time_s in sorted(times_s)]
    return Clock.through(pairs)


def _across_midnight(parts: list[Part]) -> list[Part]:
    """Files with only a time of day begin after the longest pause in the day."""
    pauses_s = [parts[0].utc_s(0) + DAY_S - parts[-1].utc_s(parts[-1].signal.duration_s)]
    pauses_s += [after.utc_s(0) - before.utc_s(before.signal.duration_s) for before, after in itertools.pairwise(parts)]
    first = pauses_s.index(max(pauses_s))
    return [*parts[first:], *(part._replace(days_later_s=DAY_S) for part in parts[:first])]


def _gap_s(before: Part, after: Part) -> float:
    """0 where the second file carries straight on, as far as their start times can tell."""
    gap_s = round(after.utc_s(0) - before.utc_s(before.signal.duration_s), 6)
    has_whole_seconds = before.utc_s(0) % 1 == after.utc_s(0) % 1 == 0
    if abs(gap_s) < (1.0 if has_whole_seconds else SHORTEST_GAP_S):
        return 0.0
    if -1 <= gap_s < 0 and before.signal.duration_s >= _LONG_FILE_S:  # Its amplifier ran a little fast.
        return 0.0
    if gap_s < 0:
        raise InputError(
            f"{before.path} and {after.path} overlap by {min(-gap_s, after.signal.duration_s):g} s, so they cannot "
            "be one recording. Leave one out, or check their start times."
        )
    if gap_s > LONGEST_GAP_S:
        raise InputError(
            f"{after.path} begins {gap_s / DAY_S:.6g} days after {before.path} ends, and a gap may last at most "
            f"{LONGEST_GAP_S // DAY_S} days. Stage them apart, or check their start times."
        )
    return gap_s


def _check_alike(first: Part, other: Part) -> None:
    ours = (first.signal, *first.signal.others)
    theirs = (other.signal, *other.signal.others)
    is_alike = len(ours) == len(theirs)
    for one, another in zip(ours, theirs, strict=False):
        is_alike &= folded(one.source.channel) == folded(another.source.channel)
        is_alike &= one.source.unit == another.source.unit
        is_alike &= math.isclose(one.source.rate_hz, another.source.rate_hz, rel_tol=0.01)
    if not is_alike:
        raise InputError(
            f"{first.path} has {_listing(ours)}, but {other.path} has {_listing(theirs)}. To be joined, files need "
            "the same channels, rates and units. Pick with --channel, or stage them apart."
        )


def _listing(channels: Sequence[Signal]) -> str:
    described = []
    for channel in channels:
        unit = f" in {channel.source.unit}" if channel.source.unit else ""
        described.append(f'"{channel.source.channel}" at {channel.source.rate_hz:g} Hz{unit}')
    return ", ".join(described)
