"""Which of a stream's channels are a subject's. After a reconnect or a resume they are found again by label."""

from dataclasses import dataclass

from devices.amplifiers import StreamDescription
from devices.channels import Channel, emg_hint, other_channels, unique_labels
from devices.errors import InputError
from monitor.live.rig import SubjectSettings
from monitor.recording.stretches import Stretch


@dataclass(frozen=True)
class Channels:
    eeg: Channel
    emg: Channel | None
    others: list[Channel]  # With any EMG first.
    labels: list[str]  # Of those others, each different from the rest.
    remarks: list[str]


class ChannelChoice:
    def __init__(self, settings: SubjectSettings) -> None:
        self._eeg = None if settings.channel is None else str(settings.channel)
        self._emg = None if settings.emg is None else str(settings.emg)
        self._also = settings.also_names
        self._found_before = False

    def take_over(self, last: Stretch) -> None:
        """From the recording that is continued. A number that meant a channel then still means that one."""
        labels = (last.stream or {}).get("labels", [])
        if self._eeg is None and labels.count(last.source.channel) <= 1:
            self._eeg = last.source.channel
        if self._emg is None and not self._also:
            self._emg = next((other.channel for other in last.others if other.is_emg), None)
            self._also = [other.channel for other in last.others if not other.is_emg]
            self._found_before = True
        self._eeg = self._eeg and _by_label(self._eeg, labels)
        self._emg = self._emg and _by_label(self._emg, labels)
        self._also = [_by_label(name, labels) for name in self._also]

    def find_in(self, stream: StreamDescription) -> Channels:
        """Raises InputError. Once they have been found, though, only the EEG has to be there again."""
        eeg = stream.choose(self._eeg)
        remarks = [] if self._found_before else _counter_remarks(stream, eeg, was_named=self._eeg is not None)
        emg_name = self._emg if self._emg and self._is_in(stream, self._emg, remarks) else None
        also_names = [name for name in self._also if self._is_in(stream, name, remarks)]
        emg, also = other_channels(stream.labels, eeg.label, emg_name, also_names, f'Stream "{stream.name}"')
        self._eeg = eeg.name_in(stream.labels)
        self._emg = emg.name_in(stream.labels) if emg else self._emg
        self._also = [_by_label(name, stream.labels) for name in self._also]
        self._found_before = True
        others = [emg, *also] if emg else also
        return Channels(eeg, emg, others, unique_labels([channel.label for channel in (eeg, *others)])[1:], remarks)

    def hint(self, stream: StreamDescription, channels: Channels) -> str:
        taken = [channel.label for channel in (channels.eeg, *channels.others)]
        return "" if self._emg else emg_hint(stream.labels, taken)

    def _is_in(self, stream: StreamDescription, name: str, remarks: list[str]) -> bool:
        if name.strip().lower() == "all":
            return True
        try:
            stream.choose(name)
        except InputError as error:
            if not self._found_before:
                raise InputError(f"{error} The EMG and any further channels must come from the EEG's stream.") from None
            remarks.append(f'The stream has come back without channel "{name}". The others are being recorded.')
            return False
        return True


def _counter_remarks(stream: StreamDescription, eeg: Channel, was_named: bool) -> list[str]:
    if set(eeg.columns) & set(stream.counters):
        return [f'Channel "{eeg.label}" is a packet counter or a clock, so its stages mean nothing. Pick another.']
    skipped = [] if was_named else [stream.labels[index] for index in stream.counters if index < eeg.plus]
    way_out = f'Channel "{eeg.label}" is staged instead, and --channel picks another.'
    return [f'Channel "{label}" is a packet counter or a clock. {way_out}' for label in skipped[:1]]


def _by_label(name: str, labels: "list[str] | tuple[str, ...]") -> str:
    try:
        channel, _ = other_channels(labels, "", name, (), "")
    except InputError:
        return name
    return channel.name_in(labels) if channel else name
