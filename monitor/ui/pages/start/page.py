"""The first page: pick a stream, see that it is good, and record."""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit

from devices.amplifiers import StreamDescription
from devices.channels import looks_like_eeg
from devices.errors import InputError
from monitor.live.rig import SubjectSettings
from monitor.recording.disk import proposed_path
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.pages.page import Page
from monitor.ui.pages.start.bridge_list import BridgeList
from monitor.ui.pages.start.left_running import LeftRunning, left_running
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.channel_choice import DERIVATION_HINT, NO_EMG, ChannelBox, likely_emg
from monitor.ui.widgets.channel_preview import ChannelPreview
from monitor.ui.widgets.lights_fields import LightsFields
from monitor.ui.widgets.marker_choice import MarkerChoice
from monitor.ui.widgets.parts import STRETCH, button, card, column, empty, label, row
from monitor.ui.widgets.profile_choice import ProfileChoice
from monitor.ui.widgets.stream_list import StreamsInSight
from monitor.ui.widgets.theme import recordings_folder, remembered

_OFFERS_EVERY_S = 2.0


class WaysOn(NamedTuple):
    """What the window does for each button."""

    record: Callable[[SubjectSettings], None]
    take_up: Callable[[LeftRunning], None]
    set_up_rack: Callable[[], None]
    demo: Callable[[], None]
    open_file: Callable[[], None]


