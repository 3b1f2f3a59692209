"""The report's section on other programs' markers."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from monitor.analysis.report.markup import folded, paragraph, section, table
from monitor.offline.export.markers import staged_markers
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.durations import time_text
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage

_MOST_COUNTED = 30
_MOST_LISTED = 500
_LONGEST_TEXT = 200
_ALL_OF_THEM = "export --table markers writes them all."


def marker_sections(staged: StagedRecording) -> Iterator[str]:
    """None for a recording that never had a marker stream."""
    markers = list(staged_markers(staged))
    connections = [event for event in staged.events if event.kind == "marker_stream"]
    if not (markers or connections):
        return
    parts = [*_counts(staged, markers), _listing(staged, markers)] if markers else [paragraph("None arrived.")]
    if connections:
        rows = [[time_text(staged.signal.clock, each.time_s), each.text] for each in connections[:_MOST_LISTED]]
        parts.append(folded("When each stream was connected", table((), rows, "text")))
    yield section("Markers", *parts, wide=True)


def _counts(staged: StagedRecording, markers: list[tuple[Event, Stage]]) -> Iterator[str]:
    by_text: dict[tuple[str, str], Counter[Stage]] = defaultdict(Counter)
    for marker, stage in markers:
        by_text[marker.text, marker.details.get("stream", "")][stage] += 1
    commonest = sorted(by_text.items(), key=lambda item: -item[1].total())[:_MOST_COUNTED]
    rows = []
    for (text, stream), counts in commonest:
        in_stages = [counts[stage] for stage in staged.stages]
        rows.append([_shortened(text), stream, counts.total(), *in_stages, counts.total() - sum(in_stages)])
    yield table(("Marker", "Stream", "Count", *staged.stages, "No stage"), rows, "markers")
    note = "A marker counts in the stage of the epoch that it falls in."
    if len(by_text) > _MOST_COUNTED:
        note += f" These are the {_MOST_COUNTED} commonest of {len(by_text)} texts. {_ALL_OF_THEM}"
    yield paragraph(note, "note")


def _listing(staged: StagedRecording, markers: list[tuple[Event, Stage]]) -> str:
    clock = staged.signal.clock
    rows = [[time_text(clock, each.time_s), stage, _shortened(each.text)] for each, stage in markers[:_MOST_LISTED]]
    more = paragraph(f"And {len(markers) - _MOST_LISTED} more. {_ALL_OF_THEM}") if len(markers) > _MOST_LISTED else ""
    return folded("Each marker, in order", table(("Time", "Stage", "Marker"), rows, "text") + more)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 1]}…"
