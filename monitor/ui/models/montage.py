"""A montage: which traces a scorer sees, in which order, and with what gain and filters."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import tomli_w

from devices.channels import choose_channel, looks_like_eeg
from devices.errors import InputError, require_file
from devices.text import folded, read_text
from monitor.staging.settings import from_table, parse_toml, to_table

TraceType = Literal["eog", "eeg", "emg", "ecg", "respiration", "other"]
# From the top of the page down, each with the AASM manual's high-pass and low-pass edge in Hz.
AASM_FILTERS_HZ: Mapping[TraceType, tuple[float, float]] = {
    "eog": (0.3, 35.0),
    "eeg": (0.3, 35.0),
    "emg": (10.0, 100.0),
    "ecg": (0.3, 70.0),
    "respiration": (0.1, 15.0),
    "other": (0.0, 0.0),
}
_LABELS: Mapping[TraceType, str] = {
    "eog": r"eog|^(e[12]|[lr]oc|lefteye|righteye)($|[-:_ /]|[am][12]$)",
    "emg": r"emg|chin|ment|\bleg|tibial|^[lr]at$|neck|nuchal|snor",
    "ecg": r"ecg|ekg",
    "respiration": r"resp|flow|thor|abd|chest|ribcage|nasal|therm",
    "eeg": r"^[am][12]($|[-:_ /])",
}
# The AASM's recommended derivations, each followed by its backup or by older names for its electrodes.
_AASM_DERIVATIONS = (
    ("E1-M2", "LOC-M2"),
    ("E2-M2", "ROC-M2", "E2-M1", "ROC-M1"),
    ("F4-M1", "F3-M2"),
    ("C4-M1", "C3-M2"),
    ("O2-M1", "O1-M2"),
    ("Chin1-ChinZ", "Chin1-Chin2", "Chin2-ChinZ"),
)
_TALLEST = 10.0


@dataclass(frozen=True)
class Trace:
    channel: str  # A label, or a derivation such as C4-M1.
    type: TraceType = "other"
    high_pass_hz: float = 0.0  # 0 is off.
    low_pass_hz: float = 0.0
    notch: bool = False
    range: float = 0.0  # Of its lane: in µV for a voltage, and else in the channel's unit. 0 fits it to the signal.
    height: float = 1.0  # Against the other lanes.
    negative_up: bool = False
    shown: bool = True

    def __post_init__(self) -> None:
        if not self.channel.strip():
            raise ValueError("A trace needs a channel, such as C4 or C4-M1.")
        if not all(size >= 0 for size in (self.high_pass_hz, self.low_pass_hz, self.range)):
            raise ValueError(f'Trace "{self.channel}" has a negative filter or range. Use 0 for none.')
        if 0 < self.low_pass_hz <= self.high_pass_hz:
            raise ValueError(f'Trace "{self.channel}" passes nothing. Put its low-pass above its high-pass.')
        if not 1 / _TALLEST <= self.height <= _TALLEST:
            raise ValueError(f'Trace "{self.channel}" needs a height from {1 / _TALLEST:g} to {_TALLEST:g}.')


@dataclass(frozen=True)
class Montage:
    trace: tuple[Trace, ...]

    def __post_init__(self) -> None:
        if not self.trace:
            raise ValueError("A montage needs at least one trace.")

    def with_trace(self, index: int, trace: Trace) -> "Montage":
        return Montage((*self.trace[:index], trace, *self.trace[index + 1 :]))

    def swapped(self, first: int, second: int) -> "Montage":
        return self.with_trace(first, self.trace[second]).with_trace(second, self.trace[first])


def type_of(label: str) -> TraceType:
    for trace_type, pattern in _LABELS.items():
        if re.search(pattern, folded(label)):
            return trace_type
    return "eeg" if looks_like_eeg(label) else "other"


def usual_trace(channel: str, trace_type: TraceType | None = None) -> Trace:
    """With the AASM's filters. The notch is on where the low-pass lets mains through."""
    trace_type = trace_type or type_of(channel)
    high_pass_hz, low_pass_hz = AASM_FILTERS_HZ[trace_type]
    height = 1.0 if trace_type in ("eeg", "eog", "emg") else 0.7
    return Trace(channel, trace_type, high_pass_hz, low_pass_hz, notch=low_pass_hz > 50, height=height)


def usual_montage(labels: Sequence[str], emg: str | None) -> Montage:
    """Every channel as it was recorded. The first label is the staged EEG, whatever it is called."""
    traces = [usual_trace(labels[0], "eeg")]
    for label in sorted(labels[1:], key=lambda label: label != emg):
        traces.append(usual_trace(label, "emg" if label == emg else None))
    if len(traces) == 2:  # An EEG and an EMG, as for a rodent.
        traces[0] = dataclasses.replace(traces[0], height=2.0)
    return _in_usual_order(traces)


def aasm_montage(labels: Sequence[str]) -> Montage:
    """The recommended derivations that these channels allow, and the channels that are neither EEG nor EOG."""
    traces = []
    used = set()
    for choices in _AASM_DERIVATIONS:
        spellings = [each for name in choices for each in (name, name.replace("-M", "-A"))]
        if name := next((each for each in spellings if can_be_made(each, labels)), None):
            channel = choose_channel(labels, name, "")
            traces.append(usual_trace(channel.label, type_of(name)))
            used.update(channel.columns)
    if not traces:
        raise InputError(
            f"No AASM derivation, such as C4-M1, can be made from these channels: {', '.join(labels)}. "
            "Add the traces one by one."
        )
    replaced = {trace.type for trace in traces} & {"eeg", "eog"}
    for index, label in enumerate(labels):
        if index not in used and type_of(label) not in replaced:
            traces.append(usual_trace(label))
    return _in_usual_order(traces)


def can_be_made(channel: str, labels: Sequence[str]) -> bool:
    try:
        choose_channel(labels, channel, "")
    except InputError:
        return False
    return True


def load_montage(path: Path) -> Montage:
    require_file(path)
    return parse_montage(read_text(path), str(path))


def parse_montage(text: str, origin: str) -> Montage:
    return from_table(Montage, parse_toml(text, origin), origin)


def montage_text(montage: Montage) -> str:
    return "\n".join(f"[[trace]]\n{tomli_w.dumps(to_table(trace))}" for trace in montage.trace)


def _in_usual_order(traces: Sequence[Trace]) -> Montage:
    return Montage(tuple(sorted(traces, key=lambda trace: list(AASM_FILTERS_HZ).index(trace.type))))
