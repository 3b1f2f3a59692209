"""Neurodata Without Borders, through pynwb. Samples are written exactly, a block at a time."""

import itertools
import logging
import math
import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from devices.block import has_date
from devices.channels import unique_labels
from devices.errors import InputError, install_line
from devices.units import microvolts_in
from monitor.offline.export.provenance import stages_origin
from monitor.offline.export.subject_facts import SubjectFacts
from monitor.offline.export.survey import Track, tracks_by_rate
from monitor.offline.export.tables import marks
from monitor.offline.export.triggers import COLUMNS, trigger_rows
from monitor.offline.staged_recording import StagedRecording

log = logging.getLogger(__name__)
_CHUNK_SAMPLES = 1 << 16
_UNKNOWN_START = datetime(1985, 1, 1, tzinfo=UTC)
_Row = Mapping[str, Any]
_DESCRIPTIONS = {
    "start_time": "Seconds of samples since the session's start",
    "stop_time": "The end, on the same axis",
    "stage": "The stage, with any correction",
    "machine_stage": "The stager's own stage",
    "confidence": "The stager's probability for its own stage",
    "settled": "Whether the stager knew the subject well enough. If not, the stage is provisional",
    "reviewed": "Whether a person scored or confirmed the epoch",
    "utc": "The true time of the start, in ISO 8601. Empty if unknown",
    "rule": "The rule that fired",
    "action": "on, or sham where no device was switched",
    "outcome": "Whether the order to switch on reached the device",
    "off_outcome": "Whether the order to switch off did. Empty if there was none",
    "test": "Whether it was a test firing",
    "reason": "Why it fired, or failed",
    "cue": "The sound that was played",
    "text": "The text, as it was sent or typed",
    "stream": "The stream that sent it",
    "kind": "What kind of event it is",
}


def require_pynwb() -> None:
    if find_spec("pynwb") is None:
        raise InputError(f"NWB is written through pynwb. Install it with: {install_line('pynwb')}")


def write_nwb(staged: StagedRecording, facts: SubjectFacts, path: Path, name: str) -> None:
    from pynwb import NWBHDF5IO, NWBFile

    synthetic = " The signal is synthetic." if staged.signal.source.synthetic else ""
    file = NWBFile(
        session_description=f"Sleep recording, exported by Somnoscope.{synthetic}",
        identifier=str(uuid.uuid4()),
        session_start_time=_start(staged, name),
        keywords=["sleep", "EEG"],
        subject=_subject(staged, facts, name),
    )
    by_rate = tracks_by_rate(staged.signal)
    _add_signals(file, by_rate, name)
    _add_intervals(file, "sleep_stages", stages_origin(staged), _stages(staged))
    _add_intervals(file, "triggers", "Each firing of a closed-loop rule, from on to off", _firings(staged))
    _add_intervals(file, "markers", "Markers that other programs sent", _markers(staged))
    _add_intervals(file, "notes", "Notes, lights and other events", _notes(staged))
    for start_s, stop_s in _gaps_s([tracks[0] for tracks in by_rate]):
        file.add_invalid_time_interval(start_time=start_s, stop_time=stop_s, tags=["gap"])
    with NWBHDF5IO(path, "w") as writer:
        writer.write(file)


def _start(staged: StagedRecording, name: str) -> datetime:
    start = staged.signal.clock.at(0.0)
    if start is None or not has_date(start):
        log.warning("The recording has no known date, and NWB needs one, so %s says 1 January 1985.", name)
    return start or _UNKNOWN_START


def _subject(staged: StagedRecording, facts: SubjectFacts, name: str) -> Any:
    from pynwb.file import Subject

    species = facts.species_for(staged)
    lacking = [
        flag for flag, value in (("--species", species), ("--sex", facts.sex), ("--age", facts.age)) if not value
    ]
    if lacking:
        log.warning("%s is valid NWB, but archives such as DANDI also ask for: %s.", name, ", ".join(lacking))
    sex = facts.sex_in_full[:1].upper() or "U"
    return Subject(subject_id=facts.name_for(staged.path), species=species or None, sex=sex, age=facts.iso_age or None)


def _add_signals(file: Any, by_rate: list[list[Track]], name: str) -> None:
    """A series for each channel and rate. Only one in a known voltage can be an ElectricalSeries."""
    from pynwb import TimeSeries
    from pynwb.ecephys import ElectricalSeries

    sources = [track.signal.source for track in by_rate[0]]
    labels = unique_labels([re.sub(r"[/\\:]|^\.$", "_", _storable(source.channel)) or "EEG" for source in sources])
    device = file.create_device(name="amplifier", description=_storable(f'The source "{sources[0].name}"'))
    group = file.create_electrode_group("electrodes", "Named as they were recorded", "unknown", device)
    for index, (label, source) in enumerate(zip(labels, sources, strict=True)):
        volts = microvolts_in(source.unit) / 1e6
        if math.isnan(volts) and not index:
            log.warning('The EEG states no voltage as its unit, so %s has "%s" as a plain TimeSeries.', name, label)
        if not math.isnan(volts):
            if file.electrodes is None:
                file.add_electrode_column("label", "The channel's label")
            file.add_electrode(group=group, location="unknown", label=label)
        for track in (tracks[index] for tracks in by_rate):
            common = {
                "name": label if len(by_rate) == 1 else f"{label} at {track.part.rate_hz:g} Hz",
                "description": _storable(f'Channel "{source.channel}" as it was recorded, with NaN in its gaps'),
                "data": _streamed(track),
                "starting_time": float(track.part.onset_s),
                "rate": float(track.part.rate_hz),
            }
            if math.isnan(volts):
                file.add_acquisition(TimeSeries(unit=_storable(source.unit) or "unknown", **common))
            else:
                electrodes = file.create_electrode_table_region([len(file.electrodes) - 1], "Its electrode")
                file.add_acquisition(ElectricalSeries(electrodes=electrodes, conversion=volts, **common))


