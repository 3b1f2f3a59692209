"""Moving from epoch to epoch and scoring them. The keys work in both views."""

import functools
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QPushButton, QWidget

from devices.errors import InputError
from monitor.sleep.stages import Stage
from monitor.ui.models.landmarks import TIME_FORMS, Landmark, next_landmark, time_named
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.widgets.menus import Menus, add_action
from monitor.ui.widgets.parts import ask_for_text, button, label, tell

_STAGE_KEYS = {
    Stage.WAKE: "W",
    Stage.N1: "1",
    Stage.N2: "2",
    Stage.N3: "3",
    Stage.NREM: "2",
    Stage.SLEEP: "2",
    Stage.REM: "R",
    Stage.ARTEFACT: "X",
}
_LANDMARK_KEYS = {Landmark.CHANGE: "J", Landmark.DOUBT: "D", Landmark.REM: "E"}
_LANDMARK_WORDS = {Landmark.CHANGE: "change", Landmark.DOUBT: "doubt", Landmark.REM: "REM"}


class ScoreActions:
    def __init__(
        self, page: QWidget, recording: OpenRecording, selection: EpochSelection, edited: Callable[[], None]
    ) -> None:
        self._page = page
        self._history = recording.history
        self._edits = recording.edits
        self._selection = selection
        self._edited = edited
        self._stages = (*self._history.profile.stages, Stage.ARTEFACT)

    def fill_menus(self, menus: Menus) -> None:
        menu = menus.score
        for stage in self._stages:
            add_action(menu, f"Score as {stage}, and move on", _STAGE_KEYS[stage], functools.partial(self.score, stage))
        add_action(menu, "Withdraw the correction", "Backspace Del", self.withdraw)
        add_action(menu, "&Undo", "Ctrl+Z", self.undo)
        add_action(menu, "&Redo", "Ctrl+Y Ctrl+Shift+Z", self.redo)
        menu.addSeparator()
        for text, key, by in (("previous", "Left", -1), ("next", "Right", 1)):
            add_action(menu, f"Go to the {text} epoch", key, functools.partial(self.step, by, False))
            add_action(menu, f"Select up to the {text} epoch", f"Shift+{key}", functools.partial(self.step, by, True))
        menu.addSeparator()
        for landmark, key in _LANDMARK_KEYS.items():
            add_action(menu, f"Next {landmark}", key, functools.partial(self.jump, landmark, False))
            add_action(menu, f"Previous {landmark}", f"Shift+{key}", functools.partial(self.jump, landmark, True))
        add_action(menu, "&Go to a time…", "G", self.ask_for_time)

    def fill_buttons(self, layout: QBoxLayout) -> None:
        for stage in self._stages:
            layout.addWidget(key_button(f"{stage} ({_STAGE_KEYS[stage]})", functools.partial(self.score, stage)))
        layout.addSpacing(8)
        layout.addWidget(key_button("Undo", self.undo))
        layout.addWidget(key_button("Redo", self.redo))
        layout.addSpacing(8)
        layout.addWidget(label("Next", "faint"))
        for landmark, key in _LANDMARK_KEYS.items():
            jump = functools.partial(self.jump, landmark, False)
            layout.addWidget(key_button(f"{_LANDMARK_WORDS[landmark]} ({key})", jump))
        layout.addWidget(key_button("time (G)", self.ask_for_time))

    def score(self, stage: Stage) -> None:
        if epochs := self._selected():
            self._edits.correct(epochs, stage)
            self._selection.select(epochs.stop)
            self._edited()

    def withdraw(self) -> None:
        if epochs := self._selected():
            self._edits.correct(epochs, Stage.UNSCORED)
            self._edited()

    def undo(self) -> None:
        if self._edits.can_undo:
            self._selection.select(self._edits.undo())
            self._edited()

    def redo(self) -> None:
        if self._edits.can_redo:
            self._selection.select(self._edits.redo())
            self._edited()

    def step(self, by: int, extend: bool) -> None:
        index = self._selection.index
        if index is None:
            self._selection.select(0 if by > 0 else self._history.stages.count - 1)
        else:
            self._selection.select(index + by, extend)

    def jump(self, landmark: Landmark, backwards: bool) -> None:
        index = self._selection.index
        if index is None:
            index = self._history.stages.count if backwards else -1
        found = next_landmark(self._history, landmark, index, backwards)
        if found is None:
            self._selection.remarked.emit(f"There is no {'earlier' if backwards else 'later'} {landmark}.")
        else:
            self._selection.select(found)

    def ask_for_time(self) -> None:
        ask_for_text(self._page, f"Go to {TIME_FORMS}:", "", self._go_to)

    def _go_to(self, text: str) -> None:
        span_s = self._selection.span_s
        try:
            self._selection.select_time(time_named(self._history, text, span_s[0] if span_s else self._history.end_s))
        except InputError as error:
            tell(self._page, str(error))

    def _selected(self) -> range:
        if not self._selection.epochs:
            self._selection.remarked.emit("Select the epoch to score first: click it, or use the arrow keys.")
        return self._selection.epochs


def key_button(text: str, act: Callable[[], object]) -> QPushButton:
    """It leaves the keyboard where it was."""
    made = button(text, act, "small")
    made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return made
