"""The rodent figures of `figures.py`. Each mouse is staged with priors from the other two."""

import dataclasses
from collections import Counter
from dataclasses import dataclass

import numpy as np

from monitor.calibration.agreement import Agreement, scored_pairs
from monitor.calibration.fitting import Calibration
from monitor.measures.filters import CausalFilter, band_pass
from monitor.protocol.rules import Rule
from monitor.protocol.trigger import Observation, Trigger
from monitor.sleep.epochs import Results
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import THREE_STAGES, Stage
from monitor.staging.engine import Pipeline
from monitor.staging.profile import Profile, load_profile
from monitor.staging.signal.processor import measure_whole
from monitor.staging.stagers.interface import ScoredMeasurements
from scripts.training import rodent_data
from scripts.training.rodent_data import AMPLIFIERS, CHEN, EPOCH_S, RAW, REBUILT, Rodent
from scripts.training.rodent_priors import MICE, mouse_profile_from, scored_hypnograms

REM_RULE = Rule(name="rem", stage=Stage.REM, hold_s=8, min_confidence=0.8, max_on_s=600)
COUNTED_FROM = 1800 // EPOCH_S
COLD_EPOCHS = 2400 // EPOCH_S
COLD_STARTS = 60
LEAST_KAPPA = {"faster2": 0.80, "zfhx3_baseline": 0.75, CHEN: 0.85}


