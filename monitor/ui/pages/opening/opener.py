"""The steps of opening a recording or a signal file: look inside, ask the user, stage it."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from devices.errors import InputError
from monitor.offline.input_file import InputFile
from monitor.recording import schema
from monitor.staging.profile import Profile
from monitor.ui.models.viewing import Viewing
from monitor.ui.pages.opening.dialog import OpenDialog
from monitor.ui.pages.opening.staging import Survey, open_as_recorded, open_staged_afresh, survey
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.widgets.background import Progress, Task


class Opener:
    def __init__(self, window: QWidget, scratch: Path, show: Callable[[OpenRecording], object]) -> None:
        self._window = window
        self._scratch = scratch
        self._show = show

    def open(self, input_file: InputFile, profile: Profile | None, viewing: Viewing) -> None:
        """The user is asked only about a signal file that comes without a profile."""

        def look(progress: Progress) -> OpenRecording | Survey:
            if profile:
                return open_staged_afresh(input_file, profile, viewing, self._scratch, progress)
            if schema.is_recording(input_file.path):
                return open_as_recorded(input_file, viewing)
            return survey(input_file)

        self._run(input_file, viewing, look)

    def _ask(self, input_file: InputFile, viewing: Viewing, found: Survey) -> None:
        dialog = OpenDialog(self._window, input_file, found, viewing.blind)

        def accepted() -> None:
            chosen = dialog.input_file
            profile = dialog.profile
            profile_name = dialog.profiles.chosen
            chosen_viewing = dataclasses.replace(viewing, blind=dialog.blind.isChecked())
            with_scoring = dialog.with_scoring.isChecked()

            def stage(progress: Progress) -> OpenRecording | Survey:
                assert profile is not None
                try:
                    return open_staged_afresh(chosen, profile, chosen_viewing, self._scratch, progress, with_scoring)
                except InputError as error:  # Back to the dialog, with the choices as they were.
                    return Survey(found.labels, found.channel, profile_name, str(error))

            self._run(chosen, chosen_viewing, stage)

        dialog.accepted.connect(accepted)
        dialog.open()

    def _run(self, input_file: InputFile, viewing: Viewing, work: Callable[[Progress], OpenRecording | Survey]) -> None:
        def done(result: OpenRecording | Survey) -> None:
            if isinstance(result, Survey):
                self._ask(input_file, viewing, result)
            else:
                result.opened_as = input_file
                self._show(result)

        Task(self._window, f"Opening {input_file.path.name}…", work, done)
