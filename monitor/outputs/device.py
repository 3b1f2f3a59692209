"""A rule's outputs as one device: what was sent to it, what failed, and whether it is owed an off."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from monitor.outputs.kinds import kinds_of
from monitor.outputs.messages import Entry, SwitchState
from monitor.outputs.output import Sending, Untimely, shared_clock
from monitor.outputs.witness import Witness
from monitor.protocol.orders import Order
from monitor.protocol.rules import Rule

_LOOK_EVERY_S = 1.0
_LOOK_AT_A_COMMAND_S = 0.02
_LOOK_WHILE_ABSENT_S = 0.1
_RETRY_OFF_S = 1.0
_ON_LINGERS_S = 0.3  # How long an on command may finish before off takes its place.
_OFF_LINGERS_S = 2.0  # And an off command, before another order.
_OFF_HANGS_S = 30.0


@dataclass
class _Attempt:
    on: bool
    entry: Entry | None  # The event that it is part of.
    is_pulse: bool = False
    began_s: float = field(default_factory=shared_clock)
    sendings: list[Sending] = field(default_factory=list)
    cause: str = ""
    in_doubt: str = ""


class Device:
    def __init__(self, rule: Rule, state: SwitchState, witness: Witness) -> None:
        self.state = state._replace(may_be_on=state.may_be_on and rule.off.switches)
        self.ready_s = 0.0  # A board that has just been reset takes no orders before this.
        self._rule = rule
        self._witness = witness
        self._outputs = [kind(rule) for kind in kinds_of(rule)]
        self._attempt: _Attempt | None = None
        self._owed: Callable[[], Entry] | None = None  # Records the off that is still to be sent.
        self._retry_s = 0.0
        self._look_s = 0.0

    @property
    def lead_s(self) -> float:
        return max((output.lead_s for output in self._outputs), default=0.0)

    @property
    def owes_off(self) -> bool:
        return self._owed is not None

    @property
    def is_busy(self) -> bool:
        """With something whose outcome is not known yet."""
        return bool(self._attempt) or (self.owes_off and not (self.state.off_failure or self.state.absence))

    @property
    def next_s(self) -> float:
        """When `tend` has something to do."""
        if self._attempt:
            return shared_clock() + _LOOK_AT_A_COMMAND_S
        if not self.state.enabled:
            return math.inf
        return min(self._look_s, max(self._retry_s, self.ready_s)) if self._can_retry else self._look_s

    def tend(self) -> None:
        if self._attempt and self._collect(self._attempt, 0):
            self._attempt = None
        elif self._attempt and not self._attempt.on and shared_clock() - self._attempt.began_s > _OFF_HANGS_S:
            self._attempt.cause = f"the off command ran for over {_OFF_HANGS_S:g} s"
            self.make_way()
        if self.state.enabled and shared_clock() >= self._look_s:
            self.look()
        if self._owed and self._can_retry and not self._attempt and shared_clock() >= max(self._retry_s, self.ready_s):
            self._send(False, self._owed)

    def look(self) -> None:
        """An unplugged device is noticed here, and so is its return, after which nobody knows its state."""
        absence = ""
        ready_s = 0.0
        for output in self._outputs:
            try:
                ready_s = max(ready_s, output.connect())
            except OSError as error:
                absence = str(error)
        if absence and not self.state.absence:
            self._witness.note("failed", absence)
        self.change(absence=absence, lead_s=self.lead_s)
        self._look_s = shared_clock() + (_LOOK_WHILE_ABSENT_S if absence else _LOOK_EVERY_S)
        if absence or ready_s == self.ready_s:
            return
        self.ready_s = ready_s
        self._retry_s = 0.0
        self._owe("the device is back")
        if self._owed and self.state.may_be_on and shared_clock() < ready_s:  # Not every board resets.
            self._send(False, self._owed)

    def retry_now(self) -> None:
        self._retry_s = 0.0

    def switch_on(self, order: Order, at_s: float) -> Entry | None:
        self.change(may_be_on=self._rule.off.switches)
        utc_s = time.time() + max(0.0, at_s - shared_clock())
        return self._send(True, lambda: self._witness.record(order, sent=True, utc_s=utc_s), order.cue, at_s)

    def pulse(self, on: bool, firing: Entry | None) -> None:
        """One edge of a train. Only its failure is recorded."""
        self._send(on, lambda: firing, is_pulse=True)

    def switch_off(self, order: Order) -> None:
        self.change(enabled=True)
        if not (self._rule.off.switches or order.number):  # This only silences a sound.
            self._send(False, lambda: None)
            return
        self._owed = lambda: self._witness.record(order, sent=True)
        self._retry_s = 0.0
        was_sent = self._owed
        self.look()
        if self._owed is was_sent and (self.state.may_be_on or shared_clock() >= self.ready_s):
            self._send(False, self._owed)

    def make_way(self) -> bool:
        """A slow on must not finish after its off, nor a slow off after the next on. Returns whether there was one."""
        attempt = self._attempt
        self._attempt = None
        if attempt and not self._collect(attempt, _ON_LINGERS_S if attempt.on else _OFF_LINGERS_S):
            attempt.in_doubt = "its command was still running, and was ended"
            for sending in attempt.sendings:
                try:
                    sending.abort()
                except OSError as error:
                    attempt.cause = str(error)
            self._finish(attempt)
        return attempt is not None

    @property
    def _can_retry(self) -> bool:
        """There is no point while the only output is away."""
        return self.owes_off and not (self.state.absence and len(self._outputs) == 1)

    def _owe(self, reason: str) -> None:
        if self._rule.off.switches and not self._owed:
            self._owed = lambda: self._witness.note("off", reason, sent=True)

    def _send(
        self, on: bool, record: Callable[[], Entry | None], cue: str = "", at_s: float = 0.0, is_pulse: bool = False
    ) -> Entry | None:
        if self._attempt and not self._attempt.on:
            self.make_way()
        if not (on or is_pulse):
            self._owed = None
        attempt = _Attempt(on, record(), is_pulse)
        if not on and shared_clock() < self.ready_s and self._rule.off.switches:
            attempt.in_doubt = "the board may still have been resetting"
            self._owe("sent again after the board's reset")
        for output in self._outputs:
            if output.is_slow:
                self.make_way()
            if not output.needs_notice and at_s > shared_clock():
                time.sleep(max(0.0, at_s - shared_clock()))
            try:
                attempt.sendings += filter(None, [output.send(on, cue, at_s)])
            except OSError as error:
                attempt.cause = str(error)
                self._owe("sent again after a failure")  # Part of it may have arrived.
        if attempt.sendings:
            self._attempt = attempt
            self.change(command_pid=attempt.sendings[-1].pid)
        else:
            self._finish(attempt)
        return attempt.entry

    def _collect(self, attempt: _Attempt, wait_s: float) -> bool:
        for sending in list(attempt.sendings):
            try:
                if not sending.wait(wait_s):
                    return False
            except Untimely as untimely:
                if attempt.entry:
                    self._witness.note(untimely.outcome, str(untimely), of=attempt.entry["details"]["id"])
            except OSError as error:
                attempt.cause = str(error)
            attempt.sendings.remove(sending)
        self._finish(attempt)
        return True

    def _finish(self, attempt: _Attempt) -> None:
        key = "on_failure" if attempt.on else "off_failure"
        cause = attempt.cause
        if cause and not attempt.on:
            cause += ". Off is sent again until it succeeds"
            self._retry_s = shared_clock() + _RETRY_OFF_S
            self._owe("sent again after a failure")
        is_repeated = cause == getattr(self.state, key) and (attempt.is_pulse or not attempt.on)
        if attempt.entry and cause and not (attempt.is_pulse and is_repeated):
            self._witness.note("failed", cause, of=attempt.entry["details"]["id"], repeated=is_repeated)
        elif attempt.entry and attempt.in_doubt and not (attempt.is_pulse or cause):
            self._witness.note("uncertain", attempt.in_doubt, of=attempt.entry["details"]["id"])
        if attempt.entry and not attempt.is_pulse:
            self._witness.confirm(attempt.entry)
        self.change(command_pid=None)
        if cause or not attempt.in_doubt:
            self.change(**{key: cause})
        if not (attempt.on or attempt.is_pulse or cause or attempt.in_doubt):
            self.change(may_be_on=False)

    def change(self, **changes: Any) -> None:
        state = self.state._replace(**changes)
        if state != self.state:
            self.state = state
            self._witness.tell(state)
