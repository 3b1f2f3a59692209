"""Who is writing a recording. The claim lives in the file, so a clean stop leaves no lock file behind."""

import socket
import time
from typing import Any

import psutil

HEARTBEAT_LAPSES_S = 5.0


def own_lease() -> dict[str, Any]:
    process = psutil.Process()
    return {"host": socket.gethostname(), "pid": process.pid, "started": process.create_time()}


def is_held(lease: dict[str, Any] | None, heartbeat_utc_s: float) -> bool:
    if not lease:
        return False
    beating = abs(time.time() - heartbeat_utc_s) < HEARTBEAT_LAPSES_S
    if lease["host"] != socket.gethostname():
        return beating
    try:
        process = psutil.Process(lease["pid"])
        # Process ids are reused, and start times shift when the clock is set. Either sign will do.
        same = abs(process.create_time() - lease["started"]) < 2
        return process.status() != psutil.STATUS_ZOMBIE and (same or beating)
    except psutil.Error:
        return False
