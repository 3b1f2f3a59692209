"""What triggers do, written down as it is done, so that a kill cannot lose it.

The recording is committed only twice a second, and not at all while its disk is full. So each trigger event first goes
to a small file in the user's own folder. A clean stop deletes that file. After a crash, the output process or the next
run moves what is missing from it into the recording.
"""

import contextlib
import hashlib
import json
import os
import queue
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from devices.errors import InputError
from monitor.outputs.messages import Entry
from monitor.protocol.rules import Rule


def state_folder() -> Path:
    import platformdirs

    for folder in (platformdirs.user_state_path("somnoscope"), Path(tempfile.gettempdir()) / "somnoscope"):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            break
    return folder


def new_journal(recording_id: str) -> Path:
    return state_folder() / f"journal-{recording_id}-{os.urandom(4).hex()}"


def mark_in_use(rule: Rule, in_use: bool) -> None:
    """The mark outlives a crash, so the next start can switch off before it has even found its stream."""
    if in_use and rule.off.switches:
        _in_use_flag(rule).touch()
    else:
        _in_use_flag(rule).unlink(missing_ok=True)


def left_in_use(rule: Rule) -> bool:
    return rule.off.switches and os.path.exists(_in_use_flag(rule))  # noqa: PTH110 - It never raises.


def _in_use_flag(rule: Rule) -> Path:
    off = f"Action(marker={rule.off.marker!r}, command={rule.off.command!r}, serial={rule.off.serial!r})"
    key = f"({rule.port!r}, {off})"  # As earlier releases spelled it.
    return state_folder() / f"switch-{hashlib.sha256(key.encode()).hexdigest()[:16]}"


def trigger_entry(time_s: float, rule: str, action: str, reason: str, **details: Any) -> Entry:
    """`details` may say that it was `sent` to a device, is a `test`, or is about the event with the id `of`."""
    text = f"Trigger {rule} {action.replace('_', ' ')}"
    if reason:
        text += f": {reason}"
    own = {"rule": rule, "action": action, "reason": reason, "id": os.urandom(8).hex(), "utc_s": time.time()}
    return {"time_s": time_s, "text": text, "details": own | details}


def doubt_about(entry: Entry, who: str) -> Entry:
    details = entry["details"]
    about = {"of": details["id"], "id": f"{details['id']}?", "utc_s": details["utc_s"]}
    reason = f"{who} ended while {details['action']} was being sent"
    return trigger_entry(entry["time_s"], details["rule"], "uncertain", reason, **about)


class Scribe:
    """Does all the output process's writing, on a thread of its own. A laser must go off even if the disk hangs."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], object], threading.Event]] = queue.SimpleQueue()
        threading.Thread(target=self._run, name="scribe", daemon=True).start()

    def later(self, job: Callable[[], object]) -> threading.Event:
        done = threading.Event()
        self._jobs.put((job, done))
        return done

    def append(self, journal: Path | None, entry: Entry) -> threading.Event:
        return self.later(lambda: _append(journal, entry) if journal else None)

    def _run(self) -> None:
        while True:
            job, done = self._jobs.get()
            with contextlib.suppress(OSError):
                job()
            done.set()


def rescue(recording: Path, journals: Iterable[Path]) -> None:
    """Moves them into their recording. Those that cannot be moved stay for its next run."""
    for path in journals:
        with contextlib.suppress(InputError, OSError):  # Another process may just have done it.
            entries = _read(path)
            # Only now, because this loads numpy.
            from monitor.recording.events import add_missing_trigger_events

            add_missing_trigger_events(recording, path.name.split("-")[1], entries)
            path.unlink()


def journals_of(recording_id: str) -> list[Path]:
    return sorted(state_folder().glob(f"journal-{recording_id}-*"))


def _append(journal: Path, entry: Entry) -> None:
    file = os.open(journal, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
    try:
        os.write(file, json.dumps(entry).encode() + b"\n")
    finally:
        os.close(file)


def _read(path: Path) -> list[Entry]:
    lines = []
    for text in path.read_bytes().splitlines():
        with contextlib.suppress(ValueError):  # A full disk can cut a line short.
            lines.append(json.loads(text))
    confirmed = {line.get("confirmed") for line in lines}
    entries = []
    for line in lines:
        if details := line.get("details"):
            entries.append(line)
            if details.get("sent") and details["id"] not in confirmed:
                entries.append(doubt_about(line, "the recorder"))
    return entries
