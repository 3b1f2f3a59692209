"""Saves a rig that was set up in the window."""

import contextlib
import dataclasses
import itertools
import shutil
from pathlib import Path
from typing import Any

from devices.errors import InputError
from devices.text import read_text
from monitor.live.alert_command import check_alert_command
from monitor.live.rig import Rig, profile_in_full, read_rig_as_written, rig_text
from monitor.live.run import check_subject
from monitor.offline.export.output import save_text
from monitor.staging.profile import load_profile


def save_rig(path: Path, old: Rig | None, **keys: Any) -> None:
    """The old rig with these keys changed. It refuses one that a recorder would refuse.

    A file that was written by hand is kept beside it, for its comments.
    """
    try:
        rig = dataclasses.replace(old, **keys) if old else Rig(**keys)
    except ValueError as error:
        raise InputError(f"This rack cannot be saved: {error}") from None
    check_alert_command(rig.alert_command)
    for subject in rig.subject:
        check_subject(rig, subject, load_profile(profile_in_full(subject.profile, path)), path)
    if path.exists() and not _was_saved_by_us(path):
        copies = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
        shutil.copyfile(path, next(copy for copy in copies if not copy.exists()))
    save_text(path, rig_text(rig), overwrite=True)


def _was_saved_by_us(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return read_text(path).split() == rig_text(read_rig_as_written(path)).split()
    return False
