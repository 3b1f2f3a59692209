"""Checks what a caller passes, so that a wrong type is named at once."""

import contextlib
import numbers
import os
import re
from collections.abc import Iterator
from pathlib import Path

from devices.errors import InputError

_KEYWORDS = {
    "--channel": "channel=",
    "--emg": "emg=",
    "--rate": "rate_hz=",
    "--codes": "codes=",
    "--scores-epoch": "epoch_s=",
    "--scores-column": "column=",
    "--dates": "dates=",
}


def wrong_type(name: str, wanted: str, given: object) -> TypeError:
    return TypeError(f"{name} takes {wanted}, and not {type(given).__name__}.")


def as_path(path: object, name: str = "path") -> Path:
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(name, "a file's path, as a string or a Path", path)
    return Path(path)


def as_channel(channel: object, name: str) -> str | None:
    if channel is not None and (isinstance(channel, bool) or not isinstance(channel, str | numbers.Integral)):
        raise wrong_type(name, 'a label such as "C4-M1", or a number from 1', channel)
    return None if channel is None else str(channel)


def as_number(number: object, name: str) -> float | None:
    if number is None:
        return None
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise wrong_type(name, "a number", number)
    return float(number)


def as_optional_text(text: object, name: str) -> str | None:
    if text is not None and not isinstance(text, str):
        raise wrong_type(name, "a string", text)
    return text


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    """The readers name a command's flags as the way out. Here the caller has keywords instead."""
    try:
        yield
    except InputError as error:
        text = re.sub(r"--[a-z-]+", lambda flag: _KEYWORDS.get(flag[0], flag[0]), str(error))
        raise InputError(text) from error.__cause__
