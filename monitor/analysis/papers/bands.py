"""PME of the low and the high band, and where the split between them lies (González 2022)."""

from collections.abc import Iterator

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves, dots
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, compare_each
from monitor.analysis.states import Cut, StateChunk
from monitor.measures.bands import SPLIT_HZ, high_band, low_band
from monitor.measures.compiled import Floats

_SPLITS_HZ = (8.0, SPLIT_HZ, 16.0, 20.0)
_BANDS = {"low": low_band, "high": high_band}


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    def split(piece: StateChunk) -> dict[tuple[str, float], Floats]:
        bands = {}
        for name, band in _BANDS.items():
            for split_hz in _SPLITS_HZ:
                bands[name, split_hz] = band(piece.samples[0], cut.rate_hz, split_hz)
        return bands

    for state, (band, split_hz), curve, minutes in probes.pme_by_delay(cut, options, split):
        yield {"state": state, "band": band, "split_hz": split_hz, **probes.at_best_delay(curve), "minutes": minutes}


def conclude(table: Table) -> Conclusion:
    figure, panels = new_figure(4, columns=2)
    usual = table[table["split_hz"] == SPLIT_HZ]
    for band, by_state, by_split in zip(_BANDS, panels[:2], panels[2:], strict=True):
        title = f"{band.capitalize()} band"
        dots(by_state, usual[usual["band"] == band], "state", f"{title}, split at {SPLIT_HZ:g} Hz", "PME")
        curves(by_split, table[table["band"] == band], "split_hz", title, "Split (Hz)", "PME")
        by_split.set_xticks(_SPLITS_HZ)
    return compare_each(usual, ["band"], form="PME, {} band"), figure


ANALYSIS = Analysis(
    "Low band: Wake ≈ REM > NREM. The high band follows muscle tone: Wake > NREM ≈ REM.",
    "PME at each state's own best delay, over up to 50 min. Unlike the paper, 30 s of a state will do (see the "
    "column minutes), each bout is filtered by itself, and the high band ends at the Nyquist frequency.",
    rows,
    conclude,
)
