"""Gets one recording's stages and events. It keeps no epoch's measures, so that weeks of them fit in memory."""

import functools
import itertools
import logging
from dataclasses import dataclass

import numpy as np

from devices.block import Signal
from devices.errors import InputError
from monitor.analysis.cohort import Member
from monitor.analysis.lighting import Lighting, StatedLights, lighting_of
from monitor.analysis.summary.settings import SCORING, STAGER, SummarySettings
from monitor.analysis.typed_times import seconds_to
from monitor.offline.annotated_lights import annotated_lights, has_lights
from monitor.offline.channels import advise_on_emg
from monitor.offline.staged_recording import load_staged, marker_events, staging_name, unstaged_events
from monitor.recording import schema
from monitor.recording.reader import RecordingFile
from monitor.scorings.find_and_read import no_scoring
from monitor.sleep.epochs import Event
from monitor.sleep.grid import StageGrid
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.periods import LIGHTS, periods_in_bed
from monitor.sleep.stages import THREE_STAGES, Stage, stage_set
from monitor.staging.profile import Profile, load_profile

log = logging.getLogger(__name__)
EXPORT = "export"  # A table of ours that is read back as a scoring still has the stager's stages.


@dataclass(frozen=True)
class StudyRecording:
    member: Member
    signal: Signal
    profile: Profile
    grid: StageGrid
    stages: tuple[Stage, ...]
    stages_from: str
    events: list[Event]
    lights: StatedLights
    cautions: list[str]

    @property
    def is_human(self) -> bool:
        return self.profile.species == "human"

    @functools.cached_property
    def periods(self) -> list[StageGrid]:
        return periods_in_bed(self.grid, self.events, self.profile.species)

    @functools.cached_property
    def in_bed(self) -> StageGrid:
        """All the epochs, with those outside the periods unscored."""
        inside = np.zeros(len(self.grid), dtype=bool)
        for period in self.periods:
            first = round((period.start_s - self.grid.start_s) / self.grid.epoch_s)
            inside[first : first + len(period)] = True
        return self.grid.without(~inside)

    @functools.cached_property
    def lighting(self) -> Lighting:
        return lighting_of(self.member.path, self.signal, self.events, self.lights)


def read_member(member: Member, settings: SummarySettings) -> StudyRecording:
    input_file = member.input_file
    signal = input_file.signal()
    chosen = load_profile(member.profile) if member.profile else settings.profile
    wants_stager = settings.stages_from == STAGER or settings.two_pass
    if settings.two_pass and input_file.scores:
        log.info("%s: with --two-pass, the scoring is not used.", input_file.name)
    scoring = None if wants_stager and chosen else _scoring(member, signal)
    if scoring is None and settings.stages_from == SCORING:
        raise no_scoring(member.path)
    profile = chosen or input_file.fitting_profile(scoring)
    lights = _stated_lights(member, settings)
    if profile.species != "human":  # A mistake is refused before the file is staged.
        lighting_of(member.path, signal, (), lights)
    if scoring and not wants_stager:
        stages = stage_set([*scoring.stages, *(() if profile.species == "human" else THREE_STAGES)])
        grid = StageGrid.of_scoring(scoring, profile.epoch_s, signal.duration_s).within(stages)
        events = [*unstaged_events(member.path, signal, profile), *marker_events(signal)]
        if input_file.scores and not has_lights(events):
            events += annotated_lights(input_file.scores, signal)
        stages_from = EXPORT if scoring.exported else SCORING
        cautions = list(scoring.doubts)
    else:
        as_recorded = schema.is_recording(member.path) and not (chosen or settings.two_pass)
        afresh = None if as_recorded else profile.changed(two_pass=settings.two_pass)
        advise_on_emg(signal, afresh, input_file.name)
        staged = load_staged(member.path, signal, afresh, stages_only=True)
        profile, grid, stages, events = staged.profile, staged.grid, staged.stages, staged.events
        stages_from = staging_name(profile)
        cautions = list(dict.fromkeys(event.text for event in events if event.kind == "warning"))
        was_corrected = schema.is_recording(member.path) and afresh and RecordingFile(member.path).corrections().spans
        if was_corrected and not staged.corrections:
            cautions.append("It was staged afresh, without your corrections. To use them, give it no profile.")
        if any(event.kind == "profile" for event in events):
            cautions.append("The profile was changed during the recording. The methods describe the last one.")
    if not len(grid):
        raise InputError(f"{member.path} is shorter than one epoch, so there is nothing to summarise. Leave it out.")
    if settings.settled_only:
        grid = grid.without(grid.provisional)
    if profile.species == "human" and (lights.on or lights.off):
        events = [event for event in events if event.kind not in LIGHTS] + _typed_marks(lights, signal)
    return StudyRecording(member, signal, profile, grid, stages, stages_from, events, lights, cautions)


def _scoring(member: Member, signal: Signal) -> StageSpans | None:
    """Corrections are part of the stager's stages, and no scoring, unless --scores names them."""
    input_file = member.input_file
    return input_file.scoring(signal) if input_file.scores else input_file.independent_scoring(signal)


def _stated_lights(member: Member, settings: SummarySettings) -> StatedLights:
    """A cohort's cells take the place of the flags."""
    flags = settings.lights
    on, off = (member.lights_on, member.lights_off) if member.lights_on or member.lights_off else (flags.on, flags.off)
    return StatedLights(on, off, flags.light_hours if member.light_hours is None else member.light_hours)


def _typed_marks(lights: StatedLights, signal: Signal) -> list[Event]:
    """Several naps are written as "09:00; 11:00". Each time of day is the first after the mark before it."""
    offs, ons = ([each for each in typed.split(";") if each.strip()] for typed in (lights.off, lights.on))
    if len(ons) != len(offs) and max(len(ons), len(offs)) > 1:
        raise InputError(
            f"There are {len(offs)} times of lights off and {len(ons)} of lights on. Give one of each a nap."
        )
    marks = []
    last_s = 0.0
    for off, on in itertools.zip_longest(offs, ons):
        for typed, state in ((off, "off"), (on, "on")):
            if typed is not None:
                time_s = seconds_to(typed, signal, f"Lights {state}", last_s)
                if time_s < last_s or (state == "off" and time_s >= signal.duration_s):
                    raise InputError(
                        f'Lights {state} at "{typed.strip()}" lies {time_s:g} s into a recording of '
                        f"{signal.duration_s:g} s, or before the mark that it should follow. Check the times."
                    )
                marks.append(Event(time_s, f"lights_{state}", f"Lights {state}"))
                last_s = time_s
    return marks
