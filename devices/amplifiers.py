"""What a stream says about itself, completed from the table of known senders."""

import functools
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

from devices import channels as channel_names
from devices import text
from devices.block import FASTEST_HZ
from devices.errors import InputError

_EEG_TYPES = ("eeg", "exg", "data", "ecog", "lfp", "ieeg", "seeg")
# MNE-LSL writes a power of ten where others write a name.
_UNITS = {"microvolts": "uV", "μv": "uV", "-6": "uV", "millivolts": "mV", "-3": "mV", "volts": "V", "0": "V"}


@dataclass(frozen=True)
class StreamDescription:
    name: str
    type: str
    source_id: str
    host: str
    uid: str
    rate_hz: float
    format: str
    labels: tuple[str, ...]
    units: tuple[str, ...]
    eeg_channels: tuple[int, ...]
    default_channel: int | None
    amplifier: str = ""
    advice: str = ""
    replayed: bool = False
    synthetic: bool = False
    speed: float = 1.0
    counted: bool = False  # Its timestamps come from the amplifier's sample counter, so they show every loss.
    counters: tuple[int, ...] = ()  # Channels whose samples have shown them to be packet counters or clocks.
    downsampled_from_hz: float | None = None

    @property
    def is_eeg(self) -> bool:
        return text.folded(self.type) in _EEG_TYPES or bool(self.amplifier)

    @property
    def sped_up(self) -> bool:
        return self.replayed and self.speed != 1

    @property
    def refusal(self) -> str:
        if self.format == "string":
            return "it carries text, not samples"
        if self.rate_hz > FASTEST_HZ:
            return f"it claims {self.rate_hz:g} Hz, and the most is {FASTEST_HZ} Hz"
        return "" if self.rate_hz > 0 else "it has no regular sampling rate"

    @property
    def lacks_rate(self) -> bool:
        return self.format != "string" and not self.rate_hz > 0

    def check_usable(self) -> None:
        if self.refusal:
            way_out = "If it is steady, give its rate with --rate, or as rate_hz in a rig" if self.lacks_rate else ""
            raise InputError(
                f'Stream "{self.name}" cannot be staged: {self.refusal}. {way_out or "Pick an EEG stream"}.'
            )

    def with_counters(self, counters: Sequence[int]) -> "StreamDescription":
        eeg = tuple(index for index in self.eeg_channels if index not in counters)
        default = self.default_channel if self.default_channel not in counters else next(iter(eeg), None)
        return replace(self, counters=tuple(counters), eeg_channels=eeg, default_channel=default)

    def choose(self, wanted: str | None) -> channel_names.Channel:
        self.check_usable()
        if wanted is None and self.default_channel is None:
            listing = ", ".join(self.labels)
            only = ", only packet counters or clocks" if self.counters else ""
            raise InputError(f'Stream "{self.name}" has no EEG channel{only}. Pick one with --channel: {listing}.')
        return channel_names.choose_channel(self.labels, wanted, f'Stream "{self.name}"', self.default_channel)


def described(
    info: Mapping[str, str], channels: Sequence[Mapping[str, str]], ours: Mapping[str, str]
) -> StreamDescription:
    """From a stream header's fields, its `desc/channels`, and the notes that our own outlets add."""
    count = int(info["channel_count"])
    known = next((sender for sender in _senders() if _matches(sender, info, count)), {})
    labels = []
    units = []
    eeg = []
    for index in range(count):
        channel = channels[index] if index < len(channels) else {}
        label = _label(channel, index, known)
        unit = channel.get("unit", "").strip() or known.get("unit", "")
        labels.append(label)
        units.append(_UNITS.get(text.folded(unit), unit))
        stream_allows = channel_names.may_be_eeg(label) and channel_names.may_be_eeg(channel.get("type", ""))
        is_in_eeg_place = index < known.get("eeg_first", count)
        has_eeg_label = re.fullmatch(known.get("eeg_labels", ".*"), label, re.DOTALL)
        if stream_allows and is_in_eeg_place and has_eeg_label:
            eeg.append(index)
    default = next((index for index in eeg if labels[index] == known.get("default")), None)
    if default is None:
        default = channel_names.default_channel(labels, eeg)
    if default is None and eeg and channel_names.may_be_eeg(info.get("type", "")):
        default = eeg[0]
    is_our_replay = bool(ours.get("origin")) and not ours.get("bridge")
    title = f"Somnoscope {ours['origin']}" if is_our_replay else ours.get("bridge", "")
    return StreamDescription(
        name=info.get("name", ""),
        type=info.get("type", ""),
        source_id=info.get("source_id", ""),
        host=info.get("hostname", ""),
        uid=info.get("uid", ""),
        rate_hz=float(info["nominal_srate"]),
        format=info["channel_format"],
        labels=tuple(labels),
        units=tuple(units),
        eeg_channels=tuple(eeg),
        default_channel=0 if is_our_replay else default,
        amplifier=known.get("title", title),
        advice=known.get("advice", ""),
        replayed=bool(ours.get("origin") or known.get("replayed")),
        synthetic=ours.get("synthetic") == "true",
        speed=text.number(ours.get("speed", "")) or 1.0,
        counted=bool(ours.get("bridge")),
    )


def _label(channel: Mapping[str, str], index: int, known: Mapping[str, Any]) -> str:
    """The stream's own, or else the one in the table of senders, or else the channel's number."""
    own = channel.get("label", "").strip() or channel.get("name", "").strip()
    if own:
        return own
    tabled: Sequence[str] = known.get("labels", ())
    return tabled[index] if index < len(tabled) else str(index + 1)


@functools.cache
def _senders() -> list[dict[str, Any]]:
    table = resources.files("devices").joinpath("amplifiers.toml").read_text(encoding="utf-8")
    return list(tomllib.loads(table)["sender"])


def _matches(sender: Mapping[str, Any], info: Mapping[str, str], count: int) -> bool:
    for key in ("name", "type", "source_id"):
        if key in sender and not re.fullmatch(sender[key], info.get(key, ""), re.IGNORECASE):
            return False
    return bool(sender.get("channels", count) == count)
