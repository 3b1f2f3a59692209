"""One subject's line in the editor of a rack."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFrame, QLineEdit, QWidget

from devices.errors import InputError
from monitor.live.rig import SubjectSettings
from monitor.protocol.rules import Rule
from monitor.staging.profile import BUILT_IN
from monitor.ui.models.rule_form import rule_summary
from monitor.ui.widgets.channel_choice import NO_EMG, ChannelBox
from monitor.ui.widgets.parts import STRETCH, OneLine, button, column, empty, label, row

_OTHER_PROFILE = "A file…"


class SubjectForm(QFrame):
    def __init__(
        self,
        settings: SubjectSettings,
        edit_rule: Callable[["SubjectForm", Rule | None], None],
        remove: Callable[["SubjectForm"], None],
    ) -> None:
        super().__init__()
        self.given = settings  # What the form has no field for stays as it is here.
        self.rules = list(settings.trigger)
        self.labels: Sequence[str] = ()
        self._edit_rule = edit_rule
        self.name = QLineEdit(settings.name)
        self.name.setFixedWidth(140)
        self.channel = ChannelBox("EEG")
        self.channel.offer((), None if settings.channel is None else str(settings.channel))
        self.emg = ChannelBox("EMG", NO_EMG)
        self.emg.offer((), None if settings.emg is None else str(settings.emg))
        self.also = QCheckBox("Keep the other channels")
        self.also.setChecked(bool(settings.also))
        self.profile = QComboBox()
        self.profile.addItems(dict.fromkeys([*BUILT_IN, settings.profile, _OTHER_PROFILE]))
        self.profile.setCurrentText(settings.profile)
        self.profile.setFixedWidth(120)
        self.profile.textActivated.connect(self._profile_picked)
        self.file = QLineEdit(settings.file)
        self.file.setPlaceholderText("Named after the subject and the time")
        self.file.setFixedWidth(270)
        self.add_rule_button = button("Add a rule…", lambda: edit_rule(self, None), "small")
        self.remove_button = button("Remove", lambda: remove(self), "small")
        for field, name in ((self.name, "Name"), (self.profile, "Profile"), (self.file, "File")):
            field.setAccessibleName(name)

        self._rule_buttons = row()
        first = row(self.name, label("EEG", "faint"), self.channel, label("EMG", "faint"), self.emg)
        for part in (label("Profile", "faint"), self.profile, self.also):
            first.addWidget(part)
        first.addStretch()
        first.addWidget(self.remove_button)
        stream = OneLine(f"from {settings.stream}", "faint")
        stream.setFixedWidth(140)
        second = row(stream, label("File", "faint"), self.file, self._rule_buttons, self.add_rule_button, STRETCH)
        layout = column(first, second)
        layout.setContentsMargins(10, 7, 10, 7)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        QWidget.setFocusProxy(self, self.name)
        self.setProperty("kind", "card")
        self.setLayout(layout)
        self._show_rules()

    def offer(self, labels: Sequence[str]) -> None:
        """The stream's channels, once it is in sight."""
        if labels != self.labels:
            self.labels = labels
            self.channel.offer(labels, self.channel.chosen)
            self.emg.offer(labels, self.emg.chosen)

    def set_rule(self, old_name: str, rule: Rule | None) -> None:
        """None takes it away."""
        self.rules = [each for each in self.rules if each.name != old_name and not (rule and each.name == rule.name)]
        if rule:
            self.rules.append(rule)
        self._show_rules()

    def settings(self, default_file: str) -> SubjectSettings:
        try:
            return dataclasses.replace(
                self.given,
                name=self.name.text().strip(),
                channel=self.channel.chosen,
                emg=self.emg.chosen,
                also=(self.given.also or "all") if self.also.isChecked() else (),
                profile=self.profile.currentText(),
                file=self.file.text().strip() or default_file,
                trigger=tuple(self.rules),
            )
        except ValueError as error:
            raise InputError(f'Subject "{self.name.text()}": {error}') from None

    def _show_rules(self) -> None:
        empty(self._rule_buttons)
        for rule in self.rules:
            text = f"{rule_summary(rule)}…".replace("&", "&&")
            self._rule_buttons.addWidget(button(text, functools.partial(self._edit_rule, self, rule), "small"))
            self._rule_buttons.addWidget(button("×", functools.partial(self.set_rule, rule.name, None), "small"))

    def _profile_picked(self, text: str) -> None:
        if text != _OTHER_PROFILE:
            return
        name = QFileDialog.getOpenFileName(self, "Choose a profile", "", "Profiles (*.toml)")[0]
        if name:
            self.profile.insertItem(0, str(Path(name)))
        self.profile.setCurrentText(str(Path(name)) if name else self.given.profile)
