"""EDF+ and its 24-bit form BDF+, written a record at a time. edfio would need the whole night in memory.

The file is continuous, with its gaps padded, unless a gap lasts over a day.
"""

import logging
import math
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from anyascii import anyascii

from devices.block import has_date
from devices.channels import unique_labels
from devices.files.edf_format import Annotation
from devices.files.edf_header import FILE_FIELD_BYTES, SIGNAL_FIELD_BYTES
from monitor.offline.export import edf_annotations
from monitor.offline.export.edf_annotations import decimal_text
from monitor.offline.export.edf_records import LARGEST_RECORD_BYTES, grid_of
from monitor.offline.export.edf_scaling import scaling_of
from monitor.offline.export.survey import Runs, Track, add_runs, runs_of
from monitor.offline.staged_recording import StagedRecording

log = logging.getLogger(__name__)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONGEST_LABEL = 16
_YEARS = range(1985, 2085)  # Those that the header's two digits can mean.
_TIME_KEEPING_BYTES = 32
_KEEP_IT_ALL = "Export to .bdf to keep it all."


class EdfForm(NamedTuple):
    name: str
    suffix: str
    version: bytes
    sample_bytes: int


EDF = EdfForm("EDF", ".edf", b"0       ", 2)
BDF = EdfForm("BDF", ".bdf", b"\xffBIOSEMI", 3)


class EdfPlan:
    """One file: its tracks, of which the first is the EEG, their scaling, and its records."""

    def __init__(self, tracks: Sequence[Track], form: EdfForm) -> None:
        self.form = form
        self.labels = _labels(tracks)
        self.scalings = []
        for signal, part in tracks:
            is_staged = signal is tracks[0].signal or signal is tracks[0].signal.emg
            self.scalings.append(scaling_of(part, signal.source, form.sample_bytes, is_staged))
        self._tracks = tracks
        self._grid = grid_of(tracks, form.sample_bytes)

    def write(self, staged: StagedRecording, path: Path, name: str) -> None:
        """Warnings call the file by its `name`."""
        grid = self._grid
        eeg = self._tracks[0].part
        start = staged.signal.clock.at(eeg.onset_s)
        subsecond_s = start.microsecond / 1e6 if start else 0.0
        annotations = edf_annotations.stages_and_notes(staged, eeg, grid.spanned * grid.sizes[0])
        annotations += edf_annotations.clock_notes(staged.signal, eeg, name) + self._clipped(name)
        samples_bytes = sum(grid.sizes) * self.form.sample_bytes
        lists = edf_annotations.by_record(annotations, subsecond_s, grid, samples_bytes, name)
        size = math.ceil((_TIME_KEEPING_BYTES + max(map(len, lists.values()), default=0)) / self.form.sample_bytes)
        width = size * self.form.sample_bytes
        self._warn_of_form(samples_bytes + width, name)
        sources = [grid.records_of(*each) for each in zip(self._tracks, grid.sizes, strict=True)]
        with path.open("wb") as file:
            file.write(self._header(staged, start, size))
            for index, place in enumerate(grid.places()):
                for scaling, source in zip(self.scalings, sources, strict=True):
                    file.write(scaling.digital(next(source)))
                time_keeping = f"+{decimal_text(subsecond_s + place * grid.record_s)}\x14\x14\x00".encode()
                file.write((time_keeping + lists.get(index, b"")).ljust(width, b"\x00"))

    def _clipped(self, name: str) -> list[Annotation]:
        """Tells the user what the range cannot hold, and marks where it is."""
        annotations = []
        for track, label, scaling in zip(self._tracks, self.labels, self.scalings, strict=True):
            if scaling.is_coarse:
                message = '%s: "%s" spans so wide a range that its steps are %.2g %s, which may change its stages. %s'
                log.warning(message, name, label, scaling.step, scaling.unit or "units", _KEEP_IT_ALL)
            runs: Runs = []
            count = 0
            rate_hz = track.part.rate_hz
            for first, samples in track.placed_blocks() if scaling.clips else ():
                are_clipped = scaling.are_clipped(samples)
                count += int(are_clipped.sum())
                add_runs(runs, runs_of(are_clipped, first), joined_within=rate_hz)
            annotations += [Annotation(a / rate_hz, (b - a) / rate_hz, f"BAD_clipped {label}") for a, b in runs]
            if runs:
                message = '%s: to keep its steps fine, %.3g s of "%s" outside %s to %s %s are clipped and annotated. %s'
                log.warning(
                    message, name, count / rate_hz, label, scaling.low, scaling.high, scaling.unit, _KEEP_IT_ALL
                )
        return annotations

    def _warn_of_form(self, record_bytes: int, name: str) -> None:
        if self._grid.skipped:
            log.warning(
                "%s has a gap of over a day, so it is written as %s+D, without padding there. "
                "Many programs refuse such a file, or close its gaps.",
                name,
                self.form.name,
            )
        if record_bytes > LARGEST_RECORD_BYTES:
            log.warning(
                "At these rates, the records of %s cannot be as small as the standard recommends. "
                "If a program refuses it, export fewer channels.",
                name,
            )

    def _header(self, staged: StagedRecording, start: datetime | None, annotations_size: int) -> bytes:
        grid = self._grid
        digital = self.scalings[0].digital_range
        signals: list[tuple[object, ...]] = []
        for label, scaling, size in zip(self.labels, self.scalings, grid.sizes, strict=True):
            signals.append((label, "", scaling.unit, scaling.low, scaling.high, *digital, "", size, ""))
        signals.append((f"{self.form.name} Annotations", "", "", -1, 1, *digital, "", annotations_size, ""))
        kind = f"{self.form.name}+{'D' if grid.skipped else 'C'}"
        sizes = (256 * (1 + len(signals)), kind, grid.count, decimal_text(grid.record_s), len(signals))
        header = self.form.version + _fields(("X X X X", *_start_fields(staged, start), *sizes), FILE_FIELD_BYTES[1:])
        for column, width in zip(zip(*signals, strict=True), SIGNAL_FIELD_BYTES, strict=True):
            header += _fields(column, [width] * len(signals))
        return header


def _labels(tracks: Sequence[Track]) -> list[str]:
    """EDF takes only 16 characters of ASCII."""
    labels = [_ascii(track.signal.source.channel).strip() or "EEG" for track in tracks]
    short = [label[:_LONGEST_LABEL] for label in labels]
    if len(set(short)) == len(short):
        return short
    return unique_labels([label[: _LONGEST_LABEL - 5] for label in labels])


def _start_fields(staged: StagedRecording, start: datetime | None) -> tuple[str, str, str]:
    """The recording's description, its date and its time."""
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
    else:
        unknown = "date" if start else "start"
        log.warning("The recording's %s is unknown, so other programs will show it as 1 January 1985.", unknown)
    remarks.append(f"stages_{staged.stages_from}")
    return f"Startdate {date} X X {' '.join(remarks)}", short_date, f"{start:%H.%M.%S}" if start else "00.00.00"


def _ascii(text: str) -> str:
    spelled = anyascii(text.replace("µ", "u").replace("μ", "u"))
    return "".join(character for character in spelled if " " <= character <= "~")


def _fields(values: Sequence[object], widths: Sequence[int]) -> bytes:
    return b"".join(
        _ascii(str(value))[:width].ljust(width).encode() for value, width in zip(values, widths, strict=True)
    )
