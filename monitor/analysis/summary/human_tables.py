"""A person's naps, slow-wave activity by cycle, and bouts in each period."""

import dataclasses
from collections.abc import Sequence

from devices.errors import InputError
from monitor.analysis.stage_tables import TableRows
from monitor.analysis.summary.common_tables import bout_statistics, ratio
from monitor.analysis.summary.power import WINDOW_S, StagePower
from monitor.analysis.summary.reading import StudyRecording
from monitor.analysis.summary.settings import SummarySettings
from monitor.detectors.summary import by_stage, staged_detections
from monitor.offline.detections import cautions, detect, wiring_of
from monitor.sleep.bouts import find_bouts
from monitor.sleep.cycles import sleep_cycles
from monitor.sleep.shares import stage_times
from monitor.sleep.statistics import SleepStatistics, nap_test, sleep_statistics


def human_tables(
    recording: StudyRecording, statistics: Sequence[SleepStatistics], power: StagePower, settings: SummarySettings
) -> dict[str, TableRows]:
    test = nap_test(statistics)
    by_period = []
    for count, period in enumerate(recording.periods, 1):
        spans_s = [(period.start_s, period.end_s)]
        parts = {count: (stage_times(period, spans_s)[0], spans_s)}
        by_period += bout_statistics(find_bouts(period, settings.least_bout_s), recording.stages, parts, "period")
    return {
        "mslt": [dataclasses.asdict(test)] if test else [],
        "cycles": [] if test else _cycles(recording, power),
        "detections": _detections(recording, settings),
        "bout_statistics": by_period,
    }


def _detections(recording: StudyRecording, settings: SummarySettings) -> TableRows:
    """In bed, by stage. Doubts about them join the recording's cautions."""
    signal = recording.signal
    hypnogram = recording.in_bed.hypnogram()
    try:
        detections = detect(signal, "human", wiring_of(recording.member.path, settings.wiring))
    except InputError as error:
        recording.cautions.append(f"It has no detections. {error}")
        return []
    recording.cautions.extend(cautions("human", [each for each, _ in staged_detections(detections, hypnogram)]))
    minutes = sleep_statistics(recording.in_bed).stage_min
    return [
        row._asdict()
        | {
            "kind": row.kind.value,
            "stage": row.stage.value,
            "unit": signal.source.unit,
            "stage_min": minutes[row.stage],
        }
        for row in by_stage(detections, hypnogram)
    ]


def _cycles(recording: StudyRecording, power: StagePower) -> TableRows:
    rows = []
    for count, period in enumerate(recording.periods, 1):
        ((usual, _),) = power.delta_within([(period.start_s, period.end_s)])
        for number, cycle in enumerate(sleep_cycles(period.stages(), period.epoch_s), 1):
            onset_s = period.start_s + cycle.onset_s
            ((swa, windows),) = power.delta_within([(onset_s, onset_s + cycle.nrem_s)])
            rows.append(
                {
                    "period": count,
                    "cycle": number,
                    "onset_s": onset_s,
                    "nrem_period_min": cycle.nrem_s / 60,
                    "rem_period_min": cycle.rem_s / 60,
                    "swa": swa,
                    "swa_pct": ratio(100 * swa, usual),
                    "unit": f"{power.unit}^2" if power.unit else "",
                    "swa_min": windows * WINDOW_S / 60,
                }
            )
    return rows
