"""The annotations of an exported EDF+ file: stages, notes, markers, gaps and the true clock."""

import logging
import textwrap

import numpy as np

from devices.block import Signal
from devices.files.edf_format import MARKER_PREFIX, Annotation
from monitor.offline.export.edf_records import LARGEST_RECORD_BYTES, ROOM_FOR_ANNOTATIONS_BYTES, RecordGrid
from monitor.offline.export.markers import markers_among
from monitor.offline.export.survey import RatePart
from monitor.offline.export.tables import MARKS
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.scored_spans import SCORED_AROUSAL, SCORED_ARTEFACT
from monitor.sleep.stages import Stage

log = logging.getLogger(__name__)
_STANDARD_TEXTS = {Stage.WAKE: "Sleep stage W", Stage.REM: "Sleep stage R", Stage.UNSCORED: "Sleep stage ?"}
_SPAN_TEXTS = {SCORED_AROUSAL: "Arousal", SCORED_ARTEFACT: "BAD_artefact"}  # "Artefact" would read as a stage.
_LONGEST_NOTE = 120
_SPARE_BYTES = 64  # For a record's own time, and for rounding up to whole samples.
_LONGEST_TEXT_BYTES = ROOM_FOR_ANNOTATIONS_BYTES - 2 * _SPARE_BYTES
_MOST_PADDING_BYTES = 1 << 28
_LINED_UP_S = 0.1
_AT_THE_EDGE_S = 1.0
_CLOCK_NOTE_EVERY_S = 600


def stages_and_notes(staged: StagedRecording, part: RatePart, padded_count: int) -> list[Annotation]:
    end_s = part.count / part.rate_hz
    found = []
    hypnogram = staged.hypnogram()
    if part.long_gaps:  # Or each missing epoch would have an annotation.
        hypnogram = StageSpans(hypnogram.bouts())
    for span in hypnogram.shifted(-part.onset_s).spans:
        text = _STANDARD_TEXTS.get(span.stage, f"Sleep stage {span.stage}" if span.stage.is_sleep else span.stage)
        if span.end_s > 0 and span.onset_s < end_s:
            found.append(Annotation(max(0, span.onset_s), min(end_s, span.end_s) - max(0, span.onset_s), text))
    found += _markers(staged, part)
    for event in (each for each in staged.events if each.kind in MARKS):
        if 0 <= event.time_s - part.onset_s <= end_s + 1 or part.onset_s == 0:
            # A note such as "awake" must not read as a stage.
            text = f"Note: {event.text}" if event.kind == "note" else event.text
            onset_s = min(max(0, event.time_s - part.onset_s), end_s)
            if event.kind in _SPAN_TEXTS:
                found.append(Annotation(onset_s, event.details["duration_s"], _SPAN_TEXTS[event.kind]))
            else:
                found += [Annotation(onset_s, None, piece) for piece in textwrap.wrap(text, _LONGEST_NOTE)]
    # MNE leaves out what an annotation starting with BAD covers.
    for first, end in [*part.holes, (part.count, padded_count)]:
        if end > first:
            text = "BAD_padding" if first == part.count else "BAD_gap"
            found.append(Annotation(first / part.rate_hz, (end - first) / part.rate_hz, text))
    return found


def _markers(staged: StagedRecording, part: RatePart) -> list[Annotation]:
    """One that lies well outside the signal is left out. At the file's edge it would claim a time that it never had."""
    end_s = part.count / part.rate_hz
    found = []
    outside = 0
    for marker in markers_among(staged.events):
        onset_s = marker.time_s - part.onset_s
        if -_AT_THE_EDGE_S <= onset_s <= end_s + _AT_THE_EDGE_S:
            found.append(Annotation(min(max(0, onset_s), end_s), None, MARKER_PREFIX + marker.text))
        else:
            outside += 1
    if outside:
        log.warning("%d markers lie outside this file's signal, and are left out. --table markers has them.", outside)
    return found


def clock_notes(signal: Signal, part: RatePart, name: str) -> list[Annotation]:
    """EDF counts time by the nominal rate. Where that strays from the clock, it says so and gives the true times."""
    clock = signal.clock
    end_s = (part.count - 1) / part.rate_hz
    if not clock.known:
        return []
    onsets_s = [*np.arange(0, end_s, _CLOCK_NOTE_EVERY_S).tolist(), end_s]
    start_utc_s = clock.utc_s(part.onset_s)
    worst_s = max((clock.utc_s(part.onset_s + onset_s) - start_utc_s - onset_s for onset_s in onsets_s), key=abs)
    if abs(worst_s) <= _LINED_UP_S:
        return []
    log.warning(
        "The amplifier ran off its nominal rate, so other programs will show the times of day in %s up to %.1f s too "
        '%s. Its "Clock" annotations give the true times, as does the utc column of an export to .csv.',
        name,
        abs(worst_s),
        "early" if worst_s > 0 else "late",
    )
    return [Annotation(onset_s, None, f"Clock {clock.iso_text(part.onset_s + onset_s)}") for onset_s in onsets_s]


def by_record(
    annotations: list[Annotation], subsecond_s: float, grid: RecordGrid, samples_bytes: int, name: str
) -> dict[int, bytes]:
    """Each in the record that it concerns. What a full record cannot hold goes into those next to it."""
    ordered = sorted(annotations, key=lambda each: each.onset_s)
    entries = [_entry(each, subsecond_s) for each in ordered]
    if any(len(each.text.encode(errors="replace")) > _LONGEST_TEXT_BYTES for each in ordered):
        log.warning(
            "%s: annotations are cut to %d bytes. Export to .nwb to keep them whole.", name, _LONGEST_TEXT_BYTES
        )
    # Every record is as wide as the fullest, so one burst of markers must not make a long file many times as large.
    room = min(
        LARGEST_RECORD_BYTES - samples_bytes - _SPARE_BYTES, max(samples_bytes, _MOST_PADDING_BYTES // grid.count)
    )
    room = max(room, sum(map(len, entries)) // grid.count + max(map(len, entries), default=0))
    lists: dict[int, bytes] = {}
    index = 0
    moved = 0
    for annotation, entry in zip(ordered, entries, strict=True):
        own_index = grid.index_at(annotation.onset_s)
        index = max(index, own_index)
        while len(lists.get(_turned_back(index, grid.count), b"")) + len(entry) > room:
            index += 1
        place = _turned_back(index, grid.count)
        lists[place] = lists.get(place, b"") + entry
        moved += place != own_index
    if moved:
        log.info("%s: %d annotations lie in a nearby record, as theirs is full. Their times are kept.", name, moved)
    return lists


def _turned_back(index: int, count: int) -> int:
    """After the last record, the search for room goes back towards the first."""
    return index if index < count else 2 * count - 1 - index


def _entry(annotation: Annotation, subsecond_s: float) -> bytes:
    duration = "" if annotation.duration_s is None else f"\x15{decimal_text(annotation.duration_s)}"
    text = "".join(character if character.isprintable() else " " for character in annotation.text)
    text = text.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")
    return f"+{decimal_text(subsecond_s + annotation.onset_s)}{duration}\x14{text}\x14\x00".encode()


def decimal_text(seconds: float) -> str:
    return f"{seconds:.6f}".rstrip("0").rstrip(".")
