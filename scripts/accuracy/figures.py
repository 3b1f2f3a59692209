"""Prints every accuracy figure in the docs, with YASA's beside it where YASA applies."""

import argparse
import functools
import json
import logging
from pathlib import Path

import numpy as np

from devices.files.selection import Selection
from monitor.calibration.agreement import compare, pool
from monitor.calibration.fitting import Calibration
from monitor.offline.input_file import InputFile, evaluated, scored
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import Stage, stage_named
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import load_profile
from scripts.accuracy.cross_validation import cross_validation
from scripts.accuracy.people_robustness import fresh_starts, lossy_and_two_pass
from scripts.accuracy.robustness import robustness
from scripts.accuracy.rodents import rodents, verdict
from scripts.accuracy.waking import waking
from scripts.training import band_tables
from scripts.training.band_tables import SHARED_DATA

HUMAN = SHARED_DATA / "human"
RODENT = SHARED_DATA / "rodent"


def entry(path: Path, channel: str = "EEG") -> InputFile:
    return InputFile(path, Selection(channel))


def people() -> None:
    from scripts.accuracy import peer_yasa

    human = load_profile("human")
    cutoff = load_profile("human-mspe")
    ours = {}
    for name in ("ucddb_018", "dynamo_ex1"):
        night = entry(HUMAN / f"{name}.edf")
        scoring = night.scoring(night.signal())
        ours[name] = evaluated(night, human)
        peer = []
        for stager in (peer_yasa.past_only, peer_yasa.whole_night):
            stages = [stage_named(label) for label in stager(str(night.path))]
            peer.append(compare(stages, scoring, human).kappa)
        print(
            f"{name}, five stages: human {ours[name].kappa:.3f}, "
            f"YASA given the past {peer[0]:.3f}, YASA with the whole night {peer[1]:.3f}"
        )
        print(f"{name}, cut into half hours that each start afresh: human {half_hours(night, scoring):.3f}")
    for profile in (human, cutoff):
        awake = pool([evaluated(entry(path), profile) for path in sorted(HUMAN.glob("sleepedfwake_*.edf"))])
        print(f"Daytime wake called Wake: {profile.name} {awake.sensitivity(Stage.WAKE):.1%}")
    night = entry(HUMAN / "ucddb_018.edf")
    published = evaluated(night, cutoff)
    for profile, found in ((human, ours["ucddb_018"]), (cutoff, published)):
        print(f"ucddb_018, error in sleep onset: {profile.name} {found.onset_errors_s[0]:+g} s")
    own = Calibration(cutoff, type(cutoff.stager)).fit([scored(night, cutoff)]).profile
    print(
        f"ucddb_018, Wake against sleep: published cut-off {published.kappa:.3f}, "
        f"its own Youden cut-off {evaluated(night, own).kappa:.3f}"
    )
    patients = [evaluated(entry(path), cutoff) for path in sorted((SHARED_DATA / "human-wake-n3").glob("*.edf"))]
    print(f"{len(patients)} patients' Wake and N3 epochs: published cut-off {pool(patients).kappa:.3f}")


def half_hours(night: InputFile, scoring: StageSpans) -> float:
    signal = night.signal()
    profile = load_profile("human")
    first, *_ = blocks = list(signal.blocks())
    samples = np.concatenate([block.samples for block in blocks])
    size = round(1800 * first.rate_hz)
    pieces = [first._replace(samples=samples[i : i + size]) for i in range(0, len(samples), size)]
    stages = []
    for piece in pieces:
        stages += [epoch.stage for epoch in stage_epochs([piece], profile)]
    return compare(stages, scoring, profile).kappa


def calibrated_people() -> None:
    """`calibrate --stager learned` on one recording, tried on people whom it was not fitted on."""
    human = load_profile("human")
    nights = [entry(HUMAN / f"{name}.edf") for name in ("ucddb_018", "dynamo_ex1")]
    patients = [entry(path) for path in sorted((SHARED_DATA / "human-wake-n3").glob("*.edf"))]
    groups = {night.path.stem: [night] for night in nights} | {"eight patients' Wake and N3": patients}
    shipped = {}
    for name, files in groups.items():
        shipped[name] = pool([evaluated(each, human) for each in files]).kappa
    for fitted_on, files in groups.items():
        fitted = Calibration(human, type(human.stager)).fit([scored(each, human) for each in files]).profile
        for name in (name for name in groups if name != fitted_on):
            kappa = pool([evaluated(each, fitted) for each in groups[name]]).kappa
            met = kappa >= shipped[name] - 0.02
            print(f"Calibrated on {fitted_on}, tried on {name}: {kappa:.3f}, shipped {shipped[name]:.3f}{verdict(met)}")


def shipped_model_on(folder: Path, as_json: bool) -> None:
    tables = band_tables.read_tables(folder)
    found = list(map(functools.partial(band_tables.agreement, load_profile("human").stager), tables))
    by_derivation = {}
    for derivation in sorted({table.derivation for table in tables}):
        own = [each for table, each in zip(tables, found, strict=True) if table.derivation == derivation]
        by_derivation[derivation] = pool(own)
    if as_json:
        print(json.dumps({**pool(found).as_json(), "derivations": {k: v.as_json() for k, v in by_derivation.items()}}))
    else:
        for title, each in {"all": pool(found), **by_derivation}.items():
            print(f"{title}: kappa {each.kappa:.3f}, accuracy {each.accuracy:.3f}, {each.epochs} epochs")
        print("On subjects that the model was fitted on, these are development figures.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=Path, help="only score the shipped model on this folder of band tables")
    parser.add_argument("--json", action="store_true", help="with --tables, print JSON")
    parser.add_argument("--quick", action="store_true", help="leave out cross-validation, which takes minutes")
    parser.add_argument("--only", choices=("people", "rodents"), help="leave out the other")
    parser.add_argument("--seed", type=int, default=0, help="of the random phases in the rebuilt signals")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    if options.tables:
        return shipped_model_on(options.tables, options.json)
    if not SHARED_DATA.is_dir():
        raise SystemExit(f"The scored recordings are not in {SHARED_DATA}. docs/accuracy.md names their sources.")
    print("Development figures, but for the published cut-off:")
    if options.only != "rodents":
        people()
        waking([HUMAN / "ucddb_018.edf", HUMAN / "dynamo_ex1.edf"])
        calibrated_people()
        fresh_starts()
        lossy_and_two_pass()
    if options.only != "people":
        rodents(options.seed)
        robustness(options.seed)
    if not options.quick and options.only != "rodents":
        print("Cross-validated by subject:")
        cross_validation(SHARED_DATA / "human-bands")


if __name__ == "__main__":
    main()
