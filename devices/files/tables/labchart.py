"""LabChart's text export. Each block of the recording has a header of its own, of lines such as `Interval=`."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import text
from devices.block import Signal, Source
from devices.channels import combine
from devices.errors import InputError
from devices.files import wall_clock
from devices.files.padding import rows_per_sample, unpadded_signal
from devices.files.parsed_once import is_first_time, parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps, measured_rate, with_clock
from devices.files.tables.summary_line import announce
from devices.files.tables.timing import RowTiming, Stamps, timing_of
from devices.limits import DAY_S
from devices.tables.body import Body, BodyPlan, read_body, without_remark
from devices.tables.clock_cells import ClockCells
from devices.tables.counters import keeps_rising
from devices.tables.headings import heading_of
from devices.tables.layouts import Layout
from devices.tables.moments import Times, is_date, is_moment
from devices.tables.rows import TOP_ROWS, filled_rows, separator_of, split, text_pieces
from devices.tables.scales import day_number_scale
from devices.tables.table import Table

_LAYOUT = Layout("LabChart", has_blocks=True)
_FIRST_LINE = re.compile(r'[ "]*Interval ?=', re.IGNORECASE)
_INTERVAL = re.compile(r"([\d.,eE+-]+) *(s|ms|us|μs)")


@dataclass
class _BlockHeader:
    line: int
    fields: dict[str, list[str]]  # By keys in lower case.

    def first(self, key: str) -> str:
        return next(iter(self.fields.get(key, [])), "")


def is_labchart(path: Path) -> bool:
    return any(map(_FIRST_LINE.match, itertools.islice(text.lines(path), 10)))


def read_labchart(path: Path, selection: Selection) -> Signal:
    table, header, body, timing = parsed_once(_parse, path)
    titles = header.fields["channeltitle"]
    chosen = selection.choose(titles, path)
    samples = combine([body.numbers[table.width - len(titles) + column] for column in chosen.columns])
    spacing = rows_per_sample(samples)
    selection.of_rows(timing.rate_hz, spacing).stated_rate(timing.rate_hz, path)
    source = Source(path.stem, chosen.label, timing.rate_hz, _unit(header, chosen.plus))
    signal = unpadded_signal(samples, spacing, source, timing.restarts, timing.start, titles)
    if is_first_time(announce, path):
        announce(table, _LAYOUT.name, "timed by its blocks", signal)
    return with_clock(signal, timing.clock)


def _parse(path: Path) -> tuple[Table, _BlockHeader, Body, RowTiming]:
    headers = _headers(path)
    table, header = _table(path, headers)
    titles = header.fields["channeltitle"]
    leading = table.columns[: -len(titles)]
    times = [column for column in leading if not is_date(column.cells[0])][-1:]
    numeric = [column for column in leading if not column.holds_moments]
    clocks = [ClockCells(column) for column in leading if column.holds_moments]
    body = read_body(BodyPlan(table, _LAYOUT, range(len(leading), table.width), times=numeric, clocks=clocks))

    rate_hz = _rate_hz(header, path)
    edges = [*body.lines.searchsorted([each.line for each in headers]).tolist(), len(body.lines)]
    blocks = [(each, slice(*rows)) for each, rows in zip(headers, itertools.pairwise(edges), strict=True)]
    blocks = [(each, rows) for each, rows in blocks if rows.stop > rows.start]
    seconds = np.arange(len(body.lines), dtype=np.float64) / rate_hz
    for column in times:
        seconds = body.moments[column.index].seconds if column.holds_moments else body.numbers[column.index]
    pieces = []
    for each, rows in blocks:
        if each.fields.get("channeltitle") != titles or _rate_hz(each, path) != rate_hz:
            raise InputError(
                f"{path}, line {each.line}: this block has other channels or another rate. Export it alone."
            )
        if len(blocks) > 1 and _start_wall_s(each) is None:
            raise InputError(f"{path} has blocks that do not say when they began. Export each block by itself.")
        pieces.append((_start_wall_s(each) or 0.0) + _since_block_began_s(seconds[rows], each, bool(times)))
    stamps = Stamps(np.concatenate(pieces))
    if _start_wall_s(header) is not None:
        unix_s = wall_clock.unix_times(stamps.seconds, path.name)
        stamps = Stamps(unix_s, wall_clock.local_at(round(unix_s[0], 3)))
    check_leaps(stamps.seconds, path, body.place_of)
    return table, header, body, timing_of(stamps, rate_hz, measured_rate(stamps.seconds), path)


def _headers(path: Path) -> list[_BlockHeader]:
    separator = separator_of(path)
    headers: list[_BlockHeader] = []
    pieces = (enumerate(piece.split("\n"), line) for line, piece in text_pieces(path) if "=" in piece)
    for line, content in (each for each in itertools.chain.from_iterable(pieces) if "=" in each[1]):
        first, *others = split(text.trimmed(content), separator)
        key, is_header, value = first.partition("=")
        key = text.folded(key).replace(" ", "")
        if is_header and not key.startswith(("#", "%")) and key != "sep":
            if not headers or key in headers[-1].fields:
                headers.append(_BlockHeader(line, {}))
            headers[-1].fields[key] = [cell for cell in (value.strip(), *others) if cell]
    return headers


def _table(path: Path, headers: list[_BlockHeader]) -> tuple[Table, _BlockHeader]:
    """With the header of its first block. A row may have a date and a time before its samples."""
    below = (row for row in filled_rows(path) if headers and row.line > headers[0].line and "=" not in row.cells[0])
    rows = [without_remark(row) for row in itertools.islice(below, TOP_ROWS)]
    if not rows:
        raise InputError(f"{path} holds no samples. Export it again.")
    header = [each for each in headers if each.line < rows[0].line][-1]
    titles = header.fields.get("channeltitle")
    if not titles:
        raise InputError(f"{path}, line {header.line}: it has no line ChannelTitle=. Export it with its header.")
    # A slower channel leaves blanks at the end of most rows, so their width alone does not show what leads them.
    has_clock = keeps_rising(np.array([text.number(row.cell(0)) for row in rows], dtype=np.float64))
    moments = [number for number, cell in enumerate(rows[0].cells[:2], 1) if is_moment(cell)]
    width = max(rows[0].width, sorted(row.width for row in rows)[-2:][0])
    leading = max(width - len(titles), int(has_clock and len(rows[0].cells) > len(titles)), *moments)
    names = [*["time"] * min(2, leading), *titles]
    return Table(path, [], [], names, rows, len(names), separator_of(path)), header


def _rate_hz(header: _BlockHeader, path: Path) -> float:
    stated = _INTERVAL.fullmatch(text.folded(" ".join(header.fields.get("interval", []))))
    interval_s = (text.number(stated[1]) or 0.0) * (heading_of(stated[2]).unit_s or 0.0) if stated else 0.0
    if not 1e-9 < interval_s < 1e9:
        raise InputError(f"{path}, line {header.line}: its Interval= is not a time. Export it again.")
    rate_hz = 1 / interval_s
    return float(round(rate_hz)) if math.isclose(rate_hz, round(rate_hz), rel_tol=1e-5) else rate_hz


def _unit(header: _BlockHeader, channel: int) -> str:
    """UnitName= has a star where a channel keeps the unit of its Range=."""
    ranges, names = (header.fields.get(key, [])[channel : channel + 1] for key in ("range", "unitname"))
    return names[0] if ranges and names not in ([], ["*"]) else "".join(ranges).rpartition(" ")[2]


def _start_wall_s(header: _BlockHeader) -> float | None:
    days = np.array([text.number(header.first("exceldatetime")) or 0.0])
    scale = day_number_scale(days)
    return round(float(scale.seconds(days)[0]), 4) if scale else None


def _since_block_began_s(seconds: Times, header: _BlockHeader, has_times: bool) -> Times:
    times_s = wall_clock.with_days(seconds, DAY_S / 2)
    time_format = header.first("timeformat") if has_times else ""
    if time_format == "StartOfBlock":
        return times_s
    first_s = 0.0
    if time_format == "TimeOfDay":  # Rounding may put the first time just before the block began.
        first_s = (float(times_s[0]) - (_start_wall_s(header) or 0.0) % DAY_S + 1) % DAY_S - 1
    return np.asarray(times_s - times_s[0] + first_s)
