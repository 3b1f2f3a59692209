"""One subject's page. It keeps its parts up to date. What the user can do is in the `…_actions` files."""

import dataclasses

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QPushButton, QStackedWidget

from monitor.offline.input_file import InputFile
from monitor.recording.requests import Request
from monitor.recording.samples import Excerpt
from monitor.recording.status import Status
from monitor.staging.explanation import Patterns
from monitor.ui.alerts.board import BOARD
from monitor.ui.models.study_summary import SummaryRequest
from monitor.ui.pages.page import Page
from monitor.ui.pages.subject.banners import Banners
from monitor.ui.pages.subject.bedside import Bedside
from monitor.ui.pages.subject.detection_view import DetectionView
from monitor.ui.pages.subject.file_actions import FileActions
from monitor.ui.pages.subject.mark_actions import MarkActions
from monitor.ui.pages.subject.montage_actions import MontageActions
from monitor.ui.pages.subject.night_view import NightView
from monitor.ui.pages.subject.open_recording import OpenRecording, Update
from monitor.ui.pages.subject.score_actions import ScoreActions
from monitor.ui.pages.subject.scoring_view import ScoringView
from monitor.ui.pages.subject.selection import EpochSelection
from monitor.ui.pages.subject.tuning_bar import TuningBar
from monitor.ui.pages.subject.view_actions import ViewActions
from monitor.ui.widgets.background import Poller
from monitor.ui.widgets.menus import Menus, add_action
from monitor.ui.widgets.parts import STRETCH, OneLine, button, card, column, counted, label, row
from monitor.ui.widgets.stage_sign import StageSign
from monitor.ui.widgets.theme import Theme
from monitor.ui.widgets.trigger_rows import TriggerRows, send_request

_FILE_EVERY_S = 1.0
_LIVE_EVERY_MS = 250


