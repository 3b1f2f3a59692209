"""How the rodent stager bears synthetic artefacts, cold starts in sleep and a stimulus; and its second pass."""

import dataclasses
import functools
import importlib.util
from collections import Counter
from collections.abc import Callable

import numpy as np

from devices.block import Block
from monitor.calibration.agreement import Agreement, scored_pairs
from monitor.protocol.trigger import Observation
from monitor.sleep.stages import Stage
from monitor.staging.engine import Pipeline, stage_epochs
from monitor.staging.profile import load_profile
from monitor.staging.stagers.adaptive.columns import runs
from scripts.accuracy import artefacts
from scripts.accuracy.rodents import COUNTED_FROM, REM_RULE, StagedRodent, rem_trigger, verdict
from scripts.training import rodent_data
from scripts.training.band_tables import SHARED_DATA
from scripts.training.rodent_data import CARTER, CHEN, EPOCH_S, Rodent

HOUR = 3600 // EPOCH_S
BURST_SUPPRESSION = "burst suppression first"
MOST_LOSS = {"leaky movement": 0.15, "dropouts, as zeros": 0.05, "dropouts, held": 0.05}


def kappa(truth: np.ndarray, ours: np.ndarray) -> float:
    count = min(len(truth), len(ours))
    return Agreement(scored_pairs(map(Stage, truth[:count]), map(Stage, ours[:count])), Counter()).kappa


def stages_of(epochs: list) -> np.ndarray:
    return np.array([epoch.stage for epoch in epochs])


