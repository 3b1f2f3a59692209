"""The layout of a `.somno` file, and how one is created and opened. docs/formats.md describes it."""

import contextlib
import json
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from devices.errors import InputError, require_file

SUFFIX = ".somno"
FORMAT = 3
APPLICATION_ID = 0x536F6D6E  # "Somn"
_MAGIC = b"SQLite format 3\x00"
_FORMAT_1 = """
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE profiles (from_s REAL NOT NULL, toml TEXT NOT NULL);
CREATE TABLE stretches (
    onset_s REAL PRIMARY KEY, rate_hz REAL NOT NULL, dtype TEXT NOT NULL,
    utc_s REAL NOT NULL, lsl_s REAL, source TEXT NOT NULL
);
CREATE TABLE blocks (
    stretch_s REAL NOT NULL, first_sample INTEGER NOT NULL, count INTEGER NOT NULL,
    onset_s REAL NOT NULL, samples BLOB NOT NULL, stamps BLOB
);
CREATE INDEX blocks_by_time ON blocks (onset_s, stretch_s, first_sample, count);
CREATE TABLE readings (time_s REAL NOT NULL, stage TEXT NOT NULL, confidence REAL, measures BLOB NOT NULL);
CREATE TABLE epochs (
    onset_s REAL NOT NULL, duration_s REAL NOT NULL, stage TEXT NOT NULL, confidence REAL,
    reason TEXT NOT NULL, measures BLOB NOT NULL, probabilities BLOB NOT NULL, spectrum BLOB
);
CREATE TABLE events (
    time_s REAL NOT NULL, utc_s REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL, details TEXT NOT NULL
);
"""
# A new file is made as format 1 and then upgraded, so that files of every age have the same layout.
_TO_FORMAT_2 = (
    "ALTER TABLE blocks ADD COLUMN others BLOB",
    "ALTER TABLE readings ADD COLUMN settled INTEGER NOT NULL DEFAULT 1",
    "ALTER TABLE readings ADD COLUMN muscle_tone REAL",
    "ALTER TABLE epochs ADD COLUMN settled INTEGER NOT NULL DEFAULT 1",
    "CREATE TABLE cutoffs (from_s REAL NOT NULL, json TEXT NOT NULL)",
    "CREATE TABLE clock (stretch_s REAL NOT NULL, time_s REAL NOT NULL, utc_s REAL NOT NULL)",
    "CREATE TABLE requests (recorder TEXT NOT NULL, utc_s REAL NOT NULL, json TEXT NOT NULL, answer TEXT)",
)
_TO_FORMAT_3 = (
    "ALTER TABLE blocks ADD COLUMN packed INTEGER NOT NULL DEFAULT 0",
    "CREATE TABLE packed_readings (last_row INTEGER PRIMARY KEY, records BLOB NOT NULL)",
)
_UPGRADES = {2: _TO_FORMAT_2, 3: _TO_FORMAT_3}
Statement = tuple[str, tuple[Any, ...]]
_connected: set[Path] = set()
_writable: set[Path] = set()
_probing = threading.Lock()


def set_fact(key: str, value: Any) -> Statement:
    return "INSERT OR REPLACE INTO facts VALUES (?, ?)", (key, json.dumps(value))


def get_fact(database: sqlite3.Connection, key: str, default: Any = None) -> Any:
    row = database.execute("SELECT json FROM facts WHERE key = ?", (key,)).fetchone()
    return json.loads(row[0]) if row else default


def version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def upgrade(database: sqlite3.Connection) -> None:
    """Only a recorder that continues a file does this. It adds tables and columns, and touches no row."""
    for number in range(version(database) + 1, FORMAT + 1):
        for statement in (*_UPGRADES[number], f"PRAGMA user_version = {number}"):
            database.execute(statement)


def log_files(path: Path) -> list[Path]:
    return [path.with_name(path.name + ending) for ending in ("-wal", "-shm", "-journal")]


