"""PE while the rate is halved (González 2019)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, compare_each
from monitor.analysis.states import Cut, StateChunk

_LOWEST_HZ = 50


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    order = options.order or 3

    def probe(piece: StateChunk) -> dict[float, NDArray[np.uint16]]:
        samples = piece.samples[0]
        rate_hz = cut.rate_hz
        found = {}
        while rate_hz >= _LOWEST_HZ:
            found[rate_hz] = probes.separate_patterns(samples, order, options)
            samples = resample_poly(samples, 1, 2, padtype="line")
            rate_hz = rate_hz / 2
        return found

    for state, by_rate in cut.measured(probe).items():
        for rate_hz, codes in by_rate.items():
            if mean := probes.mean_pe(codes, order):
                yield {"state": state, "rate_hz": rate_hz, **mean}


def conclude(table: Table) -> Conclusion:
    groups = list(table.groupby("source_hz"))
    figure, panels = new_figure(len(groups))
    for axes, (source_hz, group) in zip(panels, groups, strict=True):
        curves(axes, group, "rate_hz", f"PE by rate, recorded at {source_hz:g} Hz", "Rate (Hz)", "PE")
        rates_hz = sorted(group["rate_hz"].unique())
        axes.set_xscale("log", base=2)
        axes.set_xticks(rates_hz, [f"{rate_hz:g}" for rate_hz in rates_hz])
    return compare_each(table, ["rate_hz"], form="{:g} Hz"), figure


ANALYSIS = Analysis(
    "From 1024 Hz down: REM and NREM tie at 512 Hz, and from 256 Hz down REM > NREM.",
    "As by-state, halving from the recording's own rate through an anti-aliasing filter, with Bonferroni over rates.",
    rows,
    conclude,
)
