"""Power by frequency over time."""

import functools

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF

from monitor.measures.compiled import Floats
from monitor.ui.models.series import Series
from monitor.ui.plots.axes import View, colour_axes, plain_plot
from monitor.ui.widgets.theme import Theme

TOP_HZ = 30


def spectrogram_image(decibels: Floats) -> NDArray[np.uint8]:
    """`decibels` has a row for each moment. The picture has a column for each, and its lowest frequency first."""
    decibels = decibels[:, :TOP_HZ].T
    known = np.isfinite(decibels[0])
    if not known.any():
        return np.zeros((*decibels.shape, 4), dtype=np.uint8)
    low, high = np.percentile(decibels[:, known][:, :: max(1, known.sum() // 64)], [2, 99])
    shades = np.where(known, ((decibels - low) / max(high - low, 1e-6) * 254).clip(0, 254), 255)
    return _colours().take(shades.astype(np.uint8), axis=0)


@functools.cache
def _colours() -> NDArray[np.uint8]:
    """The last is clear, for moments with no signal."""
    return np.vstack((pg.colormap.get("magma").getLookupTable(nPts=255, alpha=True), [0, 0, 0, 0])).astype(np.uint8)


class SpectrogramPlot:
    height_weight = 9

    def __init__(self) -> None:
        self.plot = plain_plot("Spectrogram (Hz)")
        self._image = pg.ImageItem()
        self.plot.addItem(self._image)
        self.plot.setYRange(0, TOP_HZ, padding=0)
        self.plot.getAxis("left").setTicks([[(hz, str(hz)) for hz in (5, 15, 25)]])

    def set_theme(self, theme: Theme) -> None:
        colour_axes(self.plot, theme)

    def draw(self, spectra: Series, view: View) -> None:
        edges_s, means = spectra.means(*view)
        self._image.setVisible(bool(len(means)))
        if len(means):
            self._image.setImage(spectrogram_image(means), autoLevels=False)
            self._image.setRect(QRectF(edges_s[0], 0, edges_s[-1] - edges_s[0], TOP_HZ))
