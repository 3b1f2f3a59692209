"""Sleep-EDF band tables: reading them, fitting the human model on them, and scoring a model on them."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression

from monitor.calibration.agreement import Agreement, scored_pairs
from monitor.measures.compiled import Floats, Integers
from monitor.sleep.stages import FIVE_STAGES, Stage, stage_named
from monitor.staging.stagers import smoothing
from monitor.staging.stagers.learned.context import Context
from monitor.staging.stagers.learned.network import Network, matrix_text
from monitor.staging.stagers.learned.stager import LearnedStager
from monitor.staging.stagers.learned.training import Recipe, fit_model, late_starts

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
BANDS_HZ = {"delta": (0.5, 4.0), "theta": (4.0, 8.0), "alpha": (8.0, 12.0), "sigma": (12.0, 16.0), "beta": (16.0, 30.0)}
FRESH_START = (0.0, 2.3, 1.9, 0.7, 2.1)  # Set on 20 min pieces of wake, against half hours that begin asleep.


@dataclass(frozen=True)
class BandTable:
    subject: str
    derivation: str
    powers: Floats
    labels: Integers  # Indexes into FIVE_STAGES, or -1.


def read_tables(folder: Path) -> list[BandTable]:
    tables = []
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
        if not rows or not {"stage", *BANDS_HZ} <= rows[0].keys():
            raise SystemExit(f"{path} is no band table. It needs the columns stage, {', '.join(BANDS_HZ)}.")
        stages = [stage_named(row["stage"]) for row in rows]
        labels = np.array([FIVE_STAGES.index(stage) if stage in FIVE_STAGES else -1 for stage in stages])
        powers = np.empty((len(rows), len(BANDS_HZ)))
        for column, band in enumerate(BANDS_HZ):
            powers[:, column] = [float(row[band] or "nan") for row in rows]
        tables.append(BandTable(path.stem[:5], path.stem.partition("_")[2], powers, labels))
    if not tables:
        raise SystemExit(f"There are no band tables (*.csv) in {folder}.")
    return tables


def long_wake(labels: Integers, random: np.random.Generator) -> Iterator[Integers]:
    """The tables hold little daytime. Wake from around the night, repeated, stands in for hours of it."""
    asleep = np.flatnonzero(labels > 0)
    around = np.r_[: max(0, asleep[0] - 6), min(len(labels), asleep[-1] + 4) : len(labels)]
    if len(around) > 20:
        firsts = random.integers(len(around) - 10, size=random.integers(6, 40))
        yield np.concatenate([*(around[first : first + 10] for first in firsts), np.arange(min(200, len(labels)))])


def fit_human_model(tables: Sequence[BandTable]) -> Network:
    recipe = Recipe(hidden=(128, 64), passes=12, penalty=0.15, persistence=0.15, cutters=(late_starts, long_wake))
    recordings = [(table.powers, table.labels) for table in tables]
    return completed(fit_model(recordings, FIVE_STAGES, list(BANDS_HZ.values()), (), recipe), tables)


def completed(network: Network, tables: Sequence[BandTable]) -> Network:
    """With the handicap of a fresh start, and with the weights of the second pass fitted to the same nights."""
    network = replace(network, fresh_start=FRESH_START)
    inputs = np.vstack([smoothing.surroundings(live_probabilities(network, table.powers)) for table in tables])
    labels = np.concatenate([table.labels for table in tables])
    known = (labels >= 0) & np.isfinite(inputs).all(axis=1)
    regression = LogisticRegression(C=0.02, solver="newton-cholesky").fit(inputs[known, :-1], labels[known])
    return replace(network, smoothing=matrix_text(np.vstack((regression.coef_.T, regression.intercept_))))


def live_probabilities(model: Network, powers: Floats) -> Floats:
    """Epoch by epoch, as in a live run. The tables have no raw signal, so MSPE gives no evidence here."""
    stager = LearnedStager(replace(model, evidence=None), [])
    usable = np.isfinite(powers).all(axis=1)
    found = np.full((len(powers), len(FIVE_STAGES)), np.nan)
    found[usable] = [stager.step(row, None) for row in Context(len(BANDS_HZ), 0).features(powers[usable])]
    return found


def likeliest(probabilities: Floats) -> list[Stage]:
    return [FIVE_STAGES[row.argmax()] if np.isfinite(row[0]) else Stage.NO_SIGNAL for row in probabilities]


def scored_stages(labels: Integers) -> list[Stage]:
    return [FIVE_STAGES[label] if label >= 0 else Stage.UNSCORED for label in labels]


def agreement(model: Network, table: BandTable) -> Agreement:
    ours = likeliest(live_probabilities(model, table.powers))
    return Agreement(scored_pairs(scored_stages(table.labels), ours), Counter())
