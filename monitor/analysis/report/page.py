"""Puts the report together."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from devices.block import has_date
from devices.errors import InputError
from devices.files.wall_clock import local
from monitor.analysis.lighting import StatedLights
from monitor.analysis.report import markup
from monitor.analysis.report.detection_sections import detection_sections
from monitor.analysis.report.marker_sections import marker_sections
from monitor.analysis.report.markup import number, paragraph, section, table
from monitor.analysis.report.methods import methods_paragraph
from monitor.analysis.report.picture import picture_base64
from monitor.analysis.report.sleep_sections import sleep_sections
from monitor.analysis.report.stager_sections import agreement_section, measures_section
from monitor.analysis.typed_times import seconds_to
from monitor.offline.channels import advise_on_emg
from monitor.offline.export.output import check_free, save_text
from monitor.offline.export.tables import marks
from monitor.offline.input_file import InputFile
from monitor.offline.staged_recording import StagedRecording
from monitor.recording import schema
from monitor.sleep.durations import spoken_text, time_text
from monitor.sleep.epochs import Event
from monitor.sleep.hypnogram import StageSpans
from monitor.staging.profile import Profile

_MOST_LISTED = 500


def write_report(
    input_file: InputFile,
    profile: Profile | None,
    lights: StatedLights,
    wiring: Mapping[str, Any],
    out: Path,
    overwrite: bool,
) -> None:
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page. End {out.name} in .html.")
    check_free(out, overwrite)
    signal = input_file.signal()
    scoring = input_file.independent_scoring(signal)
    if lights.on:  # A mistake is refused before the file is staged.
        seconds_to(lights.on, signal, "--lights-on")
    if profile is None and not schema.is_recording(input_file.path):
        profile = input_file.fitting_profile(scoring)
    advise_on_emg(signal, profile, input_file.name)
    staged = replace(input_file.staged(signal, profile), declared_wiring=wiring)
    save_report(staged, scoring, lights, out, overwrite)


def save_report(
    staged: StagedRecording, scoring: StageSpans | None, lights: StatedLights | None, out: Path, overwrite: bool
) -> None:
    if not staged.epochs:
        raise InputError(f"{staged.path} is shorter than one epoch, so there is nothing to report. Use a longer one.")
    sections = [*sleep_sections(staged, lights or StatedLights()), measures_section(staged)]
    if scoring:
        sections.append(agreement_section(staged, scoring))
    sections += [
        *detection_sections(staged),
        *marker_sections(staged),
        _quality_section(staged),
        section("Notes and triggers", _listing(staged, marks(staged.events))),
        section("Methods", paragraph(methods_paragraph(staged.profile, staged.signal.source)), wide=True),
    ]
    picture = markup.figure("Hypnogram, spectrogram and entropies", picture_base64(staged, scoring))
    page = markup.document(staged.path.name, [*_opening(staged), picture], sections)
    save_text(out, page, overwrite)


def _opening(staged: StagedRecording) -> list[str]:
    signal = staged.signal
    corrected = f", with {len(staged.corrections)} epochs corrected by the user" if staged.corrections else ""
    form = "%Y-%m-%d %H:%M:%S %Z" if has_date(signal.start) else "%H:%M:%S"
    start = f" from {local(signal.start):{form}}" if signal.start else ""
    summary = (
        f"{spoken_text(signal.duration_s)}{start}, channel {signal.source.channel}. Stages are model-labelled by "
        f'profile "{staged.profile.name}" ({staged.stages_from}){corrected}. '
        "A research tool, not a medical device."
    )
    cautions = ["SYNTHETIC EEG, not a recording of anyone."] if signal.source.synthetic else []
    cautions += dict.fromkeys(event.text for event in staged.events if event.kind == "warning")
    guesses = sum(epoch.stage.is_scored and not epoch.settled for epoch in staged.epochs)
    if guesses:
        guessed = spoken_text(guesses * staged.profile.epoch_s)
        cautions.append(f"For {guessed} the stager had not learned this subject, and those stages are provisional.")
    if any(event.kind == "profile" for event in staged.events):
        cautions.append("The profile was changed during the recording. The methods describe the last one.")
    return [paragraph(summary, "note"), *(paragraph(text, "caution") for text in cautions)]


def _quality_section(staged: StagedRecording) -> str:
    reasons = Counter(f"{epoch.stage}: {epoch.reason}" if epoch.reason else "Staged" for epoch in staged.epochs)
    rows = ([reason, count, number(count / len(staged.epochs), ".1%")] for reason, count in reasons.most_common())
    faults = _listing(staged, [event for event in staged.events if event.kind in ("gap", "disk")], "There are no gaps.")
    return section("Signal quality and gaps", table(("", "Epochs", "Share"), rows), faults)


def _listing(staged: StagedRecording, events: list[Event], nothing: str = "None.") -> str:
    rows = [[time_text(staged.signal.clock, event.time_s), event.text] for event in events[:_MOST_LISTED]]
    if len(events) > _MOST_LISTED:
        rows.append(["", f"And {len(events) - _MOST_LISTED} more. export writes them all."])
    return table((), rows, "text") if rows else paragraph(nothing)
