"""Finds a signal's scoring, reads it whatever its format, and checks that the two belong together."""

import dataclasses
import logging
import re
from pathlib import Path

from devices.block import Signal
from devices.errors import InputError
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.scorings.alignment import Aligner
from monitor.scorings.edf_annotations import has_stages, read_edf_scoring
from monitor.scorings.options import ScoringOptions
from monitor.scorings.summary import summary
from monitor.scorings.tables.reader import read_scoring_table
from monitor.scorings.xml_files import read_xml_scoring
from monitor.sleep.hypnogram import StageSpans

log = logging.getLogger(__name__)
_EDF_SUFFIXES = (".edf", ".bdf")
_SLACK_S = 60.0


def read_scoring(path: Path, options: ScoringOptions, signal: Signal | None = None) -> StageSpans:
    """In seconds from the signal's first sample or, without a signal, from the scoring's own `start`."""
    aligner = Aligner(path, signal, options.dates)
    if schema.is_recording(path):
        scoring = _corrections(path, aligner)
    elif path.suffix.lower() in _EDF_SUFFIXES:
        scoring = read_edf_scoring(path, options, aligner)
    elif path.suffix.lower() == ".xml":
        scoring = read_xml_scoring(path, options)
    else:
        scoring = read_scoring_table(path, options, aligner)
    return dataclasses.replace(scoring, start=None if signal else aligner.start, doubts=tuple(aligner.doubts))


def find_scoring(path: Path, options: ScoringOptions | None = None) -> Path | None:
    """`X_events.tsv` beside the signal, or else the signal's own annotations or corrections."""
    for stem in (path.stem, re.sub(r"_i?eeg$", "", path.stem)):
        beside = path.with_name(f"{stem}_events.tsv")
        if beside.is_file():
            return beside
    if schema.is_recording(path):
        return path if RecordingFile(path).corrections().spans else None
    if path.suffix.lower() in _EDF_SUFFIXES and has_stages(path, options or ScoringOptions()):
        return path
    return None


def scoring_for(path: Path, signal: Signal, scores: Path | None, options: ScoringOptions) -> StageSpans | None:
    """In seconds from the signal's first sample. None if none was given and none is found."""
    scores = scores or find_scoring(path, options)
    if scores is None:
        return None
    scoring = read_scoring(scores, options, signal)
    log.info("Read %s as %s", scores.name, summary(scoring, signal))
    doubts = [*scoring.doubts, *_doubts_about_length(scoring, signal, scores, path, options)]
    if scoring.exported:
        doubts.append(
            f"{scores.name} was exported by Somnoscope. Unless someone has scored it since, its stages are "
            "the stager's own, and a comparison with them is circular."
        )
    for doubt in doubts:
        log.warning("%s", doubt)
    return dataclasses.replace(scoring, doubts=tuple(doubts))


def no_scoring(path: Path) -> InputError:
    return InputError(f"{path} has no scoring inside it or in {path.stem}_events.tsv. Name one with --scores.")


def _corrections(path: Path, aligner: Aligner) -> StageSpans:
    corrections = RecordingFile(path).corrections()
    if not corrections.spans:
        raise InputError(f"{path} has no corrected epochs to serve as scoring. Correct some in: somnoscope view")
    shifted = corrections.shifted(aligner.of_start(corrections.start))
    return dataclasses.replace(shifted, format="the epochs that were corrected in it")


def _doubts_about_length(
    scoring: StageSpans, signal: Signal, scores: Path, path: Path, options: ScoringOptions
) -> list[str]:
    """Refuses a scoring that cannot be this signal's, and questions one that is much longer or shorter."""
    scored = [span for span in scoring.spans if span.stage.is_scored] or scoring.spans
    first_s = scored[0].onset_s
    last_s = scored[-1].end_s
    duration_s = signal.duration_s
    lengths = f"{scores.name} scores {first_s:g} to {last_s:g} s, and {path.name} lasts {duration_s:g} s"
    # A wrong --scores-epoch shows only in the length, so such a scoring is held to it more closely.
    rests_on_epoch_flag = options.epoch_s is not None and len({span.duration_s for span in scoring.spans}) == 1
    is_outside = first_s >= duration_s or last_s <= 0
    if is_outside or (rests_on_epoch_flag and last_s > 1.1 * duration_s + _SLACK_S):
        raise InputError(f"{lengths}. Check that they belong together, and check start times and --scores-epoch.")
    if rests_on_epoch_flag:
        is_short = last_s < 0.9 * duration_s - _SLACK_S
    else:
        is_short = scoring.end_s - scoring.spans[0].onset_s < duration_s / 2
    overhangs = last_s > duration_s + _SLACK_S or first_s < -_SLACK_S
    if (is_short or overhangs) and not schema.is_recording(scores):
        return [f"{lengths}. Only the time that both cover is used: check that they belong together."]
    return []
