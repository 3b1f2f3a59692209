"""Min-mutual information between channels (González 2022)."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from devices.errors import InputError
from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import dots
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Finding, Table, against_zero, by_subject
from monitor.analysis.states import Cut, StateChunk
from monitor.measures.bands import low_band
from monitor.measures.entropies import min_mutual_information_of
from monitor.measures.patterns import encode


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    if len(cut.signals) < 2:
        raise InputError("Coupling needs two channels or more. Give --channel once for each.")
    order = options.order or 5
    labels = [signal.source.channel for signal in cut.signals]
    sweep = probes.pme_by_delay(cut, options, lambda piece: {0: low_band(piece.samples[0], cut.rate_hz)})
    delays = {state: probes.at_best_delay(curve)["best_delay"] for state, _, curve, _ in sweep}

    def probe(piece: StateChunk) -> dict[int, NDArray[np.int16]]:
        if piece.state not in delays or piece.samples.shape[1] <= order * delays[piece.state]:
            return {}
        codes = (encode(low_band(samples, cut.rate_hz), order, delays[piece.state]) for samples in piece.samples)
        return {index: each.astype(np.int16) for index, each in enumerate(codes)}

    for state, codes in cut.measured(probe, probes.MOST_STATE_S).items():
        for first, second in itertools.combinations(codes, 2):
            value = min_mutual_information_of(codes[first].astype(np.int32), codes[second].astype(np.int32), order)
            yield {
                "state": state,
                "pair": f"{labels[first]} and {labels[second]}",
                "delay": delays[state],
                "value": value,
            }


def conclude(table: Table) -> Conclusion:
    groups = list(table.groupby("pair", sort=False))
    changes = {}
    figure, panels = new_figure(len(groups))
    findings = []
    for axes, (pair, group) in zip(panels, groups, strict=True):
        dots(axes, group, "state", pair, "PMMI")
        wide = by_subject(group, "state")
        means = ", ".join(f"{state} {mean:.3f}" for state, mean in wide.mean().items())
        findings.append(Finding(f"{pair}: {means}"))
        for first, second in itertools.combinations(wide.columns, 2):
            changes[f"{pair}, {second} - {first}"] = (wide[second] - wide[first]).to_numpy()
    return [*findings, *against_zero(changes, "PMMI")], figure


ANALYSIS = Analysis(
    "Between motor and visual cortex, PMMI falls from 0.12 awake to 0.09 in REM.",
    "PMMI of the low band, over up to 50 min. Every pair uses the state's best delay on the first channel.",
    rows,
    conclude,
)
