"""Trying other cut-offs on the recording so far, by dragging them or by calibrating, before they are used."""

import functools
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QFileDialog, QFrame

from monitor.calibration.fitting import finished
from monitor.calibration.marks import marked
from monitor.calibration.trial import Trial
from monitor.offline.export.output import save_text
from monitor.recording.requests import Request
from monitor.sleep.durations import spoken_text
from monitor.sleep.epochs import Cutoff
from monitor.sleep.stages import Stage
from monitor.staging.signal.measurements import Measurements
from monitor.staging.stagers.interface import StagerSettings
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.plots.timeline import TimePlots
from monitor.ui.widgets.background import Latest, Task
from monitor.ui.widgets.parts import button, label, row, tell

_HOW_TO_MARK = "Mark spans as awake (A), asleep (S) or REM (P), and drag their edges. Corrections count too."


class _Drag(NamedTuple):
    """How things stood when a cut-off was picked up."""

    settings: StagerSettings
    cutoffs: list[Cutoff]
    measured: Measurements


class TuningBar(QFrame):
    def __init__(self, recording: OpenRecording, timeline: TimePlots) -> None:
        super().__init__()
        self.can_apply = False  # A recorder is running.
        self._recording = recording
        self._history = recording.history
        self._timeline = timeline
        self._drag: _Drag | None = None
        self._closings = 0  # A trial that is finished after the bar was closed is dropped.
        self._trials = Latest(self, self._say)
        self.message = label(wrap=True)
        self.calibrate_button = button("Calibrate", self.calibrate)
        self.apply_button = button("Apply", self.apply)
        self.save_button = button("Save profile…", self._ask_where)
        layout = row(self.message, self.calibrate_button, self.apply_button, self.save_button)
        layout.addWidget(button("Close", self.discard))
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 5, 10, 5)
        self.setProperty("kind", "card")
        self.setLayout(layout)
        self.hide()
        timeline.cutoff_moved.connect(self._move_cutoff)

    def mark(self, stage: Stage, span_s: tuple[float, float]) -> None:
        self._timeline.add_span(span_s, stage)
        self._say(_HOW_TO_MARK)

    def calibrate(self) -> None:
        """From the corrections, the marked spans and any scoring, in that order of say."""
        profile = self._history.profile
        measured = self._history.measurements()
        spans_s = [self._timeline.spans_s(stage) for stage in (Stage.WAKE, Stage.NREM, Stage.REM)]
        corrected = dict(self._history.log.corrected)
        scoring = self._recording.scoring
        if not (any(spans_s) or corrected or scoring):
            tell(self, f"There is nothing to calibrate from yet. {_HOW_TO_MARK}")
            return

        def fit(_progress: object) -> Trial:
            stages = []
            for index, in_span in enumerate(marked(*spans_s).on_grid(profile.epoch_s, measured.epoch_count)):
                stage = corrected.get(index, in_span)
                stages.append(scoring.stage_at(index) if scoring and stage is Stage.UNSCORED else stage)
            return Trial.fitted(profile, measured, stages)

        Task(self, "Calibrating…", fit, functools.partial(self._show, self._closings, True))

    def apply(self) -> None:
        trial = self._timeline.trial
        assert trial is not None
        request = Request("profile", profile=trial.applied_to(self._history.profile).to_toml())

        def send(_progress: object) -> str:
            (outcome,) = self._recording.ask(request).values()
            return "Applied from now on. Earlier stages stay as they were." if outcome.done else outcome.text

        self.apply_button.setEnabled(False)
        Task(self, "Applying…", send, self.message.setText, can_cancel=False)

    def save(self, path: Path) -> None:
        trial = self._timeline.trial
        assert trial is not None
        text = finished(trial.profile, self._history.profile, path.stem, self._recording.path.name).to_toml()
        Task(self, "Saving…", lambda _: save_text(path, text, True), lambda _: self._say(f"Saved {path.name}."))

    def discard(self) -> None:
        self._closings += 1
        self._timeline.remove_spans()
        self._timeline.show_trial(None)
        self._timeline.theirs.set_remarks(self._timeline.theirs.remarks[:1])
        self.hide()

    def _move_cutoff(self, index: int, to: float, dropped: bool) -> None:
        profile = self._history.profile
        trial = self._timeline.trial
        settings = trial.profile.stager if trial else profile.stager_with_cutoffs
        if settings is None:
            return
        drag = self._drag or _Drag(settings, self._timeline.present_cutoffs, self._history.measurements())
        self._drag = None if dropped else drag
        self._trials.ask(
            lambda: Trial.of(drag.settings.with_cutoff_moved(drag.cutoffs, index, to), profile, drag.measured),
            functools.partial(self._show, self._closings, False),
        )

    def _show(self, closings: int, fitted: bool, trial: Trial) -> None:
        if closings != self._closings:
            return
        self._timeline.show_trial(trial)
        now_s = sum(seconds for stage, seconds in self._history.seconds_by_stage().items() if stage.is_sleep)
        then_s = sum(stage.is_sleep for stage in trial.stages) * trial.profile.epoch_s
        said = [f"The trial's cut-offs give {spoken_text(then_s)} asleep, against {spoken_text(now_s)} now."]
        if scoring := self._recording.scoring:
            kappa = f"κ {scoring.kappa(trial.stages):.2f}"
            self._timeline.theirs.set_remarks([*self._timeline.theirs.remarks[:1], f"{kappa} with trial"])
            said.append(f"{kappa} with the scoring{', which they were fitted on' if fitted else ''}.")
        if self._drag is None:  # The bar would shift the plot from under the mouse.
            self._say(" ".join([*said, *trial.remarks]))

    def _say(self, text: str) -> None:
        has_trial = self._timeline.trial is not None
        self.message.setText(text)
        self.apply_button.setVisible(self.can_apply)
        self.apply_button.setEnabled(has_trial)
        self.save_button.setEnabled(has_trial)
        self.show()

    def _ask_where(self) -> None:
        proposed = str(self._recording.path.with_name(f"{self._recording.path.stem}-profile.toml"))
        if name := QFileDialog.getSaveFileName(self, "Save profile", proposed, "Profiles (*.toml)")[0]:
            self.save(Path(name).with_suffix(".toml"))
