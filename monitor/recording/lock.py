"""Only one recorder may write a recording. The system holds that lock, and frees it however the recorder ends.

The lock is an empty SQLite file beside the recording, held in an exclusive transaction. SQLite's locks work on every
system, between containers, and between threads of one process.
"""

import contextlib
import os
import socket
import sqlite3
import time
import uuid
from pathlib import Path
from typing import Any

from monitor.recording import schema

HEARTBEAT_LAPSES_S = 5.0
_WAIT_S = 1.0  # Another process may hold the lock for a moment, only to test it.


class Lock:
    def __init__(self, recording: Path) -> None:
        self._path = _path_of(recording)
        self._database: sqlite3.Connection | None = None

    def acquire(self, wait_s: float = _WAIT_S) -> bool:
        """False if another recorder has it. Call it again if the lock's file may have been deleted."""
        if self._database and self._is_in_place():
            return True
        self._let_go()
        for _ in range(3):  # Its last holder may delete the file just as it is opened.
            database = sqlite3.connect(self._path, timeout=wait_s, check_same_thread=False)
            try:
                self._identity = self._path.stat()
                database.execute("PRAGMA journal_mode = OFF")
                database.execute("BEGIN EXCLUSIVE")
            except (sqlite3.Error, OSError) as error:
                database.close()
                if _is_busy(error):
                    return False
                if self._path.exists():
                    raise
                continue
            self._database = database
            if self._is_in_place():
                return True
            self._let_go()
        return False

    def release(self) -> None:
        if self._database is None:
            return
        if os.name == "nt":  # Windows deletes no open file. Elsewhere it is safer to delete it while it is held.
            self._let_go()
        with contextlib.suppress(OSError):
            if self._is_in_place():
                self._path.unlink()
        self._let_go()

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(self._path.stat(), self._identity)
        except OSError:
            return False

    def _let_go(self) -> None:
        if self._database:
            self._database.close()
            self._database = None


def describe_this_recorder(recording: Path) -> dict[str, Any]:
    """For the recording's `writer` fact. Its `id` tells this run from every other."""
    return {"host": socket.gethostname(), "pid": os.getpid(), "id": uuid.uuid4().hex, "path": str(recording.resolve())}


def is_locked(recording: Path) -> bool:
    """Whether a recorder holds the lock. Asking needs no permission to write."""
    try:
        address = f"{schema.address_of(_path_of(recording))}?mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return _is_busy(error)
    return False


def remove_if_stale(recording: Path) -> None:
    if _path_of(recording).exists():
        lock = Lock(recording)
        with contextlib.suppress(OSError, sqlite3.Error):
            lock.acquire(wait_s=0)
        lock.release()


def first_release_is_writing(writer: dict[str, Any] | None, heartbeat_utc_s: float) -> bool:
    """A recorder of release 1.0.0 takes no lock. It is known by its process, or by its heartbeat."""
    import psutil

    if not writer or "started" not in writer:
        return False
    beating = abs(time.time() - heartbeat_utc_s) < HEARTBEAT_LAPSES_S
    if writer["host"] != socket.gethostname():
        return beating
    try:
        process = psutil.Process(writer["pid"])
        # The id alone proves nothing, as ids are reused. So the start time must match too or, since that shifts
        # when the clock is set, the heartbeat must be recent.
        same = abs(process.create_time() - writer["started"]) < 2
        return process.status() != psutil.STATUS_ZOMBIE and (same or beating)
    except psutil.Error:
        return False


def _path_of(recording: Path) -> Path:
    resolved = recording.resolve()
    return resolved.with_name(f"{resolved.name}.lock")


def _is_busy(error: Exception) -> bool:
    primary_code: int = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return primary_code == sqlite3.SQLITE_BUSY
