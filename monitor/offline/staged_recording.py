"""A staged recording: what exports and reports are made from."""

import dataclasses
import functools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from devices.beside import blocks_with_others
from devices.block import Block, Signal, timed
from devices.channels import unique_labels
from devices.errors import InputError
from monitor.offline.annotated_lights import annotated_lights, has_lights
from monitor.offline.kept_edits import KeptEdits
from monitor.offline.nothing_staged import StagingTally
from monitor.recording import schema
from monitor.recording.events import corrected_stages, with_edits
from monitor.recording.reader import RecordingFile, StoredStage
from monitor.recording.stretches import OtherChannel, Stretch
from monitor.recording.writer import Writer
from monitor.sleep.epochs import Epoch, Event, gap_event
from monitor.sleep.grid import StageGrid
from monitor.sleep.hypnogram import Span, StageSpans
from monitor.sleep.onset import onset_events, with_onsets
from monitor.sleep.stages import Stage, stage_set
from monitor.staging.engine import Pipeline, stage_whole
from monitor.staging.profile import Profile
from monitor.staging.signal.faults import Fault

# Staging afresh gives these anew, or makes them meaningless.
_OF_THE_OLD_STAGING = ("sleep_onset", "warning", "stager", "correction", "profile", "gap", "flagged", "device")


@dataclass(frozen=True)
class StagedRecording:
    path: Path
    signal: Signal
    profile: Profile
    epochs: list[Epoch]
    events: list[Event]
    scoring: StageSpans | None = None  # Takes the place of the stager's stages, and of any corrections.
    range_s: tuple[float, float] | None = None  # Where this is only part of a recording.
    as_recorded: bool = False  # These are the stages that a live run gave.
    declared_wiring: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # In place of the recording's own.

    def __post_init__(self) -> None:
        if self.range_s is None:  # A part keeps the onsets of the whole.
            onsets = onset_events(self.grid, self.events, self.profile.species)
            object.__setattr__(self, "events", with_onsets(self.events, onsets))

    @property
    def stages_from(self) -> str:
        return "scoring" if self.scoring else staging_name(self.profile)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The set that they are drawn from."""
        return stage_set(self.scoring.stages) if self.scoring else self.profile.stages

    @functools.cached_property
    def grid(self) -> StageGrid:
        """What statistics are taken from: the stages, with the corrections."""
        epoch_s = self.profile.epoch_s
        if self.scoring:
            grid = StageGrid.of_scoring(self.scoring, epoch_s, self.signal.duration_s).within(self.stages)
        else:
            grid = StageGrid.of_epochs(self.epochs, epoch_s, self.corrections)
        return grid.between(*self.range_s) if self.range_s else grid

    @functools.cached_property
    def corrections(self) -> dict[float, Stage]:
        if not (self.scoring and self.epochs):
            return corrected_stages(self.events)
        epoch_s = self.profile.epoch_s
        scored = self.scoring.on_grid(epoch_s, round(self.epochs[-1].onset_s / epoch_s) + 1)
        return {epoch.onset_s: scored[round(epoch.onset_s / epoch_s)] for epoch in self.epochs}

    def hypnogram(self) -> StageSpans:
        """The machine's stages, with the user's corrections in their place."""
        return self._hypnogram

    @functools.cached_property
    def _hypnogram(self) -> StageSpans:
        spans = []
        for epoch in self.epochs:
            spans.append(Span(epoch.onset_s, epoch.duration_s, self.corrections.get(epoch.onset_s, epoch.stage)))
        return StageSpans(spans)


def staging_name(profile: Profile) -> str:
    return "two-pass" if profile.two_pass else "live"


def load_staged(path: Path, signal: Signal, profile: Profile | None, stages_only: bool = False) -> StagedRecording:
    """A recording as it was staged live. With a profile, any file staged afresh, with the edits kept beside it.

    With `stages_only` the epochs have no measures or spectra, and take a tenth of the memory.
    """
    if profile is not None:
        return staged_afresh(path, signal, profile, unstaged_events(path, signal, profile), stages_only)
    if not schema.is_recording(path):
        raise InputError(f"{path} holds a signal but no stages of ours. Say how to stage it with --profile.")
    file = RecordingFile(path)
    events = with_edits(file.events())
    epoch_s = file.profile.epoch_s
    epochs = _bare(file.last_stages(0, sys.maxsize), epoch_s) if stages_only else file.epochs()
    # A growing file may have gained epochs since its signal was opened.
    epochs = [each for each in epochs if each.onset_s + each.duration_s < signal.duration_s + 0.1]
    return StagedRecording(path, signal, file.profile, epochs, events, as_recorded=True)


def unstaged_events(path: Path, signal: Signal, profile: Profile) -> list[Event]:
    """All that is known of a file before it is staged: notes, lights, triggers, markers, and the edits beside it."""
    events = kept_events(path, profile) if schema.is_recording(path) else []
    events += KeptEdits(path, signal).last_versions(profile)
    return events if has_lights(events) else events + annotated_lights(path)


def kept_events(path: Path, profile: Profile | None = None) -> list[Event]:
    """Those of a recording's events that still hold when it is staged afresh. A second pass keeps the corrections."""
    file = RecordingFile(path)
    keeps_corrections = profile and profile.two_pass and profile.epoch_s == file.profile.epoch_s
    outdated = set(_OF_THE_OLD_STAGING) - ({"correction"} if keeps_corrections else set())
    return [event for event in with_edits(file.events()) if event.kind not in outdated]


