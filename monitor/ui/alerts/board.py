"""The alerts that nobody has acknowledged yet, of all the recordings that any window shows."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.recording.status import Status
from monitor.sleep.epochs import Event
from monitor.ui.widgets.theme import remembered

_DIED = "The recorder has stopped without closing its file. Nothing is being recorded."


@dataclass
class _Alert:
    text: str
    began: str = ""
    times: int = 0


@dataclass
class _WatchedRecording:
    """One recording."""

    subject: str
    events_seen: int
    standing: set[str] = field(default_factory=set)  # Kinds of alert.
    waiting: dict[str, _Alert] = field(default_factory=dict)  # To be acknowledged, by kind.


class AlertBoard:
    def __init__(self) -> None:
        self._watched: dict[str, _WatchedRecording] = {}

    def report(self, recording_id: str, status: Status, events: Sequence[Event]) -> None:
        """`events` are all the recording's alerts, so one that came and went with no window open is shown too."""
        if recording_id not in self._watched:
            if status.state == "finished":
                return
            self._watched[recording_id] = _WatchedRecording(status.subject, _acknowledged(recording_id))
        watched = self._watched[recording_id]
        standing = _standing(status)
        for kind in standing.keys() - watched.standing:
            watched.waiting.setdefault(kind, _Alert(standing[kind]))
        watched.standing = set(standing)
        for event in events[watched.events_seen :]:
            alert = watched.waiting.setdefault(event.details["alert"], _Alert(event.text))
            alert.began = time.strftime("%a %H:%M", time.localtime(event.details["utc_s"]))
            alert.times += 1
        watched.events_seen = max(watched.events_seen, len(events))
        if status.synthetic:  # Nothing is lost if the computer sleeps during a demo.
            watched.waiting.pop("sleep", None)

    def lines(self) -> list[str]:
        """Those that still stand come first, and of these a device that may be on."""
        ranked = []
        for watched in self._watched.values():
            for kind, alert in watched.waiting.items():
                is_over = kind not in watched.standing
                remarks = [
                    alert.began,
                    f"{alert.times} times" if alert.times > 1 else "",
                    "over now" if is_over else "",
                ]
                said = ", ".join(filter(None, remarks))
                line = f"{watched.subject} ({said}): {alert.text}" if said else f"{watched.subject}: {alert.text}"
                ranked.append(((is_over, not kind.startswith("off:"), kind == "sleep"), line))
        return [line for _, line in sorted(ranked)]

    def acknowledge(self) -> None:
        for recording_id, watched in self._watched.items():
            watched.waiting.clear()
            if watched.events_seen:
                remembered().setValue(f"acknowledged/{recording_id}", watched.events_seen)

    def forget_all(self) -> None:
        self._watched.clear()


def _standing(status: Status) -> dict[str, str]:
    if status.state == "dead":
        return {"stopped": _DIED}
    if status.state == "stalled":
        return {**status.alerts, "stalled": status.detail}
    return dict(status.alerts)


def _acknowledged(recording_id: str) -> int:
    return int(remembered().value(f"acknowledged/{recording_id}", 0))


BOARD = AlertBoard()
