"""A panel is one outcome, with one value for each subject. It is both drawn and tested, so the two cannot differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.study import WHO


@dataclass(frozen=True)
class Panel:
    title: str
    ylabel: str
    data: Table  # `WHO`, `x` and `value`. The curves of a stimulus also have `trial`.
    # Dots are compared at each x. Trials are also compared with each other. A course gets a mixed model.
    kind: Literal["dots", "trials", "course", "curve"] = "dots"
    xlabel: str = ""
    dark: Sequence[tuple[float, float]] = ()  # Spans of x to shade.
    x_step: float | None = None  # Of its ticks.
    log_y: bool = False
    reference: float | None = None  # A level to rule, such as the baseline's 100%.


@dataclass(frozen=True)
class FigurePlan:
    """One figure."""

    name: str  # Of its file.
    title: str
    panels: Sequence[Panel]
    note: str = ""
    columns: int = 3
    width: float = 2.9  # Of a panel, in inches.
    counts_bouts: bool = False


def per_subject(
    table: Table, x: str, value: str, weight: str | None = None, also: Sequence[str] = (), least: float = 0
) -> Table:
    """Pools a subject's rows in each condition. With the minutes as `weight`, that equals one long recording.

    A value with less than `least` weight is left out, or in a short study with under a quarter of the most.
    """
    values = table[value].astype(float)
    weights = (table[weight].astype(float) if weight else values * 0 + 1).where(values.notna(), 0.0)
    parts = table[[*WHO, *also]].assign(x=table[x], total=(values * weights).fillna(0), weight=weights)
    sums = parts.groupby([*WHO, *also, "x"], sort=False, as_index=False).sum()
    enough = (sums["weight"] > 0) & (sums["weight"] >= min(least, sums["weight"].max() / 4))
    return sums.assign(value=sums["total"] / sums["weight"].where(enough)).drop(columns=["total", "weight"])


def arm_names(table: Table) -> Table:
    """For each row, its group and its condition together."""
    return (table["group"] + ", " + table["condition"]).str.strip(", ")
