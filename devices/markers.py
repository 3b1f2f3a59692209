"""What counts as a marker stream, and how its samples read as text. Live streams and XDF files share both."""

import re
from collections.abc import Iterable
from typing import Any

_MARKER_WORDS = re.compile(r"marker|event|trigger|stim", re.IGNORECASE)
_FASTEST_HZ = 10  # Many scripts state 1 Hz for a stream that has no rate.


def is_trigger_line(is_text: bool, rate_hz: float) -> bool:
    """Numbers that are sampled all the time, and not sent when something happens."""
    return not is_text and rate_hz > _FASTEST_HZ


def carries_markers(name: str, kind: str, is_text: bool, rate_hz: float) -> bool:
    """`kind` is the stream's type."""
    return is_text or (bool(_MARKER_WORDS.search(f"{kind} {name}")) and not is_trigger_line(is_text, rate_hz))


def marker_text(values: Iterable[Any]) -> str:
    """From one sample, which has a value for each channel."""
    return ", ".join(map(_value_text, values))


def _value_text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    if isinstance(value, str):
        return value.rstrip("\0").replace("\0", r"\x00")  # Many programs take a zero byte for the end of a text.
    return str(int(value)) if float(value).is_integer() else str(value)