@dataclass(frozen=True)
class StagedRodent:
    rodent: Rodent
    results: Results

    @classmethod
    def of(cls, rodent: Rodent, profile: Profile, with_emg: bool = False) -> "StagedRodent":
        return cls(rodent, Pipeline(profile).push(rodent.block(with_emg)))

    @property
    def kappa(self) -> float:
        """From the 30th minute, but for the Chen mouse, which is shorter than that."""
        first = 0 if self.rodent.name == CHEN else COUNTED_FROM
        ours = [epoch.stage for epoch in self.results.epochs[first:]]
        return Agreement(scored_pairs(map(Stage, self.rodent.stages[first:]), ours), Counter()).kappa

    def firings_s(self) -> list[float]:
        return firing_times_s(self.results)

    def firings(self) -> tuple[Counter, int, int]:
        """The scored stage at each firing, then the REM bouts that got one, and all REM bouts."""
        times_s = np.array(self.firings_s()) - 1e-3  # The last sample that the firing rests on.
        scoring = StageSpans.regular(map(Stage, self.rodent.stages), EPOCH_S)
        bouts = [bout for bout in scoring.bouts() if bout.stage is Stage.REM]
        found = sum(((bout.onset_s <= times_s) & (times_s < bout.end_s)).any() for bout in bouts)
        return Counter(self.rodent.stages[(times_s // EPOCH_S).astype(int)].tolist()), found, len(bouts)


def rem_trigger() -> Trigger:
    return Trigger("mouse", REM_RULE, tick_s=1.0, seed=0, lights=None)


def firing_times_s(results: Results) -> list[float]:
    trigger = rem_trigger()
    return [order.time_s for reading in results.readings for order in trigger.observe(Observation(reading)) if order.on]


def rem_covered(run: StagedRodent) -> float:
    """The share of scored REM in which the rule is on."""
    trigger = rem_trigger()
    on = [False]
    for reading in run.results.readings:
        on.append([on[-1], *(order.on for order in trigger.observe(Observation(reading)))][-1])
    in_rem = np.repeat(run.rodent.stages == "REM", EPOCH_S)
    return float(np.array(on)[: len(in_rem)][in_rem].mean())


def verdict(met: bool) -> str:
    return "" if met else "  MISSED"


def profile_for(name: str) -> Profile:
    return mouse_profile_from(other for other in MICE if other != name)


def calibrated_unscored(rodent: Rodent, profile: Profile, with_emg: bool = False) -> Profile:
    measured = measure_whole([rodent.block(with_emg)], profile)
    unscored = ScoredMeasurements(measured, [Stage.UNSCORED] * measured.epoch_count)
    return Calibration(profile, type(profile.stager)).fit([unscored]).profile


def staged(rodent: Rodent, with_emg: bool = False) -> StagedRodent:
    profile = profile_for(rodent.name)
    if rodent.name == CHEN:
        profile = calibrated_unscored(rodent, profile, with_emg)
    return StagedRodent.of(rodent, profile, with_emg)


def cold_starts(rodent: Rodent, starts: int = COLD_STARTS) -> tuple[float, float]:
    """Of the settled epochs with confidence 0.8 or more: the share that is right, and their share of all."""
    right = []
    total = 0
    # The Chen mouse is shorter than 40 minutes, so its starts run to its end.
    latest_start = max(len(rodent.stages) - COLD_EPOCHS, len(rodent.stages) // 2)
    for first in np.random.default_rng(0).integers(latest_start, size=starts):
        part = rodent.epochs(first, COLD_EPOCHS)
        epochs = Pipeline(profile_for(rodent.name), epochs_only=True).push(part.block()).epochs
        total += len(epochs)
        for epoch, truth in zip(epochs, part.stages, strict=True):
            if epoch.settled and epoch.confidence >= 0.8 and Stage(truth).is_scored:
                right.append(epoch.stage == truth)
    return np.mean(right) if right else np.nan, len(right) / total


def through_amplifiers(name: str, seed: int) -> StagedRodent:
    print(f"{name}, {'rebuilt' if name in REBUILT else 'raw, after calibrate --unscored'}:")
    rodent = rodent_data.load(name, seed)
    plain = staged(rodent)
    for amplifier in AMPLIFIERS:
        changed = rodent.through(amplifier)
        kappa = staged(changed).kappa
        right, share = cold_starts(changed)
        met = kappa >= (LEAST_KAPPA[name] if amplifier == "as it is" else plain.kappa - 0.05)
        met &= not right < 0.92 and (share >= 0.4 or name != "faster2")
        print(f"  {amplifier:20} kappa {kappa:.3f}; cold starts {share:.0%} sure, and {right:.1%} right{verdict(met)}")
    return plain


def loose_electrode(rodent: Rodent) -> None:
    eeg = rodent.eeg.copy()
    first = len(rodent.stages) // 2
    samples = slice(round(first * EPOCH_S * rodent.rate_hz), round((first + 75) * EPOCH_S * rodent.rate_hz))
    eeg[samples] = np.random.default_rng(0).normal(0, eeg.std(), len(eeg[samples]))
    epochs = StagedRodent.of(dataclasses.replace(rodent, eeg=eeg), profile_for(rodent.name)).results.epochs[
        first : first + 75
    ]
    stages = Counter(epoch.stage for epoch in epochs)
    asleep = sum(count for stage, count in stages.items() if stage.is_sleep)
    met = stages[Stage.NO_SIGNAL] >= 70 and not asleep
    print(
        f"  five minutes of a loose electrode: {stages[Stage.NO_SIGNAL]} of 75 NoSignal, {asleep} sleep{verdict(met)}"
    )


def rem_rule(run: StagedRodent, least_in_rem: float = 0.0, most_in_wake: float = 1.0, most_bouts: bool = False) -> None:
    stages, found, bouts = run.firings()
    count = stages.total()
    met = stages["REM"] >= least_in_rem * count and stages["Wake"] <= most_in_wake * count
    met &= found > bouts / 2 or not most_bouts
    where = ", ".join(f"{stages[stage]} in {stage}" for stage in THREE_STAGES)
    print(
        f"  the REM rule fires {count} times: {where}; {found} of {bouts} REM bouts get one, and it covers "
        f"{rem_covered(run):.0%} of REM{verdict(met)}"
    )


def median_bouts(hypnograms: list[StageSpans]) -> dict[Stage, float]:
    lengths_s = {stage: [] for stage in Stage}
    for hypnogram in hypnograms:
        for bout in hypnogram.bouts():
            lengths_s[bout.stage].append(bout.duration_s)
    return {stage: float(np.median(lengths_s[stage])) for stage in (Stage.NREM, Stage.REM)}


def bout_lengths(runs: list[StagedRodent]) -> None:
    usual = median_bouts(scored_hypnograms())
    print(f"Median bouts. Ten scored mice: NREM {usual[Stage.NREM]:g} s, REM {usual[Stage.REM]:g} s")
    groups = {run.rodent.name: [run] for run in runs} | {"all three": runs}
    for name, group in groups.items():
        ours = median_bouts([StageSpans.of_epochs(run.results.epochs) for run in group])
        own = median_bouts([StageSpans.regular(map(Stage, run.rodent.stages), EPOCH_S) for run in group])
        met = all(0.5 <= ours[stage] / usual[stage] <= 2 for stage in usual)
        cells = (f"{stage} {ours[stage]:g} s (as scored, {own[stage]:g} s)" for stage in usual)
        print(f"  {name}: {', '.join(cells)}{verdict(met)}")


def raw_files() -> None:
    print("Raw files, from a cold start. Loud EMG is over twice the file's quietest tenth:")
    for path in sorted(RAW.glob("*.edf")):
        rodent = rodent_data.load(path.stem)
        if rodent.emg is None:
            continue
        profile = load_profile("rat" if "rat" in path.stem else "mouse")
        results = Pipeline(profile).push(rodent.block())
        awake = np.array([epoch.stage is Stage.WAKE for epoch in results.epochs])
        fast = CausalFilter(band_pass(10, 0, rodent.rate_hz)).push(rodent.emg - rodent.emg[0])
        sizes = fast[: len(awake) * round(profile.epoch_s * rodent.rate_hz)].reshape(len(awake), -1).std(axis=1)
        loud = sizes > 2 * np.percentile(sizes, 10)
        fired = [int((time_s - 1e-3) // profile.epoch_s) for time_s in firing_times_s(results)]
        met = awake[loud].sum() >= 0.95 * loud.sum() and not loud[fired].any()
        counts = f"{awake[loud].sum()} of {loud.sum()} loud epochs Wake"
        print(f"  {path.stem}: {counts}, {loud[fired].sum()} firings{verdict(met)}")
        if "rat" in path.stem:
            met = awake.mean() >= 0.95 and not fired
            print(f"  the same rat, whole: {awake.mean():.0%} Wake, {len(fired)} firings{verdict(met)}")
    chen = StagedRodent.of(rodent_data.load(CHEN), load_profile("mouse"))
    print(f"  {CHEN}, with no calibration: kappa {chen.kappa:.3f}")


def with_emg(plain: StagedRodent) -> None:
    rodent = plain.rodent
    run = staged(rodent, with_emg=True)
    least = 0.85 if rodent.name in REBUILT else plain.kappa
    print(f"  with EMG: kappa {run.kappa:.3f}{verdict(run.kappa >= least)}")
    if rodent.name in REBUILT:
        rem_rule(run, most_in_wake=0.05, most_bouts=True)
    half = len(rodent.emg) // 2
    noise = np.random.default_rng(0).standard_normal(len(rodent.emg) - half)
    for death, size in (("flat", 0.0), ("faint noise", 0.02), ("loud noise", 3.0)):
        emg = np.append(rodent.emg[:half], noise * size * rodent.emg.std())
        kappa = staged(dataclasses.replace(rodent, emg=emg), with_emg=True).kappa
        print(f"  the EMG turns {death} halfway: kappa {kappa:.3f}{verdict(kappa >= plain.kappa - 0.03)}")


def rodents(seed: int = 0) -> None:
    runs = []
    for name in MICE:
        run = through_amplifiers(name, seed)
        runs.append(run)
        loose_electrode(run.rodent)
        if name == "faster2":
            rem_rule(run, least_in_rem=0.9, most_bouts=True)
        else:
            rem_rule(run, most_in_wake=0.1)
        if run.rodent.emg is not None:
            with_emg(run)
    bout_lengths(runs)
    raw_files()
