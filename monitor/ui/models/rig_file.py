"""Saves a rig that was set up in the window."""

import contextlib
import itertools
import shutil
from collections.abc import Sequence
from pathlib import Path

from devices.errors import InputError
from devices.text import read_text
from monitor.live.alert_command import check_alert_command
from monitor.live.rig import Rig, SubjectSettings, profile_in_full, read_rig_as_written, rig_text
from monitor.live.run import check_subject
from monitor.offline.export.output import save_text
from monitor.staging.profile import load_profile


def save_rig(path: Path, subjects: Sequence[SubjectSettings], alert_command: tuple[str, ...]) -> None:
    """Refuses one that a recorder would refuse. A file that was written by hand is kept beside it, for its comments."""
    try:
        rig = Rig(tuple(subjects), alert_command)
    except ValueError as error:
        raise InputError(f"This rack cannot be saved: {error}") from None
    check_alert_command(alert_command)
    for subject in subjects:
        check_subject(rig, subject, load_profile(profile_in_full(subject.profile, path)), path)
    if path.exists() and not _was_saved_by_us(path):
        copies = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
        shutil.copyfile(path, next(copy for copy in copies if not copy.exists()))
    save_text(path, rig_text(rig), overwrite=True)


def _was_saved_by_us(path: Path) -> bool:
    with contextlib.suppress(InputError):
        return read_text(path).split() == rig_text(read_rig_as_written(path)).split()
    return False
