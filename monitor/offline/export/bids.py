"""Adds a recording to a BIDS data set, which it creates if there is none."""

import csv
import io
import json
import logging
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from importlib.metadata import version
from pathlib import Path

from devices.block import has_date
from devices.channels import may_be_eeg
from devices.errors import InputError, reading_as
from devices.text import folded, read_text
from monitor.offline.export import tables
from monitor.offline.export.edf import BDF, EDF, EdfPlan
from monitor.offline.export.output import new_file
from monitor.offline.export.provenance import stages_origin
from monitor.offline.export.subject_facts import SubjectFacts
from monitor.offline.export.survey import Track, tracks_by_rate
from monitor.offline.staged_recording import StagedRecording

log = logging.getLogger(__name__)
_DESCRIPTION = "dataset_description.json"
_MISSING = "n/a"
_README = """Sleep recordings, exported by Somnoscope.

Each recording's events file has a row for each epoch with its sleep stage, and a row for each marker, trigger and note.
The JSON file beside it says where its stages came from. Gaps are padded, and are listed there as BAD_gap.
"""
_PARTICIPANT_COLUMNS = {
    "species": {"Description": "The species, by its Latin name"},
    "sex": {"Description": "The sex", "Levels": {name: name for name in ("female", "male", "other")}},
    "age": {"Description": "The age at the first recording", "Units": "year"},
}
_CHANNEL_TYPES = {"EMG": "emg", "EOG": "eog", "ECG": "e[ck]g", "TRIG": "trig|status", "RESP": "resp", "TEMP": "temp"}
_Row = Mapping[str, str]


@dataclass(frozen=True)
class BidsPlace:
    root: Path
    subject: str
    session: str = ""
    task: str = "sleep"

    @classmethod
    def of(cls, root: Path, subject: str, session: str, task: str) -> "BidsPlace":
        """Refuses a place that is taken, or that would leave the data set invalid."""
        place = cls(root, subject.removeprefix("sub-"), session.removeprefix("ses-"), task or cls.task)
        for flag, label in (
            ("--subject", place.subject),
            ("--session", place.session or "none"),
            ("--task", place.task),
        ):
            if not re.fullmatch(r"[A-Za-z0-9]+", label):
                raise InputError(f'BIDS takes only letters and digits for {flag}, not "{label}".')
        if not root.absolute().parent.is_dir():
            raise InputError(f"There is no folder {root.parent}. Create it first, or choose another.")
        is_unused = not root.exists() or (root.is_dir() and not any(root.glob("[!.]*")))
        if not (is_unused or (root / _DESCRIPTION).is_file()):
            raise InputError(f"{root} is no BIDS data set, as it has no {_DESCRIPTION}. Name one, or a new folder.")
        place._check_free()
        return place

    @property
    def folder(self) -> Path:
        """That of the subject or the session, from the root."""
        return Path(f"sub-{self.subject}", f"ses-{self.session}" if self.session else "")

    @property
    def owner(self) -> str:
        return "_".join(self.folder.parts)

    @property
    def stem(self) -> str:
        return f"{self.owner}_task-{self.task}"

    def _check_free(self) -> None:
        own = self.root / self.folder.parts[0]
        for wanted in (own, self.root / self.folder):
            alike = [each for each in wanted.parent.glob("*") if each.name.lower() == wanted.name.lower()]
            if alike and alike[0].name != wanted.name:
                raise InputError(f"{alike[0]} differs from {wanted.name} only in case. Spell it alike, or use another.")
        folders = [each.name for each in own.glob("*") if each.is_dir()]
        if folders and any(name.startswith("ses-") for name in folders) != bool(self.session):
            way_out = "has no sessions, so leave out --session" if self.session else "has sessions, so give --session"
            raise InputError(f"{own} {way_out}. A second recording can also have another --task.")
        files = (self.root / self.folder).glob("eeg/*")
        taken = [each for each in files if each.name.lower().startswith(f"{self.stem}_".lower())]
        if taken:
            raise InputError(
                f"{taken[0]} exists, and is never overwritten. Give another --subject, --session or --task."
            )


