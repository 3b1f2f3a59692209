"""Keeps a subject's detections, stimuli and phase histogram up to date. It does nothing until one of them is wanted."""

from typing import TYPE_CHECKING

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QComboBox, QWidget

from monitor.detectors.settings import DETECTING_FACT, NOT_VALIDATED
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.pages.subject.side_panel import SidePanel
from monitor.ui.plots.detections import paint_detections, paint_stimuli
from monitor.ui.plots.phases import PhasePlots
from monitor.ui.plots.traces import Traces
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.menus import Menus, add_switch
from monitor.ui.widgets.parts import OneLine, card, column
from monitor.ui.widgets.theme import current_theme

if TYPE_CHECKING:
    from monitor.offline.stimuli import PhaseReview
    from monitor.ui.models.detections import DetectionReader, DetectionUpdate, ShownEvents

_EVERY_S = 1.0


class DetectionView:
    def __init__(
        self, page: QWidget, recording: OpenRecording, selection: EpochSelection, side: SidePanel, traces: list[Traces]
    ) -> None:
        self._history = recording.history
        self._selection = selection
        self._side = side
        self._traces = traces
        self.shows_detections = bool(self._history.file.fact(DETECTING_FACT))
        self.events: ShownEvents | None = None
        self._reader: DetectionReader | None = None
        self._reviews: list[PhaseReview] = []
        self._unit = ""
        self.plots = PhasePlots()
        self.rule_choice = QComboBox()
        self.rule_choice.activated.connect(self._draw_review)
        self.counts = OneLine(kind="faint")
        self.phases = OneLine()
        layout = column(self.rule_choice, self.phases, self.counts, self.plots)
        layout.setSpacing(1)
        self._tab = side.tabs.addTab(card(layout), "Phase")
        side.tabs.setTabVisible(self._tab, False)
        for each in traces:
            each.overlay = self._paint
        # The page's own poller tells the user when the file cannot be read.
        self.poller = Poller(page, _EVERY_S, self._fetch, self._take, lambda _: None)

    def fill_menus(self, menus: Menus) -> None:
        title = "Mark slow waves, spindles and arousals"
        add_switch(menus.view, title, "Ctrl+Shift+D", self.shows_detections, self._show_detections)

    def _show_detections(self, shown: bool) -> None:
        self.shows_detections = shown
        if shown and self._history.profile.species != "human":
            self._selection.remarked.emit(NOT_VALIDATED)
        self.poller.hurry()
        for each in self._traces:
            each.update()

    def _fetch(self) -> "DetectionUpdate | None":
        """On a worker's thread, which also takes the second that scipy.signal needs to load."""
        if not (self.shows_detections or self._history.log.firings):
            return None
        from monitor.ui.models.detections import DetectionReader

        self._reader = self._reader or DetectionReader(self._history.file)
        return self._reader.fetch(self.shows_detections)

    def _take(self, update: "DetectionUpdate | None") -> None:
        if update is None:
            return
        from monitor.ui.models.detections import ShownEvents

        self.events = self.events or ShownEvents()
        self.events.take(update)
        if update.is_behind:
            self.poller.hurry()
        if update.detections or update.stimuli or update.is_behind:
            for each in self._traces:
                each.update()
        if len(update.reviews) > len(self._reviews):
            self.rule_choice.addItems(review.rule for review in update.reviews[len(self._reviews) :])
            self.rule_choice.setVisible(len(update.reviews) > 1)
            self._side.tabs.setTabVisible(self._tab, True)
            if not self._reviews and self._side.tabs.currentIndex() == 0:
                self._side.tabs.setCurrentIndex(self._tab)
        self._reviews = update.reviews
        self._unit = update.unit
        self._draw_review()

    def _draw_review(self) -> None:
        if self._reviews:
            review = self._reviews[self.rule_choice.currentIndex()]
            self.phases.setText(review.phase_text)
            self.counts.setText(review.counts_text)
            self.plots.draw(review, self._unit)

    def _paint(self, painter: QPainter, traces: Traces, area: QRectF) -> None:
        if self.events is None or self._selection.blind:  # They give the stage away.
            return
        theme = current_theme()
        painter.save()
        painter.setClipRect(area)
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        if self.shows_detections:
            paint_detections(painter, self.events.detections_between(*traces.span_s), traces.x_of, area, theme)
        paint_stimuli(painter, self.events.stimuli_between(*traces.span_s), traces.x_of, area, theme)
        painter.restore()
