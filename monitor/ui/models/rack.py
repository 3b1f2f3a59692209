"""What the page of a rack shows: each subject's state, its messages, and the span of time that they share."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from devices.errors import InputError
from monitor.live.rig import SubjectSettings
from monitor.recording.samples import Excerpt, StoredSamples
from monitor.recording.status import Status, status_or_dead
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage
from monitor.sleep.zeitgeber import LightSchedule
from monitor.ui.models.gains import FollowingRanges
from monitor.ui.models.lanes import Lane, raw_lanes
from monitor.ui.models.recent import KEPT_S, RecentStages, RecentUpdate

TRACE_S = 4.0
SPANS_S = (600.0, 1800.0, 3600.0, 3 * 3600.0, 6 * 3600.0, 12 * 3600.0, KEPT_S)
_STEPS_PER_SPAN = 120  # The axis moves on in steps, so that most seconds need no redrawing.
_MOST_NAMED = 4


class Message(NamedTuple):
    kind: Literal["danger", "caution"]
    text: str


class SubjectUpdate(NamedTuple):
    status: Status
    recent: RecentStages | None = None  # None while there is no file to read.
    gained: RecentUpdate | None = None
    latest: Excerpt | None = None


class RackSubject:
    """`fetch` reads the disk and may run on another thread. `take` must follow it before the next `fetch`."""

    def __init__(self, settings: SubjectSettings) -> None:
        self.settings = settings
        self.name = settings.name
        self.path = Path(settings.file)
        self.status = Status(settings.name, state="dead")
        self.recent: RecentStages | None = None
        self.lanes: list[Lane] = []  # Empty while the signal is away, so that old samples do not pass for new.
        self.is_planned = True  # Nothing has been recorded, or tried.
        self.changes = 0  # It rises whenever the hypnogram needs drawing again.
        self._ranges = FollowingRanges()

    @property
    def has_crashed(self) -> bool:
        return self.status.state == "dead" and self.recent is not None

    @property
    def schedule(self) -> LightSchedule | None:
        return self.recent.schedule if self.recent else None

    @property
    def span_utc_s(self) -> tuple[float, float] | None:
        """From its first sample to now, or to its end."""
        if self.recent is None or not self.recent.clock.known:
            return None
        return self.recent.clock.utc_s(0), self.recent.clock.utc_s(max(self.recent.end_s, present_s(self.status)))

    def fetch(self, with_trace: bool) -> SubjectUpdate:
        update = SubjectUpdate(status_or_dead(self.name, self.path))
        with contextlib.suppress(InputError, OSError):  # The status says why.
            recent = self.recent or RecentStages(self.path)
            update = update._replace(recent=recent, gained=recent.fetch())
            if with_trace and update.status.state == "recording":
                end_s = recent.file.end_s()
                update = update._replace(latest=StoredSamples(self.path).between(end_s - TRACE_S, end_s))
        return update

    def take(self, update: SubjectUpdate, rack_is_running: bool) -> None:
        self.status = update.status
        self.recent = update.recent
        self.lanes = raw_lanes(update.latest, self._ranges)
        self.is_planned = not (self.recent or rack_is_running or self.path.exists())
        if self.recent and update.gained:
            self.recent.take(update.gained)
            self.changes += bool(len(update.gained.epochs) or update.gained.events)

    def messages(self) -> list[Message]:
        """About the subject itself. Each trigger rule has a line of its own."""
        status = self.status
        if self.is_planned:
            return []
        troubles = [f"Cannot write the recording: {status.disk_error}"] if status.disk_error else []
        messages = [Message("danger", text) for text in (*troubles, status.fault) if text]
        if status.detail or is_alarming(status):
            text = status.detail or "no signal"
            messages.append(Message("danger" if is_alarming(status) else "caution", text[:1].upper() + text[1:]))
        if status.state == "recording" and status.waits_for:
            messages.append(Message("caution", f"Not settled: the stager {status.waits_for}."))
        return messages


def is_alarming(status: Status) -> bool:
    return status.state not in ("finished", "waiting") and status.stage == Stage.NO_SIGNAL


def present_s(status: Status) -> float:
    """Now, on the recording's axis. While the signal is away, time runs on."""
    if status.state == "no signal" and status.last_sample_utc_s:
        return status.time_s + time.time() - status.last_sample_utc_s
    return status.time_s