def write_bids(staged: StagedRecording, facts: SubjectFacts, place: BidsPlace) -> list[Path]:
    """Returns the signal files. Nothing enters the data set until all of the recording is written."""
    root = place.root
    participants = _with_rows(root / "participants.tsv", [*_subjects_in(root), _participant(staged, facts, place)])
    scans_path = root / place.folder / f"{place.owner}_scans.tsv"
    try:
        root.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=root) as scratch:
            by_rate = tracks_by_rate(staged.signal)
            runs = [f"_run-{number}" for number in range(1, len(by_rate) + 1)] if len(by_rate) > 1 else [""]
            scans = [_write_run(staged, *each, Path(scratch), place) for each in zip(by_rate, runs, strict=True)]
            listed_scans = _with_rows(scans_path, scans)
            if not (root / _DESCRIPTION).exists():
                _write_top_files(root)
            (scans_path.parent / "eeg").mkdir(parents=True, exist_ok=True)
            for file in Path(scratch).iterdir():
                shutil.move(file, scans_path.parent / "eeg" / file.name)
    except OSError as error:
        raise InputError(
            f"Cannot write in {root}: {error.strerror or error}. Check the folder and its space."
        ) from None
    for path, rows in ((scans_path, listed_scans), (root / "participants.tsv", participants)):
        with new_file(path, overwrite=True) as scratch_path:
            _write_table(scratch_path, rows)
    return [scans_path.parent / scan["filename"] for scan in scans]


def _write_top_files(root: Path) -> None:
    description = {
        "Name": root.absolute().name,
        "BIDSVersion": "1.10.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "Somnoscope", "Version": version("somnoscope")}],
    }
    (root / "README").write_text(_README, encoding="utf-8")
    _write_json(root / "participants.json", _PARTICIPANT_COLUMNS)
    _write_json(root / _DESCRIPTION, description)
    log.info("Began a BIDS data set. Before you share it, add its Authors and License to %s.", root / _DESCRIPTION)


def _write_run(staged: StagedRecording, tracks: list[Track], run: str, folder: Path, place: BidsPlace) -> _Row:
    """Returns its row of the table of scans."""
    stem = f"{place.stem}{run}"
    plan = EdfPlan(tracks, EDF)
    if any(scaling.clips or scaling.is_coarse for scaling in plan.scalings):
        log.info("16 bits cannot hold this recording's range in fine steps, so it is written as BDF.")
        plan = EdfPlan(tracks, BDF)
    name = f"{stem}_eeg{plan.form.suffix}"
    plan.write(staged, folder / name, name)
    eeg = tracks[0].part
    types = [_channel_type(track, staged) for track in tracks]
    channels = []
    for label, kind, scaling, track in zip(plan.labels, types, plan.scalings, tracks, strict=True):
        units = {"uV": "µV", "μV": "µV"}.get(scaling.unit, scaling.unit)
        channels.append(
            {"name": label, "type": kind, "units": units, "sampling_frequency": f"{track.part.rate_hz:.10g}"}
        )
    _write_table(folder / f"{stem}_channels.tsv", channels)
    sidecar = {
        "TaskName": place.task,
        "TaskDescription": "Sleep, as synthetic EEG" if staged.signal.source.synthetic else "Sleep recording",
        "SamplingFrequency": eeg.rate_hz,
        "EEGReference": _MISSING,
        "PowerLineFrequency": _MISSING,
        "SoftwareFilters": _MISSING,
        "RecordingType": "discontinuous" if eeg.long_gaps else "continuous",
        "RecordingDuration": round(eeg.count / eeg.rate_hz, 6),
        **{f"{kind}ChannelCount": types.count(kind) for kind in ("EEG", "EMG", "EOG", "ECG")},
    }
    _write_json(folder / f"{stem}_eeg.json", sidecar)
    _write_table(folder / f"{stem}_events.tsv", _events(staged, tracks[0]))
    _write_json(folder / f"{stem}_events.json", _event_columns(staged))
    start = staged.signal.clock.at(eeg.onset_s)
    acquired = f"{start.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z" if start and has_date(start) else ""
    return {"filename": f"eeg/{name}", "acq_time": acquired}


