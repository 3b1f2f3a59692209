"""A live look at a stream's chosen channels, and whether their signal is good."""

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QWidget

from devices.amplifiers import StreamDescription
from monitor.live.preview import Preview, PreviewResult, StreamList
from monitor.ui.models.gains import FollowingRanges
from monitor.ui.models.lanes import raw_lanes
from monitor.ui.plots.traces import Traces
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.parts import column, label, set_kind

_REPLAY_ADVICE = "This replay is playing now. To record one from its first sample, use somnoscope watch."
_RATE_ADVICE = "If it is steady, record it with somnoscope watch, and give its rate with --rate."
_SHOWN_S = 10


class ChannelPreview(QWidget):
    counters_found = pyqtSignal(object, arguments=["stream"])  # Once, with what its samples have shown.

    def __init__(self, without_a_stream: str) -> None:
        super().__init__()
        self.channels: tuple[str | None, str | None] = (None, None)  # The EEG and the EMG.
        self.traces = Traces()
        self.quality = label(wrap=True)
        self._without_a_stream = without_a_stream
        self._stream: StreamDescription | None = None
        self._preview: Preview | None = None
        self._counters_told = False
        self._ranges = FollowingRanges()
        self.setLayout(column(self.traces, self.quality))
        self._poller = Poller(self, 0.25, self._look, self._show, self.quality.setText)

    def watch(self, finder: StreamList | None, stream: StreamDescription | None) -> None:
        if stream == self._stream:
            return
        if self._preview:
            self._preview.stop()
        self._stream = stream
        self._counters_told = False
        self._preview = Preview(finder.resolver, stream) if finder and stream and not stream.refusal else None

    def stop(self) -> None:
        self._poller.stop()
        self.watch(None, None)

    def _look(self) -> PreviewResult | None:
        preview = self._preview
        return preview.look(*self.channels) if preview else None

    def _show(self, look: PreviewResult | None) -> None:
        stream = self._stream
        if self._preview and self._preview.stream.counters and not self._counters_told:
            self._counters_told = True
            self.counters_found.emit(self._preview.stream)
        self.traces.draw_latest(raw_lanes(look.excerpt if look and stream else None, self._ranges), _SHOWN_S)
        if stream is None:
            said = [self._without_a_stream]
        elif look is None:
            said = [f"This stream cannot be staged: {stream.refusal}."] if stream.refusal else []
            said += [_RATE_ADVICE] if stream.lacks_rate else []
        else:
            said = [look.quality, stream.advice or (_REPLAY_ADVICE if stream.replayed else "")]
        self.quality.setText("\n".join(filter(None, said)))
        set_kind(self.quality, "" if stream is None or (look and look.good) else "caution")
