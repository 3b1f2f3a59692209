"""Changing the montage: each trace's gain, filters and place."""

import dataclasses
import functools

from PyQt6.QtWidgets import QMenu

from monitor.recording.samples import Excerpt
from monitor.ui.models.montage import Montage
from monitor.ui.pages.subject.kept_montages import keep_montage, kept_montage, montage_key
from monitor.ui.pages.subject.montage_dialog import MontageDialog
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.score_actions import key_button
from monitor.ui.pages.subject.scoring_view import ScoringView
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.widgets.menus import Menus, add_action, add_switch
from monitor.ui.widgets.parts import label


class MontageActions:
    def __init__(self, recording: OpenRecording, selection: EpochSelection, scoring: ScoringView) -> None:
        self._recording = recording
        self._display = selection.display
        self._selection = selection
        self._scoring = scoring
        self._traces = scoring.traces
        self._key = ""
        self._traces.name_clicked.connect(self.pick)
        self._traces.wheeled.connect(lambda place, up: self._step_gain([place], up))
        buttons = scoring.view_buttons
        buttons.addWidget(label("Gain", "faint"))
        buttons.addWidget(key_button("−", functools.partial(self.gain, more=False)))
        buttons.addWidget(key_button("+", functools.partial(self.gain, more=True)))
        buttons.addWidget(key_button("Montage (M)", self.edit))

    def fill_menus(self, menus: Menus) -> None:
        menu = menus.montage
        add_action(menu, "&Edit the montage…", "M", self.edit)
        self.channels_menu = QMenu("&Traces", menu)
        self.channels_menu.aboutToShow.connect(self._list_traces)
        menu.addMenu(self.channels_menu)
        add_switch(menu, "Display &filters", "F", self._display.filtered, self._filter)
        menu.addSeparator()
        add_action(menu, "Pick the next trace", "]", lambda: self._pick_next(1))
        add_action(menu, "Pick the previous trace", "[", lambda: self._pick_next(-1))
        add_action(menu, "More gain: the picked trace, or the EEG", "Up", lambda: self.gain(more=True))
        add_action(menu, "Less gain: the picked trace, or the EEG", "Down", lambda: self.gain(more=False))
        add_action(menu, "More gain: all but the EEG", "Shift+Up", lambda: self._step_gain(self._places(False), True))
        add_action(
            menu, "Less gain: all but the EEG", "Shift+Down", lambda: self._step_gain(self._places(False), False)
        )
        add_action(menu, "Move the picked trace up", "Ctrl+Up", lambda: self.move(-1))
        add_action(menu, "Move the picked trace down", "Ctrl+Down", lambda: self.move(1))

    def take_channels(self, excerpt: Excerpt) -> None:
        """The first time, it also brings back the montage that was last used with these channels."""
        display = self._display
        display.take_channels(excerpt)
        if display.labels and not self._key:
            labels = self._recording.viewing.file_labels or display.labels
            self._key = montage_key(self._recording.history.profile.species, display.labels[0], labels)
            if not self._recording.viewing.file_labels:
                display.chosen = display.chosen or kept_montage(self._key)

    def edit(self) -> None:
        if not self._display.labels:
            return
        unloaded = [name for name in self._recording.viewing.file_labels if name not in self._display.labels]
        dialog = MontageDialog(self._scoring.window() or self._scoring, self._display, unloaded)

        def accepted() -> None:
            self._traces.picked = None
            self._use(None if dialog.montage == self._display.usual else dialog.montage)

        dialog.accepted.connect(accepted)
        dialog.open()

    def pick(self, place: int | None) -> None:
        """A second click lets go of it."""
        self._traces.picked = None if place == self._traces.picked else place
        self._traces.update()

    def gain(self, more: bool) -> None:
        picked = self._traces.picked
        self._step_gain(self._places(of_eeg=True) if picked is None else [picked], more)

    def move(self, by: int) -> None:
        picked = self._traces.picked
        if picked is None:
            self._selection.remarked.emit("Pick a trace first: click its name.")
        elif (other := self._shown_beside(picked, by)) is not None:
            self._traces.picked = other
            self._use(self._display.montage.swapped(picked, other))

    def _pick_next(self, by: int) -> None:
        before_the_first = -1 if by > 0 else len(self._display.montage.trace)
        self.pick(self._shown_beside(before_the_first if self._traces.picked is None else self._traces.picked, by))

    def _shown_beside(self, place: int, by: int) -> int | None:
        shown = [index for index, trace in enumerate(self._display.montage.trace) if trace.shown]
        return next((index for index in shown[::by] if (index - place) * by > 0), None)

    def _places(self, of_eeg: bool) -> list[int]:
        return [index for index, trace in enumerate(self._display.montage.trace) if (trace.type == "eeg") == of_eeg]

    def _step_gain(self, places: list[int], more: bool) -> None:
        self._display.step_gain(places, more)
        self._use(self._display.chosen)

    def _use(self, montage: Montage | None) -> None:
        self._display.chosen = montage
        if self._key:
            keep_montage(self._key, montage)
        self._selection.moved.emit()  # So that the latest signal is drawn again too.
        self._selection.read_again()

    def _filter(self, on: bool) -> None:
        self._display.filtered = on
        self._selection.read_again()

    def _list_traces(self) -> None:
        self.channels_menu.clear()
        for place, trace in enumerate(self._display.montage.trace):
            show = functools.partial(self._show_trace, place)
            add_switch(self.channels_menu, trace.channel.replace("&", "&&"), "", trace.shown, show)

    def _show_trace(self, place: int, shown: bool) -> None:
        montage = self._display.montage
        self._use(montage.with_trace(place, dataclasses.replace(montage.trace[place], shown=shown)))
