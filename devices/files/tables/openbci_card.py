"""The file that an OpenBCI Cyton writes to its SD card: a counter and 24-bit samples, in hexadecimal."""

import itertools
import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devices import text
from devices.block import SHORTEST_GAP_S, Samples, Signal, Source, signal_of
from devices.channels import combine
from devices.errors import InputError
from devices.files.parsed_once import parsed_once
from devices.files.selection import Selection
from devices.files.stamps import check_leaps
from devices.tables.counters import not_a_signal

log = logging.getLogger(__name__)
_SAMPLE = re.compile(r"[0-9A-F]{2}((?:,[0-9A-F]{6}){16}|(?:,[0-9A-F]{6}){8})(?:,[0-9A-F]{4}){0,3},?")
_MILLISECONDS = re.compile(r"[0-9A-F]{8}")
_FOOTERS = ("%Total time", "%SamplingFreq")
_MICROVOLTS_PER_STEP = 4.5e6 / 24 / (2**23 - 1)  # At the board's usual gain of 24.


@dataclass(frozen=True)
class _Card:
    data: Samples  # Bytes, by sample, channel and byte.
    pauses: list[tuple[int, int, float]]  # The line and the index of the first sample after each, and its seconds.


def is_openbci_card(path: Path) -> bool:
    top = itertools.islice(text.lines(path), 20)
    return sum(bool(_SAMPLE.fullmatch(line.strip())) for line in top) >= 3


def read_openbci_card(path: Path, selection: Selection) -> Signal:
    """Channels have the numbers of their columns, as in any table without a header. The counter is column 1."""
    rate_hz = selection.required_rate(path)
    card = parsed_once(_parse, path)
    labels = [str(column + 1) for column in range(1 + card.data.shape[1])]
    chosen = selection.choose(labels, path, default=1)
    if 0 in chosen.columns:
        raise not_a_signal(path, labels[0], labels[1:])
    paused_s = np.cumsum([0.0, *(seconds for _, _, seconds in card.pauses)])
    check_leaps(paused_s, path, lambda index: f"line {card.pauses[index - 1][0]}")
    restarts = []
    for (_, index, _), so_far_s in zip(card.pauses, paused_s[1:].tolist(), strict=True):
        restarts.append((index, index / rate_hz + so_far_s))
    samples = combine([_microvolts(card.data[:, column - 1]) for column in chosen.columns])
    return signal_of(samples, Source(path.stem, chosen.label, rate_hz, "uV"), restarts, labels=labels)


def _microvolts(data: Samples) -> Samples:
    steps = np.pad(data, ((0, 0), (0, 1))).view(">i4").ravel() >> 8
    return np.asarray(steps * _MICROVOLTS_PER_STEP)


def _parse(path: Path) -> _Card:
    data = bytearray()
    sample_bytes = 0
    pauses = []
    marks_ms: list[int] = []  # Since the last sample: when the board stopped, and when it started again.
    lines = enumerate(map(str.strip, text.lines(path)), 1)
    for number, line in lines:
        if line.startswith(_FOOTERS):
            break
        found = _SAMPLE.fullmatch(line)
        sample = bytes.fromhex(found[1].replace(",", "")) if found else b""
        if sample and sample_bytes in (0, len(sample)):
            sample_bytes = len(sample)
            pause_s = (marks_ms[-1] - marks_ms[0]) / 1000 if marks_ms and data else 0.0
            if abs(pause_s) > SHORTEST_GAP_S:
                pauses.append((number, len(data) // sample_bytes, pause_s))
            marks_ms = []
            data += sample
        elif _MILLISECONDS.fullmatch(line):
            marks_ms.append(int(line, 16))
        elif line and not line.startswith("%"):
            # The board reserves the whole file at the start, so a loss of power leaves anything after the samples.
            if not data or (line.isprintable() and any(_SAMPLE.fullmatch(later) for _, later in lines)):
                raise InputError(f"{path}, line {number}: that is no sample. Fix it, or copy the file again.")
            log.warning("%s was not closed properly. Reading it up to line %d.", path.name, number)
            break
    if not data:
        raise InputError(f"{path} holds no samples. Copy it from the card again.")
    return _Card(np.frombuffer(data, np.uint8).reshape(-1, sample_bytes // 3, 3), pauses)
