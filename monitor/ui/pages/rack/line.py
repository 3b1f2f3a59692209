"""One subject of a large rack, in one low line."""

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtGui import QMouseEvent
from PyQt6.QtWidgets import QFrame

from monitor.ui.models.rack import RackSubject
from monitor.ui.plots.rack_plots import ShortTrace, SpanUtc, SubjectStrip
from monitor.ui.widgets.parts import OneLine, label, row, set_kind
from monitor.ui.widgets.stage_sign import StageSign
from monitor.ui.widgets.trigger_rows import most_urgent_state


class SubjectLine(QFrame):
    clicked = pyqtSignal(arguments=[])
    double_clicked = pyqtSignal(arguments=[])

    def __init__(self, subject: RackSubject) -> None:
        super().__init__()
        self.subject = subject
        self.name = OneLine(subject.name)
        self.stage = StageSign(16)
        self.strip = SubjectStrip(subject, with_names=False)
        self.trace = ShortTrace(110, with_names=False)
        self.rules = label()
        self.name.setFixedWidth(84)
        self.rules.setFixedSize(70, 20)
        self.rules.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.rules.setVisible(bool(subject.settings.trigger))
        self.strip.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = row(self.name, self.stage, self.strip, self.trace, self.rules)
        layout.setStretchFactor(self.strip, 1)
        layout.setContentsMargins(6, 0, 4, 0)
        self.setMaximumHeight(48)
        self.setProperty("kind", "line")
        self.setLayout(layout)

    def draw(self, span_utc_s: SpanUtc | None, picked: bool) -> None:
        subject = self.subject
        if subject.is_planned:
            self.stage.show_idle("Ready")
        else:
            self.stage.show_status(subject.status)
        text, kind = most_urgent_state(subject.status.triggers, subject.status.alive)
        self.rules.setText(text)
        set_kind(self.rules, kind)
        set_kind(self.name, next((message.kind for message in subject.messages() if message.kind == "danger"), ""))
        set_kind(self, "picked line" if picked else "line")
        self.strip.show_span(span_utc_s)
        self.trace.draw(subject.lanes)

    def mousePressEvent(self, _event: QMouseEvent | None) -> None:
        self.clicked.emit()

    def mouseDoubleClickEvent(self, _event: QMouseEvent | None) -> None:
        self.double_clicked.emit()
