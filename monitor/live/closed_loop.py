"""Joins a run's protocol to its output process: orders go down, and reports come back to each subject's record."""

import logging
import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from devices.errors import InputError
from devices.lsl.library import lsl_clock
from monitor.live.supervisor import Supervisor
from monitor.live.trigger_record import TriggerRecord
from monitor.outputs import journal
from monitor.outputs.link import OutputLink
from monitor.outputs.messages import Dispatch, Report, Saved, Setup, SwitchState
from monitor.outputs.output import shared_clock
from monitor.protocol.orders import Order, RuleId
from monitor.protocol.protocol import Protocol
from monitor.protocol.rules import Rule
from monitor.protocol.trigger import Observation, Trigger
from monitor.protocol.yokes import leaders_of
from monitor.recording import schema
from monitor.recording.status import MUTED, TriggerStatus
from monitor.sleep.epochs import Event

log = logging.getLogger(__name__)
_LOST = "the output process ended"
_STARTING_S = 10.0


class ClosedLoop:
    """Any thread may call it. One lock guards the protocol, as a yoke reaches from one subject's rule to another's."""

    def __init__(self, rules: Mapping[str, Sequence[Rule]]) -> None:
        self._leaders = leaders_of(rules)
        self._protocol = Protocol(self._leaders)
        self._link = OutputLink(self._heard, self._replace_process)
        self._lock = threading.Lock()
        self._records: dict[str, TriggerRecord] = {}
        self._triggers: dict[str, list[Trigger]] = {}
        self._enabled: set[RuleId] = set()  # The rules whose devices are in use.
        self._first_offs: dict[RuleId, tuple[threading.Event, float]] = {}  # Each with how long it is waited for.
        self._muted: set[str] = set()
        self._last_offs: dict[str, list[threading.Event]] = {}
        self._strays: list[Order] = []

    def add(self, record: TriggerRecord, triggers: list[Trigger]) -> None:
        self._records[record.subject] = record
        self._triggers[record.subject] = triggers
        for trigger in triggers:
            self._protocol.add(trigger)
            state = SwitchState(trigger.id, may_be_on=journal.left_in_use(trigger.rule))
            self._link.add(Setup(trigger.rule, state, record.journal, record.writer.path))

    def add_left_out(self, subject: str, rules: Iterable[Rule], recording: Path) -> None:
        """Its start was refused, but a crash may have left its devices on. Its next run takes the journal."""
        try:
            with schema.opened(recording) as database:
                path = journal.new_journal(schema.get_fact(database, "id", ""))
                time_s = schema.get_fact(database, "status", {}).get("time_s", 0.0)
        except (InputError, OSError):
            path = None
            time_s = 0.0
        for rule in filter(journal.left_in_use, rules):
            off = Order(RuleId(subject, rule.name), False, time_s, reason="a start was refused after a crash")
            self._strays.append(off)
            self._link.add(Setup(rule, SwitchState(off.of, may_be_on=True), path))

    def start(self, supervisor: Supervisor, armed: bool) -> None:
        """Until a stream has proved to be no replay, only a device that a crash may have left on is sent anything."""
        if not self._link.states:
            return
        with self._lock:
            self._link.open()
            self._link.send(*(Dispatch(off, shared_clock(), to_device=True, last=True) for off in self._strays))
            self._enable(each for each in self._protocol.triggers if armed or self._link.states[each].may_be_on)
        subjects = [name for name, triggers in self._triggers.items() if triggers]
        supervisor.start("output process", self._link.listen, subjects)
        supervisor.start("output process's watch", self._link.watch, subjects)

    def allow_hardware(self, subject: str, allowed: bool) -> list[str]:
        """Returns the names of the rules that this newly keeps from their devices."""
        with self._lock:
            if allowed:
                self._muted.discard(subject)
                self._enable(trigger.id for trigger in self._triggers[subject])
            if allowed or subject in self._muted:
                return []
            self._muted.add(subject)
            return [each.rule.name for each in self._triggers[subject] if each.rule.on.drives_hardware]

    def are_devices_ready(self) -> bool:
        """No board is still resetting after its port was opened. A sped-up replay would lose minutes to that."""
        return all(done.is_set() or shared_clock() > by_s for done, by_s in self._first_offs.values())

    def observe(self, subject: str, seen: Observation, lsl_s: float) -> None:
        with self._lock:
            self._align()
            self._send(self._protocol.observe(subject, seen), subject, lsl_s if seen.reading.values else None)

    def notice(self, subject: str, event: Event, now_s: float) -> None:
        """Something that a rule's `when` may name, such as a marker. `now_s` is in the subject's recording."""
        with self._lock:
            self._align()
            self._send(self._protocol.notice(subject, event, now_s), subject)

    def unlit_until_s(self, subject: str) -> float:
        return self._protocol.unlit_until_s(subject)

    def is_device_on(self, subject: str) -> bool:
        return self._protocol.is_device_on(subject)

    def arm(self, rule: RuleId, armed: bool) -> threading.Event:
        """What is returned is set once any off has been sent, or has failed."""
        with self._lock:
            triggers = self._triggers[rule.subject]
            next(each for each in triggers if each.id == rule).armed = armed
            self._records[rule.subject].writer.set_fact("disarmed", [t.rule.name for t in triggers if not t.armed])
            if armed or rule not in self._protocol.triggers:
                done = threading.Event()
                done.set()
                return done
            return self._switch_off_for_sure(rule, "disarmed")

    def test(self, rule: RuleId) -> threading.Event:
        with self._lock:
            trigger = self._protocol.triggers.get(rule)
            if not trigger or trigger.is_testing or self._link.states[rule].on:
                raise InputError(f'Trigger "{rule.rule}" is on just now. Test it once it is off.')
            now_s = self._records[rule.subject].saver.now_s()
            self._send(self._protocol.interrupt(rule, now_s, "a test began"), rule.subject)
            ticket, done = self._link.ticket()
            self._send([trigger.test(now_s)], rule.subject, ticket=ticket)
            return done

    def stop(self, subject: str) -> list[threading.Event]:
        """For good. Returns what `arm` does, for each of its rules."""
        with self._lock:
            if subject not in self._last_offs:
                rules = [trigger.id for trigger in self._triggers[subject]]
                self._last_offs[subject] = [
                    self._switch_off_for_sure(each, "the program stopped", True) for each in rules
                ]
                self._protocol.remove(subject)
            return self._last_offs[subject]

    def saved(self, subject: str) -> None:
        """Its recording is closed, and has all that was reported."""
        if not any(self._link.states[trigger.id].off_failure for trigger in self._triggers[subject]):
            self._link.send(Saved(self._records[subject].journal))

    def close(self, wait_s: float) -> None:
        self._link.close(wait_s)

    def state(self, rule: RuleId) -> SwitchState:
        return self._link.states[rule]

    def statuses(self, subject: str) -> tuple[TriggerStatus, ...]:
        return tuple([self._status(trigger) for trigger in self._triggers[subject]])

    def _status(self, trigger: Trigger) -> TriggerStatus:
        subject, name = trigger.id
        counts = self._records[subject].counts
        state = self._link.states[trigger.id]
        only_marks = subject in self._muted and trigger.rule.on.drives_hardware
        return TriggerStatus(
            name=name,
            armed=trigger.armed and not only_marks,
            on=state.on,
            fired=counts[name, "on"],
            sham=counts[name, "sham"],
            failed=counts[name, "failed"],
            failure=state.failure,
            held=MUTED if trigger.armed and only_marks else trigger.held,
            waiting="" if state.on else trigger.waiting(),
            seed=trigger.seed,
            dropped=counts[name, "dropped"],
        )

    def _align(self) -> None:
        if self._leaders:
            lsl_s = lsl_clock()
            self._protocol.align({name: record.saver.time_s_at(lsl_s) for name, record in self._records.items()})

    def _send(self, orders: list[Order], cause: str, lsl_s: float | None = None, ticket: int = 0) -> None:
        """`cause` is the subject whose input led to them. A replay drives no device through a yoke either."""
        if not orders:
            return
        dispatches = []
        for order in orders:
            is_muted = not self._muted.isdisjoint((cause, order.of.subject))
            to_device = order.on and order.of in self._enabled and not (order.sham or is_muted)
            if order.on and is_muted and self._records[order.of.subject].rules[order.of.rule].on.drives_hardware:
                order = replace(order, reason="marker only, not armed")
            if order.punctual and self._records[cause].saver.speed != 1:  # No device could keep up with the phase.
                order = replace(order, punctual=False, reason=order.reason or "marker only, the stream is sped up")
                to_device = False
            dispatches.append(Dispatch(order, self._moment_of(order), to_device, ticket))
        self._link.send(*dispatches)
        for order, _, to_device, *_ in dispatches:
            self._records[order.of.subject].ordered(order, to_device, lsl_s)

    def _moment_of(self, order: Order) -> float:
        """When its device must act, on the clock that the output process shares."""
        if not order.on or (order.due_s <= order.time_s and not order.punctual):
            return shared_clock()
        record = self._records[order.of.subject]
        ahead_s = record.saver.lsl_s_at(order.due_s) - lsl_clock()
        # Timestamps that run ahead of this computer must not put a firing off.
        ahead_s = min(ahead_s, order.due_s - order.time_s)
        if order.punctual:
            return shared_clock() + ahead_s - record.rules[order.of.rule].output_delay_s
        return shared_clock() + max(0.0, ahead_s)

    def _enable(self, rules: Iterable[RuleId], reason: str = "the program started") -> None:
        """Begins with off, as nobody knows what state a device is in."""
        for rule in rules:
            record = self._records[rule.subject]
            settings = record.rules[rule.rule]
            has_device = settings.on.drives_hardware or settings.off.drives_hardware
            if has_device and rule not in self._enabled and rule in self._protocol.triggers:
                self._enabled.add(rule)
                ticket, done = self._link.ticket()
                self._first_offs = self._first_offs | {rule: (done, shared_clock() + settings.reset_s + _STARTING_S)}
                off = Order(rule, False, record.saver.now_s(), reason=reason)
                self._link.send(Dispatch(off, shared_clock(), True, ticket))

    def _switch_off_for_sure(self, rule: RuleId, reason: str, last: bool = False) -> threading.Event:
        """The device gets an off even if the rule was not on."""
        record = self._records[rule.subject]
        now_s = record.saver.now_s()
        self._align()
        orders = self._protocol.interrupt(rule, now_s, reason)
        own = [order for order in orders if order.of == rule]
        off = own[-1] if own else Order(rule, False, now_s)
        self._send([order for order in orders if order is not off], rule.subject)
        ticket, done = self._link.ticket()
        self._link.send(Dispatch(replace(off, reason=reason), shared_clock(), rule in self._enabled, ticket, last))
        record.ordered(off, False, None)
        return done

    def _heard(self, report: Report) -> None:
        record = self._records.get(report.of.subject)
        if record is None:
            return log.info("%s: %s", report.of.subject, report.entry["text"])
        with self._lock:
            record.heard(report)
            trigger = self._protocol.triggers.get(report.of)
            is_over = report.number < 0 and report.entry["details"]["action"] != "on"
            if is_over and trigger and trigger.is_testing:
                trigger.interrupt(0.0, "")

    def _replace_process(self) -> None:
        with self._lock:
            self._link.open()
            enabled = list(self._enabled)
            self._enabled.clear()
            self._enable(enabled, _LOST)
            log.error("The output process ended. Another has been started, which switches every device off.")
            for trigger in self._protocol.triggers.values():
                trigger.interrupt(0.0, _LOST)
            for record in self._records.values():
                record.settle(_LOST)
