"""The triggers table, of a recording or of a rehearsal."""

from collections.abc import Callable, Iterable, Iterator

from devices.clock import Clock
from monitor.offline.export import tables
from monitor.offline.export.tables import number_text, truth_text
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.epochs import Event

COLUMNS = ("rule", "action", "time_s", "utc", "outcome", "test", "reason", "due_s", "cue")
_SWITCHINGS = ("on", "off", "sham", "sham_off")


def trigger_table(staged: StagedRecording) -> Iterator[list[str]]:
    yield list(COLUMNS)
    yield from sorted(trigger_rows(staged.events, staged.signal.clock), key=lambda row: row[3])


def trigger_rows(
    events: Iterable[Event], clock: Clock, as_text: Callable[[str], str] = tables.as_text
) -> Iterator[list[str]]:
    """A row for each on and off. `outcome` is sent, failed, uncertain, dropped, late, or not sent (none was meant)."""
    events = [event for event in events if event.kind == "trigger"]
    troubles = {event.details["of"]: event.details for event in reversed(events) if "of" in event.details}
    unix_time = Clock.through([(0.0, 0.0)])
    for event in events:
        details = event.details
        if "of" in details:
            continue
        # Release 1.0.0 saved the decision, but not whether it reached a device.
        outcome = "sent" if details.get("sent") else "not sent" if "id" in details else "uncertain"
        reasons = [details.get("reason", "")]
        if trouble := troubles.get(details.get("id")):
            outcome = trouble["action"]
            reasons.append(trouble["reason"])
        elif details["action"] not in _SWITCHINGS:
            outcome = details["action"]
        due_s = details.get("due_s", event.time_s)
        utc = unix_time.iso_text(details["utc_s"]) if "utc_s" in details else clock.iso_text(due_s)
        cells = [as_text(details["rule"]), details["action"], number_text(round(event.time_s, 3)), utc, outcome]
        cells += [truth_text(details.get("test", False)), as_text("; ".join(filter(None, reasons)))]
        is_firing = "due_s" in details or details["action"] in ("on", "sham")
        yield [*cells, number_text(round(due_s, 3)) if is_firing else "", as_text(details.get("cue", ""))]
