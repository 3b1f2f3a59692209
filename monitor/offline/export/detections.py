"""The table of slow waves, spindles and arousals."""

from collections.abc import Iterator

from monitor.offline.export.tables import as_text, number_text, truth_text
from monitor.offline.staged_recording import StagedRecording

COLUMNS = ("kind", "onset_s", "duration_s", "detected_s", "stage", "amplitude", "frequency_hz", "peak_s", "unit")


def detection_table(staged: StagedRecording) -> Iterator[list[str]]:
    from monitor.offline.detections import gated_detections  # It loads scipy.signal, which other tables do not need.

    source = staged.signal.source
    yield [*COLUMNS, "synthetic"]
    for detection, stage in gated_detections(staged):
        times_s = (detection.onset_s, detection.duration_s, detection.detected_s)
        yield [
            detection.kind,
            *(number_text(round(time_s, 3)) for time_s in times_s),
            stage,
            f"{detection.amplitude:.4g}",
            number_text(round(detection.frequency_hz, 2)),
            number_text(round(detection.peak_s, 3)),
            as_text(source.unit),
            truth_text(source.synthetic),
        ]