def shared_span_utc_s(subjects: Sequence[RackSubject], length_s: float | None) -> tuple[float, float] | None:
    """It ends now. With no `length_s`, it holds all that was recorded, up to a day."""
    spans = [span for subject in subjects if (span := subject.span_utc_s)]
    if not spans:
        return None
    first_s, last_s = min(span[0] for span in spans), max(span[1] for span in spans)
    length_s = length_s or min(KEPT_S, SPANS_S[0] * (1.02 * (last_s - first_s) // SPANS_S[0] + 1))
    step_s = length_s / _STEPS_PER_SPAN
    to_s = (last_s // step_s + 1) * step_s
    return to_s - length_s, to_s


def shared_schedule(subjects: Sequence[RackSubject]) -> LightSchedule | None:
    """None if they differ: one axis cannot then show ZT."""
    schedules = {subject.schedule for subject in subjects if subject.recent}
    return schedules.pop() if len(schedules) == 1 else None


def grouped_messages(subjects: Sequence[RackSubject]) -> list[Message]:
    """Each text once, after the subjects that it is about. Faults come first."""
    names = defaultdict(list)
    for subject in subjects:
        failing = [rule for rule in subject.status.triggers if rule.failure and subject.status.alive]
        for message in (*subject.messages(), *(Message("danger", f"{r.name}: {r.failure}") for r in failing)):
            names[message].append(subject.name)
    messages = []
    for message, about in sorted(names.items(), key=lambda item: item[0].kind != "danger"):
        who = f"All {len(about)} subjects" if len(about) == len(subjects) > 1 else ", ".join(about)
        messages.append(message._replace(text=f"{who}: {message.text}"))
    return messages


def health_summary(statuses: Sequence[Status]) -> str:
    """What is wrong in a rack that is running, in a sentence. Empty if nothing is."""
    lacking = [each for each in statuses if each.alive and (each.state != "recording" or is_alarming(each))]
    stopped = [each for each in statuses if not each.alive]
    faulty = [
        each
        for each in statuses
        if each.alive and (each.disk_error or each.fault or any(rule.failure for rule in each.triggers))
    ]
    parts = []
    for title, found in (("No signal", lacking), ("Not being recorded", stopped), ("Fault", faulty)):
        names = ", ".join(each.subject for each in found[:_MOST_NAMED])
        if len(found) > _MOST_NAMED:
            names += f" and {len(found) - _MOST_NAMED} more"
        parts += [f"{title}: {names}."] if found else []
    return " ".join(parts)


def moments_for_a_note(subjects: Sequence[RackSubject]) -> dict[RackSubject, float]:
    """Now, in each recording that is running and has begun."""
    moments_s = {}
    for subject in subjects:
        status = subject.status
        if status.alive and subject.recent:
            since_s = max(0.0, time.time() - status.last_sample_utc_s) if status.last_sample_utc_s else 0.0
            moments_s[subject] = status.time_s + since_s
    return moments_s


def add_note(moments_s: dict[RackSubject, float], text: str) -> None:
    """One file that cannot be written does not keep the note from the others."""
    failures = []
    for subject, time_s in moments_s.items():
        try:
            assert subject.recent is not None
            subject.recent.file.add_events([Event(time_s, "note", text)])
        except (InputError, OSError) as error:
            failures.append(f"{subject.name}: {error}")
    if failures:
        raise InputError("\n".join(["The note is not saved for these subjects.", *failures]))
