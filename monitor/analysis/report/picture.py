"""The papers' picture of a night: hypnogram, spectrogram and entropy on one time axis."""

import base64
import io
import math

import numpy as np
from matplotlib.axes import Axes

from monitor.analysis.figures import new_figure
from monitor.analysis.hypnogram_plot import draw_hypnogram, draw_time_axis, time_axis_label
from monitor.measures.compiled import Floats
from monitor.offline.staged_recording import StagedRecording
from monitor.sleep.epochs import SPECTROGRAM_TOP_HZ, Epoch
from monitor.sleep.grid import StageGrid
from monitor.sleep.hypnogram import StageSpans
from monitor.sleep.stages import COLOURS, stage_set
from monitor.staging.explanation import fixed_cutoffs

_COLUMNS = 2000
_TOP_HZ = 30


def picture_base64(staged: StagedRecording, scoring: StageSpans | None) -> str:
    figure, panels = new_figure(4 if scoring else 3, columns=1, width=11, height=1.55)
    end_s = staged.hypnogram().end_s
    draw_hypnogram(panels[0], staged.grid, staged.stages, staged.events)
    panels[0].set_ylabel("Somnoscope")
    if scoring:
        draw_hypnogram(panels[1], StageGrid.of_scoring(scoring), stage_set(scoring.stages))
        panels[1].set_ylabel("Scoring")
    _marker_ticks(panels[0], staged)
    _spectrogram(panels[-2], staged)
    _entropies(panels[-1], staged)
    for axes in panels:
        draw_time_axis(axes, staged.signal.clock, end_s)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel(time_axis_label(staged.signal.clock))
    figure.align_ylabels()
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=170)
    return base64.b64encode(image.getvalue()).decode()


def _marker_ticks(axes: Axes, staged: StagedRecording) -> None:
    end_s = staged.hypnogram().end_s
    times_s = [event.time_s for event in staged.events if event.kind == "marker" and 0 <= event.time_s <= end_s]
    if times_s:
        columns_s = np.unique(np.round(np.array(times_s) / end_s * _COLUMNS)) * end_s / _COLUMNS
        axes.vlines(columns_s, 1.02, 1.1, "0.2", linewidth=0.7, clip_on=False, transform=axes.get_xaxis_transform())
        axes.annotate("Markers", (0, 1.06), (-7, 0), "axes fraction", "offset points", ha="right", va="center")


def _column_means(staged: StagedRecording, epochs: list[Epoch], values: Floats) -> tuple[Floats, Floats]:
    """The edges of the picture's columns in seconds, and the mean of these epochs' values in each."""
    epoch_s = staged.profile.epoch_s
    count = round(staged.hypnogram().end_s / epoch_s)
    per_column = 2 ** max(0, math.ceil(math.log2(count / _COLUMNS)))
    columns = np.array([round(epoch.onset_s / epoch_s) // per_column for epoch in epochs], dtype=np.int64)
    sums = np.zeros((math.ceil(count / per_column), values.shape[1]))
    known = np.zeros(sums.shape)
    np.add.at(sums, columns, np.where(np.isfinite(values), values, 0))
    np.add.at(known, columns, np.isfinite(values))
    edges_s = np.arange(len(sums) + 1, dtype=np.float64) * per_column * epoch_s
    return edges_s, sums / np.where(known, known, np.nan)


def _spectrogram(axes: Axes, staged: StagedRecording) -> None:
    epochs = [epoch for epoch in staged.epochs if epoch.spectrum is not None]
    powers = np.array([epoch.spectrum for epoch in epochs], dtype=np.float64).reshape(-1, SPECTROGRAM_TOP_HZ)
    edges_s, means = _column_means(staged, epochs, np.log10(np.maximum(powers[:, :_TOP_HZ], 1e-300)))
    if np.isfinite(means).any():
        low, high = np.nanpercentile(means, [2, 99])
        extent = (edges_s[0], edges_s[-1], 0, _TOP_HZ)
        axes.imshow(
            means.T, "magma", aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high, interpolation="nearest"
        )
    axes.set(ylim=(0, _TOP_HZ), ylabel="Spectrum (Hz)")


def _entropies(axes: Axes, staged: StagedRecording) -> None:
    epochs = [epoch for epoch in staged.epochs if not math.isnan(epoch.measures["pe"])]
    entropies = np.array([(epoch.measures["pe"], epoch.measures["mspe"]) for epoch in epochs]).reshape(-1, 2)
    edges_s, means = _column_means(staged, epochs, entropies)
    for values, name, colour in zip(means.T, ("PE", "MSPE"), ("0.6", "0.1"), strict=True):
        axes.plot((edges_s[1:] + edges_s[:-1]) / 2, values, color=colour, linewidth=0.8, label=name)
    for cutoff in fixed_cutoffs(staged.profile):
        if cutoff.measure in ("pe", "mspe"):
            label = f"{cutoff.stage}: {cutoff.measure.upper()} {cutoff.side} {cutoff.value:.3f}"
            axes.axhline(cutoff.value, color=COLOURS[cutoff.stage], linestyle="--", linewidth=0.9, label=label)
    axes.set_ylabel("Entropy")
    axes.legend(ncols=4, loc="lower left", bbox_to_anchor=(0, 0.96), borderaxespad=0)
