"""Says at the start of a run how much disk a day will take, and for how long there is room."""

import logging
import time
from collections import defaultdict

from monitor.live.subject import Subject
from monitor.sleep.epochs import Event

log = logging.getLogger(__name__)
_WANTED_DAYS = 3.0
_PATIENCE_S = 20.0


class DiskForecast:
    """Subjects whose files share a disk are counted together."""

    def __init__(self, subjects: list[Subject], duration_s: float | None) -> None:
        self._wanted_days = _WANTED_DAYS if duration_s is None else 1.2 * duration_s / 86_400
        self._by_disk: dict[int, list[Subject]] = defaultdict(list)
        for subject in subjects:
            self._by_disk[subject.writer.path.parent.stat().st_dev].append(subject)
        self._told = dict.fromkeys(self._by_disk, 0)  # For how many subjects it has spoken.
        self._next_s = time.monotonic() + _PATIENCE_S

    def update(self) -> None:
        """It speaks once all streams have been found. If some are late, it speaks of the others meanwhile."""
        if is_overdue := time.monotonic() > self._next_s:
            self._next_s = time.monotonic() + _PATIENCE_S
        for disk, subjects in self._by_disk.items():
            recorded = [subject for subject in subjects if subject.intake.bytes_per_day]
            if len(recorded) > self._told[disk] and (is_overdue or len(recorded) == len(subjects)):
                self._told[disk] = len(recorded)
                self._say(recorded)

    def _say(self, subjects: list[Subject]) -> None:
        writer = subjects[0].writer
        per_day = sum(subject.intake.bytes_per_day for subject in subjects)
        whose = f" for {len(subjects)} subjects" if len(subjects) > 1 else ""
        text = f"A day takes up to about {_size_text(per_day)}{whose}."
        if writer.free_bytes is None:
            return log.info("%s", text)
        days = writer.free_bytes / per_day
        room = f"{days:.0f} days" if days >= 10 else f"{days:.1f} days" if days >= 1 else f"{24 * days:.1f} h"
        if days >= self._wanted_days:
            return log.info("%s The disk has room for %s.", text, room)
        warning = (
            f"{text} The disk of {writer.path.parent} has room for only about {room}. "
            "Free some space, keep fewer channels, or downsample a fast stream."
        )
        log.warning("%s", warning)
        for subject in subjects:
            subject.writer.add_event(Event(subject.saver.totals.end_s, "warning", warning))


def _size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
