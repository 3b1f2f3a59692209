"""How the human stager bears a fresh start and lost packets, and what its second pass adds."""

import dataclasses
from collections import Counter
from pathlib import Path

import numpy as np

from devices.block import Block
from devices.files.selection import Selection
from monitor.calibration.agreement import Agreement, scored_pairs
from monitor.offline.input_file import InputFile, evaluated
from monitor.sleep.onset import sleep_onset_epoch
from monitor.sleep.stages import Stage
from monitor.staging.engine import stage_epochs
from monitor.staging.profile import Profile, load_profile
from scripts.accuracy.artefacts import lost_packets
from scripts.accuracy.rodents import verdict
from scripts.training import band_tables
from scripts.training.band_tables import SHARED_DATA

NIGHTS = [SHARED_DATA / "human" / f"{name}.edf" for name in ("ucddb_018", "dynamo_ex1")]
NAP_EPOCHS = 40
ASLEEP_EPOCHS = 60


def _read(path: Path) -> tuple[np.ndarray, float, list[Stage]]:
    file = InputFile(path, Selection("EEG"))
    signal = file.signal()
    samples = np.concatenate([block.samples for block in signal.blocks()])
    return samples, signal.source.rate_hz, file.scoring(signal).on_grid(30, int(signal.duration_s // 30))


def _stages(samples: np.ndarray, rate_hz: float, profile: Profile) -> list[Stage]:
    return [epoch.stage for epoch in stage_epochs([Block(samples, rate_hz)], profile)]


def _raw_pieces(paths: list[Path], epochs: int, profile: Profile) -> list[tuple[list[Stage], list[Stage]]]:
    """The scoring and our stages, from a fresh start every five minutes."""
    pieces = []
    for samples, rate_hz, scoring in map(_read, paths):
        length = round(30 * rate_hz)
        for first in range(0, len(scoring) - epochs, 10):
            ours = _stages(samples[first * length : (first + epochs) * length], rate_hz, profile)
            pieces.append((scoring[first : first + epochs], ours))
    return pieces


def _table_pieces(tables: list, epochs: int, firsts_of, profile: Profile) -> list[tuple[list[Stage], list[Stage]]]:
    pieces = []
    for table in tables:
        for part in (slice(first, first + epochs) for first in firsts_of(table)):
            ours = band_tables.likeliest(band_tables.live_probabilities(profile.stager, table.powers[part]))
            pieces.append((band_tables.scored_stages(table.labels[part]), ours))
    return pieces


def _onsets(pieces: list) -> float:
    return np.mean([sleep_onset_epoch(ours) is not None for theirs, ours in pieces if set(theirs) == {Stage.WAKE}])


def _kappa_from_sleep(pieces: list) -> float:
    return Agreement(sum((scored_pairs(*each) for each in pieces if each[0][0].is_sleep), Counter()), Counter()).kappa


def fresh_starts() -> None:
    human = load_profile("human")
    tables = band_tables.read_tables(SHARED_DATA / "human-bands")
    daytime = sorted((SHARED_DATA / "human").glob("sleepedfwake_*.edf"))
    found = []
    for profile in (human.with_stager(dataclasses.replace(human.stager, fresh_start=())), human):
        ends = _table_pieces(tables, NAP_EPOCHS, lambda table: (0, len(table.labels) - NAP_EPOCHS), profile)
        inside = _table_pieces(tables, ASLEEP_EPOCHS, lambda table: range(100, len(table.labels) - 130, 200), profile)
        raw_wake, raw_sleep = _raw_pieces(daytime, NAP_EPOCHS, profile), _raw_pieces(NIGHTS, ASLEEP_EPOCHS, profile)
        found.append([(_onsets(raw_wake), _kappa_from_sleep(raw_sleep)), (_onsets(ends), _kappa_from_sleep(inside))])
    for title, (onsets_before, kappa_before), (onsets, kappa) in zip(("raw", "band tables"), *found, strict=True):
        print(
            f"Fresh starts, {title}: {onsets:.1%} of waking 20 min get a sleep onset ({onsets_before:.1%} with no "
            f"handicap); half hours that begin asleep have kappa {kappa:.3f} ({kappa_before:.3f})"
            f"{verdict(onsets <= onsets_before / 2 and kappa >= kappa_before - 0.02)}"
        )


def lossy_and_two_pass() -> None:
    human = load_profile("human")
    for path in NIGHTS:
        samples, rate_hz, _ = _read(path)
        clean = np.array(_stages(samples, rate_hz, human))
        for sent in ("nan", "zeros", "held"):
            kept = np.mean(clean == _stages(lost_packets(samples, 0.02, sent, seed=0), rate_hz, human))
            print(f"{path.stem}, 2% of packets lost ({sent}): {kept:.1%} keep their stage{verdict(kept >= 0.9)}")
        for profile in (human, load_profile("human-mspe")):
            night = InputFile(path, Selection("EEG"))
            live, second = (evaluated(night, profile.changed(two_pass=each)).kappa for each in (False, True))
            print(f"{path.stem}, {profile.name}: {second:.3f} in two passes, {live:.3f} live{verdict(second >= live)}")
