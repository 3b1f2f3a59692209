"""A recording's events, sorted into what a window shows: notes, corrections, firings, warnings and alerts."""

import bisect
from collections.abc import Sequence
from typing import Literal, NamedTuple

from monitor.recording.events import with_edits
from monitor.sleep.epochs import Event
from monitor.sleep.onset import with_onsets
from monitor.sleep.scored_spans import SCORED_ARTEFACT, SCORED_SPANS
from monitor.sleep.stages import Stage

EDITABLE = ("note", "lights_off", "lights_on", *SCORED_SPANS)
_MARKED = ("note", "lights_off", "lights_on", "sleep_onset", "profile", "loss", "control")
_LISTED = (*_MARKED, *SCORED_SPANS, "note_edit", "gap", "stager", "warning", "alert", "recovered", "marker_stream")
_MOST_SPANS = 1500  # About one for each pixel.


class Firing(NamedTuple):
    kind: Literal["fired", "sham", "failed"]
    from_s: float
    to_s: float


class MarkedSpan(NamedTuple):
    """Some seconds that are shaded on the traces, or a moment that has a line."""

    from_s: float
    to_s: float
    kind: str
    text: str
    by_scorer: bool

    @property
    def is_artefact(self) -> bool:
        return self.kind in (SCORED_ARTEFACT, "flagged")


class SpanList:
    """In order of time. There may be very many, so a look-up costs only as much as it returns."""

    def __init__(self) -> None:
        self._spans: list[MarkedSpan] = []
        self._longest_s = 0.0

    def __len__(self) -> int:
        return len(self._spans)

    def add(self, span: MarkedSpan) -> None:
        bisect.insort(self._spans, span, key=lambda each: each.from_s)
        self._longest_s = max(self._longest_s, span.to_s - span.from_s)

    def between(self, from_s: float, to_s: float, most: int = _MOST_SPANS) -> list[MarkedSpan]:
        """If there are more than `most`, an even sample of them."""
        first = bisect.bisect_left(self._spans, from_s - self._longest_s, key=lambda each: each.from_s)
        end = bisect.bisect_right(self._spans, to_s, key=lambda each: each.from_s)
        return [span for span in self._spans[first : end : 1 + (end - first) // most] if span.to_s >= from_s]


class EventLog:
    def __init__(self, epoch_s: float) -> None:
        self.notes: list[Event] = []  # The user's, as last edited, and the recorder's. In order of time.
        self.marks: list[Event] = []  # Those of the notes that are drawn on the hypnogram.
        self.corrected: dict[int, Stage] = {}  # By the epoch's index.
        self.firings: dict[str, list[Firing]] = {}  # By the rule's name.
        self.flagged = SpanList()  # Segments that the stager took for artefact.
        self.markers = SpanList()  # From other programs.
        self.warnings: list[str] = []
        self.alerts: list[Event] = []
        self._epoch_s = epoch_s
        self._as_written: list[Event] = []
        self._onsets: list[Event] = []

    def take(self, events: Sequence[Event]) -> list[int]:
        """Returns the epochs whose corrections have changed."""
        changed = []
        for event in events:
            if event.kind == "correction":
                changed.append(self._correct(event))
            elif event.kind == "trigger":
                self._add_firing(event)
            elif event.kind in ("flagged", "marker"):
                span = MarkedSpan(event.time_s, _end_s(event), event.kind, event.text, by_scorer=False)
                (self.flagged if event.kind == "flagged" else self.markers).add(span)
            elif event.kind == "alert":
                self.alerts.append(event)
            elif event.kind == "warning" and event.text not in self.warnings:
                self.warnings.append(event.text)
        if listed := [event for event in events if event.kind in _LISTED]:
            self._as_written += listed
            self._list()
        return changed

    def set_onsets(self, onsets: list[Event]) -> None:
        """Sleep onsets follow the stages as corrected, so the one that was saved live is not listed."""
        if onsets != self._onsets:
            self._onsets = onsets
            self._list()

    def _list(self) -> None:
        self.notes = with_onsets(with_edits(self._as_written), self._onsets)
        self.marks = [event for event in self.notes if event.kind in _MARKED]

    def scored_between(self, from_s: float, to_s: float) -> list[Event]:
        """The scorer's arousals and artefacts that reach into this span."""
        scored = (event for event in self.notes if event.kind in SCORED_SPANS)
        return [event for event in scored if event.time_s <= to_s and _end_s(event) >= from_s]

    def spans_between(self, from_s: float, to_s: float) -> list[MarkedSpan]:
        """All that the traces show."""
        scored = self.scored_between(from_s, to_s)
        spans = [MarkedSpan(event.time_s, _end_s(event), event.kind, event.text, by_scorer=True) for event in scored]
        return spans + self.flagged.between(from_s, to_s) + self.markers.between(from_s, to_s)

    def _correct(self, event: Event) -> int:
        index = round(event.time_s / self._epoch_s)
        if event.text == Stage.UNSCORED:
            self.corrected.pop(index, None)
        else:
            self.corrected[index] = Stage(event.text)
        return index

    def _add_firing(self, event: Event) -> None:
        action = event.details["action"]
        firings = self.firings.setdefault(event.details["rule"], [])
        if event.details.get("test") or event.details.get("repeated"):
            return
        if action == "on":
            firings.append(Firing("fired", event.time_s, event.time_s))
        elif action in ("sham", "failed"):
            firings.append(Firing(action, event.time_s, event.time_s))
        elif action in ("off", "sham_off") and firings:
            last = firings[-1]
            if last.kind != "failed" and last.to_s == last.from_s:
                firings[-1] = last._replace(to_s=event.time_s)


def _end_s(event: Event) -> float:
    return event.time_s + float(event.details.get("duration_s", 0.0))
