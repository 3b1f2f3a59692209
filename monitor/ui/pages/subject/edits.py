"""The user's corrections and notes. Each shows at once, and is written behind the window's back."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from devices.errors import InputError
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage
from monitor.ui.models.history import History

_PATIENCE_S = 15.0


class _Step(NamedTuple):
    """One thing that the user did, and what takes it back."""

    done: Sequence[Event]
    undone: Sequence[Event]


class Edits:
    def __init__(self, history: History, write: Callable[[Sequence[Event]], None]) -> None:
        self.failure = ""  # Why the last writing failed. The edits wait, and are tried again.
        self._history = history
        self._write = write
        self._waiting: list[Event] = []
        self._writer: threading.Thread | None = None
        self._done: list[_Step] = []
        self._undone: list[_Step] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, events: Sequence[Event]) -> None:
        self._history.take_own(events)
        self._waiting += events
        self.keep_writing()

    def edit_note(self, note: Event, text: str) -> None:
        """An empty text withdraws it."""
        self.add([_edit_of(note, text.strip())])

    def correct(self, stages: Mapping[int, Stage]) -> None:
        """By the epochs' indexes. Unscored withdraws a correction."""
        before = {index: self._history.log.corrected.get(index, Stage.UNSCORED) for index in stages}
        self._do(_Step(self._corrections(stages), self._corrections(before)))

    def mark(self, span: Event) -> None:
        self._do(_Step([span], [_edit_of(span, "")]))

    def unmark(self, spans: Sequence[Event]) -> None:
        self._do(_Step([_edit_of(span, "") for span in spans], spans))

    def undo(self) -> float:
        """Returns the time of what it changed."""
        self._undone.append(self._done.pop())
        self.add(self._undone[-1].undone)
        return self._undone[-1].undone[0].time_s

    def redo(self) -> float:
        self._done.append(self._undone.pop())
        self.add(self._done[-1].done)
        return self._done[-1].done[0].time_s

    def keep_writing(self) -> None:
        """Call it now and then, so that what failed is tried again."""
        if self._waiting and not (self._writer and self._writer.is_alive()):
            self._writer = threading.Thread(target=self._write_waiting, name="edits", daemon=True)
            self._writer.start()

    def flush(self) -> int:
        """Waits for the writing. Returns how many edits are still unsaved."""
        for _ in range(2):  # One may have come in just as the writer ended.
            self.keep_writing()
            if self._writer:
                self._writer.join(_PATIENCE_S)
        return len(self._waiting)

    def _do(self, step: _Step) -> None:
        self._done.append(step)
        self._undone.clear()
        self.add(step.done)

    def _corrections(self, stages: Mapping[int, Stage]) -> list[Event]:
        return [Event(index * self._history.profile.epoch_s, "correction", stage) for index, stage in stages.items()]

    def _write_waiting(self) -> None:
        while events := list(self._waiting):
            try:
                self._write(events)
            except (InputError, OSError) as error:
                self.failure = str(error)
                return
            del self._waiting[: len(events)]
            self.failure = ""


def _edit_of(note: Event, text: str) -> Event:
    return Event(note.time_s, "note_edit", text, {"kind": note.kind, "was": note.text})
