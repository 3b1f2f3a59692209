"""Where one rule's acts leave their traces: in the journal, and with the recorder."""

import threading
from collections.abc import Callable
from typing import Any

from monitor.outputs.journal import Scribe, trigger_entry
from monitor.outputs.messages import Entry, Report, Setup
from monitor.outputs.output import shared_clock
from monitor.protocol.orders import Order

_JOURNAL_WAIT_S = 0.02
_REPORT_WAIT_S = 0.01


class Witness:
    def __init__(self, setup: Setup, scribe: Scribe, tell: Callable[[object], threading.Event]) -> None:
        """What `tell` returns is set once the message is in the recorder's pipe."""
        self.tell = tell
        self._of = setup.state.of
        self._journal = setup.journal
        self._scribe = scribe
        self._origin_s = shared_clock()  # Of the recording's time.

    def set_time(self, time_s: float) -> None:
        self._origin_s = shared_clock() - time_s

    def now_s(self) -> float:
        return shared_clock() - self._origin_s

    def record(self, order: Order, **details: Any) -> Entry:
        entry = trigger_entry(order.time_s, **order.recorded() | details)
        written = self._scribe.append(self._journal, entry)
        # An on waits briefly for its line, unless its very moment matters. An off never waits for a disk.
        if order.on and details.get("sent") and order.due_s == order.time_s:
            written.wait(_JOURNAL_WAIT_S)
        self._report(Report(self._of, entry, order.number))
        return entry

    def note(self, action: str, reason: str, **details: Any) -> Entry:
        """Of something that no order asked for."""
        entry = trigger_entry(self.now_s(), self._of.rule, action, reason, **details)
        self._scribe.append(self._journal, entry)
        self._report(Report(self._of, entry, own_time=True))
        return entry

    def confirm(self, entry: Entry) -> None:
        """Its sending has ended. If that went wrong, another event says so."""
        line = {"confirmed": entry["details"]["id"]}
        self._scribe.append(self._journal, line)
        self.tell(Report(self._of, line))

    def _report(self, report: Report) -> None:
        """The recorder knows of every on, but would not know of an off that this process sent as it was killed."""
        told = self.tell(report)
        details = report.entry["details"]
        if details["action"] == "off" and details.get("sent"):
            told.wait(_REPORT_WAIT_S)
