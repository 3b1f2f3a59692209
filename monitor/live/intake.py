"""A subject's hold on its stream. Only that stream's acquisition thread changes it."""

import copy
import logging

from devices.amplifiers import StreamDescription
from devices.block import Source
from devices.errors import InputError
from devices.lsl.acquisition import Timing
from devices.lsl.finder import KnownStream
from devices.lsl.library import steady_clock
from devices.lsl.silence import SILENCE_S
from devices.lsl.timeline import Chunk
from monitor.live import resuming
from monitor.live.channels import ChannelChoice, Channels
from monitor.live.rig import SubjectSettings
from monitor.live.sample_saver import SampleSaver, TimedBlock, Totals
from monitor.recording import disk
from monitor.recording.reader import RecordingFile
from monitor.recording.writer import Writer
from monitor.sleep.durations import clock_text
from monitor.sleep.epochs import Event
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)


class Intake:
    def __init__(
        self, settings: SubjectSettings, profile: Profile, writer: Writer, file: RecordingFile, duration_s: float | None
    ) -> None:
        self.saver = SampleSaver(writer, Totals.of(file), duration_s)
        self.known_stream: KnownStream | None = None
        self.refusal: InputError | None = None
        self.attached = False
        self.began = False
        self.bytes_per_day = 0.0  # Known once it has begun.
        self._name = settings.name
        self._profile = profile
        self._writer = writer
        self._channels = ChannelChoice(settings)
        self._is_closed = False
        self._was_refused = False
        self._stream_uid = ""
        self._downsampled_from_hz: float | None = None
        self._earlier_source: Source | None = None
        self._waiting_for = f'Looking for stream "{settings.stream}".'
        for last in file.stretches()[-1:]:
            self._earlier_source = last.source
            if resuming.is_of_stream(last, settings):
                self.known_stream = resuming.known_stream(last, settings, file)
                self._channels.take_over(last)

    def vet(self, stream: StreamDescription) -> None:
        """Refuses a stream that `connect` would refuse, and settles nothing."""
        try:
            copy.copy(self._channels).find_in(stream)
            self._profile.check_source(stream.rate_hz)
        except InputError as error:
            self.refuse(error)

    def connect(self, stream: StreamDescription) -> bool:
        """Returns whether the stream is taken."""
        if self._is_closed:
            return False
        try:
            channels = self._channels.find_in(stream)
            self._profile.check_source(stream.rate_hz)
        except InputError as error:
            self.refuse(error)
            return False
        self.saver.connect(stream, channels)
        self._downsampled_from_hz = stream.downsampled_from_hz
        if stream.uid != self._stream_uid:
            self._stream_uid = stream.uid
            self._say_what_is_recorded(stream, channels)
        self.refusal = None
        self.attached = True
        self.began = True
        return True

    def receive(self, chunk: Chunk, timing: Timing) -> TimedBlock | None:
        return self.saver.save(chunk, timing) if self.attached and not self._is_closed else None

    def refuse(self, error: InputError) -> None:
        if self.began and str(error) != str(self.refusal):
            log.error("%s: %s", self._name, error)
        self.refusal = error
        self.attached = False
        self._was_refused = True

    def wait(self, message: str) -> None:
        self._waiting_for = message
        self.attached = False
        self.refusal = None

    # The rest is for any thread.

    def close(self) -> None:
        self._is_closed = True

    @property
    def could_not_start(self) -> bool:
        return self._was_refused and not self.began

    @property
    def silence_s(self) -> float:
        """For how long the stream may send nothing."""
        return self.saver.timing.silence_s if self.saver.timing else SILENCE_S

    @property
    def silent(self) -> bool:
        return not self.attached or steady_clock() - self.saver.heard_steady_s > self.silence_s

    @property
    def why_silent(self) -> str:
        return "The stream sends no samples." if self.attached else str(self.refusal or self._waiting_for)

    @property
    def rate_warning(self) -> str:
        source = self.saver.source
        timing = self.saver.timing
        if not (source and timing and timing.wrong_rate_hz) or self.silent:
            return ""
        if timing.loses_packets:
            return (
                f'Stream "{source.name}" is losing packets: about {1 - timing.wrong_rate_hz / source.rate_hz:.0%} of '
                "its samples never arrive. The rest are kept, but stages may be wrong, so triggers are held. Check the "
                "amplifier's radio link and battery, and the load on the sending computer."
            )
        # The user gives the rate of the stream, and not that of what is stored.
        stated_hz = self._downsampled_from_hz or source.rate_hz
        true_hz = timing.wrong_rate_hz * stated_hz / source.rate_hz
        unless = "If no samples are being dropped on the way, fix" if true_hz < stated_hz else "Fix"
        return (
            f'Stream "{source.name}" should run at {stated_hz:g} Hz, but delivers {true_hz:.4g} Hz. Samples are '
            f"kept, but stages may be wrong, so triggers are held. {unless} the sender, or give its true rate with "
            "--rate, or as rate_hz in a rig."
        )

    def warn(self, text: str) -> None:
        if text:
            log.warning("%s: %s", self._name, text)
            self._writer.add_event(Event(self.saver.totals.end_s, "warning", text))

    def _say_what_is_recorded(self, stream: StreamDescription, channels: Channels) -> None:
        beside = f" with {', '.join(channels.labels)}" if channels.labels else ""
        kind = "SYNTHETIC stream" if stream.synthetic else "stream"
        what = f'channel "{channels.eeg.label}"{beside} of {kind} "{stream.name}" at {stream.rate_hz:g} Hz'
        if stream.downsampled_from_hz:
            what += f", downsampled from {stream.downsampled_from_hz:g} Hz,"
        log.info("%s: recording %s to %s", self._name, what, self._writer.path)
        for remark in channels.remarks:
            self.warn(remark)
        if self.began:
            return
        if hint := self._channels.hint(stream, channels):
            log.info("%s: %s", self._name, hint)
        if channels.emg and not self._profile.stager.uses_emg:
            text = '%s: with profile "%s" the EMG is kept and shown, but decides nothing.'
            log.info(text, self._name, self._profile.name)
        formats = ["double64" if each.minus else stream.format for each in (channels.eeg, *channels.others)]
        self.bytes_per_day = disk.bytes_per_day(stream.rate_hz, formats)
        old = self._earlier_source
        if old and (old.name, old.channel) != (stream.name, channels.eeg.label):
            self.warn(
                f'Until {clock_text(self.saver.totals.end_s)} this file holds channel "{old.channel}" of "{old.name}", '
                f'and from then on "{channels.eeg.label}" of "{stream.name}". Check that both are the same subject.'
            )
