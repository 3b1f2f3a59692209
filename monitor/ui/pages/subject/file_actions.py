"""Writing a subject's export or report from the window."""

import dataclasses
from pathlib import Path

from PyQt6.QtWidgets import QFileDialog, QWidget

from devices.block import with_progress
from devices.files.selection import Selection
from monitor.offline.channels import open_signal
from monitor.offline.export import by_suffix
from monitor.offline.export.output import check_free
from monitor.offline.export.summaries import SUMMARIES
from monitor.offline.staged_recording import StagedRecording, load_staged
from monitor.ui.pages.subject.open_recording import OpenRecording
from monitor.ui.widgets.background import Progress, Task
from monitor.ui.widgets.menus import Menus, add_action
from monitor.ui.widgets.parts import open_in_browser, tell


class FileActions:
    def __init__(self, page: QWidget, recording: OpenRecording) -> None:
        self._page = page
        self._recording = recording

    def fill_menus(self, menus: Menus) -> None:
        add_action(menus.file, "&Export…", "Ctrl+E", self._ask_where_to_export)
        add_action(menus.file, "&Report…", "Ctrl+R", self._ask_where_to_report)

    def export(self, out: Path, table: str = by_suffix.EPOCHS) -> None:
        def done(written: list[Path]) -> None:
            tell(self._page, f"Wrote {' and '.join(map(str, written))}.", fine=True)

        Task(
            self._page,
            f"Writing {out.name}…",
            lambda progress: by_suffix.export(self._staged(out, progress), out, True, table),
            done,
        )

    def report(self, out: Path) -> None:
        """Writes it, and opens it in the browser."""

        def write(progress: Progress) -> None:
            from monitor.analysis.lighting import StatedLights
            from monitor.analysis.report.page import save_report

            scoring = self._recording.scoring
            schedule = self._recording.history.schedule
            lights = StatedLights(schedule.lights_on.isoformat(), "", schedule.light_hours) if schedule else None
            save_report(self._staged(out, progress), scoring.hypnogram if scoring else None, lights, out, True)

        Task(self._page, f"Writing {out.name}…", write, lambda _: open_in_browser(self._page, out))

    def _staged(self, out: Path, progress: Progress) -> StagedRecording:
        check_free(out, True, [self._recording.path])
        self._recording.edits.flush()
        path = self._recording.history.file.path
        staged = load_staged(path, open_signal(path, Selection()), None)
        return dataclasses.replace(staged, path=self._recording.path, signal=with_progress(staged.signal, progress))

    def _ask_where_to_export(self) -> None:
        kinds = {f"{title} (*{suffix})": (suffix, by_suffix.EPOCHS) for suffix, title in by_suffix.FORMATS.items()}
        kinds |= {f"Table of {table} (*.csv)": (".csv", table) for table in SUMMARIES}
        if chosen := self._ask_where("export", kinds):
            self.export(*chosen)

    def _ask_where_to_report(self) -> None:
        if chosen := self._ask_where("report", {"Web page (*.html)": (".html", "")}):
            self.report(chosen[0])

    def _ask_where(self, what: str, kinds: dict[str, tuple[str, str]]) -> tuple[Path, str] | None:
        """Each kind of file has its suffix and its table. Returns the file and that table."""
        proposed = self._recording.path.with_name(f"{self._recording.path.stem}-{what}")
        name, kind = QFileDialog.getSaveFileName(self._page, what.capitalize(), str(proposed), ";;".join(kinds))
        if not name:
            return None
        suffix, table = kinds.get(kind) or next(iter(kinds.values()))
        has_suffix = name.lower().endswith(tuple(each for each, _ in kinds.values()))
        out = Path(name if has_suffix else name + suffix)
        if not has_suffix and out.exists():  # The dialog has not asked about this name.
            tell(self._page, f"{out} exists. Choose another name.")
            return None
        return out, table
