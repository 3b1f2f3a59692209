"""Events as rows of the recording file."""

import json
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from monitor.recording import schema
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage


def event_row(event: Event) -> schema.Statement:
    utc_s = event.details.get("utc_s") or time.time()
    row = (event.time_s, utc_s, event.kind, schema.storable(event.text), json.dumps(event.details))
    return "INSERT INTO events VALUES (?, ?, ?, ?, ?)", row


def event_of(row: tuple[Any, ...]) -> Event:
    time_s, _, kind, text, details = row
    return Event(time_s, kind, text, json.loads(details))


def add_missing_trigger_events(path: Path, recording_id: str, entries: Iterable[dict[str, Any]]) -> None:
    """Adds those lines of a journal that the recording lacks. By its `id`, each is saved only once."""
    with schema.opened(path, to_write=True) as database:
        if schema.get_fact(database, "id") != recording_id:
            return
        found = database.execute("SELECT details FROM events WHERE kind = 'trigger'")
        present = {json.loads(details).get("id") for (details,) in found}
        for entry in entries:
            if entry["details"]["id"] not in present:
                database.execute(*event_row(Event(kind="trigger", **entry)))


def corrected_stages(events: Iterable[Event]) -> dict[float, Stage]:
    """The user's last word on each epoch, by onset. Unscored withdraws a correction."""
    stages = {event.time_s: Stage(event.text) for event in events if event.kind == "correction"}
    return {onset_s: stage for onset_s, stage in stages.items() if stage is not Stage.UNSCORED}


def with_edits(events: Iterable[Event]) -> list[Event]:
    """With each note as it was last edited. The file keeps every version. An empty one withdraws the note."""
    edited: list[Event | None] = []
    for event in events:
        if event.kind != "note_edit":
            edited.append(event)
            continue
        original = (event.time_s, event.details["kind"], event.details["was"])
        for index, old in enumerate(edited):
            if old and (old.time_s, old.kind, old.text) == original:
                edited[index] = Event(old.time_s, old.kind, event.text) if event.text else None
                break
    return [event for event in edited if event]
