"""LabChart's text export. Each block of the recording has a header of its own, of lines such as `Interval=`."""

import itertools
import logging
import math
import re
from array import array
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from devices import text
from devices.block import Samples, Signal, Source, signal_of
from devices.channels import combine
from devices.errors import InputError
from devices.files import wall_clock
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps
from devices.files.tables.timing import Stamps, timing_of
from devices.limits import DAY_S
from devices.tables.moments import Times, day_numbers_as_wall_times, is_date, parse_moment
from devices.tables.rows import Row, filled_rows

log = logging.getLogger(__name__)
_FIRST_LINE = re.compile(r'[ "]*Interval ?=', re.IGNORECASE)
_INTERVAL = re.compile(r"([\d.,eE+-]+) *(s|ms|us|μs)")
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}


@dataclass
class _Block:
    line: int
    header: dict[str, list[str]] = field(default_factory=dict)  # By keys in lower case.
    lines: "array[int]" = field(default_factory=lambda: array("I"))
    times_s: "array[float]" = field(default_factory=lambda: array("d"))  # Empty if there is no column of times.
    values: "array[float]" = field(default_factory=lambda: array("d"))  # Row after row.

    @property
    def titles(self) -> list[str]:
        return self.header.get("channeltitle", [])

    def first(self, key: str) -> str:
        return next(iter(self.header.get(key, [])), "")


@dataclass(frozen=True)
class _Export:
    titles: list[str]
    units: list[str]
    rate_hz: float
    samples: Samples  # By sample and channel.
    stamps: Stamps


def is_labchart(path: Path) -> bool:
    return any(map(_FIRST_LINE.match, itertools.islice(text.lines(path), 10)))


def read_labchart(path: Path, selection: Selection) -> Signal:
    export = parsed_once(_parse, path)
    chosen = selection.choose(export.titles, path)
    rate_hz = selection.stated_rate(export.rate_hz, path)
    timing = timing_of(export.stamps, rate_hz, path)
    unit = export.units[chosen.plus] if chosen.plus < len(export.units) else ""
    samples = combine([export.samples[:, column].copy() for column in chosen.columns])
    source = Source(path.stem, chosen.label, rate_hz, unit)
    return signal_of(samples, source, timing.restarts, timing.start, export.titles)


def _parse(path: Path) -> _Export:
    blocks = [block for block in _blocks(path) if block.lines]
    if not blocks:
        raise InputError(f"{path} holds no samples. Export it again.")
    first = blocks[0]
    rate_hz = _rate_hz(first, path)
    for block in blocks:
        if block.titles != first.titles or _rate_hz(block, path) != rate_hz:
            raise InputError(
                f"{path}, line {block.line}: this block has other channels or another rate. Export it by itself."
            )
    lines = np.concatenate([block.lines for block in blocks])
    stamps = _stamps(blocks, rate_hz, path)
    check_leaps(stamps.seconds, path, lambda index: f"line {lines[index]}")
    samples = np.concatenate([block.values for block in blocks]).reshape(len(lines), -1)
    return _Export(first.titles, _units(first), rate_hz, samples, stamps)


def _blocks(path: Path) -> list[_Block]:
    blocks: list[_Block] = []
    rows = filled_rows(path)
    for row in rows:
        key, is_header, value = row.cells[0].partition("=")
        if is_header:
            if not blocks or blocks[-1].lines:
                blocks.append(_Block(row.line))
            blocks[-1].header[text.folded(key).replace(" ", "")] = [
                cell for cell in (value.strip(), *row.cells[1:]) if cell
            ]
        elif blocks and not _add_samples(blocks[-1], row, path):
            if next(rows, None) is not None:
                raise InputError(f"{path}, line {row.line}: it lacks a number for each channel. Mend that row.")
            log.warning("%s: left out its last line, which is incomplete.", path.name)
    return blocks


