"""The streams in sight, kept up to date."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QListWidget, QStackedWidget

from devices.amplifiers import StreamDescription
from devices.lsl.resolver import NO_STREAMS_ADVICE
from monitor.live.preview import StreamList
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.parts import counted, label
from monitor.ui.widgets.theme import remembered

_NONE_YET = f"Looking for streams. None so far.\n\n{NO_STREAMS_ADVICE}\n\nNo amplifier at hand? Try the demo."


class StreamsInSight(QStackedWidget):
    changed = pyqtSignal(arguments=[])  # The streams, or which is chosen.

    def __init__(self) -> None:
        super().__init__()
        self.streams: list[StreamDescription] = []
        self.finder: StreamList | None = None
        self._stopped = False
        self.list = QListWidget()
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setAccessibleName("Streams")
        self.list.currentRowChanged.connect(lambda: self.changed.emit())
        self.empty = label(_NONE_YET, "faint", wrap=True)
        self.empty.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.addWidget(self.empty)
        self.addWidget(self.list)
        self._poller = Poller(self, 0.5, self._look, self._show, self.empty.setText)

    @property
    def chosen(self) -> StreamDescription | None:
        return self.streams[self.list.currentRow()] if self.list.currentRow() >= 0 else None

    def host_to_name(self, stream: StreamDescription) -> str:
        """Its computer, if nothing else tells it from another stream in sight."""
        alike = [each for each in self.streams if (each.name, each.source_id) == (stream.name, stream.source_id)]
        return stream.host if len(alike) > 1 else ""

    def stop(self) -> None:
        self._poller.stop()
        self._stopped = True
        if self.finder:
            self.finder.resolver.close()

    def _look(self) -> list[StreamDescription]:
        self.finder = self.finder or StreamList()
        if self._stopped:  # While this thread was opening the search.
            self.finder.resolver.close()
        return self.finder.current()

    def _show(self, streams: list[StreamDescription]) -> None:
        if streams == self.streams:
            return
        chosen = self.chosen
        wanted_name = chosen.name if chosen else remembered().value("stream")
        likeness = [(stream == chosen, stream.name == wanted_name) for stream in streams]
        self.list.blockSignals(True)
        self.list.clear()
        self.streams = streams
        self.list.addItems(map(_summary, streams))
        self.list.setCurrentRow(likeness.index(max(likeness)) if streams else -1)
        self.list.blockSignals(False)
        self.setCurrentWidget(self.list if streams else self.empty)
        self.changed.emit()


def _summary(stream: StreamDescription) -> str:
    facts = (
        "cannot be staged" if stream.refusal else f"{counted(len(stream.labels), 'channel')} at {stream.rate_hz:g} Hz"
    )
    known = "Synthetic" if stream.synthetic else stream.amplifier or stream.type
    return f"{stream.name}\n{', '.join(filter(None, [known, facts]))}, on {stream.host}"
