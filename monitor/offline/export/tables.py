"""The epoch table and BIDS events."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from devices.block import has_date
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.epochs import Epoch, Event
from monitor.sleep.scored_spans import SCORED_SPANS
from monitor.sleep.stages import Stage
from monitor.staging.profile import Profile

MARKS = ("note", "lights_off", "lights_on", "trigger", "sleep_onset", "profile", "loss", "control", *SCORED_SPANS)
LABELLED_BY_US = "Model-labelled by Somnoscope"
SCORING_EXPORTED_BY_US = "From a scoring, exported by Somnoscope"


def as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula. An apostrophe keeps it text."""
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")  # csv leaves a lone CR unquoted, and it would begin a row.
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell and as_text(cell[1:]) == cell else str(cell)


def number_text(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.15g}"


def truth_text(value: bool) -> str:
    return "true" if value else "false"


def epoch_columns(profile: Profile) -> list[str]:
    chances = [f"p_{stage.lower()}" for stage in profile.stages]
    return [
        "onset_s",
        "duration_s",
        "stage",
        *profile.published_measures,
        "confidence",
        *chances,
        "reason",
        "synthetic",
    ]


def epoch_cells(epoch: Epoch, profile: Profile, synthetic: bool) -> list[str]:
    chances = (epoch.probabilities.get(stage, math.nan) for stage in profile.stages)
    return [
        number_text(epoch.onset_s),
        number_text(epoch.duration_s),
        epoch.stage,
        *map(number_text, epoch.measures.values()),
        *(number_text(round(chance, 4)) for chance in (epoch.confidence, *chances)),
        epoch.reason,
        truth_text(synthetic),
    ]


def staged_row(epoch: Epoch, profile: Profile, synthetic: bool) -> list[str]:
    """As `stage` prints it. Its header is `epoch_columns`, and then "settled" and "stages_from"."""
    return [*epoch_cells(epoch, profile, synthetic), truth_text(epoch.settled), _origin(epoch)]


def _origin(epoch: Epoch, staged: StagedRecording | None = None) -> str:
    if staged and staged.scoring:
        return staged.stages_from
    return "two-pass" if epoch.two_pass else "live"


def write_rows(stream: TextIO, rows: Iterable[Sequence[object]], delimiter: str = ",") -> None:
    csv.writer(stream, delimiter=delimiter, lineterminator="\n").writerows(rows)


def epoch_table(staged: StagedRecording) -> Iterator[list[str]]:
    """`stage` has the user's correction where there is one. `machine_stage` never changes."""
    corrections = staged.corrections
    notes = _notes_by_epoch(staged)
    is_dated = has_date(staged.signal.start)
    yield [*epoch_columns(staged.profile), "machine_stage", "notes", "settled", "utc", "reviewed", "stages_from"]
    for epoch in staged.epochs:
        cells = epoch_cells(epoch, staged.profile, staged.signal.source.synthetic)
        cells[2] = corrections.get(epoch.onset_s, epoch.stage)
        note = as_text("; ".join(notes.get(epoch.onset_s, ())))
        utc = staged.signal.clock.iso_text(epoch.onset_s) if is_dated else ""
        reviewed = truth_text(epoch.onset_s in corrections)
        yield [*cells, epoch.stage, note, truth_text(epoch.settled), utc, reviewed, _origin(epoch, staged)]


def bids_events(staged: StagedRecording) -> Iterator[list[str]]:
    corrections = staged.corrections
    notes = _notes_by_epoch(staged)
    synthetic = truth_text(staged.signal.source.synthetic)
    yield ["onset", "duration", "stage", "confidence", "notes", "synthetic", "settled", "reviewed", "stages_from"]
    for epoch in staged.epochs:
        stage = corrections.get(epoch.onset_s, epoch.stage)
        confidence = "" if epoch.onset_s in corrections else number_text(round(epoch.confidence, 4))
        note = as_text(" ".join("; ".join(notes.get(epoch.onset_s, ())).split()))
        times = number_text(epoch.onset_s), number_text(epoch.duration_s)
        reviewed = truth_text(epoch.onset_s in corrections)
        standing = truth_text(epoch.settled), reviewed, _origin(epoch, staged)
        yield [*times, stage, confidence or "n/a", note or "n/a", synthetic, *standing]


def bids_description(staged: StagedRecording) -> Mapping[str, object]:
    declined = (Stage.ARTEFACT, Stage.NO_SIGNAL, Stage.UNSCORED)
    ours = f'{LABELLED_BY_US}, profile "{staged.profile.name}", with any corrections'
    return {
        "stage": {
            "Description": SCORING_EXPORTED_BY_US if staged.scoring else ours,
            "Levels": {stage: stage for stage in (*staged.stages, *declined)},
        },
        "confidence": {"Description": "The stager's probability for that stage"},
        "notes": {"Description": "Notes, lights and triggers within the epoch"},
        "synthetic": {"Description": "Whether the signal was synthetic"},
        "settled": {"Description": "Whether the stager knew the subject well enough. If not, it is provisional"},
        "reviewed": {"Description": "Whether a person scored or confirmed the epoch"},
        "stages_from": {"Description": "live, from the past alone; two-pass, from the whole recording; or scoring"},
    }


def marks(events: Iterable[Event]) -> list[Event]:
    return sorted((event for event in events if event.kind in MARKS), key=lambda event: event.time_s)


def _notes_by_epoch(staged: StagedRecording) -> dict[float, list[str]]:
    notes = defaultdict(list)
    epoch_s = staged.profile.epoch_s
    last_s = staged.epochs[-1].onset_s if staged.epochs else 0.0
    for event in marks(staged.events):
        notes[min(last_s, max(0, event.time_s // epoch_s) * epoch_s)].append(event.text)
    return notes
