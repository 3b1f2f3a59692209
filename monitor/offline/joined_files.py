"""The files of `--join`, as one input: one signal, one scoring, and the notes of all."""

import dataclasses
import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from devices.block import Signal
from devices.errors import InputError
from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from monitor.offline.input_file import InputFile, paired
from monitor.offline.joined import Part, joined, placed
from monitor.offline.kept_edits import KeptEdits
from monitor.offline.staged_recording import StagedRecording, kept_events, staged_afresh
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.scorings.find_and_read import find_scoring, scoring_for
from monitor.scorings.options import ScoringOptions
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.staging.profile import Profile

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JoinedFiles(InputFile):
    """`path` is the first file by name. `scores` is one scoring of them all, and else each file has its own."""

    files: tuple[InputFile, ...] = ()

    @functools.cached_property
    def _parts(self) -> list[Part]:
        return self._placed(only_named=False)

    @property
    def name(self) -> str:
        return f"{self.path.name} and {len(self.files) - 1} more"

    def signal(self, only_named: bool = False) -> Signal:
        return joined(self._placed(only_named) if only_named else self._parts)

    def scoring(self, signal: Signal) -> StageSpans | None:
        return self._joined_scoring(signal, with_corrections=True)

    def independent_scoring(self, signal: Signal) -> StageSpans | None:
        return self._joined_scoring(signal, with_corrections=False)

    def staged(self, signal: Signal, profile: Profile | None, stages_only: bool = False) -> StagedRecording:
        """Staged afresh as one, because each recording's own epochs begin with its own first sample."""
        recordings = [part for part in self._parts if schema.is_recording(part.path)]
        if profile is None and not recordings:
            raise InputError(f"{self.name} hold a signal but no stages of ours. Say how to stage it with --profile.")
        profile = profile or RecordingFile(recordings[0].path).profile
        events = []
        for part in self._parts:
            own = kept_events(part.path) if schema.is_recording(part.path) else []
            kept = KeptEdits(part.path, part.signal)
            own += kept.last_versions(profile, with_corrections=False)
            if kept.as_scoring().spans:
                log.info(
                    "The corrections in %s are not applied to joined files, whose epochs lie elsewhere.", kept.name
                )
            events += [dataclasses.replace(each, time_s=each.time_s + part.onset_s) for each in own]
        return staged_afresh(self.path.with_name(self.name), signal, profile, events, stages_only)

    def _placed(self, only_named: bool) -> list[Part]:
        paths = [file.path for file in self.files]
        return placed(paths, [open_signal(path, self.selection, only_named) for path in paths])

    def _joined_scoring(self, signal: Signal, with_corrections: bool) -> StageSpans | None:
        if self._names_edits:
            raise InputError(f"{self.scores} is of one file. Give --scores once for each file, or leave it out.")
        files = {file.path: file for file in self.files}
        found = {}
        for file in self.files:
            scores = self.scores or file.scores or find_scoring(file.path, self.options)
            if scores and (with_corrections or scores != file.path or not schema.is_recording(scores)):
                found[file.path] = scores
        first = self._parts[0].path
        if self.scores or list(found) == [first]:  # One scoring may run on through all the files.
            if with_corrections and not self.scores:
                for part in self._parts:
                    files[part.path].tell_of_unused_corrections(part.signal)
            return scoring_for(Path(self.name), signal, self.scores or found[first], self.options)
        read = InputFile.scoring if with_corrections else InputFile.independent_scoring
        scorings = [read(files[part.path], part.signal) for part in self._parts]
        spans: list[Span] = []
        doubts: list[str] = []
        exported = False
        limits_s = [part.onset_s for part in self._parts[1:]] + [float("inf")]
        for part, own, limit_s in zip(self._parts, scorings, limits_s, strict=True):
            if own is None:
                if any(scorings):
                    doubts.append(f"{part.path.name} has no scoring, so its time counts as unscored.")
                    log.warning("%s", doubts[-1])
                continue
            spans += own.shifted(part.onset_s).between(part.onset_s, limit_s).spans
            doubts += own.doubts
            exported |= own.exported
        return StageSpans(spans, exported=exported, doubts=tuple(doubts)) if spans else None


def joined_files(
    files: Sequence[Path], scores: Sequence[Path], selection: Selection, options: ScoringOptions
) -> InputFile:
    """`scores` has one scoring of all the files, one for each in their order, or none."""
    if len(files) == 1:
        return paired(files, scores, selection, options)[0]
    if len(set(scores)) == 1:
        return JoinedFiles(min(files), selection, scores[0], options, tuple(paired(files, (), selection, options)))
    return JoinedFiles(min(files), selection, None, options, tuple(paired(files, scores, selection, options)))
