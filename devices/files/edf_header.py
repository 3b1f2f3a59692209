"""The fields of an EDF header, and the start that they give."""

import re
from datetime import datetime, timezone
from typing import NamedTuple

from devices import text
from devices.files.wall_clock import local, zone_of

FILE_FIELD_BYTES = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
SIGNAL_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
WITHHELD_START = "01.01.85 00.00.00"


class Header(NamedTuple):
    version: str
    patient: str
    recording: str
    date: str
    time: str
    header_bytes: str
    reserved: str
    records: str
    record_s: str
    signals: str


def split_fields(header: bytes, widths: tuple[int, ...], count: int) -> list[list[str]]:
    """For each field, its text for each of `count` signals."""
    columns = []
    offset = 0
    for width in widths:
        cells = (header[offset + width * i : offset + width * (i + 1)] for i in range(count))
        columns.append([text.decode(cell.replace(b"\x00", b" ")).strip() for cell in cells])
        offset += width * count
    return columns


def start_of(header: Header) -> datetime | None:
    """Local clock time, as the standard has it, unless the file states its zone. None if withheld or unreadable."""
    try:
        day, month, year, hour, minute, second = map(int, re.findall(r"\d+", f"{header.date} {header.time}"))
        is_undated = (day, month, year) == (1, 1, 85)
        if is_undated and (hour, minute, second) == (0, 0, 0):
            return None
        year += 1900 if year >= 85 else 2000
        if full_year := re.match(r"Startdate \d\d-\w{3}-(\d{4})", header.recording):
            year = int(full_year[1])
        start = datetime(year, month, day, hour, minute, second)
        zone = None if is_undated else _stated_zone(header.recording)
        return start.replace(tzinfo=zone) if zone else local(start)
    except (ValueError, OverflowError, OSError):
        return None


def _stated_zone(recording: str) -> timezone | None:
    """Our own export writes its offset, as in UTC+0100."""
    stated = re.search(r" UTC([+-])(\d\d)(\d\d)( |$)", recording)
    if stated is None:
        return None
    offset_s = int(stated[2]) * 3600 + int(stated[3]) * 60
    return zone_of(-offset_s if stated[1] == "-" else offset_s)
