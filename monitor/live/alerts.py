"""What someone must be told of at once. Each alert, and its end, goes into the recording and to the lab's command."""

import logging
import math
import time

from monitor.live.alert_command import AlertCommand
from monitor.live.subject import Subject
from monitor.protocol.orders import RuleId
from monitor.recording.status import LOW_DISK_BYTES, Status
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage

log = logging.getLogger(__name__)
MAY_SLEEP = "This computer could not be asked to stay awake. Check that it is not set to sleep."
# How long a trouble must last to be an alert, and how long it must be gone. A flickering one then makes one alert.
_RAISE_AFTER_S = {"signal": 3.0, "stream": 15.0, "disk": 0.1}
_CLEAR_AFTER_S = {"signal": 3.0}


def troubles_of(subject: Subject, status: Status, may_sleep: bool) -> dict[str, str]:
    """The text of each, by its kind."""
    troubles = {}
    has_heard = math.isfinite(subject.saver.heard_steady_s)  # A stream's first samples may take a moment.
    if status.state == "waiting" or not has_heard:
        troubles["stream"] = status.detail
    elif status.stage == Stage.NO_SIGNAL and not subject.saver.complete:
        troubles["signal"] = f"No signal: {status.detail}"
    if warning := subject.intake.rate_warning:
        troubles["rate"] = warning
    if subject.broken_part:
        troubles["recorder"] = subject.broken_part
    if status.disk_error:
        troubles["disk"] = f"Cannot write the recording: {status.disk_error}. Samples wait in memory."
    elif status.disk_free_bytes is not None and status.disk_free_bytes <= LOW_DISK_BYTES:
        troubles["disk"] = "The recording's disk is nearly full. Free some space."
    if subject.staging.trouble:
        troubles["stager"] = subject.staging.trouble
    for trigger in status.triggers:
        name = trigger.name
        if trigger.failure and subject.loop.state(RuleId(subject.name, name)).off_failure:
            troubles[f"off:{name}"] = f"Trigger {name} may be ON, as off could not be sent: {trigger.failure}"
        elif trigger.failure:
            troubles[f"trigger:{name}"] = f"Trigger {name} failed: {trigger.failure}"
    if may_sleep:
        troubles["sleep"] = MAY_SLEEP
    return troubles


class Alerts:
    """One subject's."""

    def __init__(self, subject: Subject, command: AlertCommand, speaks_for_computer: bool) -> None:
        self._subject = subject
        self._command = command
        self._speaks_for_computer = speaks_for_computer
        self._since: dict[str, float] = {}  # For each kind that differs from the standing alerts, since when.

    def update(self, may_sleep: bool) -> None:
        subject = self._subject
        troubles = troubles_of(subject, subject.status(), may_sleep and self._speaks_for_computer)
        standing = dict(subject.alerts)
        now = time.monotonic()
        self._since = {kind: self._since.get(kind, now) for kind in troubles.keys() ^ standing.keys()}
        for kind, since in list(self._since.items()):
            if kind in troubles and (
                now - since >= _RAISE_AFTER_S.get(kind, 0) or (kind == "signal" and subject.silent)
            ):
                standing[kind] = troubles[kind]
                self._tell("alert", kind, troubles[kind])
            elif kind in standing and now - since >= _CLEAR_AFTER_S.get(kind, 0):
                self._tell("recovered", kind, standing.pop(kind))
        subject.alerts = standing

    def _tell(self, state: str, kind: str, text: str) -> None:
        subject = self._subject
        subject.writer.add_event(Event(subject.saver.now_s(), state, text, {"alert": kind, "utc_s": time.time()}))
        self._command.send(state, subject.name, text)
        if kind == "rate" and state == "alert":
            subject.intake.warn(text)
        elif kind == "rate" and not subject.silent:
            log.info("%s: the stream's rate is right again.", subject.name)
