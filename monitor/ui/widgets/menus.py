"""A window's menus, which its page adds to. The list of keys in Help is made from them."""

import html
from collections.abc import Callable

from PyQt6.QtGui import QAction, QKeySequence
from PyQt6.QtWidgets import QMenu, QMenuBar


class Menus:
    def __init__(self, bar: QMenuBar) -> None:
        """Takes the place of the menus that the bar has."""
        for old in bar.findChildren(QMenu):
            bar.removeAction(old.menuAction())
            old.clear()
            old.deleteLater()
        self._bar = bar
        self.file = QMenu("&File", bar)
        self.view = QMenu("&View", bar)
        self.montage = QMenu("M&ontage", bar)
        self.score = QMenu("&Score", bar)
        self.mark = QMenu("&Mark", bar)
        self.tune = QMenu("&Tune", bar)
        self.triggers = QMenu("T&riggers", bar)
        self.help = QMenu("&Help", bar)
        self._all = [self.file, self.view, self.montage, self.score, self.mark, self.tune, self.triggers, self.help]

    def show(self) -> None:
        for menu in self._all:
            if not menu.isEmpty():
                self._bar.addMenu(menu)

    def keys_as_html(self) -> str:
        rows = []
        for menu in self._all:
            actions = [action for action in menu.actions() if action.shortcuts()]
            if actions:
                rows.append(f'<tr><td colspan="2"><h3>{_plain(menu.title())}</h3></td></tr>')
            for action in actions:
                keys = " or ".join(key.toString(QKeySequence.SequenceFormat.NativeText) for key in action.shortcuts())
                rows.append(f"<tr><td><b>{html.escape(keys)}</b></td><td>{_plain(action.text())}</td></tr>")
        return f'<table cellpadding="2">{"".join(rows)}</table>'


def add_action(menu: QMenu, text: str, keys: str, act: Callable[[], object]) -> QAction:
    """`keys` may hold several, with spaces between."""
    action = QAction(text, menu)
    action.setShortcuts([QKeySequence(key) for key in keys.split()])
    action.triggered.connect(lambda: act())
    menu.addAction(action)
    return action


def add_switch(menu: QMenu, text: str, keys: str, on: bool, switched: Callable[[bool], object]) -> QAction:
    action = add_action(menu, text, keys, lambda: switched(action.isChecked()))
    action.setCheckable(True)
    action.setChecked(on)
    return action


def _plain(text: str) -> str:
    return html.escape(text.replace("&", ""))
