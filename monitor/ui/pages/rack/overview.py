"""Lays a rack's subjects out under one time axis: a card each, or for a large rack a low line each."""

import functools
import html
from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QResizeEvent
from PyQt6.QtWidgets import QFrame, QGridLayout, QTextEdit, QWidget

from monitor.ui.models.rack import SPANS_S, RackSubject, grouped_messages, shared_schedule, shared_span_utc_s
from monitor.ui.pages.rack.card import SubjectCard
from monitor.ui.pages.rack.line import SubjectLine
from monitor.ui.plots.rack_plots import RackAxis
from monitor.ui.widgets.parts import column, scrolling
from monitor.ui.widgets.theme import current_theme

_MOST_CARDS = 8
_MOST_IN_ONE_COLUMN = 16
_MOST_MESSAGES_HEIGHT = 76


class RackOverview(QWidget):
    def __init__(self, cards: Sequence[SubjectCard], open_in_full: Callable[[Path], None]) -> None:
        super().__init__()
        self.cards = cards
        self.subjects = [card.subject for card in cards]
        self.lines = [SubjectLine(subject) for subject in self.subjects]
        self.is_compact = len(cards) > _MOST_CARDS
        self.picked = 0  # Among the lines. Its card shows under them.
        self.axis = RackAxis()
        self.messages = QTextEdit()
        self.messages.setReadOnly(True)
        self.messages.setFrameShape(QFrame.Shape.NoFrame)
        self.messages.setAccessibleName("Messages")
        self.in_sight = set(self.subjects)  # Only these need a raw trace.
        self._messages_html = ""
        self._length_s: float | None = None  # None while the axis grows with the recordings.
        self._per_column = len(cards) if len(cards) <= _MOST_IN_ONE_COLUMN else (len(cards) + 1) // 2

        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        for index, line in enumerate(self.lines):
            grid.addWidget(line, index % self._per_column, index // self._per_column)
            grid.setRowStretch(index % self._per_column, 100)
            grid.setColumnStretch(index // self._per_column, 1)
            line.clicked.connect(functools.partial(self.pick, index))
            line.double_clicked.connect(functools.partial(_open, line.subject, open_in_full))
        grid.setRowStretch(self._per_column, 1)
        self._lines_area = scrolling(grid)
        self._cards_layout = column()
        self._cards_layout.setSpacing(4)
        self._cards_area = scrolling(self._cards_layout)
        self._picked_layout = column()
        layout = column(self.axis, self._lines_area, self._cards_area, self._picked_layout, self.messages)
        layout.setSpacing(3)
        for area in (self._lines_area, self._cards_area):
            layout.setStretchFactor(area, 1)
        self.setLayout(layout)
        self._soon = QTimer(self)  # Once the layout has given the strips their widths.
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.draw)
        self.set_compact(self.is_compact)

    def set_compact(self, compact: bool) -> None:
        self.is_compact = compact
        self._lines_area.setVisible(compact)
        self._cards_area.setVisible(not compact)
        for index, card in enumerate(self.cards):
            card.hide()
            (self._picked_layout if compact else self._cards_layout).addWidget(card, 1)
            card.strip.setVisible(not compact)
            card.setVisible(index == self.picked or not compact)
        self._soon.start(30)

    def pick(self, index: int) -> None:
        if self.is_compact:
            self.cards[self.picked].hide()
            self.picked = min(max(0, index), len(self.cards) - 1)
            self.cards[self.picked].show()
            self._lines_area.ensureWidgetVisible(self.lines[self.picked], 0, 0)
            self.draw()

    def zoom(self, closer: bool) -> None:
        if span := self.axis.span_utc_s:
            length_s = round(span[1] - span[0])
            shorter = max((each for each in SPANS_S if each < length_s), default=SPANS_S[0])
            longer = min((each for each in SPANS_S if each > length_s), default=SPANS_S[-1])
            self._length_s = shorter if closer else longer
            self.draw()

    def resizeEvent(self, _event: QResizeEvent | None) -> None:
        self._soon.start(30)

    def draw(self) -> None:
        span = shared_span_utc_s(self.subjects, self._length_s)
        for card in self.cards:
            if not card.isHidden():
                card.draw(span)
        for index, line in enumerate(self.lines if self.is_compact else ()):
            line.draw(span, index == self.picked)
        shown: Sequence[SubjectCard | SubjectLine] = self.lines if self.is_compact else self.cards
        tops = shown[:: self._per_column] if self.is_compact else shown[:1]
        self.axis.draw(span, shared_schedule(self.subjects), [each.strip for each in tops])
        self.in_sight = {each.subject for each in shown if not each.visibleRegion().isEmpty()}
        self.in_sight.add(self.subjects[self.picked])
        self._show_messages()

    def _show_messages(self) -> None:
        """A line has no room for its own."""
        messages = grouped_messages(self.subjects) if self.is_compact else []
        lines = (
            f'<div style="color: {getattr(current_theme(), m.kind)}">{html.escape(m.text)}</div>' for m in messages
        )
        text = "".join(lines)
        self.messages.setVisible(bool(text))
        bar, document = self.messages.verticalScrollBar(), self.messages.document()
        assert bar is not None and document is not None
        if text != self._messages_html:
            self._messages_html = text
            scrolled = bar.value()
            self.messages.setHtml(text)
            bar.setValue(scrolled)
        self.messages.setFixedHeight(min(_MOST_MESSAGES_HEIGHT, round(document.size().height()) + 2))


def _open(subject: RackSubject, open_in_full: Callable[[Path], None]) -> None:
    if subject.recent:
        open_in_full(subject.path)
