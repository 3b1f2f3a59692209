"""The layout of EDF, EDF+ and BDF files (Kemp 1992; Kemp and Olivan 2003).

edfio and MNE close the gaps of EDF+D, and load a channel whole. Here records are read a few at a time.
"""

import itertools
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices import text
from devices.errors import InputError, require_file
from devices.files.edf_header import (
    FILE_FIELD_BYTES,
    SIGNAL_FIELD_BYTES,
    WITHHELD_START,
    Header,
    split_fields,
    start_of,
)
from devices.limits import LONGEST_S

log = logging.getLogger(__name__)
MARKER_PREFIX = "Marker: "  # Our export writes it before a marker, so that one such as "REM" is no stage.
_READ_BYTES = 1 << 23
_LARGEST_RECORD_BYTES = 1 << 28
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)")


@dataclass(frozen=True)
class EdfChannel:
    label: str
    unit: str
    ranges: tuple[str, ...]  # Physical minimum and maximum, then digital. Parsed only if used.
    samples_per_record: int
    span: slice  # Its bytes within a record.

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    duration_s: float | None
    text: str


class EdfFile:
    def __init__(self, path: Path) -> None:
        require_file(path)
        self.path = path
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(256)
            is_bdf = head[:8] == b"\xffBIOSEMI"
            if len(head) < 256 or not (is_bdf or head[:8].strip(b" \x00") == b"0"):
                raise InputError(f"{path} is not an EDF or BDF file. Check that its suffix matches its format.")
            header = Header(*(column[0] for column in split_fields(head, FILE_FIELD_BYTES, 1)))
            count = int(self.number(header.signals, "number of signals"))
            self._header_bytes = 256 * (count + 1)
            if count < 1 or self._header_bytes > size:
                raise self.damaged(f"its header claims {count} signals, and the file has {size} bytes")
            self.sample_bytes = 3 if is_bdf else 2
            self.channels = self._channels(split_fields(file.read(256 * count), SIGNAL_FIELD_BYTES, count))
        self.patient = header.patient
        self.description = header.recording
        self._start = start_of(header)
        self._stated_start = f"{header.date} {header.time}"
        self.discontinuous = header.reserved.startswith(("EDF+D", "BDF+D"))
        self.record_s = self.number(header.record_s, "record duration")
        self._record_bytes = self.channels[-1].span.stop
        if not 0 < self._record_bytes <= min(_LARGEST_RECORD_BYTES, size - self._header_bytes):
            raise self.damaged(f"it does not hold one whole data record of {self._record_bytes} bytes")
        self.record_count, self._spare_bytes = divmod(size - self._header_bytes, self._record_bytes)
        self._claimed_count = int(self.number(header.records or "-1", "number of records"))
        longest_s = max(self._claimed_count, self.record_count) * self.record_s
        if self.record_s < 0 or longest_s > LONGEST_S or self._claimed_count > 1000 * self.record_count:
            raise self.damaged(
                f"its header claims {self._claimed_count} records of {self.record_s:g} s, "
                f"and it holds {self.record_count}"
            )

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is damaged: {cause}. Export or copy it again.")

    def number(self, field: str, name: str) -> float:
        value = text.number(field)
        if value is None or not math.isfinite(value):
            raise self.damaged(f'its {name} reads "{field}"')
        return value

    def warn_if_unfinished(self) -> None:
        if self._claimed_count != self.record_count or self._spare_bytes:
            log.warning(
                "%s was not closed properly: its header says %d records. Reading the %d whole ones it holds.",
                self.path.name,
                self._claimed_count,
                self.record_count,
            )

    def warn_if_start_is_unusable(self) -> None:
        if self._start is None and self._stated_start != WITHHELD_START:
            message = (
                '%s: its start, "%s", cannot be used, so times of day are unknown. It should be dd.mm.yy hh.mm.ss.'
            )
            log.warning(message, self.path.name, self._stated_start)

    def first_sample_time(self) -> datetime | None:
        if self._start is None:
            return None
        return self._start + timedelta(seconds=next(self.record_onsets_s()))

    def records(self) -> Iterator[NDArray[np.uint8]]:
        """Bytes by record, several records at a time."""
        step = max(1, _READ_BYTES // self._record_bytes)
        with self.path.open("rb") as file:
            file.seek(self._header_bytes)
            for first in range(0, self.record_count, step):
                count = min(step, self.record_count - first)
                data = file.read(count * self._record_bytes)
                if len(data) < count * self._record_bytes:
                    raise self.damaged("it shrank while it was being read")
                yield np.frombuffer(data, np.uint8).reshape(count, -1)

    def annotations(self) -> list[Annotation]:
        """Timed from the first sample."""
        spans = [channel.span for channel in self.channels if channel.is_annotations]
        if not spans:
            return []
        first_s = next(self.record_onsets_s())
        found = []
        for record in itertools.chain.from_iterable(self.records()):
            for span in spans:
                found += _annotations_in(record[span].tobytes(), first_s)
        return found

    def record_onsets_s(self) -> Iterator[float]:
        """From the header's start time. In EDF+ the first annotation of each record states it."""
        span = next((channel.span for channel in self.channels if channel.is_annotations), slice(0))
        for index, record in enumerate(itertools.chain.from_iterable(self.records())):
            stated = _ANNOTATION.match(record[span].tobytes())
            if self.discontinuous and not stated:
                raise self.damaged(f"it has gaps, and record {index + 1} does not say when it starts")
            onset_s = index * self.record_s
            if stated and (self.discontinuous or stated[3].startswith(b"\x14")):  # Its text is empty.
                onset_s = float(stated[1])
            if abs(onset_s) > LONGEST_S:
                raise self.damaged(f"record {index + 1} claims to start at {onset_s:g} s")
            yield onset_s

    def _channels(self, columns: list[list[str]]) -> list[EdfChannel]:
        channels = []
        offset = 0
        for index, (label, _, unit, *ranges, _, count, _) in enumerate(zip(*columns, strict=True)):
            samples = int(self.number(count, "number of samples per record"))
            if samples < 0:
                raise self.damaged(f'channel "{label}" claims {samples} samples per record')
            span = slice(offset, offset + samples * self.sample_bytes)
            channels.append(EdfChannel(label or str(index + 1), unit, tuple(ranges), samples, span))
            offset = span.stop
        return channels


def _annotations_in(data: bytes, first_s: float) -> list[Annotation]:
    found = []
    for onset, duration, labels in _ANNOTATION.findall(data):
        duration_s = float(duration) if duration else None
        for label in filter(None, labels.split(b"\x14")):
            found.append(Annotation(float(onset) - first_s, duration_s, text.decode(label)))
    return found
