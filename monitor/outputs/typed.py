"""A command as a user types it into one line, and back."""

import os
import shlex
import subprocess
from collections.abc import Sequence

from devices.errors import InputError


def command_of(line: str) -> tuple[str, ...]:
    """Split into words, with quotes around any that hold a space. No shell ever sees it."""
    splitter = shlex.shlex(line, posix=True)
    splitter.whitespace_split = True
    splitter.commenters = ""
    try:
        return _windows_words(line) if os.name == "nt" else tuple(splitter)
    except ValueError:
        raise InputError(f"A quote is left open in: {line}") from None


def command_line(command: Sequence[str]) -> str:
    return subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command)


def _windows_words(line: str) -> tuple[str, ...]:
    """There a backslash is part of a path. It escapes only a quote, and backslashes before a quote."""
    words: list[str] = []
    in_quotes = False
    in_word = False
    backslashes = 0
    for character in line + " ":
        if not in_word and not character.isspace():
            words.append("")
            in_word = True
        if character == "\\":
            backslashes += 1
            continue
        if character == '"':
            words[-1] += "\\" * (backslashes // 2) + '"' * (backslashes % 2)
            in_quotes ^= backslashes % 2 == 0
        elif in_word:
            words[-1] += "\\" * backslashes
            in_word = in_quotes or not character.isspace()
            words[-1] += character if in_word else ""
        backslashes = 0
    if in_quotes:
        raise ValueError(line)
    return tuple(words)
