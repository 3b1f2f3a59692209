"""Asks how a signal file should be read and staged."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QWidget

from devices.errors import InputError
from devices.text import number
from monitor.offline.input_file import InputFile
from monitor.staging.profile import Profile, load_profile
from monitor.ui.models.montage import type_of
from monitor.ui.pages.opening.staging import Survey
from monitor.ui.widgets.channel_choice import DERIVATION_HINT, NO_EMG, ChannelBox, likely_emg
from monitor.ui.widgets.parts import STRETCH, Dialog, button, form, label, row
from monitor.ui.widgets.profile_choice import ProfileChoice

_MOST_CHANNELS_UNASKED = 24


class OpenDialog(Dialog):
    """Once it is accepted, `input_file` and `profile` hold the user's choices."""

    def __init__(self, parent: QWidget, input_file: InputFile, found: Survey, blind: bool) -> None:
        selection = input_file.selection
        self.input_file = input_file
        self.profile: Profile | None = None
        self.channel = ChannelBox("EEG")
        self.channel.offer(found.labels, selection.channel or found.channel)
        self.emg = ChannelBox("EMG", NO_EMG)
        self.emg.offer(found.labels, selection.emg or likely_emg(found.labels, self.channel.chosen))
        self.also = QCheckBox("Show all other channels")
        self.also.setChecked(bool(selection.also) or _is_a_psg(found.labels))
        self.blind = QCheckBox("Score blind: hide the stager's stages, and any scoring")
        self.blind.setChecked(blind)
        self.profiles = ProfileChoice()
        if found.profile:
            self.profiles.choose(found.profile)
        self.with_scoring = QCheckBox("Show")
        self.with_scoring.setChecked(True)
        self.scoring = _field(input_file.scores, "The one in the file or beside it, if there is one")
        self.codes = _field(input_file.options.codes, "Only for stages given as numbers: 1=Wake,2=NREM,3=REM")
        self.epoch = _field(input_file.options.epoch_s, "Only if the scoring does not say")
        self.rate = _field(selection.rate_hz, "Only if the file does not say")
        self.stream = _field(selection.stream, "Only for a file with several")
        fields = form(
            ("EEG", row(self.channel, label(DERIVATION_HINT, "faint"), STRETCH)),
            ("EMG", row(self.emg, self.also, STRETCH)),
            ("Profile", self.profiles),
            ("Scoring", row(self.with_scoring, self.scoring, button("Choose…", self._ask_for_scoring))),
            ("Stage codes", self.codes),
            ("Scored epoch (s)", self.epoch),
            ("Rate (Hz)", self.rate),
            ("Stream", self.stream),
            ("", self.blind),
        )
        super().__init__(parent, f"How should {input_file.path.name} be staged?", fields, "Open")
        self.show_problem(found.problem)

    def take(self) -> None:
        given = self.input_file
        selection = dataclasses.replace(
            given.selection,
            channel=self.channel.chosen,
            emg=self.emg.chosen,
            also=(given.selection.also or ("all",)) if self.also.isChecked() else (),
            rate_hz=_number_in(self.rate),
            stream=self.stream.text().strip() or None,
        )
        options = dataclasses.replace(
            given.options, codes=self.codes.text().strip() or None, epoch_s=_number_in(self.epoch)
        )
        scores = Path(self.scoring.text().strip()) if self.scoring.text().strip() else None
        self.profile = load_profile(self.profiles.chosen)
        self.input_file = dataclasses.replace(given, selection=selection, scores=scores, options=options)

    def _ask_for_scoring(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Choose a scoring", str(self.input_file.path.parent))[0]:
            self.scoring.setText(name)


def _is_a_psg(labels: Sequence[str]) -> bool:
    """And small enough to read whole without being asked."""
    return len(labels) <= _MOST_CHANNELS_UNASKED and "eog" in map(type_of, labels)


def _field(value: object, hint: str) -> QLineEdit:
    field = QLineEdit("" if value is None else str(value))
    field.setPlaceholderText(hint)
    return field


def _number_in(field: QLineEdit) -> float | None:
    text = field.text().strip()
    if text and number(text) is None:
        raise InputError(f'"{text}" is not a number.')
    return number(text) if text else None
