"""What is worth knowing about the disk before a night is trusted to it."""

import functools
import re
import shutil
import time
from pathlib import Path

import psutil

from monitor.recording.schema import SUFFIX

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "afp", "webdav", "davfs", "fuse.sshfs", "fuse.rclone", "9p")
_WANTED_HOURS = 72
BYTES_PER_SAMPLE = 17  # A double, its stamp, and the file's own overhead.


def free_bytes(path: Path) -> int | None:
    try:
        return shutil.disk_usage(path.absolute().parent).free
    except OSError:
        return None


def space_warning(path: Path, free: int | None, rate_hz: float, channels: int, duration_s: float | None) -> str:
    if free is None:
        return ""
    sample_bytes = BYTES_PER_SAMPLE + 8 * (channels - 1)
    hours = free / (rate_hz * sample_bytes * 3600)
    wanted_hours = _WANTED_HOURS if duration_s is None else 1.2 * duration_s / 3600
    if hours >= wanted_hours:
        return ""
    return f"The disk of {path} has room for only about {hours:.1f} h of this stream. Free some space."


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
