"""Which marker streams to record, from those in sight."""

from collections.abc import Sequence

from PyQt6.QtWidgets import QCheckBox, QWidget

from devices.text import folded
from monitor.live.marker_record import ALL
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.parts import STRETCH, column, label, scrolling
from monitor.ui.widgets.stream_list import StreamsInSight

_LOOK_EVERY_S = 0.5
_HEIGHT = 84


class MarkerChoice(QWidget):
    """A stream that is ticked stays listed while it is out of sight, as its program may start later."""

    def __init__(self, streams: StreamsInSight, chosen: Sequence[str]) -> None:
        super().__init__()
        self.all = QCheckBox("All, even those that start later")
        self.all.setChecked(ALL in map(folded, chosen))
        self.boxes: dict[str, QCheckBox] = {}
        self._streams = streams
        self._none = label("None in sight.", "faint")
        self._list = column(self._none)
        listing = column(self._list, STRETCH)
        listing.setContentsMargins(0, 0, 0, 0)
        scroller = scrolling(listing)
        scroller.setFixedHeight(_HEIGHT)
        for layer in filter(None, (scroller.viewport(), scroller.widget())):  # So that the card shows through.
            layer.setAutoFillBackground(False)
        layout = column(label("Marker streams", "heading"), self.all, scroller)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        for name in chosen:
            if folded(name) != ALL:
                self._box(name).setChecked(True)
        self._show([])
        self.all.toggled.connect(scroller.setDisabled)
        scroller.setDisabled(self.all.isChecked())
        self._poller = Poller(self, _LOOK_EVERY_S, self._look, self._show, bool)

    @property
    def chosen(self) -> tuple[str, ...]:
        """As the rig key `markers` takes them."""
        named = tuple(name for name, box in self.boxes.items() if box.isChecked())
        return (ALL, *named) if self.all.isChecked() else named

    def stop(self) -> None:
        self._poller.stop()

    def _look(self) -> list[str]:
        return self._streams.finder.marker_names() if self._streams.finder else []

    def _box(self, name: str) -> QCheckBox:
        if name not in self.boxes:
            self.boxes[name] = QCheckBox()
            self._list.addWidget(self.boxes[name])
        return self.boxes[name]

    def _show(self, in_sight: list[str]) -> None:
        for name in dict.fromkeys([*self.boxes, *in_sight]):
            box = self._box(name)
            text = name if name in in_sight else f"{name} (not in sight)"
            box.setText(text.replace("&", "&&"))  # A lone one would mark a shortcut.
            box.setVisible(name in in_sight or box.isChecked())
        self._none.setVisible(not (in_sight or any(box.isChecked() for box in self.boxes.values())))
