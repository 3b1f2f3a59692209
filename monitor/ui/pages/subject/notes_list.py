"""The notes of a recording, the user's and the recorder's. They can be read, jumped to, and the user's edited."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from monitor.sleep.durations import time_text
from monitor.sleep.epochs import Event
from monitor.ui.models.event_log import EDITABLE
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.widgets.parts import STRETCH, ask_for_text, button, column, row
from monitor.ui.widgets.theme import Theme, current_theme

_MOST_OF_THE_RECORDERS = 300


class NotesList(QWidget):
    jumped_to = pyqtSignal(float, arguments=["time_s"])
    edited = pyqtSignal(arguments=[])

    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        self._recording = recording
        self._history = recording.history
        self._drawn: list[Event] | None = None
        self.notes: list[Event] = []
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setAccessibleName("Notes")
        self.edit_button = button("Edit…", self._edit, "small")
        self.delete_button = button("Delete", self._delete, "small")
        self.setLayout(column(self.list, row(STRETCH, self.edit_button, self.delete_button)))
        self.list.currentRowChanged.connect(self._enable_buttons)
        self.list.itemClicked.connect(self._jump)
        self.list.itemActivated.connect(self._jump)
        self._enable_buttons()

    def set_theme(self, _theme: Theme) -> None:
        self._drawn = None
        self.draw()

    def draw(self) -> None:
        notes = self._history.log.notes
        if notes is self._drawn:
            return
        self._drawn = notes
        chosen = self._chosen()
        recorders = [note for note in notes if note.kind not in EDITABLE]
        oldest_s = recorders[-_MOST_OF_THE_RECORDERS:][0].time_s if recorders else 0.0
        self.notes = [note for note in notes if note.kind in EDITABLE or note.time_s >= oldest_s]
        self.list.clear()
        step_s = 86_400 if self._history.end_s > 86_400 else 1
        for note in self.notes:
            text = f"Over: {note.text}" if note.kind == "recovered" else note.text
            item = QListWidgetItem(f"{time_text(self._history.clock, note.time_s, step_s)}  {text}")
            if note.kind not in EDITABLE:
                item.setForeground(QColor(current_theme().faint))
            self.list.addItem(item)
        if chosen in self.notes:
            self.list.setCurrentRow(self.notes.index(chosen))
        else:
            self.list.scrollToBottom()
        self._enable_buttons()

    def _chosen(self) -> Event | None:
        return self.notes[self.list.currentRow()] if 0 <= self.list.currentRow() < len(self.notes) else None

    def _enable_buttons(self) -> None:
        note = self._chosen()
        self.edit_button.setEnabled(note is not None and note.kind == "note")
        self.delete_button.setEnabled(note is not None and note.kind in EDITABLE)

    def _jump(self) -> None:
        if note := self._chosen():
            self.jumped_to.emit(note.time_s)

    def _edit(self) -> None:
        if note := self._chosen():
            ask_for_text(self, "Note:", note.text, lambda text: self._change(note, text))

    def _delete(self) -> None:
        if note := self._chosen():
            self._change(note, "")

    def _change(self, note: Event, text: str) -> None:
        self._recording.edits.edit_note(note, text)
        self.edited.emit()
