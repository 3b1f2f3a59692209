"""How another process steers a running recorder: it leaves a request in the recording, and reads the answer there.

So there is no port to secure, and whoever may write the file may steer it. A request is addressed to one run of the
recorder, so no later run acts on it. It names a rule that the recorder already has, and never carries a command.
"""

import contextlib
import json
import sqlite3
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from devices.errors import InputError
from monitor.recording import lock, schema, sharing
from monitor.recording.schema import Statement

ANSWER_WITHIN_S = 10.0
_WITHDRAWN = json.dumps({"done": False, "text": "It was withdrawn, as no answer came."})


@dataclass(frozen=True)
class Request:
    action: str  # arm, disarm, test, note, stop or profile.
    rule: str = ""  # Empty for all rules.
    profile: str = ""  # The TOML of new cut-offs.
    text: str = ""  # Of a note.


@dataclass(frozen=True)
class Answer:
    done: bool
    text: str


NO_ANSWER = Answer(False, "The recorder did not answer. Check it with somnoscope status.")


class NotRunningError(InputError):
    """No recorder is there to ask."""


def leave(path: Path, request: Request) -> int:
    """Returns its number, for `answer_to`."""
    sharing.refuse_live_over_network(path)
    with schema.opened(path, to_write=True) as database:
        writer = schema.get_fact(database, "writer")
        if writer and "id" not in writer and lock.first_release_is_writing(writer, 0.0):
            raise InputError(
                f"{path} is being recorded by release 1.0.0, which takes no requests. Stop it with Ctrl-C."
            )
        if not (writer and lock.is_locked(path)):
            raise NotRunningError(f"No recorder is running on {path}, so nothing was done. Start it with --resume.")
        # Empty fields are left out, as the recorder may be of an earlier release, which refuses any that it lacks.
        fields = {key: value for key, value in asdict(request).items() if value}
        row = (writer["id"], time.time(), json.dumps(fields))
        return database.execute("INSERT INTO requests VALUES (?, ?, ?, NULL)", row).lastrowid or 0


def answer_to(path: Path, number: int) -> Answer:
    """Waits for it. A request that gets none in time is withdrawn."""
    deadline = time.monotonic() + ANSWER_WITHIN_S
    while True:
        late = time.monotonic() > deadline
        with schema.opened(path, to_write=late) as database:
            (answer,) = database.execute("SELECT answer FROM requests WHERE rowid = ?", (number,)).fetchone()
            if answer:
                return Answer(**json.loads(answer))
            if late:
                database.execute("UPDATE requests SET answer = ? WHERE rowid = ?", (_WITHDRAWN, number))
                return NO_ANSWER
        time.sleep(0.05)


def waiting(database: sqlite3.Connection, recorder: str, after: int) -> list[tuple[int, Request | None]]:
    """The new requests to this recorder, by number. None stands for one that cannot be understood."""
    found: list[tuple[int, Request | None]] = []
    query = "SELECT rowid, json FROM requests WHERE rowid > ? AND recorder = ? AND answer IS NULL"
    for number, text in database.execute(query, (after, recorder)).fetchall():
        request = None
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            fields = {key: str(value) for key, value in json.loads(text).items()}
            request = Request(**fields)
        found.append((number, request))
    return found


def answer_statement(number: int, answer: Answer) -> Statement:
    return "UPDATE requests SET answer = ? WHERE rowid = ?", (json.dumps(asdict(answer)), number)
