"""Beside the plots: the present stage, the sleep statistics, and tabs for everything else."""

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLayout, QTabWidget, QWidget

from monitor.recording.status import Status
from monitor.sleep.durations import spoken_text
from monitor.sleep.epochs import chance_text
from monitor.sleep.stages import Stage
from monitor.staging.explanation import second_opinion
from monitor.staging.stagers.interface import Explanation
from monitor.ui.models.rodent_day import delta_course
from monitor.ui.pages.subject.figures import Facts, NightFigures, RodentFigures
from monitor.ui.pages.subject.notes_list import NotesList
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.plots.delta import DeltaPlot
from monitor.ui.plots.patterns import PatternsPanel
from monitor.ui.plots.votes import VotesPlot
from monitor.ui.widgets.parts import STRETCH, OneLine, card, column, counted
from monitor.ui.widgets.stage_sign import StageSign
from monitor.ui.widgets.theme import Theme

_SPED_UP = 1.5


class SidePanel(QWidget):
    def __init__(self, recording: OpenRecording) -> None:
        super().__init__()
        self._history = recording.history
        profile = self._history.profile
        self.stage = StageSign(54)
        self.detail = OneLine()
        self.second_opinion = OneLine(kind="faint")
        for each in (self.detail, self.second_opinion):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.second_opinion.setVisible(profile.stager_with_cutoffs not in (None, profile.stager))
        is_human = profile.species == "human"
        self.night = NightFigures(self._history) if is_human else RodentFigures(self._history)
        self.delta = DeltaPlot()
        self.health = Facts(["Signal", "Rate", "Losses", "Markers", "Disk", "Folder", "File"])
        self.health.set({"Folder": str(recording.path.absolute().parent), "File": recording.path.name})
        self.patterns = PatternsPanel()
        self.notes = NotesList(recording)
        self.votes = VotesPlot(profile)
        self.tabs = QTabWidget()
        self._add_tab("Patterns", column(self.patterns))
        self._add_tab("Notes", column(self.notes))
        self._add_tab("Health", column(self.health, STRETCH))
        self.tabs.setTabVisible(self._add_tab("Delta", column(self.delta)), not is_human)
        self._evidence_tab = self._add_tab("Evidence", column(self.votes))
        self.tabs.setTabVisible(self._evidence_tab, profile.stager.has_cutoffs)
        now = column(self.stage, self.detail, self.second_opinion)
        now.setSpacing(1)
        self.setLayout(column(card(now), card(self.night), self.tabs))
        self.setFixedWidth(344)

    def set_theme(self, theme: Theme) -> None:
        self.patterns.set_theme(theme)
        self.notes.set_theme(theme)

    def show_evidence(self, explanation: Explanation, stage: Stage) -> None:
        """It comes to the front, so that the measures which the explanation names can be seen."""
        if explanation.votes and not self.votes.explanation.text and self.tabs.currentIndex() == 0:
            self.tabs.setCurrentIndex(self._evidence_tab)
        self.votes.draw(explanation, stage)

    def hide_evidence(self) -> None:
        self.votes.draw(Explanation(""), Stage.UNSCORED)
        if self.tabs.currentIndex() == self._evidence_tab:
            self.tabs.setCurrentIndex(0)

    def show_status(self, status: Status) -> None:
        history = self._history
        self.stage.show_status(status)
        verdict = None
        if not Stage(status.stage).is_scored:
            recorded = f"{spoken_text(max(status.time_s, history.end_s))} recorded"
            self.detail.setText(status.detail if status.state == "recording" else recorded)
        elif not status.settled:
            self.detail.setText("Provisional: the stager is not settled")
        else:
            confidence = chance_text(status.confidence or 0)
            self.detail.setText(f"Confidence {confidence}, for {spoken_text(status.in_stage_s)}")
            if history.readings.count:
                verdict = second_opinion(history.profile, history.readings.rows[-1])
        self.second_opinion.setText(f"MSPE cut-off: {verdict}" if verdict else "")
        if self.health.values["Signal"].isVisible():
            self._show_health(status)

    def show_night(self, now_s: float) -> None:
        if isinstance(self.night, NightFigures):
            self.night.draw()
        else:
            self.delta.draw(delta_course(self._history))
            self.night.draw(self.delta.course, now_s)

    def _add_tab(self, title: str, layout: QLayout) -> int:
        return self.tabs.addTab(card(layout), title)

    def _show_health(self, status: Status) -> None:
        seconds = self._history.seconds_by_stage()
        signal = [signal_text(status)] if status.alive else []
        if total_s := sum(seconds.values()):
            signal.append(f"{1 - (seconds[Stage.ARTEFACT] + seconds[Stage.NO_SIGNAL]) / total_s:.0%} of epochs usable")
        losses = f"{counted(status.gaps, 'gap')}, {spoken_text(status.gap_s)}" if status.gaps else "no gaps"
        if status.lost_samples:
            losses += f", {status.lost_samples} samples unsaved"
        free = "–" if status.disk_free_bytes is None else f"{status.disk_free_bytes / 1e9:.1f} GB free"
        streams = [f"{name} is {state}" for name, state in status.marker_streams.items() if status.alive]
        self.health.set(
            {
                "Signal": ", ".join(signal),
                "Rate": _rate_text(status),
                "Losses": losses,
                "Markers": ", ".join([f"{len(self._history.log.markers) or 'none'} recorded", *streams]),
                "Disk": "CANNOT WRITE" if status.disk_error else free,
            }
        )


def signal_text(status: Status) -> str:
    stage = Stage(status.stage)
    if status.state != "recording":
        return "none now"
    if stage is Stage.UNSCORED:
        return "being checked"
    return "good now" if stage.is_scored else "poor now"


def _rate_text(status: Status) -> str:
    if not status.rate_hz:
        return "–"
    if not (status.true_rate_hz and status.alive):
        return f"{status.rate_hz:g} Hz"
    speed = status.true_rate_hz / status.rate_hz
    if speed > _SPED_UP and not status.fault:
        return f"{status.rate_hz:g} Hz, sped up {speed:.0f}×"
    return f"{status.rate_hz:g} Hz, true {status.true_rate_hz:.1f}"
