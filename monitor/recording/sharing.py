"""SQLite's write-ahead log needs memory that all its users share, so a live recording cannot be read over a network."""

import contextlib
import socket
import sqlite3
import time
from pathlib import Path

from devices.errors import InputError
from monitor.recording import disk, lock, schema

_WRITTEN_LATELY_S = 30.0  # Not every kind of share passes a lock on.


def refuse_live_over_network(path: Path) -> None:
    """A recorder that itself writes to a share has been warned of that, and may be read from its own computer."""
    try:
        written_s = schema.log_files(path.resolve())[0].stat().st_mtime
    except OSError:
        return
    if not disk.is_on_network(path.resolve().parent):
        return
    writer = None
    address = f"{schema.address_of(path)}?mode=ro&immutable=1"  # This touches neither the log nor its index.
    with contextlib.suppress(sqlite3.Error, ValueError), contextlib.closing(sqlite3.connect(address, uri=True)) as file:
        writer = schema.get_fact(file, "writer")
    if writer and (writer["host"], writer.get("path")) == (socket.gethostname(), str(path.resolve())):
        return
    if lock.is_locked(path) or abs(time.time() - written_s) < _WRITTEN_LATELY_S:
        where = f"on {writer['host']}" if writer else "on the computer that records it"
        raise InputError(
            f"{path} is being recorded, and opening it over a network share could damage it. Run this {where}, "
            "with the file's local path, through Remote Desktop or ssh. Or wait until the recording has ended."
        )
