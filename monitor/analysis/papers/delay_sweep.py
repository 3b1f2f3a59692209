"""PME and its rate against delay (González 2022)."""

from collections.abc import Iterator

from monitor.analysis import probes
from monitor.analysis.analysis import Analysis, Conclusion, Options, Row
from monitor.analysis.cohort_plots import curves
from monitor.analysis.figures import new_figure
from monitor.analysis.inference import Table, compare_each
from monitor.analysis.states import Cut, StateChunk
from monitor.measures.bands import high_band, low_band
from monitor.measures.compiled import Floats
from monitor.measures.entropies import rate_of_curve


def rows(cut: Cut, options: Options) -> Iterator[Row]:
    def split(piece: StateChunk) -> dict[str, Floats]:
        return {"low": low_band(piece.samples[0], cut.rate_hz), "high": high_band(piece.samples[0], cut.rate_hz)}

    for state, band, curve, minutes in probes.pme_by_delay(cut, options, split):
        best = probes.at_best_delay(curve)["best_delay"]
        for delay, pme, rate in zip(probes.DELAYS, curve, rate_of_curve(curve), strict=False):
            yield {
                "state": state,
                "band": band,
                "delay": delay,
                "delay_ms": 1000 * delay / cut.rate_hz,
                "pme": pme,
                "pme_rate": rate,
                "best": delay == best,
                "minutes": minutes,
            }


def conclude(table: Table) -> Conclusion:
    figure, panels = new_figure(4, columns=2)
    for band, upper, lower in zip(("low", "high"), panels[:2], panels[2:], strict=True):
        own = table[table["band"] == band]
        title = f"{band.capitalize()} band"
        curves(upper, own, "delay", title, "Delay (samples)", "PME", "pme")
        curves(lower, own, "delay", title, "Delay (samples)", "PME rate", "pme_rate")
    best = table[table["best"]]
    return compare_each(best.assign(value=best["delay_ms"]), ["band"], form="Best delay in ms, {} band"), figure


ANALYSIS = Analysis(
    "At 1024 Hz the low band's best delay is 25 samples (24.4 ms) in Wake, 21 (20.5 ms) in REM and 17 (16.6 ms) "
    "in NREM. The high band's is 1.",
    "Delays of 1 to 40 samples at the recording's own rate, so a slow recording places the best delay coarsely.",
    rows,
    conclude,
)
