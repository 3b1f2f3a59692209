"""The bridges that this app runs, with what each last said, and a button to start another."""

import functools

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.pages.start.bridge_dialog import BridgeDialog
from monitor.ui.widgets.background import Task
from monitor.ui.widgets.parts import STRETCH, button, column, confirm, empty, label, row

_LOOK_EVERY_MS = 300
_MOST_CHARACTERS = 320


class BridgeList(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._rows = column()
        self._shown: list[tuple[str, str, bool]] = []
        self.setLayout(column(self._rows, button("Connect an amplifier…", lambda: BridgeDialog(self).open())))
        timer = QTimer(self)
        timer.timeout.connect(self._refresh)
        timer.start(_LOOK_EVERY_MS)

    def _refresh(self) -> None:
        states = [(bridge.settings.name, bridge.said, bridge.in_trouble) for bridge in OWN_BRIDGES.all]
        if states == self._shown:
            return
        self._shown = states
        empty(self._rows)
        for name, said, in_trouble in states:
            shortened = said if len(said) <= _MOST_CHARACTERS else f"{said[:_MOST_CHARACTERS]}…"
            title = row(label(f'Bridge "{name}"'), STRETCH, button("Stop", functools.partial(self._ask_to_stop, name)))
            shown = QWidget()
            shown.setLayout(column(title, label(shortened, "caution" if in_trouble else "faint", wrap=True)))
            self._rows.addWidget(shown)

    def _ask_to_stop(self, name: str) -> None:
        def stop() -> None:
            Task(self, "Stopping the bridge…", lambda _: OWN_BRIDGES.stop([name]), lambda _: None, can_cancel=False)

        confirm(self, f'Stop bridge "{name}"? Any recording of its stream loses the signal.', "Stop", "Keep it", stop)
