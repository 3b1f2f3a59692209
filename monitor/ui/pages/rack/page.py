"""A rack's subjects, under one time axis. Its recorder is another process, so closing this page stops nothing."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from monitor.live.launch import log_path_of, start_recorder
from monitor.live.remote import ask_all
from monitor.live.rig import Rig, load_rig
from monitor.offline.input_file import InputFile
from monitor.recording.requests import Request
from monitor.ui.alerts.board import BOARD
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.models.rack import RackSubject, SubjectUpdate, add_note, health_summary, moments_for_a_note
from monitor.ui.models.study_summary import SummaryRequest
from monitor.ui.pages.page import Page
from monitor.ui.pages.rack.card import SubjectCard
from monitor.ui.pages.rack.overview import RackOverview
from monitor.ui.widgets.background import Poller, Task
from monitor.ui.widgets.menus import Menus, add_action, add_switch
from monitor.ui.widgets.parts import OneLine, ask_for_text, button, column, confirm, label, row, set_kind
from monitor.ui.widgets.theme import Theme
from monitor.ui.widgets.trigger_rows import send_request

_EVERY_S = 1.0


class RackPage(Page):
    def __init__(
        self,
        path: Path,
        rig: Rig,
        open_in_full: Callable[[Path], None],
        edit: Callable[[], None],
        summarise: Callable[[], None],
    ) -> None:
        super().__init__()
        self.path = path
        self.loaded = False
        self.drives_replays = False
        self.subjects = [RackSubject(settings) for settings in rig.subject]
        self.cards = [
            SubjectCard(subject, open_in_full, functools.partial(self.steer, {subject.name: subject.path}))
            for subject in self.subjects
        ]
        self.overview = RackOverview(self.cards, open_in_full)
        self.badge = label("SYNTHETIC EEG", "badge")
        self.note_button = button("Note to all (N)", self.ask_for_note)
        self.summary = label(kind="faint", wrap=True)
        self.edit_button = button("Edit…", edit)
        self.summary_button = button("Summary…", summarise)
        self.start_button = button("Start", self.start, "main")
        self.stop_button = button("Stop…", self._ask_to_stop)
        self.disarm_button = button("Disarm all (Ctrl+D)", lambda: self.steer_all("disarm"), "danger")
        buttons = (
            self.note_button,
            self.summary_button,
            self.disarm_button,
            self.edit_button,
            self.start_button,
            self.stop_button,
        )
        for each in (self.badge, *buttons):
            each.hide()

        heading = row(OneLine(path.stem, "heading"), self.badge, self.summary, *buttons)
        heading.setStretchFactor(self.summary, 1)
        heading.setSpacing(10)
        layout = column(heading, self.overview)
        layout.setStretchFactor(self.overview, 1)
        layout.setContentsMargins(10, 8, 10, 8)
        self.setLayout(layout)
        self.poller = Poller(self, _EVERY_S, self._fetch, self._take, self.summary.setText)

    def fill_menus(self, menus: Menus) -> None:
        overview = self.overview
        add_action(menus.view, "Zoom &in", "+ =", lambda: overview.zoom(closer=True))
        add_action(menus.view, "Zoom &out", "-", lambda: overview.zoom(closer=False))
        add_switch(menus.view, "&Compact: one line for each subject", "C", overview.is_compact, overview.set_compact)
        add_action(menus.view, "Previous subject", "Up", lambda: overview.pick(overview.picked - 1))
        add_action(menus.view, "Next subject", "Down", lambda: overview.pick(overview.picked + 1))
        add_action(menus.mark, "&Note to all subjects…", "N", self.ask_for_note)
        add_action(menus.triggers, "&Disarm all", "Ctrl+D", lambda: self.steer_all("disarm"))
        add_action(menus.triggers, "&Arm all", "", lambda: self.steer_all("arm"))
        text = "From the next start, drive devices on replays too"
        add_switch(menus.triggers, text, "", self.drives_replays, functools.partial(setattr, self, "drives_replays"))

    def set_theme(self, theme: Theme) -> None:
        self.overview.draw()

    def to_summarise(self) -> SummaryRequest:
        return SummaryRequest([InputFile(subject.path) for subject in self.subjects if subject.recent])

    def leave(self) -> None:
        self.poller.stop()

    def start(self) -> None:
        has_files = any(each.path.exists() for each in self.subjects)
        if has_files and not any(each.has_crashed for each in self.subjects):
            text = "This rack's recordings exist, and are never overwritten. For new ones, choose Edit, then New files."
            confirm(self, text, "Continue them", "Cancel", lambda: self.launch(resume=True))
        else:
            self.launch(resume=has_files)

    def ask_for_note(self) -> None:
        moments_s = moments_for_a_note(self.subjects)  # The note is about now, and not about when Enter is pressed.

        def add(text: str) -> None:
            if text.strip():
                Task(self, "Saving the note…", lambda _: add_note(moments_s, text.strip()), bool, can_cancel=False)

        if moments_s:
            ask_for_text(self, f"Note to all that are being recorded ({len(moments_s)}):", "", add)

    def steer(self, paths: dict[str, Path], request: Request) -> None:
        send_request(self, lambda: ask_all(paths, request), self.poller.hurry)

    def steer_all(self, action: str) -> None:
        subjects = [each for each in self.subjects if action != "arm" or each.status.triggers]
        self.steer({each.name: each.path for each in subjects}, Request(action))

    def launch(self, resume: bool) -> None:
        def launch(_progress: object) -> None:
            OWN_BRIDGES.stop(bridge.name for bridge in load_rig(self.path).bridge)  # The recorder runs them from now.
            start_recorder(self.path, resume, self.drives_replays)

        starting = Task(self, "Starting the recorder…", launch, lambda _: self.poller.hurry(), can_cancel=False)
        self.start_button.setEnabled(False)
        starting.ended.connect(lambda: self.start_button.setEnabled(True))

    def _ask_to_stop(self) -> None:
        text = "Stop recording all subjects? All of it so far is saved."
        confirm(self, text, "Stop", "Keep recording", lambda: self.steer_all("stop"))

    def _fetch(self) -> list[SubjectUpdate]:
        return [each.fetch(with_trace=each in self.overview.in_sight) for each in self.subjects]

    def _take(self, updates: Sequence[SubjectUpdate]) -> None:
        statuses = [update.status for update in updates]
        running = any(status.alive for status in statuses)
        for each, update in zip(self.subjects, updates, strict=True):
            each.take(update, running)
            if each.recent:
                BOARD.report(each.recent.recording_id, each.status, each.recent.log.alerts)
        self.overview.draw()
        has_crashed = any(each.has_crashed for each in self.subjects)
        if running and (trouble := health_summary(statuses)):
            self._summarise(f"{trouble} {self._where_to_read()}", "danger")
        elif running:
            self._summarise("Recording. Closing this window stops nothing.", "faint")
        elif has_crashed:
            self._summarise(
                f"The recorder has stopped unexpectedly. Resume continues its files. {self._where_to_read()}", "danger"
            )
        else:
            self._summarise("Not recording.", "faint")
        self.start_button.setText("Resume" if has_crashed else "Start")
        self.start_button.setVisible(not running)
        self.edit_button.setVisible(not running)
        self.stop_button.setVisible(running)
        self.summary_button.setVisible(any(each.recent for each in self.subjects))
        self.note_button.setVisible(running)
        self.badge.setVisible(any(status.synthetic for status in statuses))
        self.disarm_button.setVisible(any(each.status.alive and each.status.triggers for each in self.subjects))
        self.loaded = True

    def _where_to_read(self) -> str:
        log_path = log_path_of(self.path)
        return f"Its log is {log_path.name}." if log_path.exists() else ""

    def _summarise(self, text: str, kind: str) -> None:
        self.summary.setText(text)
        set_kind(self.summary, kind)
