"""A measure in each state (González 2019)."""

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import NDArray

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import dots
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, compare_each, compare_groups
from monitor.analysis.states import Cut, StateChunk

_WINDOWS_S = {"plzc": 4.0, "lzc": 4.0}


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    kind = (options.measure or "pe").lower().replace("-", "_")
    order = options.order or 3
    as_published = kind == "pe" and not options.window_s
    measures: dict[str, Callable[[StateChunk], NDArray[Any]]]
    if as_published:
        baseline_window_s = max(1, min(3600 / cut.rate_hz, cut.epoch_s))
        baseline = probes.chosen_measure("amplitude_entropy", cut, options, baseline_window_s)
        measures = {
            "PE": lambda piece: probes.separate_patterns(piece.samples[0], order, options),
            baseline.title: baseline.of_piece,
        }
    else:
        chosen = probes.chosen_measure(kind, cut, options, _WINDOWS_S.get(kind, 30.0))
        measures = {chosen.title: chosen.of_piece}

    def probe(piece: StateChunk) -> dict[str, NDArray[Any]]:
        return {title: measure(piece) for title, measure in measures.items()}

    for state, found in cut.measured(probe).items():
        for title, values in found.items():
            holds_patterns = title == "PE" and as_published
            mean = probes.mean_pe(values, order) if holds_patterns else probes.mean_of(values)
            if mean:
                yield {"state": state, "measure": title, **mean}


def conclude(table: Table) -> Conclusion:
    groups = list(table.groupby("measure", sort=False))
    figure, panels = new_figure(len(groups))
    for axes, (measure, group) in zip(panels, groups, strict=True):
        dots(axes, group, "state", f"{measure} by state", measure)
    findings = [*compare_each(table, ["measure"]), *compare_groups(table, ["measure", "state"])]
    if table["condition"].nunique() > 1:
        findings += compare_each(table, ["measure", "state"], "condition", "{}, {}")
    return findings, figure


ANALYSIS = Analysis(
    "Rat PE at 1024 Hz: Wake > NREM > REM at every neocortical electrode. "
    "Amplitude entropy separates all three at none.",
    "PE of non-overlapping patterns, order!·200 to a window. Unlike the paper, a window may span bouts, ties rank "
    "by time unless --tie-seed is given, and amplitude entropy takes windows of at most one epoch.",
    rows,
    conclude,
)
