"""Notes and lights, and spans to calibrate from."""

from collections.abc import Callable

from PyQt6.QtWidgets import QBoxLayout

from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.pages.subject.tuning_bar import TuningBar
from monitor.ui.widgets.lights_fields import LightsFields
from monitor.ui.widgets.menus import Menus, add_action
from monitor.ui.widgets.parts import Dialog, ask_for_text, button

_MARKED_EPOCHS = 6


class MarkActions:
    def __init__(
        self,
        recording: OpenRecording,
        selection: EpochSelection,
        tuning: TuningBar,
        now_s: Callable[[], float],
        edited: Callable[[], None],
    ) -> None:
        self._history = recording.history
        self._edits = recording.edits
        self._selection = selection
        self._tuning = tuning
        self._now_s = now_s
        self._edited = edited

    def fill_menus(self, menus: Menus) -> None:
        add_action(menus.mark, "Lights &off", "O", self.lights_off)
        add_action(menus.mark, "L&ights on", "I", self.lights_on)
        add_action(menus.mark, "&Note…", "N", self.ask_for_note)
        if self._history.profile.species != "human":
            add_action(menus.view, "Li&ght schedule…", "Z", self._ask_for_schedule)
        add_action(menus.tune, "Mark a span as &awake", "A", lambda: self.mark_span(Stage.WAKE))
        add_action(menus.tune, "Mark a span as a&sleep", "S", lambda: self.mark_span(Stage.NREM))
        add_action(menus.tune, "Mark a span as &REM", "P", lambda: self.mark_span(Stage.REM))
        add_action(menus.tune, "&Calibrate from corrections, spans and scoring", "C", self._calibrate)
        add_action(menus.tune, "Close the trial", "", self._tuning.discard)

    def fill_buttons(self, layout: QBoxLayout) -> None:
        layout.addWidget(button("Lights off (O)", self.lights_off))
        layout.addWidget(button("Lights on (I)", self.lights_on))
        layout.addWidget(button("Note (N)", self.ask_for_note))

    def lights_off(self) -> None:
        self._add(Event(self._now_s(), "lights_off", "Lights off"))

    def lights_on(self) -> None:
        self._add(Event(self._now_s(), "lights_on", "Lights on"))

    def ask_for_note(self) -> None:
        time_s = self._now_s()  # The note is about now, and not about when Enter is pressed.
        ask_for_text(
            self._tuning.window() or self._tuning, "Note:", "", lambda text: self._add(Event(time_s, "note", text))
        )

    def mark_span(self, stage: Stage) -> None:
        """The selection, or a few epochs up to the selected or the latest one."""
        epochs = self._selection.epochs
        epoch_s = self._history.profile.epoch_s
        end = epochs.stop if epochs else self._history.stages.count
        first = epochs.start if len(epochs) > 1 else max(0, end - _MARKED_EPOCHS)
        self._tuning.mark(stage, (first * epoch_s, end * epoch_s))

    def _ask_for_schedule(self) -> None:
        """For this window and what it writes. A recording's own schedule stays as it is."""
        fields = LightsFields(self._history.schedule)
        dialog = Dialog(self._tuning.window() or self._tuning, "Light schedule", fields)

        def accepted() -> None:
            self._history.schedule = fields.schedule
            self._edited()

        dialog.accepted.connect(accepted)
        dialog.open()

    def _calibrate(self) -> None:
        if self._selection.blind:
            self._selection.remarked.emit("A trial would show the stager's stages. End blind scoring first (H).")
        else:
            self._tuning.calibrate()

    def _add(self, event: Event) -> None:
        if event.text.strip():
            self._edits.add([event])
            self._edited()