class StartPage(Page):
    def __init__(self, ways: WaysOn) -> None:
        super().__init__()
        self._ways = ways
        self._stream: StreamDescription | None = None
        self.streams = StreamsInSight()
        self.markers = MarkerChoice(self.streams, str(remembered().value("markers", "")).splitlines())
        self.channel = ChannelBox("Channel")
        self.emg = ChannelBox("EMG", NO_EMG)
        self.also = QCheckBox("Keep the other channels too")
        self.preview = ChannelPreview("The signal will show here.")
        self.profiles = ProfileChoice()
        self.lights = LightsFields(None)
        self.lights.setToolTip("A rodent's light schedule, for Zeitgeber time")
        self.file = QLineEdit()
        self.file.setAccessibleName("File")
        self.record_button = button("Record", self._start, "main")
        self._offers = column()
        self._offered: list[LeftRunning] = []
        self._lay_out()

        self.streams.changed.connect(self._choose)
        self.channel.currentTextChanged.connect(self._preview_channels)
        self.emg.currentTextChanged.connect(self._preview_channels)
        self.file.returnPressed.connect(self.record_button.click)
        self.preview.counters_found.connect(self._pass_over_counters)
        self.profiles.changed.connect(self._suggest_other_channels)
        self.also.clicked.connect(lambda: self.also.setProperty("decided", True))
        self._suggest_other_channels()
        self._choose()
        last = [str(remembered().value(key, "")) for key in ("rack", "recording")]
        self._offers_poller = Poller(self, _OFFERS_EVERY_S, lambda: left_running(*last), self._offer, bool)

    def leave(self) -> None:
        self.streams.stop()
        self.markers.stop()
        self._offers_poller.stop()
        self.preview.stop()

    def _lay_out(self) -> None:
        ways = self._ways
        motto = label("Live sleep staging. A research tool, not a medical device.", "faint")
        top = row(column(label("Somnoscope", "title"), motto), STRETCH, button("Try the demo", ways.demo))
        top.addWidget(button("Set up a rack…", ways.set_up_rack))
        top.addWidget(button("Open a recording or rack…", ways.open_file))
        streams = card(column(label("1. Stream", "heading"), self.streams, BridgeList()))
        streams.setFixedWidth(380)
        markers = card(column(self.markers))
        markers.setFixedWidth(380)
        left = column(streams, markers)
        left.setStretch(0, 1)
        channels = row(
            label("2. Channel", "heading"), self.channel, label("EMG", "faint"), self.emg, self.also, STRETCH
        )
        file = row(self.file, button("Choose…", self._ask_where), self.record_button)
        right = column(
            card(column(channels, label(f"{DERIVATION_HINT}.", "faint"), self.preview)),
            card(column(label("3. Profile", "heading"), self.profiles, self.lights)),
            card(column(label("4. File", "heading"), file)),
        )
        right.setStretch(0, 1)
        layout = column(top, self._offers, row(left, right))
        layout.setContentsMargins(18, 14, 18, 18)
        layout.setSpacing(10)
        self.setLayout(layout)

    def _offer(self, found: list[LeftRunning]) -> None:
        if found == self._offered:
            return
        self._offered = found
        empty(self._offers)
        for left in found:
            text = label(left.text, "danger" if left.is_troubled else "heading", wrap=True)
            way = button("Resume" if left.has_crashed else "Show", functools.partial(self._take_up, left), "main")
            line = row(text, way)
            line.setStretch(0, 1)
            self._offers.addWidget(card(line))

    def _take_up(self, left: LeftRunning) -> None:
        for bridge in left.bridges:
            with contextlib.suppress(InputError):  # The user has started it again already.
                OWN_BRIDGES.start(bridge)
        self._ways.take_up(left)

    def _choose(self) -> None:
        stream = self.streams.chosen
        if stream and stream == self._stream:
            return
        self._stream = stream
        self.preview.watch(self.streams.finder, stream)
        is_usable = bool(stream and not stream.refusal)
        for control in (self.record_button, self.channel, self.emg, self.also):
            control.setEnabled(is_usable)
        if not self.file.isModified():
            self.file.setText(str(proposed_path(recordings_folder(), stream.name if stream else "")))
        if not (stream and is_usable):
            self.channel.offer((), None)
            self.emg.offer((), None)
            return
        channel = None if stream.default_channel is None else stream.labels[stream.default_channel]
        is_as_last_time = remembered().value("stream") == stream.name
        self.channel.offer(stream.labels, remembered().value("channel", channel) if is_as_last_time else channel)
        emg = remembered().value("emg") if is_as_last_time else likely_emg(stream.labels, self.channel.chosen)
        self.emg.offer(stream.labels, emg)

    def _pass_over_counters(self, checked: StreamDescription) -> None:
        is_a_counter = self.channel.chosen in [checked.labels[index] for index in checked.counters]
        if is_a_counter and checked.default_channel is not None:
            self.channel.offer(checked.labels, checked.labels[checked.default_channel])

    def _suggest_other_channels(self) -> None:
        """A person's stream is their whole PSG, while a rodent's may carry other animals."""
        if not self.also.property("decided"):
            self.also.setChecked(self.profiles.is_for_people)

    def _preview_channels(self) -> None:
        self.preview.channels = (self.channel.chosen, self.emg.chosen)

    def _ask_where(self) -> None:
        keep_existing = QFileDialog.Option.DontConfirmOverwrite  # It would be refused, not overwritten.
        name, _ = QFileDialog.getSaveFileName(self, "Record to", self.file.text(), "*.somno", options=keep_existing)
        if name:
            self.file.setText(name)
            self.file.setModified(True)

    def _start(self) -> None:
        stream = self._stream
        assert stream is not None
        path = Path(self.file.text().strip() or proposed_path(Path.home(), stream.name)).expanduser()
        channel = self.channel.chosen
        # The preview may not have told it from a counter yet. The recorder then picks for itself.
        is_a_guess = stream.default_channel is not None and channel == stream.labels[stream.default_channel]
        settings = SubjectSettings(
            name=stream.name,
            stream=stream.name,
            source_id=stream.source_id,
            host=self.streams.host_to_name(stream),
            channel=None if is_a_guess and not looks_like_eeg(channel or "") else channel,
            emg=self.emg.chosen,
            also="all" if self.also.isChecked() else (),
            markers=self.markers.chosen,
            profile=self.profiles.chosen,
            file=str(path if path.suffix else f"{path}.somno"),
            **(self.lights.as_keys() if self.lights.schedule else {}),
        )
        for key in ("stream", "emg", "profile"):
            remembered().setValue(key, getattr(settings, key) or "")
        remembered().setValue("channel", channel or "")
        remembered().setValue("markers", "\n".join(settings.marker_streams))
        remembered().setValue("folder", str(path.parent))
        self._ways.record(settings)