def create(path: Path, statements: list[Statement]) -> None:
    """In a single write, so that a kill leaves no half-made file. Raises FileExistsError rather than overwrite."""
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")  # Lets a finished file give its free pages back.
        database.executescript(f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1;{_FORMAT_1}")
        with database:
            upgrade(database)
            for statement in statements:
                database.execute(*statement)
        image = bytearray(database.serialize())
    image[18:20] = b"\x02\x02"  # The header's mark of write-ahead logging.
    with path.open("xb", buffering=0) as file:
        try:
            if file.write(image) < len(image):
                raise OSError("the disk is full")
            os.fsync(file.fileno())
        except OSError:
            file.close()
            path.unlink()
            raise
    with contextlib.suppress(OSError):  # Windows cannot sync a folder, and does not need to.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def is_recording(path: Path) -> bool:
    require_file(path)
    # Closing any handle on a file drops all the locks that this process's SQLite holds on it.
    if path.suffix.lower() == SUFFIX or path.resolve() in _connected:
        return True
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def storable(text: str) -> str:
    """A file's name may hold bytes that are not UTF-8, and SQLite takes no such text."""
    return text.encode("utf-8", "backslashreplace").decode("utf-8")


def address_of(path: Path) -> str:
    """As SQLite wants it, also for a Windows share."""
    resolved = path.resolve()
    if resolved.drive.startswith("\\\\"):
        return resolved.as_uri().replace("file://", "file:////")
    return resolved.as_uri()


def connect(path: Path) -> sqlite3.Connection:
    """Closing the last connection folds the log into the file, which is what fixes one after a crash."""
    require_file(path)
    address = address_of(path)
    log_file = log_files(path.resolve())[0]
    if _may_write(path):
        try:
            return _checked(path, f"{address}?mode=rw")
        except sqlite3.OperationalError as error:
            # In a read-only folder the log cannot be created, but a file that has no log can still be read.
            cannot_write = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
            if log_file.exists() or not cannot_write:
                raise
    # A user who may only read must create no log or index: that user would own them, and lock the file's owner out.
    if log_file.exists():
        return _checked(path, f"{address}?mode=ro&readonly_shm=1")
    # Without the mode, SQLite would make an empty file in place of one that has just been deleted.
    return _checked(path, f"{address}?mode=ro&immutable=1")


def _may_write(path: Path) -> bool:
    """By trying, because `os.access` does not see Windows's permissions."""
    resolved = path.resolve()
    with _probing:
        if resolved not in _writable:  # Closing any handle on a file drops all the locks that SQLite holds on it.
            try:
                os.close(os.open(resolved, os.O_RDWR))
            except OSError:
                return False
            _writable.add(resolved)
    return True


def _checked(path: Path, address: str) -> sqlite3.Connection:
    database = sqlite3.connect(address, uri=True, timeout=5, check_same_thread=False)
    try:
        try:
            application = database.execute("PRAGMA application_id").fetchone()[0]
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
                raise
            application = 0
        if application != APPLICATION_ID or version(database) < 1:
            raise InputError(f"{path} is not a Somnoscope recording. Those are made by record and watch.")
        if version(database) > FORMAT:
            raise InputError(f"{path} has format {version(database)}, from a newer Somnoscope. Upgrade to open it.")
    except BaseException:
        database.close()
        raise
    _connected.add(path.resolve())
    return database


@contextlib.contextmanager
def opened(path: Path, to_write: bool = False) -> Iterator[sqlite3.Connection]:
    """Open for one transaction. While a reader has the file open, the writer's log cannot be folded into it."""
    try:
        with contextlib.closing(connect(path)) as database:
            database.execute("BEGIN IMMEDIATE" if to_write else "BEGIN")  # One consistent view of a growing file.
            yield database
            database.commit()
    except (sqlite3.Error, json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path} cannot be used: {error}. Check that its disk is present and writable. If the file is damaged, "
            "the .recover command of the sqlite3 program can save what is left."
        ) from error
