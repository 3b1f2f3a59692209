"""Keeps one rule's times: when each firing starts, its pulses, and its deadline."""

import contextlib
import math
import queue
import time
from dataclasses import dataclass

from monitor.outputs.device import Device
from monitor.outputs.messages import Dispatch, Entry, Setup, Ticket
from monitor.outputs.output import shared_clock
from monitor.outputs.witness import Witness
from monitor.protocol.orders import TIME_UP, Order

_FINE_S = 0.02  # On Windows a wait for an order may overrun by 16 ms. A sleep does not.
_FINE_STEP_S = 0.002
_NOTICE_S = 0.05  # Beyond its lead, for an output that keeps the time by itself.
_PUNCTUAL_S = 0.01
_WAKE_EVERY_S = 60.0


@dataclass
class _Burning:
    """The firing that is on."""

    dispatch: Dispatch
    entry: Entry | None
    began_s: float
    edges: int = 1  # Of its train, so far. The even ones switch on.


class Switch:
    """It has a thread of its own, so that one rule's hung command or port delays no other rule."""

    def __init__(self, setup: Setup, witness: Witness) -> None:
        self.orders: queue.SimpleQueue[Dispatch | None] = queue.SimpleQueue()  # None says that the recorder has ended.
        self.device = Device(setup.rule, setup.state, witness)
        self.stopped_cleanly = False
        self._rule = setup.rule
        self._witness = witness
        self._coming: list[Dispatch] = []
        self._burning: _Burning | None = None
        self._tickets: list[int] = []
        self._waited_for_off: Dispatch | None = None
        self._is_ending = False

    def run(self) -> None:
        """Until no more orders can come, and the device is known to be off."""
        device = self.device
        while not self._is_ending or device.is_busy or (device.owes_off and device.state.may_be_on):
            self._take_orders(min(self._next_s(), device.next_s))
            self._keep_time()
            device.tend()
            if not (device.is_busy or any(each.ticket for each in self._coming)):
                while self._tickets:
                    self._witness.tell(Ticket(self._tickets.pop()))

    def _next_s(self) -> float:
        if self._burning:
            return min(_deadline_s(self._burning.dispatch), self._edge_s(self._burning))
        return min(self._start_s(self._coming[0]), _deadline_s(self._coming[0])) if self._coming else math.inf

    def _take_orders(self, until_s: float) -> None:
        left_s = min(until_s - shared_clock(), _WAKE_EVERY_S)
        is_fine = left_s <= _FINE_S and self._next_s() <= until_s
        if is_fine and self.orders.empty():
            time.sleep(max(0.0, min(left_s, _FINE_STEP_S)))
        wait_s = 0.0 if is_fine else left_s - _FINE_S * (self._next_s() <= until_s)
        with contextlib.suppress(queue.Empty):
            self._take(self.orders.get(timeout=max(0.0, wait_s)))
            while True:
                self._take(self.orders.get_nowait())

    def _take(self, dispatch: Dispatch | None) -> None:
        if dispatch is None:
            return self._end_all("the recorder ended")
        order = dispatch.order
        self._witness.set_time(order.time_s)
        self._tickets += filter(None, [dispatch.ticket])
        if order.on:
            self._coming.append(dispatch)
            return
        for overtaken in [each for each in self._coming if each.order.number == order.number]:
            self._coming.remove(overtaken)
            if order.withdraws:
                self._skip(overtaken, "dropped", f"it was withdrawn before it was due: {order.reason}")
            elif overtaken.to_device:
                self._skip(overtaken, "failed", "on was not sent, because off was already due")
            else:
                self._burn(overtaken)
        was_sent = False
        if self._burning and self._burning.dispatch.order.number == order.number:
            was_sent = self._put_out(order)
        if dispatch.to_device and not was_sent:
            self.device.switch_off(Order(order.of, False, order.time_s, reason=order.reason))
        if dispatch.last:
            self.stopped_cleanly = True
            self._end_all(order.reason)

    def _end_all(self, reason: str) -> None:
        self._is_ending = True
        while self._coming:
            self._skip(self._coming.pop(0), "dropped", reason)
        if self._burning:
            self._put_out(self._burning.dispatch.order.off(self._witness.now_s(), reason))

    def _keep_time(self) -> None:
        if burning := self._burning:
            order = burning.dispatch.order
            if shared_clock() >= _deadline_s(burning.dispatch):
                self._put_out(order.off(order.until_s or 0.0, "the test ended" if order.test else TIME_UP))
            elif burning.dispatch.to_device and self.device.owes_off:
                self._put_out(order.off(self._witness.now_s(), "the device failed"))
            elif shared_clock() >= self._edge_s(burning):
                self._pulse(burning)
        if self._coming and not self._burning and shared_clock() >= self._next_s():
            self._start(self._coming[0])

    def _start(self, dispatch: Dispatch) -> None:
        device = self.device
        if dispatch.to_device and shared_clock() < _deadline_s(dispatch):
            if device.make_way():  # Meanwhile its off may have come.
                return
            device.look()
            if device.owes_off and self._waited_for_off is not dispatch:  # An on never overtakes an off that is owed.
                self._waited_for_off = dispatch
                device.retry_now()
                return
            if self._start_s(dispatch) > shared_clock() or device.is_busy:
                return
        self._coming.pop(0)
        state = device.state
        if dispatch.order.punctual and shared_clock() + device.lead_s > dispatch.at_s + _PUNCTUAL_S:
            self._skip(dispatch, "dropped", "it could no longer be on time")
        elif not dispatch.to_device:
            self._burn(dispatch)
        elif state.absence or device.owes_off or shared_clock() >= _deadline_s(dispatch):
            cause = state.absence or state.off_failure or "the device was not ready before off was due"
            self._skip(dispatch, "failed", f"on was not sent: {cause}")
        else:
            self._burn(dispatch)

    def _start_s(self, dispatch: Dispatch) -> float:
        lead_s = self.device.lead_s
        start_s = dispatch.at_s - (lead_s + _NOTICE_S if lead_s else 0.0)
        return max(start_s, self.device.ready_s) if dispatch.to_device else start_s

    def _burn(self, dispatch: Dispatch) -> None:
        if self._burning:  # Only a stream that is sped up can bring the next firing so soon.
            before = self._burning.dispatch.order
            self._put_out(before.off(before.until_s or 0.0, TIME_UP))
        at_s = max(dispatch.at_s, shared_clock() + self.device.lead_s)
        if dispatch.to_device:
            entry = self.device.switch_on(dispatch.order, at_s)
        else:
            entry = self._witness.record(dispatch.order, utc_s=time.time() + at_s - shared_clock())
        if dispatch.order.until_s is not None:
            self._burning = _Burning(dispatch, entry, max(at_s, shared_clock()))
            self.device.change(on=not dispatch.order.sham)

    def _put_out(self, order: Order) -> bool:
        """Returns whether that reached the device."""
        assert self._burning
        to_device = self._burning.dispatch.to_device
        self._burning = None
        if to_device:
            self.device.switch_off(order)
        else:
            self._witness.record(order)
        self.device.change(on=False)
        return to_device

    def _skip(self, dispatch: Dispatch, action: str, reason: str) -> None:
        self._witness.record(dispatch.order, action=action, reason=reason, sham=dispatch.order.sham)

    def _edge_s(self, burning: _Burning) -> float:
        if not (self._rule.pulse_hz and burning.dispatch.to_device):
            return math.inf
        pulses, is_off = divmod(burning.edges, 2)
        return burning.began_s + pulses / self._rule.pulse_hz + is_off * self._rule.pulse_s

    def _pulse(self, burning: _Burning) -> None:
        on = burning.edges % 2 == 0
        if on and shared_clock() > self._edge_s(burning) + self._rule.pulse_s:
            burning.edges += 2  # Its time is over. Catching up would send a burst.
            return
        self.device.pulse(on, burning.entry)
        burning.edges += 1


def _deadline_s(dispatch: Dispatch) -> float:
    order = dispatch.order
    return math.inf if order.until_s is None else dispatch.at_s + order.until_s - order.due_s
