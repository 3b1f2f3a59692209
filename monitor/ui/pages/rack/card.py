"""One subject of a rack, in full: its stage, hypnogram, raw signal, messages and trigger rules."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QFrame

from monitor.sleep.durations import spoken_text
from monitor.sleep.epochs import chance_text
from monitor.sleep.stages import Stage
from monitor.ui.models.lights import phase_text
from monitor.ui.models.rack import RackSubject
from monitor.ui.plots.rack_plots import ShortTrace, SpanUtc, SubjectStrip
from monitor.ui.widgets.parts import STRETCH, OneLine, button, column, counted, label, row, set_kind
from monitor.ui.widgets.stage_sign import StageSign
from monitor.ui.widgets.trigger_rows import Steer, TriggerRows

_WORDS_WIDTH = 270
_TRACE_WIDTH = 300
_MOST_HEIGHT = 170  # Unless its messages need more.


class SubjectCard(QFrame):
    def __init__(self, subject: RackSubject, open_in_full: Callable[[Path], None], steer: Steer) -> None:
        super().__init__()
        self.subject = subject
        self.stage = StageSign(24)
        self.facts = label(kind="faint", wrap=True)
        self.message = label(wrap=True)
        self.strip = SubjectStrip(subject, with_names=True)
        self.trace = ShortTrace(_TRACE_WIDTH, with_names=True)
        self.triggers = TriggerRows(steer)
        self.open_button = button("Open", lambda: open_in_full(subject.path), "small")
        self.facts.setFixedWidth(_WORDS_WIDTH)
        self.strip.setMinimumHeight(40)
        for each in (self.strip, self.trace):
            each.setMaximumHeight(_MOST_HEIGHT)
        name = OneLine(subject.name, "heading")
        name.setFixedWidth(_WORDS_WIDTH - self.stage.minimumWidth() - 6)
        words = column(row(name, self.stage), self.facts, STRETCH)
        words.setSpacing(0)
        middle = column(self.strip, self.message, self.triggers)
        middle.setSpacing(2)
        middle.setStretchFactor(self.strip, 1)
        layout = row(words, middle, self.trace, self.open_button)
        layout.setStretchFactor(middle, 1)
        layout.setSpacing(10)
        layout.setContentsMargins(10, 4, 10, 4)
        self.setProperty("kind", "card")
        self.setLayout(layout)

    def draw(self, span_utc_s: SpanUtc | None) -> None:
        subject = self.subject
        messages = subject.messages()
        if subject.is_planned:
            self.stage.show_idle("Ready")
        else:
            self.stage.show_status(subject.status)
        self.facts.setText(_plan_text(subject) if subject.is_planned else _facts_text(subject))
        self.message.setText("\n".join(message.text for message in messages))
        self.message.setVisible(bool(messages))
        set_kind(self.message, messages[0].kind if messages else "")
        self.triggers.show_status(subject.status.triggers, subject.status.alive)
        self.triggers.setVisible(bool(subject.status.triggers))
        self.open_button.setEnabled(subject.recent is not None)
        self.strip.show_span(span_utc_s)
        self.trace.draw(subject.lanes)


def _facts_text(subject: RackSubject) -> str:
    status = subject.status
    lines = [f"{spoken_text(status.time_s)} recorded, {counted(status.gaps, 'gap')}"]
    if status.synthetic:
        lines[0] = f"SYNTHETIC, {lines[0]}"
    now = []
    if status.alive and subject.schedule and subject.span_utc_s:
        now.append(phase_text(subject.schedule, subject.span_utc_s[1]))
    if status.state == "recording" and Stage(status.stage).is_scored:
        now.append(f"confidence {chance_text(status.confidence or 0)}" if status.settled else "provisional")
    text = ", ".join(now)
    return "\n".join(filter(None, [text[:1].upper() + text[1:], *lines]))


def _plan_text(subject: RackSubject) -> str:
    settings = subject.settings
    rules = counted(len(settings.trigger), "trigger rule")
    return f"{settings.stream} {settings.channel or ''}\nProfile {Path(settings.profile).stem}, {rules}"