@functools.cache
def shared_tools():
    """The collection of synthetic artefacts that lies beside the recordings."""
    spec = importlib.util.spec_from_file_location("shared_artefacts", SHARED_DATA.parent / "tools" / "artefacts.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def kinds() -> dict[str, Callable]:
    tools = shared_tools()
    return {
        "cable sway in the first wake": tools.first_wake_cable,
        "movement": tools.movement,
        "grooming": tools.grooming,
        "spike-wave discharges": tools.spike_wave,
        BURST_SUPPRESSION: tools.burst_suppression,
        "leaky movement": tools.leaky_movement,
        "dropouts, as zeros": tools.dropouts,
        "dropouts, held": functools.partial(tools.dropouts, held=True),
        **artefacts.FURTHER_KINDS,
    }


def six_signals(seed: int) -> list[Rodent]:
    """Each begins awake, some for an hour. The Chen mouse is repeated six times, after its own wake repeated."""
    day = rodent_data.load("zfhx3_baseline", seed)
    chen = rodent_data.load(CHEN)
    last_wake = np.arange(np.flatnonzero(chen.stages != "Wake")[-1] + 1, len(chen.stages))
    cycles = np.tile(np.arange(len(chen.stages)), 6)
    repeated = [chen.in_order(np.r_[np.resize(last_wake, minutes * HOUR // 60), cycles]) for minutes in (9, 69)]
    return [rodent_data.load("faster2", seed), *(day.epochs(first, 4000) for first in (1843, 7800, 9391)), *repeated]


def with_artefacts(seed: int) -> None:
    print("Synthetic artefacts on six signals. Mean kappa from minute 30, and the largest loss in any one:")
    signals = six_signals(seed)
    hours = sum(len(each.stages) for each in signals) / HOUR
    clean = None
    for title, spoil in {"clean": lambda x, *_: x, **kinds()}.items():
        kappas, outside, reached = [], 0, 0
        for rodent in signals:
            rodent = dataclasses.replace(rodent, name="")
            first = COUNTED_FROM
            if title == BURST_SUPPRESSION:  # It takes the place of an hour, so an hour is put before the signal.
                rodent = rodent.in_order(np.r_[:HOUR, : len(rodent.stages)])
                first += HOUR
            spoilt = dataclasses.replace(rodent, eeg=spoil(rodent.eeg, rodent.rate_hz, rodent.stages, seed))
            spoilt.stages[: first - COUNTED_FROM] = Stage.WAKE
            run = StagedRodent.of(spoilt, load_profile("mouse"))
            kappas.append(kappa(rodent.stages[first:], stages_of(run.results.epochs)[first:]))
            stages, found, _ = run.firings()
            outside += stages.total() - stages["REM"]
            reached += found
        clean = clean or (np.array(kappas), reached)
        loss = (clean[0] - kappas).max()
        met = loss <= MOST_LOSS.get(title, 0.04) and 6 * outside / hours <= 2 and reached >= 0.8 * clean[1]
        print(
            f"  {title:30} {np.mean(kappas):.3f}, {loss:.3f}; {6 * outside / hours:.1f} firings outside REM in 6 h; "
            f"{reached} REM bouts reached{verdict(met)}"
        )


def real_artefact(seed: int) -> None:
    for name in CARTER:
        rodent = rodent_data.load(name, seed)
        epochs = StagedRodent.of(rodent, load_profile("mouse")).results.epochs
        ours = stages_of(epochs)
        sure = np.array([epoch.confidence >= 0.8 for epoch in epochs])
        first_sleep = np.argmax(rodent.stages == "NREM")
        early, rem = (sure & (ours != "Wake"))[:first_sleep].sum(), (sure & (ours == "REM")).sum()
        settled_min = next((epoch.onset_s / 60 for epoch in epochs if epoch.settled), np.nan)
        later = kappa(rodent.stages[COUNTED_FROM:], ours[COUNTED_FROM:])
        print(
            f"{name}, rebuilt: kappa {later:.3f} from minute 30 and {kappa(rodent.stages, ours):.3f} in all; "
            f"settles at minute {settled_min:.0f}; confident: {early} sleep epochs in the first wake, {rem} REM"
            f"{verdict(later >= 0.7 and not early and not rem)}"
        )


def starts_in_sleep(seed: int, starts: int = 60) -> None:
    for names, with_emg, most in ((rodent_data.REBUILT, False, 0.08), (["zfhx3_baseline"], True, 0.04)):
        shares, outside, hours = [], 0, 0.0
        for rodent in (rodent_data.load(name, seed) for name in names):
            asleep = np.flatnonzero(rodent.stages[: -HOUR * 3 // 2] == "NREM")
            for first in np.random.default_rng(seed).choice(asleep, starts):
                run = StagedRodent.of(rodent.epochs(first, 2 * HOUR), load_profile("mouse"), with_emg)
                settled = np.flatnonzero([epoch.settled for epoch in run.results.epochs])
                stages = run.firings()[0]
                outside += stages.total() - stages["REM"]
                hours += len(run.rodent.stages) / HOUR
                hour = slice(settled[0], settled[0] + HOUR) if len(settled) else slice(0)
                found = stages_of(run.results.epochs)[hour][run.rodent.stages[hour] == "REM"] == "REM"
                if len(found) * EPOCH_S >= 60:
                    shares.append(found.mean())
        poor = np.array(shares) < 0.25
        print(
            f"Starts in NREM{', with the EMG' * with_emg}: {poor.sum()} of {len(poor)} find under a quarter "
            f"of the REM in their first settled hour; {6 * outside / hours:.1f} firings outside REM in 6 h"
            f"{verdict(poor.mean() <= most)}"
        )


def closed_loop(rodent: Rodent, size: float, tell: bool) -> tuple[float, float, float]:
    """A REM rule's light leaves an artefact of 8 Hz. The median on-time, and the seconds lit in and outside REM."""
    second = round(rodent.rate_hz)
    pulses = shared_tools().laser_train(second, rodent.rate_hz, 8)
    pulses *= size * artefacts.nrem_rms(rodent.eeg, rodent.rate_hz, rodent.stages)
    pipeline = Pipeline(load_profile("mouse"))
    trigger = rem_trigger()
    lit = np.zeros(len(rodent.stages) * EPOCH_S, dtype=bool)
    on = may_fire = False
    done = 0
    while done < len(lit):
        count = 1 if may_fire else round(REM_RULE.hold_s)  # Longer steps, while the light cannot come on.
        samples = rodent.eeg[done * second : (done + count) * second]
        lit[done] = on
        for reading in pipeline.push(
            Block(samples + pulses if on else samples, second, device_on=on and tell)
        ).readings:
            may_fire = reading.stage is Stage.REM
            for order in trigger.observe(Observation(reading)):
                on = order.on
        done += count
    in_rem = np.repeat(rodent.stages == "REM", EPOCH_S)
    return float(np.median(np.diff(runs(lit)))), (lit & in_rem).sum(), (lit & ~in_rem).sum()


def stimulus(seed: int) -> None:
    print("A synthetic light artefact of half the NREM amplitude, in a closed loop:")
    for rodent in (rodent_data.load(name, seed) for name in rodent_data.REBUILT):
        allowed = None
        for title, size, tell in (("none", 0, True), ("engine told", 0.5, True), ("engine not told", 0.5, False)):
            median_s, inside, outside = closed_loop(rodent, size, tell)
            allowed = 2 * outside if allowed is None else allowed
            print(
                f"  {rodent.name}, {title}: on for a median of {median_s:g} s; {inside} s in REM, {outside} s outside"
                f"{verdict(outside <= allowed or not tell)}"
            )


def brief_wakings(seed: int) -> None:
    rodent = rodent_data.load("zfhx3_baseline", seed)
    brief = [(a, b) for a, b in runs(rodent.stages == "Wake") if b - a <= 4 and rodent.stages[a - 1] == "NREM"]
    for with_emg in (False, True):
        ours = stages_of(StagedRodent.of(rodent, load_profile("mouse"), with_emg).results.epochs)
        found = sum("Wake" in ours[first : end + 1] for first, end in brief)
        bouts = f"{len(runs(ours == 'NREM'))} NREM bouts for {len(runs(rodent.stages == 'NREM'))}"
        print(f"Wakings of 16 s or less{', with the EMG' * with_emg}: {found} of {len(brief)} found; {bouts}")


def two_passes(seed: int) -> None:
    print("Two passes:")
    aims = {"faster2": 0.92, "zfhx3_baseline": 0.84, "carter3_EEG2": 0.8}
    for name, with_emg in (
        *((name, False) for name in (*rodent_data.REBUILT, *CARTER, CHEN)),
        ("zfhx3_baseline", True),
    ):
        rodent = rodent_data.load(name, seed)
        ours = stages_of(list(stage_epochs([rodent.block(with_emg)], load_profile("mouse").changed(two_pass=True))))
        found = kappa(rodent.stages, ours)
        jumps = ((ours[:-1] == "Wake") & (ours[1:] == "REM")).sum()
        bouts, scored = len(runs(ours == "REM")), len(runs(rodent.stages == "REM"))
        met = found >= aims.get(name, 0) and jumps <= 2 and abs(bouts - scored) <= 0.15 * scored
        print(
            f"  {name}{', with the EMG' * with_emg}: kappa {found:.3f}; {jumps} changes from Wake to REM; "
            f"{bouts} REM bouts for {scored}{verdict(met)}"
        )


def robustness(seed: int = 0) -> None:
    for part in (with_artefacts, real_artefact, starts_in_sleep, stimulus, brief_wakings, two_passes):
        part(seed)
