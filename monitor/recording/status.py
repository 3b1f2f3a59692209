"""A subject's health, as the recorder knows it and as another process reads it from the file."""

import dataclasses
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from devices.errors import InputError
from monitor.recording import disk, lock, schema, sharing
from monitor.sleep.stages import Stage

LOW_DISK_BYTES = 200 << 20
MUTED = "on a demo or a replay it only sends markers"


@dataclass(frozen=True)
class TriggerStatus:
    name: str
    armed: bool
    on: bool
    # Counts over the whole recording.
    fired: int
    sham: int
    failed: int
    failure: str = ""  # Why its on or its off fails. It stands until that very action succeeds.
    held: str = ""  # Why it cannot fire just now, though armed, whatever the stage.
    waiting: str = ""  # Every reason for which it is not on.
    seed: int | None = None  # Of its random draws.
    dropped: int = 0  # Firings that were withdrawn, or could not be on time.


@dataclass(frozen=True)
class Status:
    subject: str = ""
    file: str = ""
    state: str = "waiting"  # Or: recording, no signal, finished, stalled, dead.
    detail: str = ""
    stage: str = Stage.NO_SIGNAL
    confidence: float | None = None
    in_stage_s: float = 0.0
    time_s: float = 0.0
    samples: int = 0
    last_sample_utc_s: float | None = None
    rate_hz: float | None = None
    true_rate_hz: float | None = None
    gaps: int = 0
    gap_s: float = 0.0
    lost_samples: int = 0
    disk_error: str = ""
    disk_free_bytes: int | None = None
    synthetic: bool = False
    settled: bool = True
    waits_for: str = ""
    fault: str = ""  # A wrong rate, or a part of the recorder that has failed.
    triggers: tuple[TriggerStatus, ...] = ()
    alerts: Mapping[str, str] = field(default_factory=dict)  # The text of each active alert, by its kind.
    markers: int = 0  # In the whole recording.
    marker_streams: Mapping[str, str] = field(default_factory=dict)  # By name: connected, gone or not found.

    @property
    def alive(self) -> bool:
        return self.state in ("waiting", "recording", "no signal", "stalled")

    @property
    def healthy(self) -> bool:
        has_signal = self.state == "recording" and self.stage != Stage.NO_SIGNAL
        has_room = (self.disk_free_bytes or 0) > LOW_DISK_BYTES
        triggers_work = not any(trigger.failure for trigger in self.triggers)
        return has_signal and has_room and triggers_work and not (self.disk_error or self.fault)

    def stored(self) -> dict[str, Any]:
        return {**vars(self), "triggers": [vars(trigger) for trigger in self.triggers]}

    def as_json(self) -> dict[str, Any]:
        return {**self.stored(), "alive": self.alive, "healthy": self.healthy}


def read_status(path: Path) -> Status:
    sharing.refuse_live_over_network(path)
    # The lock is tested both before and after the file is read, because a recorder may start or end in between.
    locked = lock.is_locked(path)
    with schema.opened(path) as database:
        stored = schema.get_fact(database, "status", {})
        writer = schema.get_fact(database, "writer")
        subject = schema.get_fact(database, "subject", "")
    heartbeat_utc_s = stored.get("heartbeat_utc_s", time.time())
    known = {field.name: stored[field.name] for field in dataclasses.fields(Status) if field.name in stored}
    known["triggers"] = tuple(TriggerStatus(**trigger) for trigger in stored.get("triggers", ()))
    known.update(subject=subject, file=str(path), disk_free_bytes=disk.free_bytes(path))
    status = Status(**known)
    if not writer:
        return _not_running(status, "finished", "")
    if not (locked or lock.is_locked(path) or lock.first_release_is_writing(writer, heartbeat_utc_s)):
        lock.remove_if_stale(path)
        return _not_running(status, "dead", "The recorder ended without closing the file. Continue it with --resume.")
    if time.time() - heartbeat_utc_s > lock.HEARTBEAT_LAPSES_S:
        detail = "The recorder runs, but has stopped writing. Check the disk and its log."
        return dataclasses.replace(status, state="stalled", detail=detail, stage=Stage.NO_SIGNAL, confidence=None)
    return status


def _not_running(status: Status, state: str, detail: str) -> Status:
    """The last stage of a run that is over says nothing about the present."""
    triggers = tuple(dataclasses.replace(trigger, on=False) for trigger in status.triggers)
    return dataclasses.replace(
        status, state=state, detail=detail, stage=Stage.NO_SIGNAL, confidence=None, triggers=triggers, alerts={}
    )


def status_or_dead(subject: str, path: Path) -> Status:
    """For a rig, where one subject's missing file must not hide the others."""
    try:
        if not path.exists():
            raise InputError(f"There is no file {path}. Its recorder has not started, or its log says what failed.")
        return read_status(path)
    except (InputError, OSError) as error:
        return Status(subject, str(path), "dead", str(error), disk_free_bytes=disk.free_bytes(path))
