"""Fits a profile to a lab's own recordings, by whichever stager is asked for."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from devices.errors import InputError
from monitor.sleep.onset import sleep_onset_epoch
from monitor.sleep.stages import Stage
from monitor.staging.profile import BUILT_IN, FORMAT, Profile, load_profile
from monitor.staging.settings import suggestion
from monitor.staging.stagers.interface import FEWEST_EPOCHS, Roc, ScoredMeasurements, StagerSettings
from monitor.staging.stagers.registry import STAGERS

_ONSET_EPOCHS = 20
_ENOUGH_EPOCHS = 20


@dataclass(frozen=True)
class FittedProfile:
    profile: Profile
    curves: Sequence[Roc]
    remarks: list[str]


@dataclass(frozen=True)
class Calibration:
    """What to fit. `profile` is the one to measure the recordings with."""

    profile: Profile
    kind: type[StagerSettings]
    candidates: Sequence[str] = ()

    def fit(self, recordings: Sequence[ScoredMeasurements]) -> FittedProfile:
        fit = self.kind.fit(self.profile, recordings, self.candidates)
        remarks = fit.remarks + _scarce_stages(recordings, fit.settings.stages)
        return FittedProfile(self.profile.led_by(fit.settings), fit.curves, remarks)


def choose_stager(profile: Profile, name: str | None, by_roc: bool, unscored: bool) -> type[StagerSettings]:
    """The one that is named, or else the first that can do what is asked. By default the profile's own."""
    by_name = {kind.name: kind for kind in STAGERS}
    if name is None:
        return _first_able_stager(profile, by_roc, unscored)
    kind = by_name.get(name.strip().lower())
    if kind is None:
        raise InputError(f'There is no stager "{name}". {suggestion(name, by_name)}')
    if unscored and not kind.fits_unscored:
        raise InputError(f"The {kind.name} stager needs a scoring. Leave out --unscored, or --stager.")
    return kind


def _first_able_stager(profile: Profile, by_roc: bool, unscored: bool) -> type[StagerSettings]:
    own = [type(stager) for stager in profile.stagers if stager.has_cutoffs]
    able = [*own, *STAGERS]
    if unscored:
        able = [kind for kind in able if kind.fits_unscored]
    if by_roc or not (own or unscored):  # A profile that has only a model gets cut-offs by ROC.
        able = [kind for kind in able if kind.fits_by_roc]
    if not able:
        raise InputError("--measure, --source-rate, --around-onset and --roc need a scoring. Leave out --unscored.")
    return able[0]


def starting_point(profile: Profile, kind: type[StagerSettings], new_epoch: bool) -> Profile:
    """The profile that a fit of this kind starts from.

    If it has no such stager, it borrows one from a built-in profile of the same species, rate, epoch and window.
    """
    if new_epoch and not kind.has_cutoffs:  # A model knows only epochs of the length that it was fitted on.
        others = tuple(stager for stager in profile.stagers if type(stager) is not kind)
        profile = profile.changed(stagers=others or profile.stagers)
    if profile.settings_of(kind) or kind.fits_by_roc:
        return profile
    for name in BUILT_IN:
        shipped = load_profile(name)
        settings = shipped.settings_of(kind)
        if settings and _timing(shipped) == _timing(profile):
            measures = {**shipped.measures, **profile.measures}
            return profile.changed(format=FORMAT, measures=measures).with_stager(settings)
    return profile


def only(recording: ScoredMeasurements, epochs: range, keep: bool = True) -> ScoredMeasurements:
    """With the scoring of these epochs alone, or of all but these."""
    stages = []
    for index, stage in enumerate(recording.stages):
        is_kept = index in epochs if keep else index not in epochs
        stages.append(stage if is_kept else Stage.UNSCORED)
    return dataclasses.replace(recording, stages=stages)


def around_onset(recording: ScoredMeasurements) -> ScoredMeasurements:
    """Hou 2021's 20 epochs either side of sleep onset."""
    onset = sleep_onset_epoch(recording.stages)
    if onset is None:
        return only(recording, range(0))
    return only(recording, range(onset - _ONSET_EPOCHS, onset + _ONSET_EPOCHS))


def finished(fitted: Profile, started: Profile, name: str, origin: str) -> Profile:
    """The profile to save: named, credited, and without the measures that it has no use for."""
    kept = set(started.published_measures)
    for stager in fitted.stagers:
        kept.update(stager.measure_names)
    for key in list(kept):
        subtracted = fitted.measures[key].less
        if subtracted:
            kept.add(subtracted)
    return fitted.changed(
        name=name,
        description=f"{', '.join(fitted.stages)} in {fitted.epoch_s:g} s epochs, calibrated from {started.name}",
        credit=f'Calibrated on {origin}, starting from profile "{started.name}".',
        measures={key: measure for key, measure in fitted.measures.items() if key in kept},
    )


def _timing(profile: Profile) -> tuple[object, ...]:
    return profile.species, profile.rate_hz, profile.epoch_s, profile.window_s


def _scarce_stages(recordings: Sequence[ScoredMeasurements], stages: Sequence[Stage]) -> list[str]:
    counts = Counter[Stage]()
    for each in recordings:
        counts.update(each.stages[index].within(stages) for index in each.scored_epochs())
    return [
        f"Only {count} epochs of {stage}: too little for a reliable fit."
        for stage, count in counts.items()
        if FEWEST_EPOCHS <= count < _ENOUGH_EPOCHS
    ]
