"""The tables that need nothing but the stages. `summary` writes them, and a `Hypnogram` returns them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from monitor.offline.export.output import save_text
from monitor.offline.export.tables import as_text, truth_text
from monitor.sleep.bouts import Bouts
from monitor.sleep.stages import FIVE_STAGES, Stage
from monitor.sleep.statistics import SleepStatistics

Table = Any  # A pandas DataFrame.
# What one is made from: a dict for each row, or a list for each column. Worker processes then need no pandas.
TableRows = list[dict[str, Any]] | dict[str, Any]
_ONLY_IN_BED = ("sol_min", "waso_min", "rem_latency_min", "efficiency_pct", "spt_min", "final_wake_min", "onset_s")


def statistics_table(periods: Sequence[SleepStatistics], stages: Sequence[Stage], species: str) -> TableRows:
    """A row for each period in bed. A rodent has none, so its latencies, WASO and efficiency are empty."""
    rows = []
    for count, period in enumerate(periods, 1):
        row = {
            "period": count,
            "tib_min": period.tib_min,
            "tst_min": period.tst_min,
            "sol_min": period.sol_min,
            "waso_min": period.waso_min,
            "rem_latency_min": period.rem_latency_min,
            "efficiency_pct": period.efficiency_pct,
            "spt_min": period.spt_min,
            "final_wake_min": period.final_wake_min,
            "awakenings": period.awakenings,
            **{f"{stage.lower()}_min": period.stage_min[stage] for stage in stages},
            **{f"{stage.lower()}_pct_tst": period.share_of_sleep_pct(stage) for stage in stages if stage.is_sleep},
            "unstaged_min": period.unstaged_min,
            "provisional_min": period.provisional_min,
            "sleep_before_onset_min": period.sleep_before_onset_min,
            "from_s": period.from_s,
            "onset_s": math.nan if period.onset_s is None else period.onset_s,
        }
        if tuple(stages) == FIVE_STAGES:
            row["nrem_min"] = period.tst_min - period.stage_min[Stage.REM]
        if species != "human":
            row |= dict.fromkeys(_ONLY_IN_BED, math.nan)
        elif Stage.REM in stages:
            row["soremp"] = period.soremp
        rows.append(row)
    return rows


def bouts_table(bouts: Bouts) -> TableRows:
    stages = [stage.value for stage in bouts.stages()]
    return {"stage": stages, "onset_s": bouts.onsets_s, "duration_s": bouts.durations_s, "complete": bouts.complete}


def save_table(table: Table, path: Path, overwrite: bool, tidy: bool = False) -> None:
    """`tidy` spells truth as the exports do, and leaves off digits that are only rounding."""

    def spelled(cell: object) -> object:
        if isinstance(cell, str):
            return as_text(cell)
        return truth_text(cell) if tidy and isinstance(cell, bool) else cell

    words = table.select_dtypes(exclude="number").astype(object)
    safe = table.assign(**{name: words[name].map(spelled) for name in words})
    save_text(path, safe.to_csv(index=False, lineterminator="\n", float_format="%.10g" if tidy else None), overwrite)
