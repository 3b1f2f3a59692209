"""The report's polar histograms."""

import base64
import html
import io

import numpy as np
from matplotlib.figure import Figure

from monitor.analysis.figures import new_figure
from monitor.detectors.hindsight import PHASE_BIN_DEG, PHASE_NAMES, phase_counts
from monitor.measures.compiled import Floats


def phase_image(phases_deg: Floats, title: str) -> str:
    figure, _ = new_figure(0, height=2.5)
    draw_phases(figure, (1, 1, 1), phases_deg)
    return image_tag(figure, title)


def draw_phases(
    figure: Figure, place: tuple[int, int, int], phases_deg: Floats, target_deg: float | None = None
) -> None:
    """The up state is at the top, and time runs clockwise."""
    axes = figure.add_subplot(*place, projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    counts = phase_counts(phases_deg)
    axes.bar(np.radians(np.arange(len(counts)) * PHASE_BIN_DEG), counts, np.radians(PHASE_BIN_DEG), color="#3d6fd0")
    if target_deg is not None:
        axes.axvline(np.radians(target_deg), color="#e0483f", linestyle="--")
    axes.set_xticks(np.radians(list(PHASE_NAMES)) % (2 * np.pi), PHASE_NAMES.values())
    axes.set_yticks([max(1, counts.max())])
    axes.grid(alpha=0.4)


def image_tag(figure: Figure, title: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    return f'<img alt="{html.escape(title)}" src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'
