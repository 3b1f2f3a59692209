"""Where one subject's firings leave their traces: the recording, the marker stream and the log."""

import logging
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from devices.lsl.library import lsl_clock
from monitor.live.outlets import Outlets
from monitor.live.sample_saver import SampleSaver
from monitor.outputs import journal
from monitor.outputs.messages import Report
from monitor.protocol.orders import Order
from monitor.protocol.rules import Rule
from monitor.protocol.trigger import Trigger
from monitor.recording.reader import RecordingFile
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage
from monitor.sleep.zeitgeber import LightSchedule

log = logging.getLogger(__name__)


@dataclass
class _Traced:
    """A firing that has been ordered, and whose end the output process has not reported yet."""

    order: Order
    to_device: bool
    reported: bool = False
    marks: int = 0  # Its on is the first, and its off the second.


class TriggerRecord:
    def __init__(
        self, subject: str, rules: Sequence[Rule], writer: Writer, outlets: Outlets, saver: SampleSaver
    ) -> None:
        self.subject = subject
        self.rules = {rule.name: rule for rule in rules}
        self.writer = writer
        self.saver = saver
        self.journal = journal.new_journal(writer.recording_id)
        self.counts: Counter[tuple[str, str]] = Counter()  # By rule and action, over the whole recording.
        self._outlets = outlets
        self._traced: dict[tuple[str, int], _Traced] = {}

    def triggers(self, file: RecordingFile, tick_s: float, lights: LightSchedule | None) -> list[Trigger]:
        """Each goes on from where the recording's last run left it."""
        journal.rescue(file.path, journal.journals_of(self.writer.recording_id))
        if not self.rules:
            return []
        events = file.events()
        for event in events:
            self._count(event)
        disarmed = _disarmed(file, events)
        seeds = file.fact("seeds", {})
        for name, rule in self.rules.items():
            seeds[name] = seeds.get(name, secrets.randbelow(10**9)) if rule.seed is None else rule.seed
        self.writer.set_fact("seeds", seeds)
        triggers = [Trigger(self.subject, rule, tick_s, seeds[name], lights) for name, rule in self.rules.items()]
        for trigger in triggers:
            rule = trigger.rule
            trigger.resume(events, self.saver.totals.end_s)
            if rule.per_bout or rule.sham_by == "bout":
                readings = file.readings()
                trigger.recall(zip(readings.times_s.tolist(), map(Stage, readings.stages), strict=True))
            trigger.armed = rule.name not in disarmed
            if not trigger.armed:
                log.warning('%s: trigger "%s" is still disarmed. somnoscope control arms it.', *trigger.id)
        return triggers

    def ordered(self, order: Order, to_device: bool, lsl_s: float | None) -> None:
        """What happens at once is marked at once. The rest is marked when the output process reports it."""
        key = (order.of.rule, order.number)
        if order.on:
            self._traced[key] = _Traced(order, to_device)
        traced = self._traced.get(key)
        if traced and (traced.marks or order.on) and order.due_s <= order.time_s:
            self._mark(traced, order.on, lsl_s)

    def heard(self, report: Report) -> None:
        event = Event(kind="trigger", **report.entry)
        details = event.details
        action = details["action"]
        if report.own_time:
            event = Event(max(0.0, self.saver.now_s() + details["utc_s"] - time.time()), "trigger", event.text, details)
        if traced := self._traced.get((report.of.rule, report.number)):
            has_begun = action in ("on", "sham")
            traced.reported = True
            if has_begun or traced.marks:
                self._mark(traced, has_begun, lsl_clock() + details["utc_s"] - time.time())
            if not has_begun or traced.order.until_s is None:
                del self._traced[report.of.rule, report.number]
        self.writer.add_event(event)
        self._count(event)
        if action != "failed":
            is_retry = report.own_time and "after a failure" in details["reason"]
            log.log(logging.DEBUG if is_retry else logging.INFO, "%s: %s", self.subject, event.text)
        elif not details.get("repeated"):
            self._outlets.mark(f"trigger:{report.of.rule}:failed", None)
            log.error("%s: %s", self.subject, event.text)

    def settle(self, reason: str) -> None:
        """Closes the record of the firings that an output process took with it."""
        for traced in list(self._traced.values()):
            order = traced.order
            if not traced.reported:
                entry = journal.trigger_entry(order.time_s, **order.recorded(), sent=traced.to_device)
                self.heard(Report(order.of, entry, order.number))
                self.heard(Report(order.of, journal.doubt_about(entry, "the output process")))
            if not traced.to_device and order.until_s is not None:
                off = order.off(self.saver.now_s(), reason)
                self.heard(Report(order.of, journal.trigger_entry(off.time_s, **off.recorded()), order.number))
            elif order.until_s is not None:  # The next process sends its off.
                self._mark(traced, False, None)
        self._traced.clear()

    def _mark(self, traced: _Traced, on: bool, lsl_s: float | None) -> None:
        if traced.marks != (0 if on else 1):
            return
        traced.marks += 1
        order = traced.order if on else traced.order.off(0.0, "")
        rule = self.rules[order.of.rule]
        own_text = "" if order.sham else (rule.on if on else rule.off).marker
        self._outlets.mark(own_text or f"trigger:{rule.name}:{order.action}", lsl_s)

    def _count(self, event: Event) -> None:
        if event.kind == "trigger" and not event.details.get("test"):
            self.counts[event.details["rule"], event.details["action"]] += 1


def _disarmed(file: RecordingFile, events: Sequence[Event]) -> set[str]:
    """A disarm that could not be saved, as the disk hung, has left its off in the journal."""
    by_events: set[str] = set()
    for event in events:
        details = event.details
        if event.kind == "trigger" and details.get("reason") == "disarmed":
            by_events.add(details["rule"])
        elif event.kind == "control" and details["action"] == "arm":
            by_events = by_events - {details["rule"]} if details["rule"] else set()
    return by_events | set(file.fact("disarmed", ()))
