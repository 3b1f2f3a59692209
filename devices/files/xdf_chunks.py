"""Checks the chunks of an XDF file before pyxdf trusts their claims, and leaves out those that are damaged."""

import contextlib
import io
import re
import zlib
from pathlib import Path
from typing import BinaryIO

from devices.errors import InputError
from devices.limits import MOST_CHANNELS

_MAGIC = b"XDF:"
_STREAM_HEADER = 2
_SAMPLES = 3
_CLOCK_OFFSET = 4
_STREAM_FOOTER = 6
_CLOCK_OFFSET_BYTES = 22
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # Recorders write it every few seconds.
_CHANNEL_COUNT = re.compile(rb"<channel_count[^>]*>([^<]*)<")
_LARGEST_HEADER_BYTES = 1 << 26
_SEARCH_BYTES = 1 << 20
_ENDS_EARLY = (EOFError, zlib.error)  # Of a compressed file that was cut.


def whole_chunks(file: BinaryIO, path: Path) -> tuple[BinaryIO, bool]:
    """The file, or a copy of its whole chunks, and whether any were left out."""
    if file.read(len(_MAGIC)) != _MAGIC:
        raise InputError(f"{path} is not an XDF file. Check that its suffix matches its format.")
    whole = [(0, len(_MAGIC))]
    channel_counts: dict[bytes, int] = {}
    is_damaged = False
    try:
        while size_bytes := file.read(1):
            first = file.tell() - 1
            if _check_chunk(file, size_bytes[0], channel_counts, path):
                whole.append((first, file.tell()))
            else:
                is_damaged = True
                _skip_to_boundary(file, first + 1)
    except _ENDS_EARLY:
        is_damaged = True
    file.seek(0)
    if not is_damaged:
        return file, False
    copy = io.BytesIO()
    with contextlib.suppress(*_ENDS_EARLY):
        for first, end in whole:
            file.seek(first)
            copy.write(file.read(end - first))
    copy.seek(0)
    return copy, True


def _check_chunk(file: BinaryIO, size_bytes: int, channel_counts: dict[bytes, int], path: Path) -> bool:
    """Whether the chunk is whole and believable. If so, the file is left at its end."""
    length = _number(file, size_bytes)
    if length is None or not 2 <= length < 1 << 40:
        return False
    end = file.tell() + length
    tag = int.from_bytes(file.read(2), "little")
    stream = file.read(4) if tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER) else b""
    if tag == _STREAM_HEADER:
        if not 6 < length <= _LARGEST_HEADER_BYTES:
            return False
        channel_counts[stream] = _channel_count(file.read(length - 6), path)
    elif stream and stream not in channel_counts:
        return False
    elif tag == _SAMPLES:
        count = _number(file, int.from_bytes(file.read(1)))
        if count is None or count * (1 + channel_counts[stream]) > length:
            return False
    elif tag == _CLOCK_OFFSET and length != _CLOCK_OFFSET_BYTES:
        return False
    file.seek(end - 1)
    return len(file.read(1)) == 1


def _number(file: BinaryIO, size_bytes: int) -> int | None:
    data = file.read(size_bytes) if size_bytes in (1, 4, 8) else b""
    return int.from_bytes(data, "little") if data and len(data) == size_bytes else None


def _channel_count(header: bytes, path: Path) -> int:
    stated = _CHANNEL_COUNT.search(header)
    claim = stated[1].decode(errors="replace").strip() if stated else "0"
    if not (claim.isdecimal() and len(claim) < 10 and int(claim) <= MOST_CHANNELS):
        raise InputError(
            f"{path} has a stream that claims {claim[:20]} channels, and the most is {MOST_CHANNELS}. "
            "It is damaged: copy it again."
        )
    return int(claim)


def _skip_to_boundary(file: BinaryIO, position: int) -> None:
    """Leaves the file after the next boundary, or at its end."""
    file.seek(position)
    tail = b""
    while data := file.read(_SEARCH_BYTES):
        data = tail + data
        found = data.find(_BOUNDARY)
        if found >= 0:
            file.seek(file.tell() - len(data) + found + len(_BOUNDARY))
            return
        tail = data[-len(_BOUNDARY) :]
