"""A signal file together with all that a user has said about reading it and its scoring."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from devices.block import Signal
from devices.errors import InputError, require_file
from devices.files.selection import Selection
from monitor.calibration.agreement import Agreement, compare
from monitor.offline.channels import advise_on_emg, open_signal
from monitor.offline.export.tables import staged_row
from monitor.offline.kept_edits import SUFFIX as EDITS_SUFFIX
from monitor.offline.kept_edits import KeptEdits
from monitor.offline.nothing_staged import StagingTally
from monitor.offline.species import guess_profile
from monitor.offline.staged_recording import StagedRecording, load_staged
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.scorings.find_and_read import find_scoring, no_scoring, scoring_for
from monitor.scorings.options import ScoringOptions
from monitor.scorings.summary import summary
from monitor.sleep.epochs import Epoch
from monitor.sleep.hypnogram import StageSpans
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import Profile, load_profile
from monitor.staging.signal.processor import measure_whole
from monitor.staging.stagers.interface import ScoredMeasurements

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class InputFile:
    path: Path
    selection: Selection = field(default_factory=Selection)
    scores: Path | None = None
    options: ScoringOptions = field(default_factory=ScoringOptions)

    @property
    def name(self) -> str:
        return self.path.name

    def signal(self, only_named: bool = False) -> Signal:
        """A recording comes with all its channels, unless `only_named`."""
        return open_signal(self.path, self.selection, only_named)

    def signal_for(self, profile: Profile) -> Signal:
        """Also tells the user if an EMG goes unused."""
        signal = self.signal()
        advise_on_emg(signal, profile, self.name)
        return signal

    def check(self) -> None:
        """A recording may still be waiting for its first sample. Any other file must hold a signal."""
        if schema.is_recording(self.path):
            RecordingFile(self.path)
        else:
            self.signal()

    def scoring(self, signal: Signal) -> StageSpans | None:
        """The one that is named, or else one that is found, or else the corrections that were made in the window."""
        if self._names_edits:
            return self._corrections(signal)
        scores = self.scores or find_scoring(self.path, self.options)
        if scores is None:
            return self._corrections(signal)
        if self.scores is None:
            self.tell_of_unused_corrections(signal)
        return scoring_for(self.path, signal, scores, self.options)

    def tell_of_unused_corrections(self, signal: Signal) -> None:
        kept = KeptEdits(self.path, signal)
        if kept.as_scoring().spans:
            log.info("A scoring was found, so your corrections in %s are not used. --scores can name them.", kept.name)

    @property
    def _names_edits(self) -> bool:
        return self.scores is not None and self.scores.suffix == EDITS_SUFFIX

    def _corrections(self, signal: Signal) -> StageSpans | None:
        if self.scores:
            require_file(self.scores)
        kept = KeptEdits(self.path, signal, self.scores)
        corrections = kept.as_scoring()
        kept.warn()
        if corrections.spans:
            log.info("Read %s as %s", kept.name, summary(corrections, signal))
            return corrections
        if self.scores:
            raise InputError(f"{self.scores} has no corrected epochs of {self.name}. Check the file and --channel.")
        return None

    def required_scoring(self, signal: Signal) -> StageSpans:
        scoring = self.scoring(signal)
        if scoring is None:
            raise no_scoring(self.path)
        return scoring

    def staged(self, signal: Signal, profile: Profile | None, stages_only: bool = False) -> StagedRecording:
        """A recording as it was staged live. With a profile, any file staged afresh."""
        return load_staged(self.path, signal, profile, stages_only)

    def staged_as_scored(self, signal: Signal, profile: Profile | None, stages_only: bool = False) -> StagedRecording:
        """With the stages of its scoring. The stager still gives each epoch's measures."""
        scoring = self.required_scoring(signal)
        if profile is None and not schema.is_recording(self.path):
            profile = self.fitting_profile(scoring)
        return replace(self.staged(signal, profile, stages_only), scoring=scoring)

    def independent_scoring(self, signal: Signal) -> StageSpans | None:
        """A file's own corrections are part of its stages, and so are no check on them."""
        if self._names_edits:
            return None
        if schema.is_recording(self.path) and (self.scores or find_scoring(self.path)) == self.path:
            return None
        return scoring_for(self.path, signal, self.scores, self.options)

    def fitting_profile(self, scoring: StageSpans | None) -> Profile:
        """Where the user names none: a recording's own, or the built-in one that its scoring points to."""
        if schema.is_recording(self.path):
            return RecordingFile(self.path).profile
        if scoring is None:
            raise InputError(f"Nothing says whose EEG {self.path} is. Give --profile human, mouse or rat.")
        guess = guess_profile(self.path, scoring)
        log.info('%s: using profile "%s", %s. Pick another with --profile.', self.name, guess.profile, guess.reason)
        return load_profile(guess.profile)