def _channel_type(track: Track, staged: StagedRecording) -> str:
    label = track.signal.source.channel
    if track.signal is staged.signal or track.signal is staged.signal.emg:
        return "EEG" if track.signal is staged.signal else "EMG"
    named = (kind for kind, pattern in _CHANNEL_TYPES.items() if re.search(pattern, folded(label)))
    return next(named, "EEG" if may_be_eeg(label) else "MISC")


def _events(staged: StagedRecording, eeg: Track) -> list[_Row]:
    """Timed from the file's first sample. The columns of an epoch come first, as in an export to .tsv."""
    part = eeg.part
    header, *epochs = tables.bids_events(staged)
    columns = [*header, "trial_type", "value"]
    timed = []
    for cells in epochs:
        row = dict(zip(header, cells, strict=True))
        timed.append((float(row["onset"]), float(row["duration"]), {**row, "trial_type": row["stage"]}))
    for event in (each for each in staged.events if each.kind in (*tables.MARKS, "marker")):
        text = tables.as_text(" ".join(event.text.split()))
        timed.append((event.time_s, event.details.get("duration_s", 0), {"trial_type": event.kind, "value": text}))
    for first, end in part.holes:
        timed.append((part.onset_s + first / part.rate_hz, (end - first) / part.rate_hz, {"trial_type": "BAD_gap"}))
    rows: list[_Row] = []
    for onset_s, duration_s, row in sorted(timed, key=lambda each: each[0]):
        if part.onset_s - 1e-6 <= onset_s <= part.end_s:
            times = {"onset": max(0, onset_s - part.onset_s), "duration": duration_s}
            rows.append({**dict.fromkeys(columns, ""), **row, **{k: f"{round(s, 6):.15g}" for k, s in times.items()}})
    return rows or [{**dict.fromkeys(columns, ""), "onset": "0", "duration": "0", "trial_type": "start"}]


def _event_columns(staged: StagedRecording) -> Mapping[str, object]:
    described = dict(tables.bids_description(staged))
    described["trial_type"] = {"Description": f"The kind of event, or an epoch's stage. {stages_origin(staged)}"}
    described["value"] = {"Description": "The text of a marker, a trigger or a note"}
    return described


def _participant(staged: StagedRecording, facts: SubjectFacts, place: BidsPlace) -> _Row:
    sidecar = place.root / "participants.json"
    age_unit = "year"
    if sidecar.is_file():
        with reading_as(sidecar, "a BIDS description"):
            age_unit = json.loads(read_text(sidecar)).get("age", {}).get("Units", age_unit)
    age = "" if facts.age_years is None else f"{min(facts.age_years, 89):.4g}"  # BIDS caps it, for privacy.
    if age and not folded(age_unit).startswith("year"):
        log.warning("This data set gives ages in %s, so --age is left out. Add it to participants.tsv.", age_unit)
        age = ""
    species = facts.species_for(staged).lower()
    return {"participant_id": f"sub-{place.subject}", "species": species, "sex": facts.sex_in_full, "age": age}


def _subjects_in(root: Path) -> Iterable[_Row]:
    """A table of participants must list them all, and the data set may have had none."""
    return [{"participant_id": folder.name} for folder in sorted(root.glob("sub-*")) if folder.is_dir()]


def _with_rows(path: Path, more: Sequence[_Row]) -> list[_Row]:
    """The table's rows and these. The first column is the key, and what the table already says is kept."""
    rows: dict[str, dict[str, str]] = {}
    reader = csv.DictReader(io.StringIO(read_text(path) if path.exists() else ""), delimiter="\t", restval="")
    present = list(reader)
    columns = reader.fieldnames or ()
    key = next(iter(more[0]))
    if any(key not in row or None in row for row in present):
        raise InputError(f"{path} lacks the column {key}, or has a row with too many cells. Fix it first.")
    for row in (*present, *more):
        merged = rows.setdefault(row[key], dict.fromkeys(columns, ""))
        for name, cell in row.items():
            if merged.get(name, "") in ("", _MISSING) and (cell or not columns):
                merged[name] = cell
    return list(rows.values())


def _write_table(path: Path, rows: Sequence[_Row]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        tables.write_rows(file, [columns, *([row.get(name) or _MISSING for name in columns] for row in rows)], "\t")


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
