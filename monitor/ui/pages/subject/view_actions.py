"""Choosing what a subject's page shows, and how large."""

import functools
from collections.abc import Callable

from PyQt6.QtWidgets import QMenu

from monitor.ui.pages.subject.night_view import NightView
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.score_actions import key_button
from monitor.ui.pages.subject.scoring_view import ScoringView
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.widgets.menus import Menus, add_action, add_switch
from monitor.ui.widgets.parts import label


class ViewActions:
    def __init__(
        self, recording: OpenRecording, selection: EpochSelection, night: NightView, scoring: ScoringView
    ) -> None:
        self._history = recording.history
        self._selection = selection
        self._night = night
        self._scoring = scoring
        self._hidden: set[str] = set()
        self.channels: list[str] = []  # The labels of those beside the EEG.
        night.traces.hidden = self._hidden
        scoring.traces.hidden = self._hidden
        self._add_pair("Epochs", functools.partial(self.zoom, True), functools.partial(self.zoom, False))
        self._add_pair("EEG gain", functools.partial(self.gain, True, False), functools.partial(self.gain, True, True))
        self._add_pair("Others", functools.partial(self.gain, False, False), functools.partial(self.gain, False, True))

    def fill_menus(self, menus: Menus) -> None:
        menu = menus.view
        add_action(menu, "Zoom &in", "+ =", lambda: self.zoom(closer=True))
        add_action(menu, "Zoom &out", "-", lambda: self.zoom(closer=False))
        add_action(menu, "Earlier", "PgUp", lambda: self.turn_page(-1))
        add_action(menu, "Later", "PgDown", lambda: self.turn_page(1))
        menu.addSeparator()
        add_action(menu, "Draw the EEG larger", "Up", lambda: self.gain(of_eeg=True, larger=True))
        add_action(menu, "Draw the EEG smaller", "Down", lambda: self.gain(of_eeg=True, larger=False))
        add_action(menu, "Draw the other channels larger", "Shift+Up", lambda: self.gain(of_eeg=False, larger=True))
        add_action(menu, "Draw the other channels smaller", "Shift+Down", lambda: self.gain(of_eeg=False, larger=False))
        add_switch(menu, "Draw epochs without drift and mains", "F", self._selection.filtered, self._filter)
        self.channels_menu = QMenu("&Channels", menu)
        self.channels_menu.aboutToShow.connect(self._list_channels)
        menu.addMenu(self.channels_menu)
        measures = QMenu("&Plot the measure", menu)
        for name in self._history.profile.measures:
            if name not in ("pe", "mspe"):
                add_action(measures, self._history.profile.title_of(name), "", functools.partial(self._plot, name))
        menu.addMenu(measures)

    def zoom(self, closer: bool) -> None:
        if self._scoring.isVisible():
            self._scoring.show_more_epochs(-1 if closer else 1)
        else:
            self._night.timeline.zoom(0.5 if closer else 2)

    def turn_page(self, by: int) -> None:
        index = self._selection.index
        if self._scoring.isVisible() and index is not None:
            self._selection.select(index + by * int(2 * self._scoring.neighbours + 1))
        else:
            self._night.timeline.pan(by / 2)

    def gain(self, of_eeg: bool, larger: bool) -> None:
        in_view = self._selection.in_view
        sources = list(in_view.excerpt.channels) if in_view else []
        for source in sources[:1] if of_eeg else sources[1:]:
            self._selection.gains.step(source.channel, larger)
        self._selection.loaded.emit()

    def _add_pair(self, title: str, less: Callable[[], None], more: Callable[[], None]) -> None:
        buttons = self._scoring.view_buttons
        buttons.addWidget(label(title, "faint"))
        buttons.addWidget(key_button("−", less))
        buttons.addWidget(key_button("+", more))

    def _filter(self, on: bool) -> None:
        self._selection.filtered = on
        self._selection.read_again()

    def _list_channels(self) -> None:
        self.channels_menu.clear()
        for name in self.channels:
            show = functools.partial(self._show_channel, name)
            add_switch(self.channels_menu, name.replace("&", "&&"), "", name not in self._hidden, show)
        if not self.channels:
            add_action(self.channels_menu, "Only the EEG is recorded", "", bool).setEnabled(False)

    def _show_channel(self, name: str, shown: bool) -> None:
        if shown:
            self._hidden.discard(name)
        else:
            self._hidden.add(name)
        self._night.traces.update()
        self._selection.loaded.emit()

    def _plot(self, name: str) -> None:
        self._night.timeline.measures[0].name = name
        self._night.timeline.draw()