def marker_events(signal: Signal) -> list[Event]:
    """The markers of an XDF or EDF+ file, as a recording would hold them."""
    return [Event(marker.time_s, "marker", marker.text, {"stream": marker.stream}) for marker in signal.read_markers()]


def staged_afresh(
    path: Path, signal: Signal, profile: Profile, kept: list[Event], stages_only: bool = False
) -> StagedRecording:
    events = [*kept, *marker_events(signal)]
    epochs: list[Epoch] = []

    def blocks() -> Iterator[Block]:
        end_s = 0.0
        for onset_s, block in timed(signal.blocks()):
            if block.restart_s is not None:
                events.append(gap_event(end_s, onset_s))
            end_s = onset_s + len(block.samples) / block.rate_hz
            yield block

    two_pass = False
    tally = StagingTally()
    for results in stage_whole(blocks(), profile, stages_only):
        epochs += _bare(results.epochs, profile.epoch_s) if stages_only else _sharing_blanks(results.epochs)
        two_pass |= any(epoch.two_pass for epoch in results.epochs)
        events += results.events
        tally.add(results.epochs)
    tally.warn_if_none_staged(path.name)
    if profile.two_pass and not two_pass:
        profile = profile.changed(two_pass=False)  # It found no model, and every output must say "live".
    return StagedRecording(path, signal, profile, epochs, sorted(events, key=lambda event: event.time_s))


def _bare(epochs: Iterable[Epoch | StoredStage], epoch_s: float) -> list[Epoch]:
    nothing: dict[Any, float] = {}
    bare = []
    for each in epochs:
        confidence = math.nan if each.confidence is None else each.confidence
        stage = Stage(each.stage)
        bare.append(Epoch(each.onset_s, epoch_s, stage, confidence, "", nothing, nothing, None, bool(each.settled)))
    return bare


def _sharing_blanks(epochs: list[Epoch]) -> Iterator[Epoch]:
    """The many epochs of a long gap share one set of empty measures."""
    blank = None
    for epoch in epochs:
        if epoch.reason != Fault.MISSING.reason or not all(map(math.isnan, epoch.measures.values())):
            yield epoch
            continue
        blank = blank or epoch
        yield dataclasses.replace(epoch, measures=blank.measures, probabilities=blank.probabilities)


def record_signal(signal: Signal, profile: Profile, path: Path, packed: bool = True) -> None:
    """Stage a signal into a new recording. Its other channels are stored at the EEG's rate."""
    labels = unique_labels([each.source.channel for each in (signal, *signal.others)])[1:]
    others = []
    for label, channel in zip(labels, signal.others, strict=True):
        others.append(OtherChannel(label, channel.source.unit, "<f8", channel is signal.emg))
    writer = Writer(path, profile, signal.source.name, buffer_bytes=1 << 40, packed=packed)
    pipeline = Pipeline(profile)
    stretch = None
    try:
        for onset_s, block in timed(blocks_with_others(signal)):
            if stretch is None or block.restart_s is not None:
                source = dataclasses.replace(signal.source, rate_hz=block.rate_hz)
                utc_s = signal.clock.utc_s(onset_s) if signal.clock.known else 0.0
                stretch = Stretch(onset_s, source, block.samples.dtype.str, utc_s, others=tuple(others))
                writer.begin_stretch(stretch)
            if signal.read_clock and signal.clock.known:
                writer.add_clock_pair(stretch.onset_s, onset_s, signal.clock.utc_s(onset_s))
            stored_others = tuple(np.asarray(samples, "<f8") for samples in block.others)
            writer.add_block(block._replace(samples=block.samples.astype(stretch.dtype), others=stored_others))
            writer.add_results(pipeline.push(block))
            if not writer.flush():
                raise InputError(f"Cannot write {path}: {writer.error}. Free some space.")
        if warning := pipeline.loss_warning():
            writer.add_event(warning)
        writer.set_fact("baseline", pipeline.baseline())
    except BaseException:
        writer.close(discard=True)
        raise
    writer.close()
    if markers := marker_events(signal):
        RecordingFile(path).add_events(markers)