def paired(
    files: Sequence[Path], scores: Sequence[Path], selection: Selection, options: ScoringOptions
) -> list[InputFile]:
    if scores and len(scores) != len(files):
        raise InputError(
            f"There are {len(files)} files and {len(scores)} scorings. Give --scores once per file, in their order."
        )
    return [InputFile(path, selection, scores[i] if scores else None, options) for i, path in enumerate(files)]


def epoch_rows(input_file: InputFile, profile: Profile) -> Iterator[list[str]]:
    signal = input_file.signal_for(profile)
    profile.check_source(signal.source.rate_hz)
    if signal.duration_s < profile.epoch_s:
        log.warning("%s", _too_short(input_file, signal, profile))
    if signal.source.synthetic:
        log.info("%s holds synthetic EEG.", input_file.name)
    epochs = _epochs(input_file, signal, profile)
    return (staged_row(epoch, profile, signal.source.synthetic) for epoch in epochs)


def listed_epoch_rows(input_file: InputFile, profile: Profile) -> list[list[str]]:
    return list(epoch_rows(input_file, profile))


def evaluated(input_file: InputFile, profile: Profile) -> Agreement:
    signal = _long_enough(input_file, profile)
    scoring = input_file.required_scoring(signal)
    if signal.source.synthetic:
        log.warning("%s holds synthetic EEG. Agreement on it says nothing about real sleep.", input_file.name)
    ours = [epoch.stage for epoch in _epochs(input_file, signal, profile)]
    agreement = compare(ours, scoring, profile)
    if not agreement.epochs:
        raise InputError(
            f"The scoring of {input_file.path} covers none of its epochs. Check that they belong together."
        )
    return agreement


def scored(input_file: InputFile, profile: Profile, marks: StageSpans | None = None) -> ScoredMeasurements:
    """Measured and labelled, for calibration. `marks` take the place of a scoring."""
    signal = _long_enough(input_file, profile)
    scoring = marks or input_file.required_scoring(signal)
    measured = measure_whole(signal.blocks(), profile)
    return ScoredMeasurements(measured, scoring.on_grid(profile.epoch_s, measured.epoch_count))


def _epochs(input_file: InputFile, signal: Signal, profile: Profile) -> Iterator[Epoch]:
    tally = StagingTally()
    for epoch in stage_epochs(signal.blocks(), profile, input_file.name):
        tally.add([epoch])
        yield epoch
    tally.warn_if_none_staged(input_file.name)


def _long_enough(input_file: InputFile, profile: Profile) -> Signal:
    signal = input_file.signal_for(profile)
    if signal.duration_s < profile.epoch_s:
        raise InputError(f"{_too_short(input_file, signal, profile)} Use a longer recording.")
    return signal


def _too_short(input_file: InputFile, signal: Signal, profile: Profile) -> str:
    return (
        f"{input_file.name} lasts {signal.duration_s:g} s, less than one epoch of {profile.epoch_s:g} s, "
        "so it has no stages."
    )
