"""What the stages did around each stimulus and each sham. A stimulus is a rule's firing, or a marker."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.analysis.stage_tables import TableRows
from monitor.analysis.summary.common_tables import ratio
from monitor.analysis.summary.reading import StudyRecording
from monitor.analysis.summary.settings import SummarySettings
from monitor.measures.compiled import Floats, Integers
from monitor.offline.export.tables import from_text
from monitor.offline.export.triggers import COLUMNS, trigger_rows
from monitor.sleep.bouts import Bouts
from monitor.sleep.grid import CODE, STAGES, StageGrid
from monitor.sleep.stages import Stage

STIMULUS = "stimulus"
SHAM = "sham"
NEITHER = "none"
_STEPS_EACH_SIDE = 60


class StimulusTrial(NamedTuple):
    name: str  # The rule's, or "marker:" and the marker's text.
    trial: str  # `STIMULUS` or `SHAM`.
    onset_s: float
    outcome: str


def stimuli_of(recording: StudyRecording, settings: SummarySettings) -> list[StimulusTrial]:
    """Tests, and firings that failed to reach their device, are left out."""
    events = recording.events
    found = []
    for row in (dict(zip(COLUMNS, cells, strict=True)) for cells in trigger_rows(events, recording.signal.clock)):
        trial = {"on": STIMULUS, "sham": SHAM}.get(row["action"])
        if trial and row["test"] == "false" and row["outcome"] in ("sent", "not sent", "uncertain"):
            onset_s = float(row["due_s"])
            found.append(StimulusTrial(from_text(row["rule"]), trial, onset_s, row["outcome"]))
    markers = [event for event in events if event.kind == "marker"]
    for trial, texts in ((STIMULUS, settings.markers), (SHAM, settings.sham_markers)):
        for name, text in zip(settings.markers, texts, strict=False):
            found += [StimulusTrial(f"marker:{name}", trial, each.time_s, "") for each in markers if each.text == text]
    return sorted(found, key=lambda each: each.onset_s)


def stimulation_tables(recording: StudyRecording, bouts: Bouts, settings: SummarySettings) -> dict[str, TableRows]:
    stimuli = stimuli_of(recording, settings)
    if not stimuli:
        return {}
    onsets_s: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for each in stimuli:
        onsets_s[each.name][each.trial].append(each.onset_s)
    lags_s = np.linspace(-1, 1, 2 * _STEPS_EACH_SIDE + 1) * settings.around_s_for(recording.profile.species)
    probabilities = []
    lengths = []
    for name, by_trial in onsets_s.items():
        for trial, times_s in by_trial.items():
            rows = _probabilities(recording.grid, np.array(times_s), lags_s.round(6), recording.stages)
            probabilities += [{"stimulus": name, "trial": trial, **row} for row in rows]
        lengths += [{"stimulus": name, **row} for row in _bout_lengths(bouts, by_trial, recording.stages)]
    return {
        "stimuli": _latencies(stimuli, bouts),
        "stimulus_probability": probabilities,
        "stimulus_bouts": lengths,
    }


def _probabilities(
    grid: StageGrid, onsets_s: Floats, lags_s: Floats, stages: Iterable[Stage]
) -> Iterator[dict[str, object]]:
    """At each lag, among the trials that have a stage then."""
    counts = np.zeros((len(lags_s), len(STAGES)), dtype=np.int64)
    for place, lag_s in enumerate(lags_s):
        epochs = np.floor((onsets_s + lag_s - grid.start_s) / grid.epoch_s + 1e-6).astype(np.int64)
        counts[place] = np.bincount(grid.codes[epochs[(epochs >= 0) & (epochs < len(grid))]], minlength=len(STAGES))
    trials = counts[:, [stage.is_scored for stage in STAGES]].sum(axis=1)
    for stage in stages:
        shares = counts[:, CODE[stage]] / np.where(trials, trials, np.nan)
        for lag_s, share, count in zip(lags_s.tolist(), shares.tolist(), trials.tolist(), strict=True):
            yield {"time_s": lag_s, "stage": stage.value, "probability": share, "trials": count}


def _bouts_at(bouts: Bouts, times_s: Sequence[float]) -> Integers:
    """The index of the bout that each time lies in, or -1."""
    nudged_s = np.array(times_s, dtype=np.float64) + 1e-6
    indexes = bouts.onsets_s.searchsorted(nudged_s, side="right") - 1
    ends_s = np.append(bouts.onsets_s + bouts.durations_s, -math.inf)
    return np.where(nudged_s < ends_s[indexes], indexes, -1)


def _latencies(stimuli: Sequence[StimulusTrial], bouts: Bouts) -> TableRows:
    """A latency is empty where a gap or the recording's end comes before the change of stage."""
    stages = bouts.stages()
    rows = []
    for each, index in zip(stimuli, _bouts_at(bouts, [each.onset_s for each in stimuli]).tolist(), strict=True):
        changes = index >= 0 and bouts.seen_to_end[index]
        rows.append(
            {
                "stimulus": each.name,
                "trial": each.trial,
                "onset_s": each.onset_s,
                "stage": stages[index].value if index >= 0 else "",
                "next_stage": stages[index + 1].value if changes else "",
                "latency_s": bouts.onsets_s[index + 1] - each.onset_s if changes else math.nan,
                "outcome": each.outcome,
            }
        )
    return rows


def _bout_lengths(
    bouts: Bouts, onsets_s: dict[str, list[float]], stages: Iterable[Stage]
) -> Iterator[dict[str, object]]:
    """Of complete bouts, in each stage in which something fired. One that had both counts as stimulated."""
    trials = np.full(len(bouts.codes), NEITHER, dtype=object)
    for trial in (SHAM, STIMULUS):
        hit = _bouts_at(bouts, onsets_s.get(trial, []))
        trials[hit[hit >= 0]] = trial
    for stage in stages:
        own = bouts.codes == CODE[stage]
        for trial in (STIMULUS, SHAM, NEITHER) if (trials[own] != NEITHER).any() else ():
            lengths_s = bouts.durations_s[own & bouts.complete & (trials == trial)]
            if trial == NEITHER or trial in onsets_s:
                mean_s = ratio(float(lengths_s.sum()), len(lengths_s))
                yield {"trial": trial, "stage": stage.value, "bouts": len(lengths_s), "mean_bout_s": mean_s}
