"""Moving from epoch to epoch and scoring them. The keys work in both views."""

import functools
from collections.abc import Callable

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QPushButton, QWidget

from devices.errors import InputError
from monitor.sleep.scored_spans import SCORED_AROUSAL, SCORED_ARTEFACT, SCORED_SPANS, scored_span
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
_SPAN_KEYS = {SCORED_AROUSAL: "U", SCORED_ARTEFACT: "T"}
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
        add_action(menu, "Confirm the stage, and move on", "Space", self.confirm)
        for kind, key in _SPAN_KEYS.items():
            name = SCORED_SPANS[kind]
            add_action(menu, f"Mark the dragged span: {name.lower()}", key, functools.partial(self.mark, kind))
        add_action(menu, "Withdraw the score, or the marks in the dragged span", "Backspace Del", self.withdraw)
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

    def fill_buttons(self, layout: QBoxLayout, marks: QBoxLayout) -> None:
        marks.addWidget(label("Drag, then mark", "faint"))
        for kind, key in _SPAN_KEYS.items():
            marks.addWidget(key_button(f"{SCORED_SPANS[kind]} ({key})", functools.partial(self.mark, kind)))
        for stage in self._stages:
            layout.addWidget(key_button(f"{stage} ({_STAGE_KEYS[stage]})", functools.partial(self.score, stage)))
        layout.addWidget(key_button("Confirm (Space)", self.confirm))
        layout.addWidget(key_button("Undo", self.undo))
        layout.addSpacing(8)
        layout.addWidget(label("Next", "faint"))
        for landmark, key in _LANDMARK_KEYS.items():
            jump = functools.partial(self.jump, landmark, False)
            layout.addWidget(key_button(f"{_LANDMARK_WORDS[landmark]} ({key})", jump))
        layout.addWidget(key_button("time (G)", self.ask_for_time))

    def score(self, stage: Stage) -> None:
        if epochs := self._selected():
            self._score(dict.fromkeys(epochs, stage))

    def confirm(self) -> None:
        """Makes the stage that is shown the user's own."""
        history = self._history
        shown = {index: history.log.corrected.get(index) or history.stage_at(index) for index in self._selected()}
        if self._selection.blind:
            self._selection.remarked.emit("Blind scoring shows no stage to confirm. Press the stage's key.")
        elif not set(shown.values()) <= set(self._stages):
            self._selection.remarked.emit("An epoch without a stage cannot be confirmed. Press a stage's key.")
        elif shown:
            self._score(shown)

    def mark(self, kind: str) -> None:
        if span_s := self._selection.dragged_s:
            self._edits.mark(scored_span(kind, *span_s))
            self._selection.drag(None)
            self._edited()
        else:
            self._selection.remarked.emit("Drag across the traces of the scoring view first.")

    def withdraw(self) -> None:
        if span_s := self._selection.dragged_s:
            if marks := self._history.log.scored_between(*span_s):
                self._edits.unmark(marks)
            self._selection.drag(None)
        elif epochs := self._selected():
            self._edits.correct(dict.fromkeys(epochs, Stage.UNSCORED))
        self._edited()

    def undo(self) -> None:
        if self._edits.can_undo:
            self._selection.select_time(self._edits.undo())
            self._edited()

    def redo(self) -> None:
        if self._edits.can_redo:
            self._selection.select_time(self._edits.redo())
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
        found = next_landmark(self._history, landmark, index, backwards, self._selection.blind)
        if found is None:
            self._selection.remarked.emit(f"There is no {'earlier' if backwards else 'later'} {landmark}.")
        else:
            self._selection.select(found)

    def ask_for_time(self) -> None:
        ask_for_text(self._page, f"Go to {TIME_FORMS}:", "", self._go_to)

    def _score(self, stages: dict[int, Stage]) -> None:
        self._edits.correct(stages)
        self._selection.select(max(stages) + 1)
        self._edited()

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
