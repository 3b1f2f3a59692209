"""Starts a rig's recorder as a process of its own, so that it outlives the window that started it."""

import subprocess
import threading
import time
from pathlib import Path

from devices.errors import InputError
from monitor.live.rig import load_rig
from monitor.outputs.programs import detached
from monitor.recording.status import status_or_dead

_PATIENCE_S = 120.0  # A first start on a slow computer.
_LOG_LINES_SHOWN = 8


def log_path_of(rig_path: Path) -> Path:
    return rig_path.with_suffix(".log")


def start_recorder(rig_path: Path, resume: bool, arm: bool) -> None:
    """Returns once it records. If it refuses to, raises InputError with what it said."""
    rig = load_rig(rig_path)
    words = ["monitor", "record", "--config", str(rig_path.absolute())]
    if resume:
        words.append("--resume")
    if arm:
        words.append("--arm")
    log_path = log_path_of(rig_path)
    with log_path.open("ab") as log:
        said_before = log.tell()
        process = detached(words, cwd=rig_path.absolute().parent, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    threading.Thread(target=process.wait, name="collects the recorder", daemon=True).start()

    give_up_at = time.monotonic() + _PATIENCE_S
    while process.poll() is None and time.monotonic() < give_up_at:
        if any(status_or_dead(each.name, Path(each.file)).alive for each in rig.subject):
            return
        time.sleep(0.1)
    said = log_path.read_bytes()[said_before:].decode(errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
    raise InputError("\n".join(["The recorder has not started.", *said, f"Its log is {log_path}."]))
