"""Tests every panel of a summary: between groups, between conditions, and stimulus against sham."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd
from statsmodels.stats.multitest import multipletests

from monitor.analysis.contrasts import contrast
from monitor.analysis.mixed_model import course_contrast
from monitor.analysis.stage_tables import Table
from monitor.analysis.summary.panels import FigurePlan, Panel, arm_names
from monitor.analysis.summary.stimulation import SHAM, STIMULUS

Row = dict[str, Any]
_OTHER = {"group": "condition", "condition": "group"}
_COLUMNS = (
    "figure outcome factor contrast within method subjects_a subjects_b mean_a mean_b difference ci_low ci_high "
    "hedges_g g_low g_high statistic df_effect df p p_holm"
)


def comparison_table(plans: Sequence[FigurePlan]) -> Table:
    """`p_holm` is corrected over the tests of one factor in one figure."""
    rows = [{"figure": plan.name} | row for plan in plans for panel in plan.panels for row in _of_panel(panel)]
    table = pd.DataFrame(rows, columns=_COLUMNS.split())
    for _, family in table.dropna(subset="p").groupby(["figure", "factor"]):
        table.loc[family.index, "p_holm"] = multipletests(family["p"], method="holm")[1]
    return table


def _of_panel(panel: Panel) -> Iterator[Row]:
    data = panel.data
    outcome = f"{panel.title} ({panel.ylabel})"
    if panel.kind == "dots":
        for x, own in data.groupby("x", sort=False):
            yield from _between_arms(own, f"{panel.title}, {x} ({panel.ylabel})" if x else outcome)
    elif panel.kind == "course":
        yield from _over_time(data, outcome)
    elif panel.kind == "trials":
        stimulus, sham = (data[data["x"] == trial] for trial in (STIMULUS, SHAM))
        if sham.empty:
            yield from _between_arms(stimulus, outcome)
            return
        for arm, own in data.groupby(arm_names(data), sort=False):
            found = contrast(_values(own, "x", STIMULUS), _values(own, "x", SHAM), paired=True)
            yield {
                "outcome": outcome,
                "factor": "trial",
                "contrast": f"{STIMULUS} - {SHAM}",
                "within": arm,
            } | dataclasses.asdict(found)
        # Whether the stimulus does more in one group than in another.
        yield from _between_arms(_differences(data, "x", STIMULUS, SHAM), f"{outcome}, {STIMULUS} - {SHAM}")


def _between_arms(data: Table, outcome: str) -> Iterator[Row]:
    for factor, within, own in _strata(data):
        for first, second in itertools.combinations(own[factor].unique(), 2):
            a, b = _values(own, factor, first), _values(own, factor, second)
            found = contrast(a, b, paired=bool(set(a.index) & set(b.index)))
            yield {
                "outcome": outcome,
                "factor": factor,
                "contrast": f"{first} - {second}",
                "within": within,
            } | dataclasses.asdict(found)
    for first, second in itertools.combinations(data["condition"].unique(), 2):
        changes = _differences(data, "condition", first, second)
        for one, other in itertools.combinations(changes["group"].unique(), 2):
            found = contrast(_values(changes, "group", one), _values(changes, "group", other), paired=False)
            names = {"factor": "group × condition", "contrast": f"{one} - {other}", "within": f"{first} - {second}"}
            yield {"outcome": outcome} | names | dataclasses.asdict(found)


def _over_time(data: Table, outcome: str) -> Iterator[Row]:
    for factor, within, own in _strata(data.rename(columns={"x": "time"})):
        for first, second in itertools.combinations(own[factor].unique(), 2):
            a, b = (own[own[factor] == level] for level in (first, second))
            found = course_contrast(a, b, paired=bool(set(a["subject"]) & set(b["subject"])))
            row: Row = {"outcome": outcome, "factor": factor, "contrast": f"{first} - {second}", "within": within}
            if found is None:
                yield row | {"method": "not tested: too few subjects or times for a mixed model, or no variation"}
                continue
            row |= {"method": "mixed model", "subjects_a": found.subjects_a, "subjects_b": found.subjects_b}
            effect = {"difference": found.difference, "ci_low": found.ci_low, "ci_high": found.ci_high}
            yield row | effect | dataclasses.asdict(found.overall)
            yield row | {"contrast": f"({first} - {second}) × time"} | dataclasses.asdict(found.interaction)


def _strata(data: Table) -> Iterator[tuple[str, str, Table]]:
    """Groups are compared within each condition, and conditions within each group."""
    for factor, other in _OTHER.items():
        strata = [(within, own) for within, own in data.groupby(other, sort=False) if own[factor].nunique() > 1]
        if not strata and factor == "group" and data[factor].nunique() > 1:
            strata = [("", data)]  # Each group has a condition of its own.
        yield from ((factor, within, own) for within, own in strata)


def _values(data: Table, factor: str, level: str) -> Any:
    return data[data[factor] == level].groupby("subject", sort=False)["value"].mean()


def _differences(data: Table, factor: str, first: str, second: str) -> Table:
    """For each subject that has both."""
    keys = [column for column in ("subject", "group", "condition") if column != factor]
    both = data[data[factor] == first].merge(data[data[factor] == second], on=keys)
    return both[keys].assign(value=both["value_x"] - both["value_y"])
