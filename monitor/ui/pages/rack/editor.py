"""Sets a rack up from the streams in sight, and saves it as a rig file."""

from collections.abc import Callable
from pathlib import Path
from typing import cast

from PyQt6.QtCore import pyqtSlot
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit, QWidget

from devices.amplifiers import StreamDescription
from devices.errors import InputError
from devices.lsl.finder import is_on_host
from monitor.live.rig import Rig, SubjectSettings, profile_in_full
from monitor.outputs import typed
from monitor.protocol.rules import Rule
from monitor.recording.disk import proposed_path
from monitor.sleep.zeitgeber import LightSchedule
from monitor.staging.profile import load_profile
from monitor.ui.models.own_bridges import OWN_BRIDGES
from monitor.ui.models.rig_file import save_rig
from monitor.ui.pages.page import Page
from monitor.ui.pages.rack.rule_dialog import RuleDialog
from monitor.ui.pages.rack.subject_form import SubjectForm
from monitor.ui.widgets.channel_choice import DERIVATION_HINT, likely_emg
from monitor.ui.widgets.channel_preview import ChannelPreview
from monitor.ui.widgets.lights_fields import LightsFields
from monitor.ui.widgets.marker_choice import MarkerChoice
from monitor.ui.widgets.parts import STRETCH, OneLine, button, card, column, label, row, scrolling, tell
from monitor.ui.widgets.stream_list import StreamsInSight
from monitor.ui.widgets.theme import recordings_folder


