"""A measure per state through the day, in bins of 1.5 h (Tosun 2017)."""

from collections.abc import Iterator

import numpy as np

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Finding, Table, compare, compare_each, compare_groups, factorial_anova
from monitor.analysis.states import Cut, StateChunk
from monitor.analysis.typed_times import seconds_to
from monitor.measures.compiled import Floats

_BIN_H = 1.5
_PERIOD_H = 12


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    measure = probes.chosen_measure((options.measure or "plzc").lower().replace("-", "_"), cut, options, 4.0)
    lights_on_s = None
    if options.lights_on:
        lights_on_s = seconds_to(options.lights_on, cut.signals[0], "--lights-on")
    elif cut.lights_off_s is not None:
        lights_on_s = cut.lights_off_s + _PERIOD_H * 3600
    start_h = 0.0 if lights_on_s is None else -lights_on_s / 3600 % 24

    def probe(piece: StateChunk) -> dict[int, Floats]:
        values = measure.of_piece(piece)
        hours = start_h + (piece.onset_s + measure.step_s * np.arange(len(values))) / 3600
        bins = hours // _BIN_H
        return {int(index): values[bins == index] for index in np.unique(bins)}

    for state, found in cut.measured(probe).items():
        for index, values in found.items():
            hour = index * _BIN_H
            period = "unknown"
            if lights_on_s is not None:
                period = "light" if hour % 24 < _PERIOD_H else "dark"
            yield {
                "state": state,
                "measure": measure.title,
                "hour": hour,
                "period": period,
                "bin": index if lights_on_s is None else index % round(_PERIOD_H / _BIN_H),
                "value": float(values.mean()),
                "windows": len(values),
            }


def conclude(table: Table) -> Conclusion:
    title = table["measure"].iloc[0]
    groups = list(table.groupby("condition", sort=False))
    figure, panels = new_figure(len(groups), width=4.6)
    since = "the start" if (table["period"] == "unknown").any() else "lights on; dark is shaded"
    for axes, (condition, group) in zip(panels, groups, strict=True):
        axes.sharey(panels[0])
        for hour in group[group["period"] == "dark"]["hour"].unique():
            axes.axvspan(hour, hour + _BIN_H, color="0.92", linewidth=0, zorder=0)
        middles = group.assign(hour=group["hour"] + _BIN_H / 2)
        curves(axes, middles, "hour", condition or f"{title} over time", f"Hours since {since}", title)
    factors = [factor for factor in ("state", "period", "condition", "bin") if table[factor].nunique() > 1]
    findings = [*_anova(table, factors), compare(table, "state", title)]
    for factor in ("period", "condition"):
        if factor in factors:
            findings += compare_each(table, ["state"], factor)
    return [*findings, *compare_groups(table, ["state"])], figure


def _anova(table: Table, factors: list[str]) -> list[Finding]:
    findings = factorial_anova(table, factors)
    if findings is not None:
        return findings
    coarser = factorial_anova(table, [factor for factor in factors if factor != "bin"])
    if not coarser:
        return []
    return [Finding("Some bins lack a state, so the ANOVA averages over bins."), *coarser]


ANALYSIS = Analysis(
    "Mouse PLZC in the baseline's light period: Wake 0.733, REM 0.711, NREM 0.671. After deprivation, NREM 0.656.",
    "Light and dark last 12 h each, from --lights-on or the cohort's lights_off. The ANOVA takes subjects who "
    "have every cell, with Bonferroni over its terms and no correction for sphericity.",
    rows,
    conclude,
)
