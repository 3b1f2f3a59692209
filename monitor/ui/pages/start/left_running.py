"""What the app last had running, so that the start page can lead back to it, or offer to resume it after a crash."""

import contextlib
import dataclasses
from pathlib import Path
from typing import NamedTuple

from devices.bridges.settings import BridgeSettings
from devices.errors import InputError
from monitor.live.rig import Rig, SubjectSettings, load_rig, parse_rig, profile_in_full, rig_text
from monitor.recording.status import status_or_dead
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.models.rack import health_summary
from monitor.ui.widgets.theme import remembered


class LeftRunning(NamedTuple):
    text: str
    has_crashed: bool
    is_troubled: bool
    what: Path | SubjectSettings  # A rig file, or a recording that a window made itself.
    bridges: tuple[BridgeSettings, ...] = ()  # Those that the window ran for that recording.


def remember_rack(path: Path) -> None:
    remembered().setValue("rack", str(path.absolute()))


def remember_recording(settings: SubjectSettings) -> None:
    file = str(Path(settings.file).absolute())
    settings = dataclasses.replace(settings, file=file, profile=profile_in_full(settings.profile, Path.cwd() / "rig"))
    bridges = OWN_BRIDGES.for_a_rig([settings.stream], ())
    with contextlib.suppress(UnicodeError):
        remembered().setValue("recording", rig_text(Rig((settings,), bridge=bridges)))


def left_running(rack: str, recording: str) -> list[LeftRunning]:
    """From the two remembered values. It reads the disk."""
    found = []
    with contextlib.suppress(InputError, OSError):
        subjects = load_rig(Path(rack)).subject if rack else ()
        statuses = [status_or_dead(subject.name, Path(subject.file)) for subject in subjects]
        name = Path(rack).stem
        if any(status.alive for status in statuses):
            trouble = health_summary(statuses)
            text = f"The rack {name} needs attention. {trouble}" if trouble else f"The rack {name} is recording."
            found.append(LeftRunning(text, False, bool(trouble), Path(rack)))
        elif "dead" in map(_state, subjects):
            found.append(LeftRunning(f"The rack {name} was cut off while recording.", True, True, Path(rack)))
    with contextlib.suppress(InputError, OSError):
        rig = parse_rig(recording, "The last recording") if recording else None
        if rig and _state(subject := rig.subject[0]) == "dead":
            text = f"{Path(subject.file).name} was cut off while recording."
            found.append(LeftRunning(text, True, True, subject, rig.bridge))
    return found


def _state(subject: SubjectSettings) -> str:
    path = Path(subject.file)
    return status_or_dead(subject.name, path).state if path.exists() else "finished"
