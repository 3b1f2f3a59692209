"""EDF+, written a record at a time. edfio would need the whole night in memory.

It is continuous, with its gaps padded, unless a gap lasts over a day.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from anyascii import anyascii

from devices.block import Signal, has_date
from devices.channels import unique_labels
from devices.files.edf_header import FILE_FIELD_BYTES, SIGNAL_FIELD_BYTES
from monitor.offline.export import edf_annotations, edf_samples
from monitor.offline.export.edf_annotations import decimal_text
from monitor.offline.export.edf_samples import DIGITAL_HIGH, DIGITAL_LOW, EdfPart
from monitor.offline.staged_recording import StagedRecording

log = logging.getLogger(__name__)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONGEST_LABEL = 16
_YEARS = range(1985, 2085)  # Those that the header's two digits can mean.


class Track(NamedTuple):
    """One channel of one file."""

    signal: Signal
    part: EdfPart


def files_of(signal: Signal) -> list[list[Track]]:
    """A file for each rate that the EEG has had. Its first track is the EEG."""
    channels = (signal, *signal.others)
    by_rate = zip(*(edf_samples.survey(channel) for channel in channels), strict=False)
    return [list(map(Track, channels, parts)) for parts in by_rate]


def write_edf(staged: StagedRecording, tracks: Sequence[Track], path: Path, name: str) -> None:
    eeg = tracks[0].part
    record_s = edf_samples.record_length_s([track.part.rate_hz for track in tracks])
    sizes = [round(track.part.rate_hz * record_s) for track in tracks]
    spanned = math.ceil(eeg.count / sizes[0])
    skipped = edf_samples.skipped_records(eeg, sizes[0])
    records = spanned - sum(map(len, skipped))
    if skipped:
        log.warning(
            "%s has a gap of over a day, so it is written as EDF+D, without padding there. "
            "Many programs refuse such a file, or close its gaps.",
            name,
        )
    start = staged.signal.clock.at(eeg.onset_s)
    subsecond_s = start.microsecond / 1e6 if start else 0.0
    annotations = edf_annotations.stages_and_notes(staged, eeg, spanned * sizes[0])
    annotations += edf_annotations.clock_notes(staged.signal, eeg, name)
    lists = edf_annotations.by_record(annotations, subsecond_s, records)
    width = 32 + max(map(len, lists.values()), default=0) // 2 * 2

    scalings = [edf_samples.scaling_of(track.part, track.signal.source.unit) for track in tracks]
    headers: list[tuple[object, ...]] = []
    for label, scaling, size in zip(_labels(tracks), scalings, sizes, strict=True):
        headers.append((label, "", scaling.unit, scaling.low, scaling.high, DIGITAL_LOW, DIGITAL_HIGH, "", size, ""))
    headers.append(("EDF Annotations", "", "", -1, 1, DIGITAL_LOW, DIGITAL_HIGH, "", width // 2, ""))
    sources = [edf_samples.records_of(*track, size, skipped) for track, size in zip(tracks, sizes, strict=True)]
    with path.open("wb") as file:
        kind = "EDF+D" if skipped else "EDF+C"
        file.write(_fields(_file_header(staged, start, kind, records, record_s, len(headers)), FILE_FIELD_BYTES))
        for column, size in zip(zip(*headers, strict=True), SIGNAL_FIELD_BYTES, strict=True):
            file.write(_fields(column, [size] * len(headers)))
        for index, place in enumerate(_places(spanned, skipped)):
            for scaling, source in zip(scalings, sources, strict=True):
                file.write(scaling.digital(next(source)))
            time_keeping = f"+{decimal_text(subsecond_s + place * record_s)}\x14\x14\x00".encode()
            file.write((time_keeping + lists.get(index, b"")).ljust(width, b"\x00"))


def _places(spanned: int, skipped: list[range]) -> Iterator[int]:
    """Where each written record lies, in records from the start."""
    first = 0
    for records in skipped:
        yield from range(first, records.start)
        first = records.stop
    yield from range(first, spanned)


def _labels(tracks: Sequence[Track]) -> list[str]:
    """EDF takes only 16 characters of ASCII."""
    labels = [_ascii(track.signal.source.channel).strip() or "EEG" for track in tracks]
    short = [label[:_LONGEST_LABEL] for label in labels]
    if len(set(short)) == len(short):
        return short
    return unique_labels([label[: _LONGEST_LABEL - 5] for label in labels])


def _file_header(
    staged: StagedRecording, start: datetime | None, kind: str, records: int, record_s: float, signals: int
) -> tuple[object, ...]:
    date = "X"
    short_date = "01.01.85"
    remarks = ["Somnoscope"]
    if staged.signal.source.synthetic:
        remarks.append("synthetic")
    if start:
        remarks.append(f"UTC{start:%z}"[:8])
    if start and has_date(start) and start.year in _YEARS:
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}"
        short_date = f"{start:%d.%m.%y}"
    elif start and has_date(start):
        remarks.append(f"began_{start.year:04}-{start.month:02}-{start.day:02}")
        log.warning("EDF cannot hold a date in %d, so the file gives the date as unknown.", start.year)
    return (
        "0",
        "X X X X",
        f"Startdate {date} X X {' '.join(remarks)}",
        short_date,
        f"{start:%H.%M.%S}" if start else "00.00.00",
        256 * (1 + signals),
        kind,
        records,
        decimal_text(record_s),
        signals,
    )


def _ascii(text: str) -> str:
    spelled = anyascii(text.replace("µ", "u").replace("μ", "u"))
    return "".join(character for character in spelled if " " <= character <= "~")


def _fields(values: Sequence[object], widths: Sequence[int]) -> bytes:
    return b"".join(
        _ascii(str(value))[:width].ljust(width).encode() for value, width in zip(values, widths, strict=True)
    )
