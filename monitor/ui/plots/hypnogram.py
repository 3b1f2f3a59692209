"""Stages over time. Each has a row of its own, so the plot reads without colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor

from monitor.measures.compiled import Floats
from monitor.sleep.grid import STAGES
from monitor.sleep.stages import TOP_TO_BOTTOM, Stage
from monitor.ui.models.series import Series
from monitor.ui.plots.axes import colour_axes, plain_plot
from monitor.ui.widgets.theme import Theme

_ROW_PIXELS = 6
_BAR = slice(1, 5)
_HOLLOW = np.array([[0.6], [0.15], [0.15], [0.6]])
_HEADROOM = 0.9  # Rows above the top stage, for notes.


def rows_for(stages: Sequence[Stage]) -> list[Stage]:
    return [stage for stage in TOP_TO_BOTTOM if stage in stages]


def hypnogram_image(
    shares: Floats,
    rows: list[Stage],
    theme: Theme,
    machine: Floats | None = None,
    provisional: Floats | None = None,
    reviewed: Floats | None = None,
) -> NDArray[np.uint8]:
    """RGBA. Where a column spans several epochs, each stage shows by its share, so no short bout is hidden."""
    shares = np.nan_to_num(shares)
    image = np.zeros((len(rows), _ROW_PIXELS, len(shares), 4), dtype=np.uint8)

    def paint(where: Any, share: Floats, colour: str, strength: float) -> None:
        present = share > 1e-6
        image[where][..., present, :3] = QColor(colour).getRgb()[:3]
        image[where][..., present, 3] = strength * (0.25 + 0.75 * share[present])

    for stage in (Stage.NO_SIGNAL, Stage.ARTEFACT):
        paint(slice(None), shares[:, STAGES.index(stage)], theme.stages[stage], 70)
    for index, stage in enumerate(rows):
        if machine is not None:
            paint((index, _BAR), np.nan_to_num(machine[:, STAGES.index(stage)]), theme.faint, 110)
        paint((index, _BAR), shares[:, STAGES.index(stage)], theme.stages[stage], 255)
    if provisional is not None:  # Drawn hollow and pale.
        hollow = provisional[:, 0] >= 0.5
        image[:, _BAR, hollow, 3] = image[:, _BAR, hollow, 3] * _HOLLOW
    if reviewed is not None:  # Underlined.
        paint((-1, slice(-1, None)), np.nan_to_num(reviewed[:, 0]), theme.text, 255)
    return image.reshape(-1, len(shares), 4)


class HypnogramPlot:
    def __init__(self, title: str, stages: Sequence[Stage], headroom: bool = False, **options: Any) -> None:
        self.plot = plain_plot(title, **options)
        self.remarks: list[str] = []
        self._title = title
        self._has_flagged_key = False
        self._rows = rows_for(stages)
        self.row_count = len(self._rows)
        self._image = pg.ImageItem()
        self._line = pg.PlotCurveItem(connect="finite")
        self.plot.addItem(self._line)
        self.plot.addItem(self._image)
        self.plot.invertY()
        self.height_weight = 2 * len(self._rows) + (5 if headroom else 2)
        self.plot.setYRange(-_HEADROOM * headroom, len(self._rows), padding=0)
        self.plot.getAxis("left").setTicks([[(index + 0.5, str(stage)) for index, stage in enumerate(self._rows)]])

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._line.setPen(pg.mkPen(theme.faint))
        colour_axes(self.plot, theme)
        self.set_remarks(self.remarks)

    def set_remarks(self, remarks: list[str]) -> None:
        """Lines under the title."""
        self.remarks = remarks
        notes = [(remark, self._theme.text) for remark in remarks]
        notes += [("▬ flagged artefact", self._theme.stages[Stage.ARTEFACT])] if self._has_flagged_key else []
        self.plot.getAxis("left").set_title(self._title, notes)

    def show_flagged_key(self, shown: bool) -> None:
        if shown != self._has_flagged_key:
            self._has_flagged_key = shown
            self.set_remarks(self.remarks)

    def draw(
        self,
        stages: Series,
        view: tuple[float, float, int],
        machine: Series | None = None,
        provisional: Series | None = None,
        reviewed: Series | None = None,
    ) -> None:
        """`machine` shows in grey where a correction has taken its place."""
        edges_s, shares = stages.means(*view)
        self._image.setVisible(bool(len(shares)))
        if not len(shares):
            self._line.setData([], [])
            return
        image = hypnogram_image(
            shares,
            self._rows,
            self._theme,
            machine.means(*view)[1] if machine else None,
            provisional.means(*view)[1] if provisional else None,
            reviewed.means(*view)[1] if reviewed else None,
        )
        self._image.setImage(image, autoLevels=False)
        self._image.setRect(QRectF(edges_s[0], 0, edges_s[-1] - edges_s[0], len(self._rows)))
        own = np.nan_to_num(shares[:, [STAGES.index(stage) for stage in self._rows]])
        levels = np.where(own.max(axis=1) >= 0.5, own.argmax(axis=1) + 0.5, np.nan)
        changes = np.flatnonzero(np.abs(np.diff(levels)) > 0)
        changes = changes if len(changes) < view[2] / 8 else changes[:0]  # Denser lines would hide the bars.
        heights = np.column_stack((levels[changes], levels[changes + 1], np.full(len(changes), np.nan)))
        self._line.setData(np.repeat(edges_s[changes + 1], 3), heights.ravel(), connect="finite")
