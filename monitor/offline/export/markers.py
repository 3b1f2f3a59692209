"""The table of other programs' markers."""

import bisect
import re
from collections.abc import Iterable, Iterator

from devices.block import has_date
from monitor.offline.export.tables import as_text, number_text, truth_text
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.epochs import Event
from monitor.sleep.stages import Stage

COLUMNS = ("time_s", "text", "stream", "utc", "stage", "by_arrival")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e-[0-9]+)?")  # It starts like a formula, but is none.


def markers_among(events: Iterable[Event]) -> list[Event]:
    return sorted((event for event in events if event.kind == "marker"), key=lambda event: event.time_s)


def staged_markers(staged: StagedRecording) -> Iterator[tuple[Event, Stage]]:
    """Each with the stage of the epoch that it falls in."""
    spans = staged.hypnogram().spans
    for marker in markers_among(staged.events):
        after = bisect.bisect(spans, marker.time_s, key=lambda span: span.onset_s)
        yield marker, spans[after - 1].stage if after and marker.time_s < spans[after - 1].end_s else Stage.UNSCORED


def marker_table(staged: StagedRecording) -> Iterator[list[str]]:
    is_dated = has_date(staged.signal.start)
    yield list(COLUMNS)
    for marker, stage in staged_markers(staged):
        yield [
            number_text(round(marker.time_s, 6)),
            marker.text if _NEGATIVE_NUMBER.fullmatch(marker.text) else as_text(marker.text),
            as_text(marker.details.get("stream", "")),
            staged.signal.clock.iso_text(marker.time_s) if is_dated else "",
            stage,
            truth_text(marker.details.get("by_arrival", False)),
        ]
