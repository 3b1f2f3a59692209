"""One subject of a rack: its stage, its signal's health, its last hour, and its triggers."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QFrame, QSizePolicy

from devices.errors import InputError
from monitor.live.rig import SubjectSettings
from monitor.recording.status import Status, status_or_dead
from monitor.sleep.durations import spoken_text
from monitor.sleep.epochs import chance_text
from monitor.sleep.stages import Stage
from monitor.ui.alerts.board import BOARD
from monitor.ui.models.recent import RecentStages, RecentUpdate
from monitor.ui.plots.axes import View
from monitor.ui.plots.firings import in_view
from monitor.ui.plots.hypnogram import hypnogram_image, rows_for
from monitor.ui.plots.strips import Strip
from monitor.ui.widgets.parts import OneLine, button, column, counted, row, set_kind
from monitor.ui.widgets.stage_sign import StageSign, is_alarming
from monitor.ui.widgets.theme import current_theme
from monitor.ui.widgets.trigger_rows import Steer, TriggerRows

_WORDS_WIDTH = 240
_TRIGGERS_WIDTH = 490
_STRIP_HEIGHT = 52


class RowUpdate(NamedTuple):
    status: Status
    recent: RecentStages | None = None  # None while there is no file to read.
    gained: RecentUpdate | None = None


class SubjectRow(QFrame):
    def __init__(self, settings: SubjectSettings, open_in_full: Callable[[Path], None], steer: Steer) -> None:
        super().__init__()
        self.settings = settings
        self.path = Path(settings.file)
        self.status = Status(settings.name, state="dead")
        self.recent: RecentStages | None = None
        self.stage = StageSign(26)
        self.health = OneLine()
        self.learning = OneLine()
        self.strip = Strip("", [], 34)
        self.triggers = TriggerRows(steer)
        self.open_button = button("Open", lambda: open_in_full(self.path))
        words = column(OneLine(settings.name, "heading"), self.health, self.learning)
        words.setSpacing(0)
        for text in (self.health, self.learning):
            text.setFixedWidth(_WORDS_WIDTH)
        self.strip.setFixedHeight(_STRIP_HEIGHT)
        self.stage.setFixedWidth(126)
        self.triggers.setFixedWidth(_TRIGGERS_WIDTH)
        self.triggers.setVisible(False)
        layout = row(self.stage, words, self.strip, self.triggers, self.open_button)
        layout.setStretchFactor(self.strip, 1)
        layout.setSpacing(10)
        layout.setContentsMargins(8, 5, 10, 5)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.setProperty("kind", "card")
        self.setLayout(layout)

    @property
    def has_crashed(self) -> bool:
        return self.status.state == "dead" and self.recent is not None

    def fetch(self) -> RowUpdate:
        """On a worker's thread."""
        status = status_or_dead(self.settings.name, self.path)
        with contextlib.suppress(InputError, OSError):  # The status says why.
            recent = self.recent or RecentStages(self.path)
            return RowUpdate(status, recent, recent.fetch())
        return RowUpdate(status)

    def take(self, update: RowUpdate, rack_is_running: bool) -> None:
        self.status = update.status
        self.recent = update.recent
        self.open_button.setEnabled(self.recent is not None)
        if self.recent and update.gained:
            self.recent.take(update.gained)
            BOARD.report(self.recent.recording_id, self.status, self.recent.log.alerts)
            if update.gained.stages or update.gained.events:
                self.draw_strip()
        if self.recent or rack_is_running or self.path.exists():
            self._show_status(self.status)
        else:
            self._show_plan()

    def draw_strip(self) -> None:
        recent = self.recent
        if recent is None or not recent.span_s[1]:
            return
        rows = rows_for(recent.profile.stages)
        view = View(*recent.span_s, self.strip.pixels_wide)
        self.strip.row_names = rows
        self.strip.setToolTip(f"The last {spoken_text(view.to_s - view.from_s)}")
        if recent.log.firings:
            self.strip.firings = [firing for own in recent.log.firings.values() for firing in in_view(own, view)]
        pixels = hypnogram_image(recent.shares(), rows, current_theme(), provisional=recent.provisional())
        self.strip.draw(pixels, recent.span_s, recent.span_s)

    def _show_status(self, status: Status) -> None:
        self.stage.show_status(status)
        trouble = status.disk_error or status.fault or (status.detail if is_alarming(status) else "")
        facts = f"{spoken_text(status.time_s)}, {counted(status.gaps, 'gap')}"
        if status.state == "recording" and Stage(status.stage).is_scored:
            facts = f"Good signal, {facts}"
        _say(self.health, trouble or status.detail or facts, "danger" if trouble else "faint")

        learning = ""
        if status.state == "recording" and not status.settled:
            learning = f"Not settled: {status.waits_for}"
        elif status.confidence:
            learning = f"Settled, {chance_text(status.confidence)} sure"
        if status.synthetic:
            learning = f"SYNTHETIC. {learning}"
        _say(self.learning, learning, "faint" if status.settled else "caution")
        self.triggers.show_status(status.triggers, status.alive)
        self.triggers.setVisible(bool(status.triggers))

    def _show_plan(self) -> None:
        settings = self.settings
        self.stage.show_idle("Ready")
        _say(self.health, f"{settings.stream} {settings.channel or ''}", "faint")
        _say(self.learning, f"{Path(settings.profile).stem}, {counted(len(settings.trigger), 'trigger')}", "faint")


def _say(line: OneLine, text: str, kind: str) -> None:
    line.setText(text)
    set_kind(line, kind)