def _streamed(track: Track) -> Any:
    """Each block is written to its own place, so a gap takes neither memory nor space."""
    from hdmf.backends.hdf5 import H5DataIO
    from hdmf.data_utils import AbstractDataChunkIterator, DataChunk

    part = track.part
    blocks = (each for each in track.placed_blocks() if len(each[1]))

    class BlockChunks(AbstractDataChunkIterator):  # type: ignore[misc]
        dtype = part.float_type
        maxshape = (part.count,)

        def __iter__(self) -> "BlockChunks":
            return self

        def __len__(self) -> int:
            return part.count

        def __next__(self) -> Any:
            first, samples = next(blocks)
            return DataChunk(np.asarray(samples, self.dtype), np.s_[first : first + len(samples)])

        def recommended_chunk_shape(self) -> tuple[int]:
            return (min(part.count, _CHUNK_SAMPLES),)

        def recommended_data_shape(self) -> tuple[int]:
            return self.maxshape

    return H5DataIO(BlockChunks(), compression="gzip", compression_opts=1, shuffle=True, fillvalue=np.nan)


def _gaps_s(eeg: Sequence[Track]) -> list[tuple[float, float]]:
    """Where the EEG has no samples at any of its rates."""
    covered = []
    for _, part in eeg:
        edges = part.onset_s + np.array([0, *np.ravel(part.holes), part.count]) / part.rate_hz
        covered += edges.reshape(-1, 2).tolist()
    covered.sort()
    return [(end_s, next_s) for (_, end_s), (next_s, _) in itertools.pairwise(covered) if next_s - end_s > 1e-6]


def _add_intervals(file: Any, name: str, description: str, rows: Iterable[_Row]) -> None:
    from hdmf.common import VectorData
    from pynwb.epoch import TimeIntervals

    cells: dict[str, list[Any]] = {}
    for row in rows:
        for key, value in row.items():
            cells.setdefault(key, []).append(_storable(value) if isinstance(value, str) else value)
    if cells:
        columns = [VectorData(name=key, description=_DESCRIPTIONS[key], data=data) for key, data in cells.items()]
        file.add_time_intervals(TimeIntervals(name=name, description=description, columns=columns))


def _span(start_s: float, duration_s: float = 0.0) -> dict[str, Any]:
    return {"start_time": float(start_s), "stop_time": float(start_s + duration_s)}


def _stages(staged: StagedRecording) -> Iterable[_Row]:
    is_dated = has_date(staged.signal.start)
    for epoch in staged.epochs:
        yield {
            **_span(epoch.onset_s, epoch.duration_s),
            "stage": staged.corrections.get(epoch.onset_s, epoch.stage),
            "machine_stage": epoch.stage,
            "confidence": float(epoch.confidence),
            "settled": bool(epoch.settled),
            "reviewed": epoch.onset_s in staged.corrections,
            "utc": staged.signal.clock.iso_text(epoch.onset_s) if is_dated else "",
        }


def _firings(staged: StagedRecording) -> list[_Row]:
    """The triggers table has a row for an on and one for its off. Here they are one."""
    firings: list[_Row] = []
    running: dict[str, dict[str, Any]] = {}
    for cells in trigger_rows(staged.events, staged.signal.clock, str):
        row = dict(zip(COLUMNS, cells, strict=True))
        time_s = float(row["due_s"] or row["time_s"])
        if row["action"] not in ("off", "sham_off"):
            kept = {key: row[key] for key in ("rule", "action", "outcome", "reason", "cue", "utc")}
            firings.append(firing := {**_span(time_s), **kept, "off_outcome": "", "test": row["test"] == "true"})
            if row["action"] in ("on", "sham"):
                running[row["rule"]] = firing
        elif ended := running.pop(row["rule"], None):
            ended.update(stop_time=max(time_s, ended["start_time"]), off_outcome=row["outcome"])
    return sorted(firings, key=lambda firing: firing["start_time"])


def _markers(staged: StagedRecording) -> Iterable[_Row]:
    for event in sorted((each for each in staged.events if each.kind == "marker"), key=lambda each: each.time_s):
        yield {**_span(event.time_s), "text": event.text, "stream": str(event.details.get("stream", ""))}


def _notes(staged: StagedRecording) -> Iterable[_Row]:
    for event in marks(staged.events):
        if event.kind not in ("trigger", "marker"):
            yield {**_span(event.time_s, event.details.get("duration_s", 0.0)), "kind": event.kind, "text": event.text}


def _storable(text: str) -> str:
    """HDF5 takes UTF-8 without a zero byte."""
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\ufffd")
