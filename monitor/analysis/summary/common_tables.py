"""The tables that people and rodents share: bouts, transitions and spectra."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from monitor.analysis.lighting import Spans
from monitor.analysis.stage_tables import TableRows
from monitor.analysis.summary.power import FREQUENCIES_HZ, StagePower
from monitor.sleep.bouts import Bouts
from monitor.sleep.grid import CODE
from monitor.sleep.shares import StageTime
from monitor.sleep.stages import Stage


def ratio(above: float, below: float) -> float:
    return above / below if below else math.nan


def bout_statistics(
    bouts: Bouts, stages: Sequence[Stage], parts: Mapping[Any, tuple[StageTime, Spans]], part: str
) -> list[dict[str, Any]]:
    """A row for each stage in each part, such as the dark phase. A bout belongs where it begins."""
    rows = []
    for name, (time, spans_s) in parts.items():
        inside = np.zeros(len(bouts.codes), dtype=bool)
        for from_s, to_s in spans_s:
            inside |= (bouts.onsets_s >= from_s - 1e-3) & (bouts.onsets_s < to_s - 1e-3)
        for stage in stages if time.recorded_min else ():
            lengths_s = bouts.durations_s[inside & (bouts.codes == CODE[stage])]
            rows.append(
                {
                    part: name,
                    "stage": stage.value,
                    "bouts": len(lengths_s),
                    "bouts_per_hour": ratio(60 * len(lengths_s), time.staged_min),
                    "mean_bout_s": ratio(float(lengths_s.sum()), len(lengths_s)),
                    "median_bout_s": float(np.median(lengths_s)) if len(lengths_s) else math.nan,
                    "staged_min": time.staged_min,
                }
            )
    return rows


def transition_table(bouts: Bouts, stages: Sequence[Stage], staged_min: float) -> TableRows:
    counts = bouts.transitions()
    rows = []
    for before in stages:
        leaving = sum(counts[before, after] for after in stages)
        rows += [
            {
                "from_stage": before.value,
                "to_stage": after.value,
                "count": counts[before, after],
                "per_hour": ratio(60 * counts[before, after], staged_min),
                "probability": ratio(counts[before, after], leaving),
                "staged_min": staged_min,
            }
            for after in stages
            if after is not before
        ]
    return rows


def spectra_table(power: StagePower) -> TableRows:
    rows = []
    for stage, densities in power.densities.items():
        shares = 100 * densities / np.nansum(densities)
        rest = {"unit": f"{power.unit}^2/Hz" if power.unit else "", "windows": power.windows[stage]}
        rows += [
            {"stage": stage.value, "frequency_hz": hz, "power": density, "relative_pct": share, **rest}
            for hz, density, share in zip(FREQUENCIES_HZ.tolist(), densities.tolist(), shares.tolist(), strict=True)
            if not math.isnan(density)
        ]
    return rows
