"""Asks what a study's summary should cover, writes it, and opens it in the browser."""

import dataclasses
from pathlib import Path

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFileDialog, QLineEdit, QWidget

from devices.errors import InputError
from monitor.offline.input_file import InputFile
from monitor.staging.profile import BUILT_IN, load_profile
from monitor.ui.models.study_summary import SummaryRequest, free_folder, run_summary
from monitor.ui.widgets.background import Task
from monitor.ui.widgets.lights_fields import LightsFields
from monitor.ui.widgets.parts import STRETCH, Dialog, OneLine, button, form, label, open_in_browser, row, tell
from monitor.ui.widgets.theme import recordings_folder

_FILES = "Recordings, signals and cohort tables (*.somno *.edf *.bdf *.csv *.tsv *.xlsx);;All (*)"


class SummaryDialog(Dialog):
    def __init__(self, window: QWidget, request: SummaryRequest) -> None:
        self._window = window
        self._request = request
        self.files = OneLine()
        self.folder = QLineEdit()
        self.profile = QComboBox()
        self.profile.addItems([request.profile.name if request.profile else "As recorded or scored", *BUILT_IN])
        self.two_pass = QCheckBox("Two-pass: stage afresh, with the whole recording in view")
        self.lights = LightsFields(request.schedule)
        self.baseline = QLineEdit()
        self.baseline.setPlaceholderText("Optional: a condition, days or hours, such as day 1 ZT8-12")
        self.least_bout = QDoubleSpinBox()
        self.least_bout.setRange(0, 3600)
        self.least_bout.setDecimals(0)
        self.least_bout.setSuffix(" s")
        files = row(self.files, button("Choose…", self._ask_for_files))
        files.setStretch(0, 1)
        fields = form(
            ("Files", files),
            ("", label("To compare groups or conditions, choose a cohort's table.", "faint")),
            ("Profile", row(self.profile, self.two_pass, STRETCH)),
            ("Light schedule", row(self.lights, label("Otherwise as recorded", "faint"))),
            ("Delta power baseline", self.baseline),
            ("Shortest bout", row(self.least_bout, STRETCH)),
            ("Write to the folder", self.folder),
        )
        super().__init__(window, "Summary: tables, figures and methods", fields, "Write")
        self._show_files()

    def take(self) -> None:
        if not self._request.files:
            raise InputError("Choose the files to summarise.")
        if not self.folder.text().strip():
            raise InputError("Name a folder to write to.")
        request = dataclasses.replace(
            self._request,
            profile=load_profile(self.profile.currentText()) if self.profile.currentIndex() else self._request.profile,
            schedule=self.lights.schedule,
            baseline=self.baseline.text(),
            least_bout_s=self.least_bout.value(),
            two_pass=self.two_pass.isChecked(),
        )
        window = self._window
        out = Path(self.folder.text().strip()).expanduser()

        def done(result: tuple[Path, list[str]]) -> None:
            page, failures = result
            open_in_browser(window, page)
            if failures:
                tell(window, "\n".join(["The summary leaves these out.", *failures]))

        Task(window, "Writing the summary…", lambda progress: run_summary(request, out, progress), done)

    def _show_files(self) -> None:
        paths = [each.path for each in self._request.files]
        self.files.setText(f"{len(paths)}: {', '.join(path.name for path in paths)}" if paths else "None yet")
        if paths and not self.folder.isModified():
            self.folder.setText(str(free_folder(paths[0] if len(paths) == 1 else paths[0].with_name("study"))))

    def _ask_for_files(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, "Summarise", str(recordings_folder()), _FILES)[0]:
            self._request = dataclasses.replace(self._request, files=[InputFile(Path(name)) for name in names])
            self._show_files()
