"""For checking stages against the raw signal: a few epochs, large, and above them what surrounds them."""

from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QBoxLayout, QWidget

from monitor.sleep.durations import time_text
from monitor.sleep.stages import Stage
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.plots.hypnogram import hypnogram_image, rows_for
from monitor.ui.plots.spectrogram import TOP_HZ, spectrogram_image
from monitor.ui.plots.strips import Strip, probability_image
from monitor.ui.plots.traces import Traces
from monitor.ui.plots.votes import VotesPlot
from monitor.ui.widgets.parts import STRETCH, OneLine, card, column, label, row
from monitor.ui.widgets.theme import current_theme

_EPOCHS_AROUND = 45  # On each side, in the spectrogram and the probabilities.
_LEAST_BESIDE_S = 8.0  # At first, on each side.
_LEFT = 132
_CONTEXT_SHARE = 0.22  # Of the view's height.
_MANY_LANES = 5  # From here on, the context is kept low.
_NEIGHBOURS = (0.0, 1 / 3, 1.0, 2.0, 3.0, 5.0, 10.0)  # Epochs on each side, for each step of the zoom.


class ScoringView(QWidget):
    def __init__(self, recording: OpenRecording, selection: EpochSelection) -> None:
        super().__init__()
        self._history = recording.history
        self._selection = selection
        profile = self._history.profile
        self.neighbours = next((count for count in _NEIGHBOURS if count * profile.epoch_s >= _LEAST_BESIDE_S), 10.0)
        self._rows = rows_for(profile.stages)
        self.hypnogram = Strip("Hypnogram", self._rows, _LEFT)
        self.spectrogram = Strip("Spectrogram", [f"{TOP_HZ * sixths // 6} Hz" for sixths in (5, 3, 1)], _LEFT)
        self.probabilities = Strip("Probabilities", [], _LEFT)
        self.votes = VotesPlot(profile)
        self.traces = Traces(_LEFT)
        self.place = label(kind="heading")
        self.why = OneLine()
        self.score_buttons: QBoxLayout = row()
        self.view_buttons: QBoxLayout = row()
        self.mark_buttons: QBoxLayout = row()

        strips = column(self.hypnogram, self.spectrogram, self.probabilities)
        strips.setSpacing(3)
        for index, weight in enumerate((5, 5, 3)):
            strips.setStretch(index, weight)
        self.votes.setFixedWidth(340)
        context = row(strips, self.votes)
        context.setSpacing(14)
        self._context = card(context)
        heading = row(self.place, self.why, self.view_buttons)
        heading.setSpacing(14)
        heading.setStretch(1, 1)
        signal = card(column(heading, self.traces))
        self.setLayout(column(self._context, signal, row(self.score_buttons, STRETCH, self.mark_buttons)))

        for picture in (self.hypnogram, self.spectrogram, self.probabilities, self.traces):
            picture.clicked.connect(selection.select_time)
        self.traces.dragged.connect(lambda from_s, to_s: selection.drag((from_s, to_s)))
        selection.loaded.connect(self.draw)

    def show_more_epochs(self, more: int) -> None:
        step = _NEIGHBOURS.index(self.neighbours) + more
        self.neighbours = _NEIGHBOURS[min(max(0, step), len(_NEIGHBOURS) - 1)]
        self._selection.neighbours = self.neighbours
        self._selection.read_again()

    def resizeEvent(self, _event: QResizeEvent | None) -> None:
        self._fit_context()
        self._selection.read_again()

    def draw(self) -> None:
        selection = self._selection
        if selection.in_view is None or not self.isVisible():
            return
        history = self._history
        index = selection.in_view.index
        explanation = selection.explanation()
        epoch = selection.in_view.epoch
        when = time_text(history.clock, index * history.profile.epoch_s)
        self.place.setText(f"Epoch {index + 1} of {history.stages.count}, {when}: {selection.stage_text(index)}")
        self.why.setText(explanation.text)
        self.votes.draw(explanation, epoch.stage if epoch else Stage.UNSCORED)
        selection.draw_on(self.traces, in_brief=False)
        self._fit_context()
        self._draw_hypnogram(index)
        self._draw_surroundings(index)

    def _fit_context(self) -> None:
        blind = self._selection.blind
        self.probabilities.setVisible(not blind)
        self.votes.setVisible(self._history.profile.stager.has_cutoffs and not blind)
        share = _CONTEXT_SHARE if len(self.traces.lanes) < _MANY_LANES else 0.0
        self._context.setFixedHeight(max(100 if blind else 128, round(share * self.height())))

    def _draw_hypnogram(self, index: int) -> None:
        history = self._history
        span_s = (0.0, history.stages.count * history.profile.epoch_s)
        view = (*span_s, self.hypnogram.pixels_wide)
        blind = self._selection.blind
        edges_s, shares = (history.scored if blind else history.stages).means(*view)
        provisional = None if blind else history.provisional.means(*view)[1]
        reviewed = history.reviewed.means(*view)[1]
        pixels = hypnogram_image(shares, self._rows, current_theme(), provisional=provisional, reviewed=reviewed)
        self.hypnogram.marked_s = self._around_s(index)
        self.hypnogram.draw(pixels, (edges_s[0], edges_s[-1]), span_s)

    def _draw_surroundings(self, index: int) -> None:
        history = self._history
        span_s = self._around_s(index)
        first = max(0, index - _EPOCHS_AROUND)
        end = min(history.stages.count, index + _EPOCHS_AROUND + 1)
        covers_s = (first * history.profile.epoch_s, end * history.profile.epoch_s)
        spectra = history.spectra.rows[first:end]
        probabilities = history.probabilities.rows[first:end]
        self.spectrogram.draw(spectrogram_image(spectra)[::-1], covers_s, span_s)
        self.probabilities.draw(
            probability_image(probabilities, history.profile.stages, current_theme()), covers_s, span_s
        )
        self.spectrogram.marked_s = self._selection.span_s
        self.probabilities.marked_s = self._selection.span_s

    def _around_s(self, index: int) -> tuple[float, float]:
        epoch_s = self._history.profile.epoch_s
        return (index - _EPOCHS_AROUND) * epoch_s, (index + _EPOCHS_AROUND + 1) * epoch_s
