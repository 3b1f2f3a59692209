"""What is worth knowing about the disk before a night is trusted to it."""

import functools
import re
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

from monitor.recording.schema import SUFFIX

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "afp", "webdav", "davfs", "fuse.sshfs", "fuse.rclone", "9p")
_PACKED_BYTES = {"int8": 1.0, "int16": 1.7, "int32": 3.0, "float32": 3.1, "double64": 6.8}
_TIMESTAMP_BYTES = 1.0
_RESULTS_BYTES_PER_S = 250


def free_bytes(path: Path) -> int | None:
    try:
        return shutil.disk_usage(path.absolute().parent).free
    except OSError:
        return None


def bytes_per_day(rate_hz: float, formats: Iterable[str]) -> float:
    """For channels in these LSL formats, if they compress badly."""
    sample_bytes = _TIMESTAMP_BYTES + sum(_PACKED_BYTES.get(each, _PACKED_BYTES["double64"]) for each in formats)
    return 86_400 * (rate_hz * sample_bytes + _RESULTS_BYTES_PER_S)


@functools.lru_cache(maxsize=256)
def is_on_network(resolved: Path) -> bool:
    mounts = [mount for mount in psutil.disk_partitions(all=True) if resolved.is_relative_to(mount.mountpoint)]
    mount = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    remote = mount and (mount.fstype.lower().startswith(_NETWORK_SYSTEMS) or "remote" in mount.opts.split(","))
    return bool(remote) or resolved.drive.startswith("\\\\")


def network_warning(path: Path) -> str:
    if is_on_network(path.resolve().parent):
        return f"{path} is on a network drive, where a crash can damage it. Record to a local disk and copy later."
    return ""


def proposed_path(folder: Path, subject: str) -> Path:
    """A free name that every file system accepts."""
    stem = re.sub(r"[^\w-]+", "_", subject).strip("_")[:60] or "recording"
    stem += time.strftime("_%Y-%m-%d_%H%M")
    path = folder / f"{stem}{SUFFIX}"
    number = 1
    while path.exists():
        number += 1
        path = folder / f"{stem}_{number}{SUFFIX}"
    return path