class SubjectPage(Page):
    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        self.recording = recording
        self.history = recording.history
        self.status = Status()
        self.loaded = False
        self._latest: Excerpt | None = None
        self._patterns: Patterns | None = None
        self._unreadable = ""

        self.selection = EpochSelection(self, recording, self._cannot_read)
        self.night = NightView(recording, self.selection)
        self.scoring = ScoringView(recording, self.selection)
        self.timeline = self.night.timeline
        self.side = self.night.side
        self.banners = Banners(self.history.log)
        self.triggers = TriggerRows(self.steer)
        self.tuning = TuningBar(recording, self.timeline)
        self.bedside = Bedside(self.history, self)
        self.files = FileActions(self, recording)
        self.views = ViewActions(recording, self.selection, self.night, self.scoring)
        self.montages = MontageActions(recording, self.selection, self.scoring)
        self.scores = ScoreActions(self, recording, self.selection, self._edited)
        self.marks = MarkActions(recording, self.selection, self.tuning, self._moment_s, self._edited)
        traces = [self.night.traces, self.scoring.traces]
        self.detections = DetectionView(self, recording, self.selection, self.side, traces)
        self._lay_out()
        if recording.viewing.blind:
            self.set_blind(True)

        self.timeline.epoch_double_clicked.connect(self.show_scoring)
        self.timeline.following_changed.connect(self._offer_to_follow)
        self.selection.moved.connect(self._show_latest)
        self.selection.moved.connect(self.remark.clear)
        self.selection.remarked.connect(self.remark.setText)
        self.side.notes.edited.connect(self._edited)
        self.side.tabs.currentChanged.connect(lambda: self.side.show_status(self.status))
        self.poller = Poller(self, _FILE_EVERY_S, recording.update, self._take, self._cannot_read)
        self._live_timer = QTimer(self)
        self._live_timer.timeout.connect(self._show_live)
        self._live_timer.start(_LIVE_EVERY_MS)

    def _lay_out(self) -> None:
        self.title = OneLine(kind="heading")
        self.badge = label("SYNTHETIC EEG", "badge")
        self.remark = OneLine(kind="caution")
        self.present_stage = StageSign(20)
        self.follow_button = button("Back to live (L)", self.follow, "main")
        self.view_button = button("Score (V)", self.switch_view)
        self.blind_button = button("Blind (H)", self.switch_blind)
        self.blind_button.setCheckable(True)
        self.blind_button.setToolTip("Blind scoring hides the stager's stages, and any other scoring")
        self.buttons = row(self.follow_button, self.view_button, self.blind_button)
        self.marks.fill_buttons(self.buttons)
        self.buttons.addWidget(button("Bedside (B)", self.show_bedside))
        self.stop_button = QPushButton("Stop…")  # For a window's own run.
        self.buttons.addWidget(self.stop_button)
        self.scores.fill_buttons(self.scoring.score_buttons, self.scoring.mark_buttons)
        self._triggers_card = card(column(self.triggers))
        self._views = QStackedWidget()
        self._views.addWidget(self.night)
        self._views.addWidget(self.scoring)
        heading = row(self.title, self.badge, self.present_stage, self.remark, STRETCH, self.buttons)
        layout = column(heading, self.banners, self._triggers_card, self.tuning, self._views)
        layout.setStretchFactor(self._views, 1)
        layout.setContentsMargins(8, 6, 8, 8)
        self.setLayout(layout)
        for widget in (self.badge, self.present_stage, self.follow_button, self.stop_button, self._triggers_card):
            widget.hide()

    def fill_menus(self, menus: Menus) -> None:
        add_action(menus.view, "&Score, or show the plots", "V", self.switch_view)
        add_action(menus.view, "Go back, or select nothing", "Esc", self._go_back)
        add_action(menus.view, "&Follow live, or show all", "L End", self.follow)
        add_action(menus.score, "&Blind scoring, on or off", "H", self.switch_blind)
        add_action(menus.view, "&Bedside mode", "B F11", self.show_bedside)
        menus.view.addSeparator()
        for actions in (self.files, self.views, self.detections, self.montages, self.scores, self.marks):
            actions.fill_menus(menus)
        add_action(menus.triggers, "&Disarm all", "Ctrl+D", lambda: self.steer(Request("disarm")))
        add_action(menus.triggers, "&Arm all", "", lambda: self.steer(Request("arm")))

    def set_theme(self, theme: Theme) -> None:
        self.timeline.set_theme(theme)
        self.side.set_theme(theme)
        self.scoring.draw()

    def to_summarise(self) -> SummaryRequest:
        recording = self.recording
        recording.edits.flush()
        was_staged_afresh = recording.path != self.history.file.path
        profile = self.history.profile if was_staged_afresh else None
        return SummaryRequest([recording.opened_as or InputFile(recording.path)], profile, self.history.schedule)

    def unsaved(self) -> str:
        count = self.recording.edits.flush()
        return f"{counted(count, 'edit')} could not be saved. {self.recording.edits.failure}" if count else ""

    def leave(self) -> None:
        self.poller.stop()
        self.detections.poller.stop()
        self._live_timer.stop()
        self.bedside.close()
        self.recording.edits.flush()

    def steer(self, request: Request) -> None:
        send_request(self, lambda: self.recording.ask(request), self.poller.hurry)

    def switch_view(self) -> None:
        if self.scoring.isVisible():
            self.show_plots()
        else:
            self.show_scoring()

    def switch_blind(self) -> None:
        self.set_blind(not self.selection.blind)

    def set_blind(self, blind: bool) -> None:
        self.selection.blind = blind
        self.blind_button.setChecked(blind)
        self.remark.clear()
        if blind:
            self.tuning.discard()
            self._show_view(scoring=True)
            self.show_scoring()
        self.scoring.draw()
        self._show_status(self.status, alerts=self.loaded)

    def show_scoring(self) -> None:
        if not self.history.stages.count:
            return
        self._show_view(scoring=True)
        if self.selection.index is None:
            self.selection.select(self.history.stages.count - 1 if self.status.alive else 0)

    def show_plots(self) -> None:
        if self._would_unblind():
            return
        self._show_view(scoring=False)
        self.side.show_night(self.timeline.now_s)

    def follow(self) -> None:
        if self._would_unblind():
            return
        self.selection.clear()
        self.show_plots()
        self.timeline.follow()

    def show_bedside(self) -> None:
        if self._would_unblind():
            return
        if screen := self.screen():  # A bare kiosk has no window manager to do this.
            self.bedside.setGeometry(screen.geometry())
        self.bedside.showFullScreen()
        self.bedside.show_status(self.status, self.recording.now_s(self.status))

    def _would_unblind(self) -> bool:
        if self.selection.blind:
            self.remark.setText("That would show the stager's stages. End blind scoring first (H).")
        return self.selection.blind

    def _show_view(self, scoring: bool) -> None:
        self._views.setCurrentWidget(self.scoring if scoring else self.night)
        self.view_button.setText("Plots (V)" if scoring else "Score (V)")
        self.selection.neighbours = self.scoring.neighbours if scoring else 0
        self.selection.with_patterns = not scoring
        self.selection.read_again()
        self._show_status(self.status, alerts=self.loaded)

    def _go_back(self) -> None:
        if self.selection.dragged_s:
            self.selection.drag(None)
        elif self.scoring.isVisible():
            self.show_plots()
        else:
            self.selection.clear()

    def _offer_to_follow(self, following: bool) -> None:
        self.follow_button.setText("Back to live (L)" if self.status.alive else "Show all (L)")
        self.follow_button.setVisible(not following)

    def _moment_s(self) -> float:
        """The selected epoch's, unless the plots of a running recording are on show. Then it is now."""
        span_s = self.selection.span_s
        if span_s and (self.scoring.isVisible() or not self.status.alive):
            return span_s[0]
        run = self.recording.own_run
        return self.recording.now_s(run.subjects[0].status() if run else self.status)

    def _edited(self) -> None:
        self.selection.draw_again()
        self._draw_history()

    def _draw_history(self) -> None:
        self.timeline.draw()
        self.side.notes.draw()
        if not self.scoring.isVisible():
            self.side.show_night(self.timeline.now_s)

    def _take(self, update: Update) -> None:
        gained = update.history
        self.history.take(gained)
        self.recording.edits.keep_writing()
        self._unreadable = ""
        if update.latest:
            self._latest = update.latest
            self._patterns = update.patterns
            self.montages.take_channels(update.latest)
        self._show_status(update.status)
        now_s = self.recording.now_s(update.status)
        has_changed = len(gained.ticks) or gained.events or now_s != self.timeline.now_s or not self.loaded
        self.timeline.now_s = now_s
        self.timeline.live = update.status.alive
        if self.recording.scoring and len(gained.epochs):
            kappa = self.recording.scoring.kappa(self.history.machine_stages())
            self.timeline.theirs.set_remarks([f"κ {kappa:.2f}"])
        if has_changed:
            self._draw_history()
        if self.selection.blind and self.selection.index is None:
            self.show_scoring()
        elif len(gained.epochs) and self.scoring.isVisible():
            self.selection.read_again()
        if has_changed or update.latest:
            self._show_latest()
        if self.bedside.isVisible():
            self.bedside.show_status(update.status, now_s)
        self.loaded = True

    def _cannot_read(self, cause: str) -> None:
        self._unreadable = cause
        if not self.recording.own_run:
            self._show_status(Status(self.status.subject, state="dead", synthetic=self.status.synthetic), alerts=False)

    def _show_live(self) -> None:
        """Straight from the run, so the stage and the trace go on even while the disk does not."""
        if run := self.recording.own_run:
            subject = run.subjects[0]
            self._show_status(subject.status())
            if not self.bedside.isVisible():
                self.night.draw_latest(None if subject.silent else subject.saver.recent())

    def _show_latest(self) -> None:
        is_stale = self.status.state not in ("recording", "finished")
        self.night.draw_latest_patterns(None if is_stale else self._patterns)
        if not self.recording.own_run:
            self.night.draw_latest(None if is_stale else self._latest)

    def _show_status(self, status: Status, alerts: bool = True) -> None:
        if eeg := next(iter(self._latest.channels), None) if self._latest else None:
            synthetic = status.synthetic or eeg.synthetic
            status = dataclasses.replace(status, rate_hz=status.rate_hz or eeg.rate_hz, synthetic=synthetic)
        self.status = status
        if alerts:
            BOARD.report(self.history.recording_id, status, self.history.log.alerts)
        failure = self.recording.edits.failure
        self.banners.show_status(status, f"Your edits are NOT SAVED yet. {failure}" if failure else self._unreadable)
        self.side.show_status(status)
        self.present_stage.show_status(status)
        blind = self.selection.blind
        self.present_stage.setVisible(status.alive and self._views.currentWidget() is self.scoring and not blind)
        self.bedside.show_stage(status)
        self.triggers.show_status(status.triggers, status.alive)
        self._triggers_card.setVisible(bool(status.triggers) and not blind)  # A firing gives the stage away.
        self.stop_button.setVisible(self.recording.own_run is not None)
        self.tuning.can_apply = status.alive
        self.title.setText(f"{status.subject or self.recording.path.stem}  ·  profile {self.history.profile.name}")
        self.badge.setVisible(status.synthetic)
