"""Complexity against that of phase-randomised surrogates (Tosun 2017)."""

import zlib
from collections.abc import Iterator

import numpy as np

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import dots
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, against_zero, by_subject
from monitor.analysis.states import Cut, StateChunk
from monitor.measures.compiled import Floats

_KINDS = {"PLZC": "plzc", "LZC": "lzc"}


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    measures = {name: probes.windowed(kind, cut, options, 4.0) for name, kind in _KINDS.items()}

    def probe(piece: StateChunk) -> dict[str, Floats]:
        # A step between the ends would leak into every frequency of the surrogate, and make it differ by itself.
        samples = piece.samples[0]
        real = samples - np.linspace(samples[0], samples[-1], len(samples))
        # Seeded by the signal: one seed for all would give every subject the same error.
        random = np.random.default_rng(zlib.crc32(real.tobytes()))
        magnitudes = np.abs(np.fft.rfft(real - real.mean()))
        surrogate = np.fft.irfft(magnitudes * np.exp(2j * np.pi * random.random(len(magnitudes))), len(real))
        return {name: np.column_stack((measure(real), measure(surrogate))) for name, measure in measures.items()}

    for state, found in cut.measured(probe, probes.MOST_STATE_S).items():
        for name, values in found.items():
            if not len(values):
                continue
            for signal, mean in zip(("real", "surrogate"), values.mean(axis=0), strict=True):
                yield {"state": state, "measure": name, "signal": signal, "value": mean, "windows": len(values)}


def conclude(table: Table) -> Conclusion:
    groups = list(table.groupby(["measure", "state"], sort=False))
    groups.sort(key=lambda group: list(_KINDS).index(group[1]["measure"].iloc[0]))
    differences = {}
    figure, panels = new_figure(len(groups), table["state"].nunique(), width=2.6, height=2.8)
    for axes, ((measure, state), group) in zip(panels, groups, strict=True):
        dots(axes, group, "signal", str(state), measure)
        wide = by_subject(group, "signal")
        differences[f"{measure}, {state}"] = (wide["real"] - wide["surrogate"]).to_numpy()
    return against_zero(differences, "real - surrogate"), figure


ANALYSIS = Analysis(
    "PLZC differs from its surrogates. LZC mostly does not.",
    "Windows of 4 s, over up to 50 min of each state. Unlike the paper, a surrogate is made per bout with its "
    "ends matched, and the test is across subjects with Benjamini–Hochberg.",
    rows,
    conclude,
)
