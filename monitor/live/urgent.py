"""How `disarm` and `stop` reach a recorder without touching the recording's disk, which may be full, gone or hung.

The recorder leaves its address in the user's own folder. A request is an empty file beside that, since even a full disk
takes an empty file, and its name says what is asked. The recorder renames it to take it, and again to answer.
"""

import contextlib
import hashlib
import json
import os
import time
import urllib.parse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from monitor.outputs.journal import state_folder
from monitor.recording.requests import Answer, Request

ACTIONS = ("disarm", "stop")
_TAKEN_WITHIN_S = 2.0
_ANSWERED_WITHIN_S = 10.0
_LOOK_EVERY_S = 0.02


class Address(NamedTuple):
    file: Path
    subject: str
    rules: Sequence[str]


def publish(recording: Path, subject: str, rules: Sequence[str]) -> Address:
    address = Address(_file_of(os.path.realpath(recording)), subject, rules)
    with contextlib.suppress(OSError):
        address.file.parent.mkdir(exist_ok=True)
        for left in address.file.parent.glob(f"{address.file.name}*"):  # They were meant for an earlier run.
            left.unlink()
        address.file.write_text(json.dumps([subject, rules]))
    return address


def withdraw(address: Address) -> None:
    with contextlib.suppress(OSError):
        address.file.unlink()


def take(addresses: Sequence[Address]) -> Iterator[tuple[Address, Request, Path]]:
    """The requests that wait, each with the file for `answer`."""
    with contextlib.suppress(OSError, IndexError):
        folder = addresses[0].file.parent
        for file in [folder / name for name in os.listdir(folder) if name.endswith(".asked")]:  # noqa: PTH208
            with contextlib.suppress(OSError, ValueError):
                name, _, action, rule = file.stem.split(".", 3)
                (address,) = (each for each in addresses if each.file.name == name)
                if action in ACTIONS:
                    yield address, Request(action, urllib.parse.unquote(rule)), file.rename(file.with_suffix(".taken"))


def answer(taken: Path, given: Answer) -> None:
    with contextlib.suppress(OSError):
        taken.write_text(given.text, encoding="utf-8")
    with contextlib.suppress(OSError):
        taken.rename(taken.with_suffix(".done" if given.done else ".failed"))


# The rest is the asker's side.


def find(recording: Path) -> Address | None:
    """Of a recorder that this user runs on this computer. Links are followed last, as that needs the disk."""
    for spelled in (os.path.abspath, os.path.realpath):
        file = _file_of(spelled(recording))
        with contextlib.suppress(OSError):
            try:
                return Address(file, *json.loads(file.read_text()))
            except ValueError:  # The disk was full.
                return Address(file, "", ())
    return None


def ask(addresses: Sequence[Address], request: Request) -> dict[Path, Answer]:
    """The answers of the recorders that took the request, by the file of their address."""
    asked = {}
    ending = f"{os.urandom(4).hex()}.{request.action}.{urllib.parse.quote(request.rule, safe='')}.asked"
    for address in addresses:
        with contextlib.suppress(OSError):
            (file := Path(f"{address.file}.{ending}")).touch()
            asked[address.file] = file
    answers = {}
    began_s = time.monotonic()
    while asked and time.monotonic() < began_s + _ANSWERED_WITHIN_S:
        time.sleep(_LOOK_EVERY_S)
        for key, file in list(asked.items()):
            with contextlib.suppress(OSError):
                if time.monotonic() > began_s + _TAKEN_WITHIN_S:
                    file.unlink()
                    del asked[key]
            for answered in filter(Path.exists, (file.with_suffix(".done"), file.with_suffix(".failed"))):
                text = (
                    answered.read_text(encoding="utf-8") or f"{request.action} was taken. Check that the device is off"
                )
                answers[key] = Answer(answered.suffix == ".done", text)
                answered.unlink()
                del asked[key]
    return answers


def _file_of(whole_path: str) -> Path:
    return state_folder() / "urgent" / hashlib.sha256(os.fsencode(os.path.normcase(whole_path))).hexdigest()[:24]