def _add_samples(block: _Block, row: Row, path: Path) -> bool:
    """A row may have a date and a time before its samples, and a comment after them."""
    count = len(block.titles)
    if not count:
        raise InputError(f"{path}, line {block.line}: it has no line ChannelTitle=. Export it with its header.")
    cells = list(itertools.takewhile(lambda cell: not cell.startswith("#"), row.cells[: row.width]))
    if block.first("dateformat"):  # The header dates the block, so a column of dates adds nothing.
        cells = [cell for cell in cells[:2] if not is_date(cell)] + cells[2:]
    has_times = bool(block.times_s) if block.lines else len(cells) > count
    first = 0  # The column of the first sample.
    if has_times:
        has_date = len(cells) > 1 and ":" in cells[1]
        first = 2 if has_date else 1
    samples = cells[first:] + [""] * (first + count - len(cells))
    values = [math.nan if text.is_missing(cell) else text.number(cell) for cell in samples]
    time_s = _time_s(cells[first - 1]) if has_times and cells else 0.0
    if time_s is None or not abs(time_s) < 1e12 or len(values) != count or None in values:
        return False
    if has_times:
        block.times_s.append(time_s)
    block.values.extend(value for value in values if value is not None)
    block.lines.append(row.line)
    return True


def _time_s(cell: str) -> float | None:
    moment = parse_moment(cell) if ":" in cell else None
    return moment.seconds if moment else text.number(cell)


def _rate_hz(block: _Block, path: Path) -> float:
    stated = _INTERVAL.fullmatch(text.folded(" ".join(block.header.get("interval", []))))
    interval_s = (text.number(stated[1]) or 0.0) * _UNITS_S[stated[2]] if stated else 0.0
    if not 1e-9 < interval_s < 1e9:
        raise InputError(f"{path}, line {block.line}: its Interval= is not a time. Export it again.")
    rate_hz = 1 / interval_s
    return float(round(rate_hz)) if math.isclose(rate_hz, round(rate_hz), rel_tol=1e-5) else rate_hz


def _units(block: _Block) -> list[str]:
    """UnitName= has a star where a channel keeps the unit of its Range=."""
    units = [cell.rpartition(" ")[2] for cell in block.header.get("range", [])]
    for index, name in enumerate(block.header.get("unitname", [])[: len(units)]):
        if name != "*":
            units[index] = name
    return units


def _stamps(blocks: list[_Block], rate_hz: float, path: Path) -> Stamps:
    starts_s = [_start_wall_s(block) for block in blocks]
    is_dated = None not in starts_s
    if len(blocks) > 1 and not is_dated:
        raise InputError(f"{path} has blocks that do not say when they began. Export each block by itself.")
    pieces = []
    for block, start_s in zip(blocks, starts_s, strict=True):
        pieces.append((start_s or 0.0) + _since_block_began_s(block, rate_hz))
    if not is_dated:
        return Stamps(pieces[0])
    unix_s = wall_clock.unix_times(np.concatenate(pieces), path.name)
    return Stamps(unix_s, wall_clock.local_at(round(unix_s[0], 3)))


def _start_wall_s(block: _Block) -> float | None:
    wall_s = day_numbers_as_wall_times(np.array([text.number(block.first("exceldatetime")) or 0.0]))
    return None if wall_s is None else round(float(wall_s[0]), 4)


def _since_block_began_s(block: _Block, rate_hz: float) -> Times:
    if not block.times_s:
        return np.arange(len(block.lines), dtype=np.float64) / rate_hz
    times_s = wall_clock.with_days(np.array(block.times_s), DAY_S / 2)
    time_format = block.first("timeformat")
    if time_format == "StartOfBlock":
        return times_s
    if time_format == "TimeOfDay":
        began_s = (_start_wall_s(block) or 0.0) % DAY_S
        first_s = (float(times_s[0]) - began_s + 1) % DAY_S - 1  # Rounding may put it just before the block began.
        return np.asarray(times_s - times_s[0] + first_s)
    return np.asarray(times_s - times_s[0])
