"""Prints the numbers that the `mouse` and `rat` profiles take from public recordings."""

import dataclasses
import functools
from collections.abc import Iterable

import numpy as np

from monitor.scorings.find_and_read import read_scoring
from monitor.scorings.options import ScoringOptions
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import THREE_STAGES
from monitor.staging.profile import Profile, load_profile
from monitor.staging.signal.processor import measure_whole
from monitor.staging.stagers.adaptive.bouts import PHASES, STAGE_OF_PHASE, transitions
from scripts.training import rodent_data
from scripts.training.band_tables import SHARED_DATA

MICE = (rodent_data.CHEN, *rodent_data.REBUILT)


@functools.cache
def rem_above_wake_in(name: str) -> np.ndarray:
    """For each of the stager's inputs, in standard deviations within a stage."""
    profile = load_profile("mouse")
    mouse = rodent_data.load(name)
    measured = measure_whole([mouse.block()], profile)
    columns = [list(profile.measures).index(each) for each in profile.stager.inputs]
    usable = measured.usable_epochs()
    values = measured.epoch_values()[usable][:, columns]
    wake, nrem, rem = (values[mouse.stages[usable] == stage] for stage in THREE_STAGES)
    deviations = np.vstack([part - part.mean(axis=0) for part in (wake, nrem, rem)]).std(axis=0)
    # No scored mouse has muscle in its EEG, so the fast inputs keep what the papers suggest.
    return np.where(profile.stager.is_fast, 0.0, (rem.mean(axis=0) - wake.mean(axis=0)) / deviations)


def mouse_profile_from(names: Iterable[str]) -> Profile:
    profile = load_profile("mouse")
    gaps = np.mean([rem_above_wake_in(name) for name in names], axis=0).round(2).tolist()
    rem_above_wake = dict(zip(profile.stager.inputs, gaps, strict=True))
    return profile.with_stager(dataclasses.replace(profile.stager, rem_above_wake=rem_above_wake))


def scored_hypnograms() -> list[StageSpans]:
    return [read_scoring(path, ScoringOptions()) for path in sorted((SHARED_DATA / "mouse-hypnograms").glob("*.tsv"))]


def changes_per_hour(rounds: int = 1) -> np.ndarray:
    """A round of Baum and Welch's method, from the profile's rates, which came of sixty. Each mouse counts the same."""
    chances = transitions(load_profile("mouse").stager.changes_per_hour, rodent_data.EPOCH_S)
    phase_stages = np.array(THREE_STAGES)[STAGE_OF_PHASE]
    likelihoods = []
    for hypnogram in scored_hypnograms():
        stages = np.array(hypnogram.on_grid(rodent_data.EPOCH_S, int(hypnogram.end_s // rodent_data.EPOCH_S)))
        possible = (stages[:, np.newaxis] == phase_stages) | ~np.isin(stages, THREE_STAGES)[:, np.newaxis]
        likelihoods.append(np.where(possible, 1.0, 1e-4))
    for _ in range(rounds):
        counts = sum(_expected_changes(each, chances) / len(each) for each in likelihoods)
        chances = counts / counts.sum(axis=1, keepdims=True)
    np.fill_diagonal(chances, 0)
    return chances * 3600 / rodent_data.EPOCH_S


def _expected_changes(likelihoods: np.ndarray, chances: np.ndarray) -> np.ndarray:
    beliefs = np.empty(likelihoods.shape)
    belief = np.ones(len(PHASES))
    for step, likelihood in enumerate(likelihoods):
        belief = belief @ chances * likelihood
        belief /= belief.sum()
        beliefs[step] = belief
    counts = np.zeros(chances.shape)
    future = np.ones(len(PHASES))
    for step in range(len(likelihoods) - 1, 0, -1):
        joint = np.outer(beliefs[step - 1], likelihoods[step] * future) * chances
        counts += joint / joint.sum()
        future = chances @ (likelihoods[step] * future)
        future /= future.sum()
    return counts


if __name__ == "__main__":
    print("[adaptive.rem_above_wake]")
    for measure, gap in mouse_profile_from(MICE).stager.rem_above_wake.items():
        print(f"{measure} = {gap}")
    print("changes_per_hour =", changes_per_hour().round(1).tolist())