class RackEditor(Page):
    def __init__(self, path: Path | None, rig: Rig | None, done: Callable[[Path | None], None]) -> None:
        """`rig` is as its file has it. `done` gets the saved file, or the old one if nothing was saved."""
        super().__init__()
        self.forms: list[SubjectForm] = []
        self._done = done
        self._old_path = path
        self._old_rig = rig
        schedule = LightSchedule.parse(rig.lights_on, rig.light_hours) if rig and rig.lights_on else None
        self._had_lights = schedule is not None
        self.lights = LightsFields(schedule)
        self.streams = StreamsInSight()
        self.markers = MarkerChoice(self.streams, rig.marker_streams if rig else ())
        self.preview = ChannelPreview("Click a subject whose stream is in sight.")
        self.preview_title = OneLine("Preview", "heading")
        self._previewed: SubjectForm | None = None
        self.add_button = button("Add a subject from it", self._add_from_stream)
        self.add_button.setEnabled(False)
        self.path = QLineEdit(str(path or _free_rig_path()))
        self.alert_command = QLineEdit(typed.command_line(rig.alert_command) if rig else "")
        self.alert_command.setPlaceholderText('Optional. It gets "alert" or "recovered", the subject and the text')
        self.save_button = button("Save", self.save, "main")
        self._hint = label("Pick a stream on the left, and add a subject for each animal.", "faint")
        self._forms = column(self._hint)
        self._lay_out()
        for settings in rig.subject if rig else ():
            self._add(settings)
        cast(QApplication, QApplication.instance()).focusChanged.connect(self._focus_moved)
        self.streams.changed.connect(self._streams_changed)
        self.streams.list.itemDoubleClicked.connect(self.add_button.click)

    def _lay_out(self) -> None:
        scroller = scrolling(column(self._forms, STRETCH))
        preview = card(column(self.preview_title, self.preview))
        preview.setFixedHeight(170)
        streams = card(column(label("Streams in sight", "heading"), self.streams, self.add_button))
        streams.setFixedWidth(290)
        markers = card(column(self.markers))
        markers.setFixedWidth(290)
        left = column(streams, markers)
        left.setStretch(0, 1)
        new_files = button("New files", self._name_new_files)
        new_files.setToolTip("Give every subject a file that does not exist yet")
        alerts = row(label("Alert command"), self.alert_command)
        saving = row(label("Rig file"), self.path, button("Choose…", self._ask_where))
        saving.addWidget(button("Cancel", lambda: self._done(self._old_path)))
        saving.addWidget(self.save_button)
        heading = row(label("Subjects", "heading"), label(f"{DERIVATION_HINT}.", "faint"), STRETCH, new_files)
        subjects = column(heading, scroller, preview, card(column(self.lights, alerts, saving)))
        layout = column(label("Set up a rack", "title"), row(left, subjects))
        layout.setContentsMargins(18, 14, 18, 18)
        layout.setSpacing(12)
        self.setLayout(layout)

    def leave(self) -> None:
        self.streams.stop()
        self.markers.stop()
        self.preview.stop()

    def save(self) -> None:
        path = self._rig_path()
        if path.exists() and path != self._old_path:
            tell(self, f"{path} exists. Choose another name.")
            return
        try:
            if not self.forms:
                raise InputError("Add a subject first.")
            subjects = [form.settings(proposed_path(path.parent, form.name.text()).name) for form in self.forms]
            keys = {"subject": tuple(subjects), "alert_command": typed.command_of(self.alert_command.text())}
            # Without lights_on, an old light_hours may still serve subjects that have their own.
            lights = self.lights.as_keys() if self.lights.schedule or self._had_lights else {}
            streams = [subject.stream for subject in subjects]
            bridges = OWN_BRIDGES.for_a_rig(streams, self._old_rig.bridge if self._old_rig else ())
            save_rig(path, self._old_rig, markers=self.markers.chosen, **keys, **lights, bridge=bridges)
        except (InputError, OSError) as error:
            tell(self, str(error))
        else:
            self._done(path)

    def _rig_path(self) -> Path:
        return Path(self.path.text().strip() or _free_rig_path()).expanduser().absolute().with_suffix(".toml")

    def _add(self, settings: SubjectSettings) -> SubjectForm:
        form = SubjectForm(settings, self._edit_rule, self._remove)
        self.forms.append(form)
        self._forms.addWidget(form)
        self._hint.hide()
        self._previewed = form
        for changed in (form.name.textChanged, form.channel.currentTextChanged, form.emg.currentTextChanged):
            changed.connect(self._preview)
        self._streams_changed()
        return form

    def _add_from_stream(self) -> None:
        stream = self.streams.chosen
        assert stream is not None
        siblings = [form for form in self.forms if form.given.stream == stream.name]
        channel = _next_channel(stream, [form.channel.chosen for form in siblings])
        is_shared = sum(each.name == stream.name for each in self.streams.streams) > 1
        settings = SubjectSettings(
            name=f"{stream.name}-{len(siblings) + 1}" if siblings else stream.name,
            stream=stream.name,
            source_id=stream.source_id if is_shared else "",
            host=self.streams.host_to_name(stream),
            channel=channel,
            emg=likely_emg(stream.labels, channel, [form.emg.chosen for form in siblings]),
            profile=self.forms[-1].profile.currentText() if self.forms else "mouse",
            file="to be named",
        )
        self._add(settings).file.clear()

    def _remove(self, form: SubjectForm) -> None:
        self.forms.remove(form)
        form.deleteLater()
        if form is self._previewed:
            self._previewed = None
            self._preview()

    @pyqtSlot(QWidget, QWidget)
    def _focus_moved(self, _old: QWidget | None, new: QWidget | None) -> None:
        if form := next((form for form in self.forms if new and QWidget.isAncestorOf(form, new)), None):
            self._previewed = form
            self._preview()

    def _preview(self) -> None:
        form = self._previewed
        stream = None
        if form:
            named = (each for each in self.streams.streams if each.name == form.given.stream)
            named = (each for each in named if is_on_host(each.host, form.given.host))
            stream = next((each for each in named if form.given.source_id in ("", each.source_id)), None)
            self.preview.channels = (form.channel.chosen, form.emg.chosen)
        self.preview_title.setText(f"Preview of {form.name.text()}" if form else "Preview")
        self.preview.watch(self.streams.finder, stream)

    def _edit_rule(self, form: SubjectForm, rule: Rule | None) -> None:
        try:
            stages = load_profile(profile_in_full(form.profile.currentText(), self._rig_path())).stages
        except InputError as error:
            tell(self, str(error))
            return
        others = {
            f"{each.name.text().strip()}/{other.name}": each is form
            for each in self.forms
            for other in each.rules
            if other is not rule or each is not form
        }
        dialog = RuleDialog(self, rule, stages, self._rig_path(), others)

        def accepted() -> None:
            assert dialog.rule is not None
            for each in self.forms if dialog.for_all.isChecked() else [form]:
                each.set_rule(rule.name if rule else "", dialog.rule.for_subject(each.name.text().strip()))

        dialog.accepted.connect(accepted)
        dialog.open()

    def _streams_changed(self) -> None:
        chosen = self.streams.chosen
        self.add_button.setEnabled(bool(chosen and not chosen.refusal))
        labels = {stream.name: stream.labels for stream in self.streams.streams}
        for form in self.forms:
            form.offer(labels.get(form.given.stream, form.labels))
        self._preview()

    def _name_new_files(self) -> None:
        for form in self.forms:
            old = Path(form.file.text())
            form.file.setText(
                str(old.parent / proposed_path(self._rig_path().parent / old.parent, form.name.text()).name)
            )

    def _ask_where(self) -> None:
        keep_existing = QFileDialog.Option.DontConfirmOverwrite  # It would be refused, not overwritten.
        name, _ = QFileDialog.getSaveFileName(self, "Save the rig", self.path.text(), "*.toml", options=keep_existing)
        if name:
            self.path.setText(name)


def _next_channel(stream: StreamDescription, taken: list[str | None]) -> str | None:
    """The first EEG channel that no subject has yet."""
    usual = [] if stream.default_channel is None else [stream.default_channel]
    labels = [stream.labels[index] for index in (*usual, *stream.eeg_channels)]
    return next((label for label in labels if label not in taken), None)


def _free_rig_path() -> Path:
    return proposed_path(recordings_folder(), "rack").with_suffix(".toml")
