"""The report's polar histograms."""

import base64
import html
import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.analysis.figures import new_figure
from monitor.detectors.hindsight import PHASE_BIN_DEG, PHASE_NAMES, phase_counts
from monitor.measures.compiled import Floats, Integers
from monitor.offline.stimuli import PhaseReview

_COLOUR = "#3d6fd0"
_SHAM_COLOUR = "0.6"


def phase_image(phases_deg: Floats, title: str) -> str:
    figure, _ = new_figure(0, height=2.2)
    _draw_histogram(figure, (1, 1, 1), phase_counts(phases_deg))
    return _image_tag(figure, title)


def review_image(review: PhaseReview, unit: str) -> str:
    figure, _ = new_figure(0, width=10, height=2.8)
    polar = _draw_histogram(figure, (1, 3, 1), *review.histograms)
    polar.axvline(np.radians(review.target_deg), color="0.1", linestyle="--", linewidth=0.9)
    axes = figure.add_subplot(1, 3, (2, 3), xlabel="Time from the stimulus (s)", ylabel=f"Mean EEG ({unit})")
    axes.axvline(0, color="0.85", linewidth=0.9)
    for name, mean, count, colour in (
        ("Sham", review.sham_mean, len(review.sham_phases_deg), _SHAM_COLOUR),
        ("Stimulus", review.mean, len(review.phases_deg), _COLOUR),
    ):
        if mean is not None:
            axes.plot(review.lags_s, mean, color=colour, label=f"{name} (n = {count})")
    axes.legend()
    return _image_tag(figure, "Phases that were hit, and the mean EEG around stimuli and shams")


def _draw_histogram(
    figure: Figure, place: tuple[int, int, int], counts: Integers, shams: Integers | None = None
) -> Axes:
    """The up state is at the top, and time runs clockwise. Shams are stacked outside the stimuli."""
    axes: Axes = figure.add_subplot(*place, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    angles = np.radians(np.arange(len(counts)) * PHASE_BIN_DEG)
    totals = counts if shams is None else counts + shams
    for heights, colour in ((totals, _SHAM_COLOUR), (counts, _COLOUR)):
        axes.bar(angles, heights, np.radians(PHASE_BIN_DEG - 1), color=colour)
    axes.set_xticks(np.radians(list(PHASE_NAMES)) % (2 * np.pi), PHASE_NAMES.values())
    axes.set_yticks([totals.max()])
    axes.grid(alpha=0.4)
    return axes


def _image_tag(figure: Figure, title: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    return f'<img alt="{html.escape(title)}" src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'
