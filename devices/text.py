"""Text as people save it: any usual encoding, line end and decimal mark."""

import codecs
import locale
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from devices.errors import require_file

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
_ACCENTS = re.compile("[\u0300-\u036f]")
_SNIFFED_BYTES = 1 << 20
_WITH_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none")


def decode(data: bytes) -> str:
    return data.decode(_encoding_of(data), errors="replace")


def opened(path: Path) -> TextIO:
    require_file(path)
    with path.open("rb") as file:
        encoding = _encoding_of(file.read(_SNIFFED_BYTES))
    return path.open(encoding=encoding, errors="replace")


def lines(path: Path) -> Iterator[str]:
    with opened(path) as file:
        yield from map(trimmed, file)


def trimmed(line: str) -> str:
    return line.rstrip("\n\x1a\x00").lstrip("\ufeff")


def read_text(path: Path) -> str:
    return "\n".join(lines(path)) + "\n"


def folded(name: str) -> str:
    """A name with its case, spacing and Unicode spelling evened out, for comparing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def unaccented(name: str) -> str:
    """Folded, and with "Événement" and "Evenement" made one."""
    return _ACCENTS.sub("", unicodedata.normalize("NFD", folded(name)))


def number(cell: str) -> float | None:
    """The cell's value, with a point or a comma as its decimal mark. None if it is not a number."""
    if "_" in cell:  # Python would read 1_2 as twelve.
        return None
    try:
        return float(cell)
    except ValueError:
        cell = folded(cell).replace("−", "-")
    grouped = _WITH_THOUSANDS.fullmatch(cell)
    if grouped:
        cell = cell.replace(grouped[1], "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_missing(cell: str) -> bool:
    """Whether the cell is blank, or holds one of the usual words for a missing value."""
    return cell.lower() in _MISSING


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    if _are_high_bytes(head[1::2], head[::2]):
        return "utf-16-le"
    if _are_high_bytes(head[::2], head[1::2]):
        return "utf-16-be"
    if _is_utf8(head):
        return "utf-8"
    own = locale.getencoding()  # On Windows, the code page that this computer's programs save in.
    return own if own.startswith("cp") and own != "cp65001" else "cp1252"


def _are_high_bytes(high: bytes, low: bytes) -> bool:
    """In UTF-16, Latin text has a zero in every second byte, and none in the bytes between."""
    return high.count(0) > len(high) / 2 and 0 not in low


def _is_utf8(head: bytes) -> bool:
    """A stray byte among many good characters does not rule UTF-8 out."""
    if head.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    decoded = decoder.decode(head, final=len(head) < _SNIFFED_BYTES)
    stray_bytes = decoded.count("\ufffd")
    return stray_bytes <= len(_BEYOND_ASCII.findall(decoded)) / 4
