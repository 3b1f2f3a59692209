"""The human model on Sleep-EDF, by five-fold cross-validation by subject."""

from collections import Counter
from pathlib import Path

import numpy as np

from monitor.calibration.agreement import Agreement, pool, scored_pairs
from monitor.sleep.grid import StageGrid
from monitor.sleep.stages import Stage
from monitor.sleep.statistics import sleep_statistics
from monitor.staging.stagers.learned.network import matrix_of
from monitor.staging.stagers.smoothing import smoothed
from scripts.training import band_tables

FOLDS = 5
TUNING_FOLDS = (0, 1)  # The network's settings were chosen by its agreement on these.
STATISTICS = {"sol_min": "sleep onset latency", "tst_min": "total sleep time", "waso_min": "WASO"}


def cross_validation(folder: Path) -> None:
    tables = band_tables.read_tables(folder)
    subjects = sorted({table.subject for table in tables})
    nights = []
    for fold in range(FOLDS):
        unseen = set(subjects[fold::FOLDS])
        model = band_tables.fit_human_model([table for table in tables if table.subject not in unseen])
        for table in (table for table in tables if table.subject in unseen):
            live = band_tables.live_probabilities(model, table.powers)
            nights.append((fold, table, {"live": live, "two-pass": smoothed(live, matrix_of(model.smoothing))}))
    for title, folds in (("subjects never tuned on", set(range(FOLDS)) - {*TUNING_FOLDS}), ("all", range(FOLDS))):
        for derivation in sorted({table.derivation for table in tables}):
            part = [(table, ours) for fold, table, ours in nights if fold in folds and table.derivation == derivation]
            count = len({table.subject for table, _ in part})
            for kind in ("live", "two-pass"):
                print(f"Sleep-EDF {derivation}, {title} ({count}, {len(part)} nights), {kind}:")
                _report([(band_tables.scored_stages(t.labels), band_tables.likeliest(ours[kind])) for t, ours in part])


def _report(nights: list[tuple[list[Stage], list[Stage]]]) -> None:
    pooled = pool([Agreement(scored_pairs(*night), Counter()) for night in nights])
    by_stage = ", ".join(f"{stage} {pooled.sensitivity(stage):.2f}" for stage in pooled.stages)
    print(f"  kappa {pooled.kappa:.3f}, accuracy {pooled.accuracy:.3f}; sensitivity {by_stage}")
    theirs = [sleep_statistics(StageGrid.of_stages(stages, 30, scored=True)) for stages, _ in nights]
    ours = [sleep_statistics(StageGrid.of_stages(stages, 30, scored=False)) for _, stages in nights]
    for key, name in STATISTICS.items():
        errors = np.array([getattr(one, key) - getattr(other, key) for one, other in zip(ours, theirs, strict=True)])
        low, middle, high = np.nanpercentile(errors, [5, 50, 95])
        print(
            f"  error of {name}, in min: median {middle:+.1f}, 5th to 95th percentile {low:+.1f} to {high:+.1f}, "
            f"median size {np.nanmedian(np.abs(errors)):.1f}"
        )
