"""Makes any file ready for a subject's page. A signal file is staged into a temporary recording."""

import dataclasses
import tempfile
from dataclasses import dataclass
from pathlib import Path

from devices.block import Signal, with_progress
from devices.channels import choose_channel, unique_labels
from devices.errors import InputError
from monitor.offline.input_file import InputFile
from monitor.offline.kept_edits import KeptEdits
from monitor.offline.staged_recording import record_signal
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.staging.profile import Profile
from monitor.ui.models.lights import recorded_schedule
from monitor.ui.models.montage import Montage, can_be_made, usual_montage
from monitor.ui.models.viewing import Viewing
from monitor.ui.pages.subject.kept_montages import kept_montage, montage_key
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.widgets.background import Progress


@dataclass(frozen=True)
class Survey:
    """What a signal file holds, and what may suit it."""

    labels: tuple[str, ...] = ()
    channel: str | None = None
    profile: str = ""
    problem: str = ""  # Something that the user can settle in the dialog.


def survey(input_file: InputFile) -> Survey:
    try:
        signal = input_file.signal()
    except InputError as error:
        if not any(flag in str(error) for flag in ("--rate", "--channel", "--emg", "--stream")):
            raise
        return Survey(problem=str(error))
    found = Survey(signal.labels, signal.source.channel)
    try:
        scoring = input_file.independent_scoring(signal)
    except InputError as error:
        return dataclasses.replace(found, problem=str(error))
    return dataclasses.replace(found, profile=input_file.fitting_profile(scoring).name if scoring else "")


def open_as_recorded(input_file: InputFile, viewing: Viewing) -> OpenRecording:
    """Channels that the user names are shown in place of the usual ones. The stages stay as they were recorded."""
    if not RecordingFile(input_file.path).end_s():
        return OpenRecording(input_file.path, viewing=viewing)
    signal = input_file.signal()
    selection = input_file.selection
    if selection.channel or selection.emg or selection.also:
        viewing = dataclasses.replace(viewing, montage=_with_channels_of(signal, viewing.montage))
    recording = OpenRecording(input_file.path, scoring=input_file.independent_scoring(signal), viewing=viewing)
    if signal.source.channel != signal.labels[0]:
        recording.history.log.warnings.append(
            f'The stages are those recorded from "{signal.labels[0]}". '
            f'To stage "{signal.source.channel}" instead, give --profile too.'
        )
    return recording


def open_staged_afresh(
    input_file: InputFile,
    profile: Profile,
    viewing: Viewing,
    scratch: Path,
    progress: Progress,
    with_scoring: bool = True,
) -> OpenRecording:
    signal = input_file.signal()
    montage = viewing.montage
    names_others = bool(set(input_file.selection.also) - {"all"})
    if montage and names_others:
        montage = _with_channels_of(signal, montage)
    elif not names_others:
        montage = montage or kept_montage(montage_key(profile.species, signal.source.channel, signal.labels))
    if montage and (lacking := _lacking(montage, signal)):
        selection = dataclasses.replace(input_file.selection, also=(*input_file.selection.also, *lacking))
        signal = dataclasses.replace(input_file, selection=selection).signal()
    scoring = input_file.independent_scoring(signal) if with_scoring else None
    kept = KeptEdits(input_file.path, signal)
    staged = Path(tempfile.mkdtemp(dir=scratch)) / f"staged{schema.SUFFIX}"
    record_signal(with_progress(signal, progress), profile, staged, packed=False)
    RecordingFile(staged).add_events(kept.read(profile))
    if viewing.schedule is None and schema.is_recording(input_file.path):
        viewing = dataclasses.replace(viewing, schedule=recorded_schedule(RecordingFile(input_file.path)))
    rates_hz = {each.source.channel: each.source.rate_hz for each in signal.others}
    viewing = dataclasses.replace(viewing, montage=montage, file_labels=signal.labels, rates_hz=rates_hz)
    return OpenRecording(staged, scoring=scoring, original=input_file.path, kept=kept, viewing=viewing)


def _labels_read(signal: Signal) -> list[str]:
    return unique_labels([each.source.channel for each in (signal, *signal.others)])


def _with_channels_of(signal: Signal, montage: Montage | None) -> Montage:
    usual = usual_montage(_labels_read(signal), signal.emg.source.channel if signal.emg else None)
    traces = montage.trace if montage else ()
    listed = {trace.channel for trace in traces}
    return Montage((*traces, *(trace for trace in usual.trace if trace.channel not in listed)))


def _lacking(montage: Montage, signal: Signal) -> list[str]:
    """The file's channels that the montage needs, and that have not been read."""
    lacking = []
    for trace in montage.trace:
        if not can_be_made(trace.channel, _labels_read(signal)) and can_be_made(trace.channel, signal.labels):
            lacking += [signal.labels[column] for column in choose_channel(signal.labels, trace.channel, "").columns]
    return lacking
