"""Choosing what a subject's page shows, and how large."""

import functools

from PyQt6.QtWidgets import QMenu

from monitor.ui.pages.subject.night_view import NightView
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.score_actions import key_button
from monitor.ui.pages.subject.scoring_view import ScoringView
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.widgets.menus import Menus, add_action
from monitor.ui.widgets.parts import label


class ViewActions:
    def __init__(
        self, recording: OpenRecording, selection: EpochSelection, night: NightView, scoring: ScoringView
    ) -> None:
        self._history = recording.history
        self._selection = selection
        self._night = night
        self._scoring = scoring
        scoring.view_buttons.addWidget(label("Epochs", "faint"))
        scoring.view_buttons.addWidget(key_button("−", functools.partial(self.zoom, closer=True)))
        scoring.view_buttons.addWidget(key_button("+", functools.partial(self.zoom, closer=False)))

    def fill_menus(self, menus: Menus) -> None:
        menu = menus.view
        add_action(menu, "Zoom &in", "+ =", lambda: self.zoom(closer=True))
        add_action(menu, "Zoom &out", "-", lambda: self.zoom(closer=False))
        add_action(menu, "Earlier", "PgUp", lambda: self.turn_page(-1))
        add_action(menu, "Later", "PgDown", lambda: self.turn_page(1))
        menu.addSeparator()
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

    def _plot(self, name: str) -> None:
        self._night.timeline.measures[0].name = name
        self._night.timeline.draw()
