"""The writer's hold on a recording file: claiming it, committing to it, and finding it again."""

import contextlib
import logging
import os
import sqlite3
import time
import uuid
from pathlib import Path

from devices.errors import InputError
from monitor.recording import lock, requests, rows, schema
from monitor.recording.packer import Packer
from monitor.recording.schema import Statement
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)
_RECREATE_AFTER_S = 3.0
_READER_LEAVES_S = 2.0
_OTHER_FORMATS = (".edf", ".bdf", ".xdf", ".csv", ".tsv", ".npy", ".mat", ".toml")


class Store:
    def __init__(self, path: Path, profile: Profile, subject: str, resume: bool, packed: bool = True) -> None:
        if path.suffix.lower() in _OTHER_FORMATS:
            raise InputError(f"End the recording's name in {schema.SUFFIX}. export turns it into {path.suffix} later.")
        self.path = path.absolute()
        self._packed = packed
        self._missing_since: float | None = None
        self._lock = lock.Lock(path)
        self._recorder = lock.describe_this_recorder(path)
        self.recording_id = ""
        self._opening = [
            schema.set_fact("id", uuid.uuid4().hex),
            schema.set_fact("subject", subject),
            rows.profile_row(0.0, profile),
        ]
        self.created = not (resume and path.exists())
        try:
            self._open()
        except FileExistsError:
            raise InputError(
                f"{path} exists, and a recording is never overwritten. Choose another name, "
                "or continue it with --resume."
            ) from None
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot write {path}: {cause}. Choose a folder that exists and has room.") from None

    def _open(self) -> None:
        if self.created:
            self._create()
        try:
            self._database = self._claim()
        except BaseException:
            self._lock.release()
            raise

    def requests_after(self, number: int) -> list[tuple[int, requests.Request | None]]:
        try:
            return requests.waiting(self._database, self._recorder["id"], number)
        except sqlite3.Error:  # The commit that follows reports it.
            return []

    def commit(self, statements: list[Statement]) -> None:
        """All or nothing, and synced. Raises OSError or sqlite3.Error, after which it may be tried again."""
        self._check_still_there()
        try:
            with self._database:
                for statement in statements:
                    self._database.execute(*statement)
        except sqlite3.Error as error:
            # A disk that is plugged in again can look the same, though every handle on it is dead.
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            self._suspect = code not in (
                sqlite3.SQLITE_FULL,
                sqlite3.SQLITE_BUSY,
            )
            # Once folded in, the log can be written again from its start, even on a disk that is still full.
            with contextlib.suppress(sqlite3.Error):
                self._database.execute("PRAGMA wal_checkpoint(PASSIVE)")
            raise
        if self._packed:
            self._packer.after_commit(statements)

    def close(self, discard: bool = False) -> None:
        if self._packed and not discard:
            with contextlib.suppress(sqlite3.Error):
                self._database.execute("PRAGMA synchronous = NORMAL")  # All is saved, and closing syncs once more.
                self._packer.finish()
        with contextlib.suppress(sqlite3.Error), self._database:
            self._database.execute(*schema.set_fact("writer", None))
        self._database.close()
        if discard:
            for file in (self.path, *schema.log_files(self.path)):
                _delete(file)
        self._lock.release()

    def _create(self) -> None:
        stray = schema.log_files(self.path)[0]
        if not self.path.exists() and stray.exists() and stray.stat().st_size:
            raise InputError(f"{stray} holds the end of an earlier recording. Put it beside that, or use another name.")
        schema.create(self.path, self._opening)

    def _claim(self) -> sqlite3.Connection:
        database = schema.connect(self.path)
        try:
            locked = self._lock.acquire()
            writer = schema.get_fact(database, "writer")
            heartbeat_utc_s = schema.get_fact(database, "status", {}).get("heartbeat_utc_s", 0.0)
            if not locked or lock.first_release_is_writing(writer, heartbeat_utc_s):
                who = f"process {writer['pid']} on {writer['host']}" if writer else "another process"
                raise InputError(f"{self.path} is being recorded by {who}. Stop that first, or record to another file.")
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA fullfsync = ON")  # Without it, macOS does not flush the drive's cache.
            database.execute("PRAGMA cache_size = -256")
            database.execute("BEGIN IMMEDIATE")
            if self.recording_id not in ("", schema.get_fact(database, "id")):
                raise OSError("another recording has taken its name")
            self.recording_id = schema.get_fact(database, "id")
            schema.upgrade(database)
            database.execute(*schema.set_fact("writer", self._recorder))
            self._packer = Packer(database)
            database.commit()
            database.execute("PRAGMA wal_checkpoint(PASSIVE)")  # A copy made without the log then reads as unfinished.
        except BaseException:
            database.close()
            raise
        self._identity = self.path.stat()
        self._suspect = False
        return database

    def _check_still_there(self) -> None:
        """Writing to a deleted or unmounted file can succeed for ever, and keep nothing."""
        try:
            if not os.path.samestat(self.path.stat(), self._identity) or self._suspect:
                self._reopen()
        except FileNotFoundError:
            self._missing_since = self._missing_since or time.monotonic()
            if time.monotonic() - self._missing_since < _RECREATE_AFTER_S or not self.path.parent.is_dir():
                raise OSError("the file or its disk has vanished") from None
            self._recreate()
        self._missing_since = None
        if not self._lock.acquire():  # Its file may have been deleted.
            raise OSError("another recorder has taken it over")

    def _reopen(self) -> None:
        self._database.close()
        try:
            self._database = self._claim()
        except InputError as error:
            raise OSError(str(error)) from None

    def _recreate(self) -> None:
        """A deleted file can still be read through the open connection, so nothing of it need be lost."""
        rescued = self.path.with_name(f"{self.path.name}.{uuid.uuid4().hex[:8]}")
        try:
            with contextlib.closing(sqlite3.connect(rescued)) as copy:
                self._database.backup(copy)
        except sqlite3.Error:
            rescued.unlink(missing_ok=True)
            raise OSError("the file or its disk has vanished") from None
        self._database.close()
        for file in schema.log_files(self.path):
            file.unlink(missing_ok=True)
        rescued.rename(self.path)
        self._reopen()
        log.warning("%s had vanished, and has been written again in full.", self.path)


def _delete(file: Path) -> None:
    """Windows deletes no open file, and a window or `status` may be reading this one for a moment."""
    give_up_at = time.monotonic() + _READER_LEAVES_S
    while True:
        try:
            return file.unlink()
        except OSError as error:
            is_open = os.name == "nt" and isinstance(error, PermissionError)
            if not is_open or time.monotonic() > give_up_at:
                return
        time.sleep(0.02)
